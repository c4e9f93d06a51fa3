"""The bathtub law, also called the additive Weibull or bi-Weibull law.

H(t) = (t / scale1)^shape1 + (t / scale2)^shape2
"""

from dataclasses import dataclass

from fleetrel.base.arrays import FloatOrArray
from fleetrel.life.laws.composite.protocol import AddedHazards


@dataclass(frozen=True)
class Bathtub(AddedHazards):
    """Two Weibull hazards added. With shape1 < 1 < shape2 the failure rate falls, and then rises."""

    shape1: FloatOrArray
    scale1: FloatOrArray
    shape2: FloatOrArray
    scale2: FloatOrArray

    name, title = "bathtub", "bathtub"
