"""How the probability of failure responds to the mean and the deviation of the load and the strength."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.normal import Normal
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.targets import allowed_unreliability
from fleetrel.numerics.roots import find_root
from fleetrel.physics.results import QuantitySummary, Sensitivity
from fleetrel.physics.stress.empirical import EmpiricalDistribution
from fleetrel.physics.stress.interference import Interference

QuantityName = Literal["load", "strength"]

_RELATIVE_CHANGES = (-0.1, 0.1)
_BRACKET_STEPS = (0.0, 0.125, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0)  # the last is a factor of about 1e14
_TOLERANCE = 1e-10  # of the required strength: in the step, and in the log probability of failure


def sensitivities(
    model: Interference, loads: float, name: QuantityName, summary: QuantitySummary
) -> Iterator[Sensitivity]:
    """Yield the probability of failure with a quantity's mean, then its deviation, 10% lower and higher."""
    mean, deviation = summary.mean, summary.deviation
    if mean is None or deviation is None:
        return
    if mean != 0:
        for change in _RELATIVE_CHANGES:
            value = mean * (1 + change)
            failed = _with_changed(model, name, value, deviation).failure_probability(loads)
            yield Sensitivity(name, "mean", change, value, failed)
    # An exponential law's deviation is its mean, and cannot change alone.
    if deviation != 0 and not isinstance(getattr(model, name), Exponential):
        for change in _RELATIVE_CHANGES:
            value = deviation * (1 + change)
            failed = _with_changed(model, name, mean, value).failure_probability(loads)
            yield Sensitivity(name, "deviation", change, value, failed)


def required_mean_strength(
    model: Interference, loads: float, strength: QuantitySummary, target: float
) -> float | None:
    """Return the least mean strength, at the same deviation, that has the `target` reliability.

    The result is None if the strength has no mean or deviation, or if no mean crosses the target. The
    search steps away from the present mean until it has crossed the target, then closes in on the crossing.
    """
    if strength.mean is None or strength.deviation is None:
        return None
    mean, deviation = strength.mean, strength.deviation
    must_stay_positive = mean > 0 and not isinstance(model.strength, Normal | EmpiricalDistribution)

    def mean_at(step: float) -> float:
        """Return the mean at a step of the search. It moves exponentially from the present one, at 0."""
        if must_stay_positive:
            return mean * math.exp(step)
        return mean + (abs(mean) or deviation or 1.0) * math.sinh(step)

    def margin(step: float | Array) -> float:
        """Return log(allowed / actual probability of failure), which is negative if the target is missed."""
        failed = _with_changed(model, "strength", mean_at(float(step)), deviation).failure_probability(loads)
        return -math.log(max(failed, 1e-300) / allowed_unreliability(target))

    near_margin = margin(0.0)
    direction = 1 if near_margin < 0 else -1
    for near, far in pairwise(direction * step for step in _BRACKET_STEPS):
        far_margin = margin(far)
        if (far_margin < 0) != (near_margin < 0):
            # Samples can meet the target exactly over a range of means, and rounding must not hide that.
            ends = near_margin + _TOLERANCE, far_margin + _TOLERANCE
            return mean_at(float(find_root(lambda at: margin(at) + _TOLERANCE, near, far, _TOLERANCE, ends)))
        near_margin = far_margin
    return None


def _with_changed(model: Interference, name: QuantityName, mean: float, deviation: float) -> Interference:
    """Return the model with another mean and deviation for its load or its strength."""
    changed = _with_moments(getattr(model, name), mean, deviation)
    return replace(model, load=changed) if name == "load" else replace(model, strength=changed)


def _with_moments(quantity: Law, mean: float, deviation: float) -> Law:
    """Return the same kind of law with these moments. If they fix none, shift and scale the quantity."""
    if isinstance(quantity, Exponential):
        return Exponential(1 / mean)
    if isinstance(quantity, ParametricLaw) and mean > 0:
        with suppress(NotImplementedError):
            return quantity.from_moments(mean, deviation)
    scale = deviation / float(quantity.deviation()) if deviation else 1.0
    shift = mean - scale * float(quantity.mean())
    if isinstance(quantity, EmpiricalDistribution):
        return replace(quantity, lower=shift + scale * quantity.lower, upper=shift + scale * quantity.upper)
    return _ShiftedAndScaled(quantity, shift, scale)


@dataclass(frozen=True)
class _ShiftedAndScaled(Law):
    """The distribution of shift + scale × X, where X has the law `base`."""

    base: Law
    shift: float
    scale: float

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.base.cumulative_hazard((floats(age) - self.shift) / self.scale)

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard((floats(age) - self.shift) / self.scale) - np.log(self.scale))

    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return self.shift + self.scale * self.base.age_at(cumulative_hazard)
