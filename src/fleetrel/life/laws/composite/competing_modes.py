"""Named failure modes as competing risks, each with a Weibull law.

H(t) = Σ (t / scale_k)^shape_k,  over the modes k
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import FloatOrArray
from fleetrel.life.laws.composite.protocol import AddedHazards
from fleetrel.life.laws.weibull import Weibull


@dataclass(frozen=True)
class CompetingModes(AddedHazards):
    """The hazards of two to six modes added.

    A mode that is left out has an infinite scale and so no hazard. Thus groups with different numbers of
    modes can share one batch.
    """

    shape1: FloatOrArray
    scale1: FloatOrArray
    shape2: FloatOrArray
    scale2: FloatOrArray
    shape3: FloatOrArray = 1.0
    scale3: FloatOrArray = math.inf
    shape4: FloatOrArray = 1.0
    scale4: FloatOrArray = math.inf
    shape5: FloatOrArray = 1.0
    scale5: FloatOrArray = math.inf
    shape6: FloatOrArray = 1.0
    scale6: FloatOrArray = math.inf

    name, title = "competing_modes", "competing modes"

    @cached_property
    def parts(self) -> tuple[Weibull, ...]:
        """The modes that some group of the batch has."""
        modes = super().parts
        return tuple(mode for mode in modes if not np.isinf(mode.scale).all() or not np.size(mode.scale))


MAX_COMPETING_MODES = len(CompetingModes.parameter_names()) // 2
