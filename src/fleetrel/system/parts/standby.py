"""The life law of a standby block, whose units run one after another."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.numerical_laws import NumericalLaw, cumulative_hazard_from
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.parts.convolution import LawKey, SpareConvolution
from fleetrel.system.parts.spline_law import SplineLaw

MAX_UNITS = 50

_MAX_UNTABULATED = 3  # units, up to which it is quicker to work out each law only at the ages asked for


def standby_law(units: Sequence[Law], switch: float = 1.0, dormancy: float = 0.0) -> Law:
    """Return the life law of units that run in the given order.

    `switch` is the chance that each changeover succeeds; one that does not ends the block. `dormancy` is how
    fast a waiting spare ages: 0 is cold and 1 is hot. If any unit's law is a batch, whose figures have a
    first axis for many laws, then so is the result.
    """
    batch_shape = np.broadcast_shapes(*(unit.cumulative_hazard(np.ones(1)).shape for unit in units))[:-1]
    if batch_shape:
        blocks = ([_OneOfBatch(unit, index) for unit in units] for index in range(batch_shape[0]))
        return _BatchOfLaws(tuple(standby_law(block, switch, dormancy) for block in blocks))
    lives = [units[0]]  # with a perfect switch: of the first unit, of the first two, and so on
    for count, spare in enumerate(units[1:], 2):
        life = lives[-1]
        never_works = isinstance(spare, FixedReliability) and spare.working == 0
        tabulate = len(units) > _MAX_UNTABULATED and count < len(units)
        lives.append(life if never_works else _add_spare(LawKey(life), LawKey(spare), dormancy, tabulate))
    if switch == 1:
        return lives[-1]
    is_switched_in = switch ** np.arange(len(units))
    is_last_used = is_switched_in - np.r_[is_switched_in[1:], 0.0]
    return _SwitchMixture(tuple(lives), is_last_used)


@lru_cache(maxsize=256)
def _add_spare(first: LawKey, spare: LawKey, dormancy: float, tabulate: bool) -> Law:
    """Return the law of `first` followed by `spare`.

    It is cached because a block is solved again for each of its parts, and its first units seldom change.
    """
    law = SpareConvolution(first.law, spare.law, dormancy)
    return SplineLaw(law) if tabulate else law


@dataclass(frozen=True, eq=False)
class _SwitchMixture(NumericalLaw):
    """The law of a block whose switch can fail: it follows `laws[i]` with the chance `weights[i]`."""

    laws: tuple[Law, ...]
    weights: Array

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        hazards = np.stack([law.cumulative_hazard(age) for law in self.laws], axis=-1)
        return cumulative_hazard_from(np.exp(-hazards) @ self.weights, -np.expm1(-hazards) @ self.weights)


@dataclass(frozen=True)
class _OneOfBatch(NumericalLaw):
    """One law out of a batch. A law that is not a batch is the same at every index."""

    law: Law
    index: int

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        hazards = self.law.cumulative_hazard(floats(age).ravel())
        return floats(hazards[self.index] if hazards.ndim > 1 else hazards).reshape(np.shape(age))


@dataclass(frozen=True)
class _BatchOfLaws(NumericalLaw):
    """Several laws as one, whose figures have them on a new first axis."""

    laws: tuple[Law, ...]

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.stack([law.cumulative_hazard(age) for law in self.laws])
