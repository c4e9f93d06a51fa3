"""Bounds on a fit's parameters, B10 and reliability: likelihood-ratio for location-scale laws, else Wald."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.bounds.band_crossing import band_crossings
from fleetrel.life.bounds.likelihood_ratio import likelihood_ratio_bounds
from fleetrel.life.bounds.point_slope import LOG_B, Y, Z
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.families import FAMILIES, LocationScaleFamily
from fleetrel.life.laws.composite.protocol import CompositeLaw
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import BoundsMethod

B10_FRACTION = 0.1
B10_CUMULATIVE_HAZARD = float(-np.log1p(-B10_FRACTION))


@dataclass(frozen=True)
class FitBounds:
    """Two-sided confidence bounds for many fits of one law. The first axis is (lower, upper)."""

    method: BoundsMethod
    parameters: Array  # (2, parameters, groups)
    b10: Array  # (2, groups)
    cumulative_hazard: Array  # (2, ages, groups)


@ignore_float_errors
def find_bounds(batch: LifeBatch, fitted: FittedLaw, ages: Array, confidence: float) -> FitBounds:
    """Bound the fits of groups that all have an estimate. `ages` (any number, groups) must be above zero."""
    normal_quantile = float(special.ndtri((1 + confidence) / 2))
    if fitted.law.name in FAMILIES:
        return _by_likelihood_ratio(FAMILIES[fitted.law.name], batch, ages, normal_quantile)
    return _by_wald(batch, fitted, ages, normal_quantile)


def _by_likelihood_ratio(
    family: LocationScaleFamily, batch: LifeBatch, ages: Array, normal_quantile: float
) -> FitBounds:
    """Bound points on the fitted line z = b y - a and its slope, and convert them to the law's terms."""
    likelihood, standard_law = family.likelihood(batch), family.standard_law
    optimum = family.find_maximum(likelihood)
    a, b = optimum.point.T
    # Each quantity is the coordinate to bound, and the y of its point: mu, B10, R at each age, and the slope.
    b10_z = standard_law.inverse(floats(B10_CUMULATIVE_HAZARD))
    quantities = [(Y, a / b), (Y, (a + b10_z) / b), *((Z, y) for y in likelihood.age_to_y(ages))]
    if not family.fixed_slope:
        quantities.append((LOG_B, np.zeros_like(a)))
    coordinates, y = map(np.array, zip(*quantities, strict=True))
    bounds = likelihood_ratio_bounds(likelihood, optimum, coordinates, y, normal_quantile)

    mu, b10_on_axis = likelihood.centre + likelihood.unit * bounds[coordinates == Y]
    b10 = np.exp(b10_on_axis) if family.logarithmic else b10_on_axis
    sigma = np.ones_like(mu) if family.fixed_slope else likelihood.unit / np.exp(bounds[-1])
    parameters, _ = family.to_parameters(mu, sigma)
    # A parameter that falls as mu or sigma rises has its bounds the wrong way round until they are sorted.
    parameter_bounds = np.sort(np.stack(parameters, axis=1), axis=0)
    z = bounds[coordinates == Z].swapaxes(0, 1)
    cumulative, _, _ = standard_law.cumulative_hazard(z)
    cumulative = np.where(np.isinf(z), np.exp(z), cumulative)  # 0 or infinite where there is no bound
    return FitBounds("likelihood_ratio", parameter_bounds, b10, cumulative)


def _by_wald(batch: LifeBatch, fitted: FittedLaw, ages: Array, normal_quantile: float) -> FitBounds:
    """Estimate ± quantile × standard error, on a scale where the quantity cannot leave its range."""

    def interval(value: Array, error: Array) -> Array:
        return np.array([value - normal_quantile * error, value + normal_quantile * error])

    def from_logarithm(log_quantity: Callable[[ParametricLaw], Array]) -> Array:
        return np.exp(interval(log_quantity(fitted.law), fitted.standard_error(log_quantity)))

    parameters = []
    for (name, values), error in zip(fitted.law.parameters.items(), fitted.standard_errors.T, strict=True):
        value = floats(values)
        if name == "location":
            parameters.append(np.clip(interval(value, error), 0.0, batch.first_failure))
        elif name == "fraction":
            parameters.append(special.expit(interval(special.logit(value), error / (value * (1 - value)))))
        else:
            parameters.append(np.exp(interval(np.log(value), error / value)))
    if isinstance(fitted.law, CompositeLaw):
        b10 = band_crossings(fitted, floats(B10_CUMULATIVE_HAZARD), normal_quantile)
    else:
        b10 = from_logarithm(lambda law: np.log(law.quantile(B10_FRACTION)))
    cumulative = from_logarithm(lambda law: np.log(law.cumulative_hazard(ages)))
    return FitBounds("wald", np.stack(parameters, axis=1), b10, cumulative)
