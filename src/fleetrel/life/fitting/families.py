"""Fits of the five location-scale laws, and how (a, b) become their parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Mask
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.kernels import EXTREME, LOGISTIC, NORMAL, Kernel
from fleetrel.life.fitting.location_scale import Likelihood
from fleetrel.numerics.newton import Optimum, maximise

SLOPES = (1e-3, 1e13)  # the limits of b

# From mu and sigma, the centre and width of the law on its axis: the parameters and their derivatives.
Naming = Callable[[Array, Array], tuple[list[Array], list[tuple[Array | float, Array | float]]]]


@dataclass(frozen=True)
class Family:
    kernel: Kernel
    naming: Naming
    logarithmic: bool = True
    unit_slope: bool = False

    def likelihood(self, batch: Batch) -> Likelihood:
        return Likelihood.of(batch, self.kernel, logarithmic=self.logarithmic)

    def climb(self, likelihood: Likelihood) -> Optimum:
        if self.unit_slope:
            start = likelihood.start(np.ones(len(likelihood.rows)))
            return maximise(likelihood, start, (-np.inf, 1.0), (np.inf, 1.0))
        return maximise(likelihood, likelihood.start(), (-np.inf, SLOPES[0]), (np.inf, SLOPES[1]))

    def jacobian(self, likelihood: Likelihood, point: Array) -> tuple[list[Array], list[list[Array | float]]]:
        """The parameters at (a, b), and their derivatives in a and b."""
        a, b = point[:, 0], point[:, 1]
        sigma = likelihood.spread / b
        parameters, slopes = self.naming(likelihood.centre + a * sigma, sigma)
        return parameters, [[mu * sigma, -(mu * a + width) * sigma / b] for mu, width in slopes]

    def __call__(self, batch: Batch) -> Estimates:
        likelihood = self.likelihood(batch)
        optimum = self.climb(likelihood)
        covariance = optimum.covariance()
        estimates = Estimates.of(*self.jacobian(likelihood, optimum.point), covariance, optimum.value)
        runaway = is_flat(optimum, covariance) | (optimum.held[:, 1] & (not self.unit_slope))
        if self.kernel is not EXTREME:
            # With late entry only a far tail can be seen, and these laws' tails all look alike.
            runaway |= optimum.point[:, 0] < -30
        return estimates.judged(runaway, Verdict.RUNAWAY)


def is_flat(optimum: Optimum, covariance: Array) -> Mask:
    """Whether the climb died out on a slope that flattens for ever, and not on a peak."""
    return np.asarray(~((covariance[:, 0, 0] < 1e7) & (covariance[:, 1, 1] < 1e5 * optimum.point[:, 1] ** 2)))


def _rate(mu: Array, _sigma: Array) -> tuple[list[Array], list[tuple[Array | float, Array | float]]]:
    return [np.exp(-mu)], [(-np.exp(-mu), 0.0)]


def _shape_scale(mu: Array, sigma: Array) -> tuple[list[Array], list[tuple[Array | float, Array | float]]]:
    return [1 / sigma, np.exp(mu)], [(0.0, -1 / sigma**2), (np.exp(mu), 0.0)]


def _mu_sigma(mu: Array, sigma: Array) -> tuple[list[Array], list[tuple[Array | float, Array | float]]]:
    return [mu, sigma], [(1.0, 0.0), (0.0, 1.0)]


WEIBULL = Family(EXTREME, _shape_scale)
FAMILIES = {
    "exponential": Family(EXTREME, _rate, unit_slope=True),
    "weibull": WEIBULL,
    "lognormal": Family(NORMAL, _mu_sigma),
    "loglogistic": Family(LOGISTIC, _shape_scale),
    "normal": Family(NORMAL, _mu_sigma, logarithmic=False),
}
