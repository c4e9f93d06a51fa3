"""Fit a law by maximum likelihood over the parameters that are not fixed."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.bounds.point_slope import LOG_B, PointSlopeLikelihood
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import FAMILIES, LocationScaleFamily, is_flat
from fleetrel.life.fitting.fixed.search import search_free_parameters
from fleetrel.life.fitting.location_scale import A, B
from fleetrel.life.fitting.shifted import fit_chalabi4, fit_weibull3
from fleetrel.life.laws import LAWS
from fleetrel.numerics.newton import maximise

# For each law with a location: the law that it shifts, and the search for that location.
_SHIFTED_LAWS = {"weibull3": ("weibull", fit_weibull3), "chalabi4": ("chalabi", fit_chalabi4)}
_FLAT_VARIANCE_OF_LOG_SLOPE = 1e5  # no real peak has so much


def fit_fixed(batch: LifeBatch, name: str, fixed: Mapping[str, float]) -> Estimates:
    """Fit the law `name` with the `fixed` values, all of which are its parameters.

    A fixed parameter comes back exactly as given, with no variance, and marked as on a limit.
    """
    names = LAWS[name].parameter_names()
    is_fixed = np.array([key in fixed for key in names])
    if is_fixed.all():
        estimates = search_free_parameters(batch, LAWS[name], fixed)
    elif name in _SHIFTED_LAWS:
        estimates = _fit_shifted(batch, name, fixed)
    elif name in FAMILIES:
        estimates = _fit_location_scale(batch, FAMILIES[name], fixed)
    else:
        estimates = search_free_parameters(batch, LAWS[name], fixed)
    return replace(
        estimates,
        parameters=np.where(is_fixed, [fixed.get(key, np.nan) for key in names], estimates.parameters),
        covariance=np.where(is_fixed | is_fixed[:, None], 0.0, estimates.covariance),
        at_limit=estimates.at_limit | is_fixed,
    )


def _fit_shifted(batch: LifeBatch, name: str, fixed: Mapping[str, float]) -> Estimates:
    """Fit the unshifted law to ages counted from the location, which is searched for unless it is fixed."""
    unshifted, search_location = _SHIFTED_LAWS[name]
    others = {key: value for key, value in fixed.items() if key != "location"}
    fit_unshifted = partial(fit_fixed, name=unshifted, fixed=others)
    if "location" not in fixed:
        return search_location(batch, fit_unshifted)
    estimates = Estimates.blank(np.full(len(batch), Verdict.IMPOSSIBLE), len(LAWS[name].parameter_names()))
    possible = np.flatnonzero(batch.first_failure >= fixed["location"])
    if not len(possible):
        return estimates
    location = np.full(len(possible), fixed["location"])
    fits = fit_unshifted(batch.take(possible).shifted(location))
    return estimates.with_groups(possible, fits.with_known_parameter(location))


def _fit_location_scale(
    batch: LifeBatch, family: LocationScaleFamily, fixed: Mapping[str, float]
) -> Estimates:
    """Fit a line on probability paper, of which the slope or one point may be given."""
    if not fixed:
        return family.fit(batch)
    [(key, value)] = fixed.items()
    if key in ("shape", "sigma"):
        return _fit_given_sigma(batch, family, 1 / value if key == "shape" else value)
    return _fit_given_mu(batch, family, np.full(len(batch), np.log(value) if key == "scale" else value))


def _fit_given_sigma(batch: LifeBatch, family: LocationScaleFamily, sigma: float) -> Estimates:
    likelihood = family.likelihood(batch)
    slope = likelihood.unit / sigma
    start = np.nan_to_num(likelihood.starting_point(slope), posinf=0.0, neginf=0.0)
    start[:, B] = slope
    low, high = start.copy(), start.copy()
    low[:, A], high[:, A] = -np.inf, np.inf
    optimum = maximise(likelihood, start, low, high)
    covariance = optimum.covariance()
    parameters, jacobian = family.parameters_at(likelihood, optimum.point)
    estimates = Estimates.by_delta_method(parameters, jacobian, covariance, optimum.value)
    return estimates.with_verdict(is_flat(optimum, covariance), Verdict.NO_MAXIMUM)


def _fit_given_mu(batch: LifeBatch, family: LocationScaleFamily, mu: Array) -> Estimates:
    """Turn the line about the point at which the standard variable z is 0."""
    likelihood = family.likelihood(batch)
    y = (mu - likelihood.centre) / likelihood.unit
    # A line that starts too steep would put failures far from that point at a z that overflows.
    slope = np.minimum(likelihood.starting_point()[:, B], 1 / np.abs(y))
    start, always = np.column_stack([y, np.zeros(len(y)), np.log(slope)]), np.ones(len(y), dtype=bool)
    optimum = PointSlopeLikelihood(likelihood).maximise_over(start, free_z=~always, free_slope=always)
    variance = optimum.covariance()[:, LOG_B:, LOG_B:]
    sigma = likelihood.unit / np.exp(optimum.point[:, LOG_B])
    parameters, derivatives = family.to_parameters(mu, sigma)
    jacobian = [[-sigma * d_sigma] for _, d_sigma in derivatives]
    estimates = Estimates.by_delta_method(parameters, jacobian, variance, optimum.value)
    on_peak = (variance[:, 0, 0] < _FLAT_VARIANCE_OF_LOG_SLOPE) & ~optimum.at_limit[:, LOG_B]
    return estimates.with_verdict(~on_peak, Verdict.NO_MAXIMUM)
