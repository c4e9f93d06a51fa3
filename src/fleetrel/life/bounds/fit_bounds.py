"""Bounds on a fit's parameters, B10 and reliability: likelihood-ratio where practical, else Wald's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.bounds.likelihood_ratio import LOG_B, Y, Z, ratio_bounds
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.families import FAMILIES, Family
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import BoundsMethod

B10 = 0.1


@dataclass(frozen=True)
class Bounds:
    """Each array has (low, high) on its first axis and the groups on its last."""

    method: BoundsMethod
    parameters: Array
    b10: Array
    cumulative_hazard: Array  # at each age asked for


@ignore_float_errors
def find_bounds(batch: Batch, fitted: FittedLaw, ages: Array, confidence: float) -> Bounds:
    """For groups that all have an estimate; `ages` is (any number, groups), all above zero."""
    root = float(special.ndtri((1 + confidence) / 2))
    if family := FAMILIES.get(fitted.law.name):
        return _by_ratio(family, batch, ages, root)
    return _by_wald(batch, fitted, ages, root)


def _by_ratio(family: Family, batch: Batch, ages: Array, root: float) -> Bounds:
    likelihood = family.likelihood(batch)
    optimum = family.climb(likelihood)
    a, b = optimum.point.T
    tenth = family.kernel.inverse(floats(-np.log1p(-B10)))
    figures = [(Y, a / b), (Y, (a + tenth) / b), *((Z, y) for y in likelihood.y(ages))]
    if not family.unit_slope:
        figures.append((LOG_B, 0 * a))
    moving, y = map(np.array, zip(*figures, strict=True))
    ends = ratio_bounds(likelihood, optimum, y, moving, root)

    mu, b10 = (likelihood.centre + likelihood.spread * ends[:, k] for k in (0, 1))
    sigma = np.ones_like(mu) if family.unit_slope else likelihood.spread / np.exp(ends[:, -1])
    parameters = np.sort(np.stack(family.naming(mu, sigma)[0], axis=1), axis=0)
    z = ends[:, 2 : 2 + len(ages)]
    total = np.where(np.isinf(z), np.exp(z), family.kernel.cumulative_hazard(z)[0])
    return Bounds("likelihood_ratio", parameters, np.exp(b10) if family.logarithmic else b10, total)


def _by_wald(batch: Batch, fitted: FittedLaw, ages: Array, root: float) -> Bounds:
    """Each figure is bounded on a scale where it cannot leave its range."""

    def around(value: Array, error: Array) -> Array:
        return np.array([value - root * error, value + root * error])

    def on_log_scale(figure: Callable[[ParametricLaw], Array]) -> Array:
        return np.exp(around(figure(fitted.law), fitted.standard_error(figure)))

    parameters = []
    for (name, values), error in zip(fitted.law.parameters.items(), fitted.standard_errors.T, strict=True):
        value = floats(values)
        if name == "location":
            parameters.append(np.clip(around(value, error), 0.0, batch.first_failure))
        elif name == "fraction":
            parameters.append(special.expit(around(special.logit(value), error / (value * (1 - value)))))
        else:
            parameters.append(np.exp(around(np.log(value), error / value)))
    b10 = on_log_scale(lambda law: np.log(law.quantile(B10)))
    total = on_log_scale(lambda law: np.log(law.cumulative_hazard(ages)))
    return Bounds("wald", np.stack(parameters, axis=1), b10, total)
