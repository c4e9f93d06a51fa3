"""One law's regression on a design, with the reason wherever it has no estimate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Mask, ignore_float_errors
from fleetrel.base.lives import COVARIATE
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.kernels import EXTREME, LOGISTIC, NORMAL
from fleetrel.numerics.newton import maximise
from fleetrel.physics.acceleration.design_matrix import Design
from fleetrel.physics.acceleration.regression import Fitted, Regression

KERNELS = {"weibull": EXTREME, "lognormal": NORMAL, "loglogistic": LOGISTIC, "exponential": EXTREME}
FEW_LEVELS = 12  # more distinct conditions than this are a field record, not a planned test

_RUNAWAY = 300.0  # a standard error this large, for one deviation of a column, means no maximum
_OWN_FIT = 5  # failures that a condition needs to be checked against a fit of its own


@dataclass(frozen=True)
class Model:
    design: Design
    law: str
    centre: Array  # each group's typical log age
    failures: Array
    fitted: Fitted

    @classmethod
    @ignore_float_errors
    def of(cls, design: Design, law: str) -> "Model":
        lives, conditions = design.lives, design.conditions
        failed = lives.upper < np.inf
        ages = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
        failures = design.totals(failed)
        centre = np.nan_to_num(design.totals(np.where(failed, np.log(ages), 0.0)) / failures)
        x = design.rows(design.values, conditions.owner)
        regression = Regression.of(Batch.of(lives), conditions, x, centre, KERNELS[law])
        # From the constant hazard that the exposure gives, with no effect of any condition.
        start = np.zeros((len(conditions), x.shape[1] + 1))
        start[:, 0] = np.nan_to_num(np.log(design.totals(ages - lives.entry) / failures) - centre, posinf=0.0)
        start[:, -1] = 1.0
        fixed = np.column_stack(
            [np.zeros(len(start)), ~design.used, np.full(len(start), law == "exponential")]
        )
        fixed = (fixed > 0) | (failures < (fixed == 0).sum(axis=1))[:, None]
        return cls(design, law, centre, failures, Fitted.of(regression, start, fixed))

    @cached_property
    def sound(self) -> Mask:
        errors = np.diagonal(self.fitted.covariance, axis1=1, axis2=2)
        point = self.fitted.optimum.point
        bounded = (errors < (_RUNAWAY * np.maximum(point[:, -1:], 1.0)) ** 2).all(axis=1) & (
            point[:, -1] < 1e4
        )
        return np.asarray(bounded & self.design.used.any(axis=1) & ~self.fitted.fixed.all(axis=1))

    @property
    def score(self) -> Array:
        return np.where(self.sound, self.fitted.optimum.value, -1e300)

    def reason(self, group: int) -> str:
        """Why a group that is not `sound` has no estimate."""
        design, used = self.design, self.design.used[group]
        if not used.any():
            return f"every life has the same {self.names(design.present[group])}, so no effect can be seen"
        if self.fitted.fixed[group].all():
            needed = used.sum() + 1 + (self.law != "exponential")
            return f"there are {self.failures[group]:.0f} failures, and this fit needs at least {needed}"
        x = self.fitted.regression.x[design.conditions.span(group)][:, np.append(True, used)]
        if np.linalg.matrix_rank(x, tol=1e-6) < x.shape[1]:
            return f"the effects of {self.names(used)} cannot be told apart, as they vary together"
        return (
            f"the failures set no limit on the effect of {self.names(used)}, as when they all lie at one "
            "end of its range"
        )

    def names(self, columns: Mask) -> str:
        picked = [name for name, wanted in zip(self.design.columns, columns, strict=True) if wanted]
        return " and ".join(name.removeprefix(COVARIATE) for name in picked)

    @cached_property
    @ignore_float_errors
    def misfit(self) -> Array:
        """The p-value of the model against a fit of its own for each condition; 1 where there is no test."""
        regression, conditions = self.fitted.regression, self.design.conditions
        planned = (self.sound & (conditions.sizes <= FEW_LEVELS))[conditions.owner]
        rich = np.flatnonzero(planned & (regression.likelihood.rows.failures >= _OWN_FIT))
        likelihood, start = (
            regression.likelihood.take(rich),
            regression.by_condition(self.fitted.optimum.point),
        )
        own = maximise(likelihood, start[rich], iterations=40)
        gains = np.where(own.converged, own.value - likelihood(start[rich])[0], 0.0)
        tested = np.bincount(conditions.owner[rich], own.converged, len(conditions))
        # Untested conditions may have used up the model's own parameters, so those count only when none is.
        freedom = 2 * tested - (~self.fitted.fixed).sum(axis=1) * (tested == conditions.sizes)
        statistic = 2 * np.bincount(conditions.owner[rich], gains, len(conditions))
        return np.where(freedom > 0, special.chdtrc(freedom, np.maximum(statistic, 0.0)), 1.0)

    def law_at(self, group: int, x: Array) -> tuple[dict[str, float], Array]:
        """The law's parameters at the regression's row `x`, and their covariance."""
        point = self.fitted.optimum.point[group]
        slope, offset = float(point[-1]), float(x @ point[:-1] / point[-1])
        location = min(max(float(self.centre[group]) + offset, -300.0), 300.0)
        by_location, by_slope, scale = (
            np.append(x, -offset) / slope,
            np.append(0 * x, 1.0),
            math.exp(location),
        )
        if self.law == "lognormal":
            parameters, slopes = {"mu": location, "sigma": 1 / slope}, [by_location, -by_slope / slope**2]
        elif self.law == "exponential":
            parameters, slopes = {"rate": 1 / scale}, [-by_location / scale]
        else:
            parameters, slopes = {"shape": slope, "scale": scale}, [by_slope, by_location * scale]
        return parameters, np.array(slopes) @ self.fitted.covariance[group] @ np.array(slopes).T
