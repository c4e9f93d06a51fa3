"""Fit one law's regression to a batch of groups, and tell which of them have an estimate.

The notation (θ, b) is that of `regression`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Mask, ignore_float_errors, sum_by_bin
from fleetrel.life.fitting.standard_laws import EXTREME_VALUE, LOGISTIC, NORMAL
from fleetrel.numerics.newton import maximise
from fleetrel.physics.acceleration.design_matrix import DesignMatrix
from fleetrel.physics.acceleration.regression import RegressionFit, RegressionLikelihood, maximise_with_fixed

KERNELS = {
    "weibull": EXTREME_VALUE,
    "lognormal": NORMAL,
    "loglogistic": LOGISTIC,
    "exponential": EXTREME_VALUE,
}

# A fit beyond either of these has no maximum. The standard error is for one deviation of a regressor.
_MAX_STANDARD_ERROR, _MAX_B = 300.0, 1e4
_MIN_FAILURES_TO_FIT_ALONE = 5  # that a condition needs to be checked against a fit of its own
_MAX_LOG_SCALE = 300.0  # keeps the scale and its square finite


@dataclass(frozen=True)
class AccelerationModel:
    """One law's regression, fitted to every group of a design. The arrays have an entry for each group."""

    design: DesignMatrix
    law: str  # a key of KERNELS
    typical_log_age: Array  # the mean over the failures
    failures: Array
    fit: RegressionFit

    @classmethod
    @ignore_float_errors
    def from_design(cls, design: DesignMatrix, law: str) -> Self:
        """Fit the law by maximum likelihood, in every group that has at least one failure a parameter."""
        lives = design.lives
        failed = lives.upper < np.inf
        ages = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
        failures = design.sum_over_lives(failed)
        typical_log_age = np.nan_to_num(design.sum_over_lives(np.where(failed, np.log(ages), 0.0)) / failures)
        likelihood = RegressionLikelihood.from_design(design, typical_log_age, KERNELS[law])

        # Start from a constant hazard (b = 1) that fits the exposure, with no effect of any condition.
        log_mean_life = np.log(design.sum_over_lives(ages - lives.entry) / failures)
        intercept = np.nan_to_num(log_mean_life - typical_log_age, posinf=0.0)
        start = np.column_stack([intercept, np.zeros(design.used.shape), np.ones(failures.size)])
        fits_intercept, fits_b = np.full(failures.size, True), np.full(failures.size, law != "exponential")
        free = np.column_stack([fits_intercept, design.used, fits_b])
        fixed = ~free | (failures < free.sum(axis=1))[:, None]
        optimum = maximise_with_fixed(likelihood, start, fixed)
        fit = RegressionFit(likelihood, fixed, optimum, optimum.covariance())
        return cls(design, law, typical_log_age, failures, fit)

    @cached_property
    def has_estimate(self) -> Mask:
        """Whether each group has an effect to estimate, was fitted, and has a true maximum."""
        variances = np.diagonal(self.fit.covariance, axis1=1, axis2=2)
        b = self.fit.optimum.point[:, -1]
        max_variance = (_MAX_STANDARD_ERROR * np.maximum(b, 1.0)) ** 2
        has_maximum = (variances < max_variance[:, None]).all(axis=1) & (b < _MAX_B)
        return np.asarray(has_maximum & self.design.used.any(axis=1) & ~self.fit.fixed.all(axis=1))

    def no_estimate_reason(self, group: int) -> str:
        """Explain to the user why a group has no estimate."""
        design, used = self.design, self.design.used[group]
        if not used.any():
            constant = design.column_names(design.present[group])
            return f"every life has the same {constant}, so no effect can be seen"
        if self.fit.fixed[group].all():
            parameters = used.sum() + (1 if self.law == "exponential" else 2)
            return f"there are {self.failures[group]:.0f} failures, and this fit needs at least {parameters}"
        x = self.fit.likelihood.x[design.conditions.row_slice(group)][:, np.append(True, used)]
        if np.linalg.matrix_rank(x, tol=1e-6) < x.shape[1]:
            return f"the effects of {design.column_names(used)} cannot be told apart, as they vary together"
        return (
            f"the failures set no limit on the effect of {design.column_names(used)}, as when they all lie "
            "at one end of its range"
        )

    @cached_property
    @ignore_float_errors
    def lack_of_fit_p_value(self) -> Array:
        """Each group's likelihood-ratio test of the regression against a separate fit for each condition.

        Only planned tests with ages are checked, on their conditions with enough failures. Elsewhere the
        p-value is 1.
        """
        regression, conditions = self.fit.likelihood, self.design.conditions
        is_checked = (self.has_estimate & self.design.is_planned_test & ~self.design.counted)[
            conditions.group_of_row
        ]
        has_enough_failures = regression.by_condition.batch.failures >= _MIN_FAILURES_TO_FIT_ALONE
        checked = np.flatnonzero(is_checked & has_enough_failures)
        likelihood = regression.by_condition.take(checked)
        on_the_line = regression.condition_parameters(self.fit.optimum.point)[checked]
        value_on_the_line, _, _ = likelihood(on_the_line)
        separate = maximise(likelihood, on_the_line, iterations=40)
        gains = np.where(separate.converged, separate.value - value_on_the_line, 0.0)
        statistic = 2 * sum_by_bin(conditions.group_of_row[checked], gains, len(conditions))
        tested = sum_by_bin(conditions.group_of_row[checked], separate.converged, len(conditions))
        # Each separate fit has two parameters. The regression's own may have been used up by conditions that
        # are not tested, so they are taken off only if every condition is.
        freedom = 2 * tested - np.where(tested == conditions.sizes, (~self.fit.fixed).sum(axis=1), 0)
        return np.where(freedom > 0, special.chdtrc(freedom, np.maximum(statistic, 0.0)), 1.0)

    def law_parameters(self, group: int, x: Array) -> tuple[dict[str, float], Array]:
        """Return the law's usual parameters at the design row `x`, and their delta-method covariance."""
        point = self.fit.optimum.point[group]
        theta, b = point[:-1], float(point[-1])
        effect = float(x @ theta / b)
        log_scale = min(max(float(self.typical_log_age[group]) + effect, -_MAX_LOG_SCALE), _MAX_LOG_SCALE)
        scale = math.exp(log_scale)
        d_log_scale, d_b = np.append(x, -effect) / b, np.append(0 * x, 1.0)  # gradients in (θ, b)
        if self.law == "lognormal":
            parameters, jacobian = {"mu": log_scale, "sigma": 1 / b}, np.array([d_log_scale, -d_b / b**2])
        elif self.law == "exponential":
            parameters, jacobian = {"rate": 1 / scale}, np.array([-d_log_scale / scale])
        else:
            parameters, jacobian = {"shape": b, "scale": scale}, np.array([d_b, d_log_scale * scale])
        return parameters, jacobian @ self.fit.covariance[group] @ jacobian.T
