"""Fit the five location-scale laws, and convert the fitted line (a, b) to each law's own parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Mask
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.estimates import Estimates, Jacobian, Verdict
from fleetrel.life.fitting.location_scale import A, B, LocationScaleLikelihood
from fleetrel.life.fitting.standard_laws import EXTREME_VALUE, LOGISTIC, NORMAL, StandardLaw
from fleetrel.numerics.newton import Optimum, maximise

MIN_SLOPE, MAX_SLOPE = 1e-3, 1e13  # the limits of b
_MIN_A = -30  # below this the failures lie in the law's far upper tail
_FLAT_VARIANCE_OF_A, _FLAT_VARIANCE_OF_LOG_B = 1e7, 1e5  # variances that no real peak has


@dataclass(frozen=True)
class LocationScaleFamily:
    """A law under which the age, or its logarithm, is mu + sigma × z for a z with a standard law."""

    standard_law: StandardLaw
    # From mu and sigma: the law's parameters, and their derivatives in mu and sigma.
    to_parameters: Callable[[Array, Array], tuple[list[Array], Jacobian]]
    logarithmic: bool = True
    fixed_slope: bool = False  # b = 1, which makes the Weibull law exponential

    def likelihood(self, batch: LifeBatch) -> LocationScaleLikelihood:
        return LocationScaleLikelihood.from_batch(batch, self.standard_law, self.logarithmic)

    def find_maximum(self, likelihood: LocationScaleLikelihood) -> Optimum:
        """Maximise the likelihood over (a, b)."""
        if self.fixed_slope:
            start = likelihood.starting_point(slope=np.ones(len(likelihood.batch)))
            return maximise(likelihood, start, (-np.inf, 1.0), (np.inf, 1.0))
        return maximise(likelihood, likelihood.starting_point(), (-np.inf, MIN_SLOPE), (np.inf, MAX_SLOPE))

    def parameters_at(
        self, likelihood: LocationScaleLikelihood, point: Array
    ) -> tuple[list[Array], Jacobian]:
        """The law's parameters at the point (a, b), and their derivatives in a and b."""
        a, b = point[:, A], point[:, B]
        sigma = likelihood.unit / b
        parameters, jacobian = self.to_parameters(likelihood.centre + a * sigma, sigma)
        return parameters, [[d_mu * sigma, -(d_mu * a + d_sigma) * sigma / b] for d_mu, d_sigma in jacobian]

    def fit(self, batch: LifeBatch) -> Estimates:
        """The maximum-likelihood estimates for groups that all have failures."""
        likelihood = self.likelihood(batch)
        optimum = self.find_maximum(likelihood)
        covariance = optimum.covariance()
        parameters, jacobian = self.parameters_at(likelihood, optimum.point)
        estimates = Estimates.by_delta_method(parameters, jacobian, covariance, optimum.value)
        no_maximum = is_flat(optimum, covariance)
        if not self.fixed_slope:
            no_maximum |= optimum.at_limit[:, B]
        if self.standard_law is not EXTREME_VALUE:
            # With late entry only a far tail may be seen, and these laws' tails all look alike.
            no_maximum |= optimum.point[:, A] < _MIN_A
        return estimates.with_verdict(no_maximum, Verdict.NO_MAXIMUM)


def is_flat(optimum: Optimum, covariance: Array) -> Mask:
    """Which groups stopped on a likelihood that levels off for ever, and not on a peak."""
    a_is_determined = covariance[:, A, A] < _FLAT_VARIANCE_OF_A
    b_is_determined = covariance[:, B, B] < _FLAT_VARIANCE_OF_LOG_B * optimum.point[:, B] ** 2
    return np.asarray(~(a_is_determined & b_is_determined))


def _to_rate(mu: Array, _sigma: Array) -> tuple[list[Array], Jacobian]:
    return [np.exp(-mu)], [(-np.exp(-mu), 0.0)]


def _to_shape_and_scale(mu: Array, sigma: Array) -> tuple[list[Array], Jacobian]:
    return [1 / sigma, np.exp(mu)], [(0.0, -1 / sigma**2), (np.exp(mu), 0.0)]


def _to_mu_and_sigma(mu: Array, sigma: Array) -> tuple[list[Array], Jacobian]:
    return [mu, sigma], [(1.0, 0.0), (0.0, 1.0)]


WEIBULL = LocationScaleFamily(EXTREME_VALUE, _to_shape_and_scale)
FAMILIES = {
    "exponential": LocationScaleFamily(EXTREME_VALUE, _to_rate, fixed_slope=True),
    "weibull": WEIBULL,
    "lognormal": LocationScaleFamily(NORMAL, _to_mu_and_sigma),
    "loglogistic": LocationScaleFamily(LOGISTIC, _to_shape_and_scale),
    "normal": LocationScaleFamily(NORMAL, _to_mu_and_sigma, logarithmic=False),
}
