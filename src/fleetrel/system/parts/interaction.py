"""An interaction: from a random onset, such as a bearing's wear, a part lives under harsher conditions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import find_law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.acceleration.conditions import ConditionFactors, read_condition_factors
from fleetrel.physics.cached_law import CachedLaw
from fleetrel.physics.interval_parameters import IntervalRegistry, Point, describe_law
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.system.parts.age_grid import panel_chances

_NODES, _WEIGHTS = gauss_legendre(0.0, 1.0, 7)
# Panels end where either law reaches these cumulative hazards, and at these shares of the age.
_EDGE_HAZARDS = np.concatenate([np.geomspace(1e-10, 1e-3, 6), np.geomspace(4e-3, 64.0, 13)])
_SHARES_OF_AGE = np.concatenate([[0.0, 0.5, 1.0], 4.0 ** -np.arange(1, 7), 1 - 4.0 ** -np.arange(1, 9)])
_NODES_PER_AGE = (3 * _EDGE_HAZARDS.size + _SHARES_OF_AGE.size) * _NODES.size
_DENSITY_LIMITS = (1e-300, 1e300)  # keep the sum over a panel above 0 and finite


@dataclass(frozen=True)
class InteractionSpec:
    """A part's `interaction` entry. It is a modifier: calling it on the part's law gives the affected law."""

    cause: str  # a label
    description: str
    onset: Callable[[Point], Law]  # the law of the time at which it sets in, at a point of the intervals
    harshness: ConditionFactors

    def __call__(self, law: Law, point: Point) -> Law:
        speed, factor = self.harshness.speed(point), self.harshness.factor(point)
        return InteractionLaw(law, self.onset(point), speed, factor)


def read_interaction(node: Node, parameters: IntervalRegistry) -> InteractionSpec:
    """Read an `interaction` entry, and add its intervals to `parameters`."""
    given = node.mapping(("cause", "onset", *ConditionFactors.KEYS), required=("cause", "onset"))
    given["onset"].mapping(LAWS)  # refuses any key that is not a law
    onset = find_law(given["onset"])
    if onset is None:
        raise given["onset"].error("onset has no law", "Give one, such as {exponential: {mean: 10000}}.")
    harshness = read_condition_factors(node, parameters, "interaction")
    description = f"{harshness.description} after an onset that is {describe_law(onset)}"
    return InteractionSpec(given["cause"].text(), description, parameters.add_law(onset, "onset"), harshness)


@dataclass(frozen=True)
class InteractionLaw(CachedLaw):
    """The life law of a part that ages `speed` times as fast, at `factor` times the hazard, after an onset.

    With H₀ the cumulative hazard of `base`, an onset at w before the age t gives

        H(t) = H₀(w) + factor × [H₀(w + speed × (t - w)) - H₀(w)],

    and the reliability is exp(-H) averaged over the law of w.
    """

    base: Law
    onset: Law
    speed: float
    factor: float

    def exact_cumulative_hazard(self, ages: Array) -> Array:
        return map_in_chunks(self._average_over_onsets, ages, _NODES_PER_AGE)

    @ignore_float_errors
    def _average_over_onsets(self, ages: Array) -> Array:
        """Return the cumulative hazard at a flat array of ages. Failure and survival are summed apart."""
        age = ages[:, None]
        onsets, weights = self._onset_nodes(age)
        at_onset = self.base.cumulative_hazard(onsets)
        at_age = self.base.cumulative_hazard(onsets + self.speed * (age - onsets))
        total = np.where(at_onset == np.inf, np.inf, at_onset + self.factor * (at_age - at_onset))
        return cumulative_hazard_from(
            (weights * np.exp(-total)).sum(-1), -(weights * np.expm1(-total)).sum(-1)
        )

    def _onset_nodes(self, age: Array) -> tuple[Array, Array]:
        """Return times of onset and their chances, a row for each of a column of ages.

        The first stands for an onset from the very start, and the last for none by that age.
        """
        edges = self._panel_edges(age)
        nodes = edges[:, :-1, None] + np.diff(edges)[..., None] * _NODES
        hazards = self.onset.cumulative_hazard(edges)
        # Each panel gets its exact chance, so a density that is unbounded at 0 does no harm.
        chances = np.nan_to_num(panel_chances(hazards))
        weighted = np.clip(np.nan_to_num(self.onset.density(nodes)), *_DENSITY_LIMITS) * _WEIGHTS
        weights = chances[..., None] * (weighted / weighted.sum(axis=-1, keepdims=True))
        from_start, not_yet = -np.expm1(-hazards[:, :1]), np.exp(-hazards[:, -1:])
        return (
            np.concatenate([np.zeros_like(age), nodes.reshape(age.size, -1), age], axis=1),
            np.concatenate([from_start, weights.reshape(age.size, -1), not_yet], axis=1),
        )

    def _panel_edges(self, age: Array) -> Array:
        """Return, for a column of ages, sorted rows of times from 0 to the age that follow both laws."""
        onset_grid, base_grid = (np.broadcast_to(grid, (age.size, grid.size)) for grid in self._grids)
        # The onsets w at which the part's equivalent age, w + speed × (age - w), is on its own grid.
        accelerated_grid = np.nan_to_num((self.speed * age - base_grid) / (self.speed - 1))
        edges = np.concatenate([onset_grid, base_grid, accelerated_grid, age * _SHARES_OF_AGE], axis=1)
        return np.sort(np.clip(edges, 0.0, age), axis=1)

    @cached_property
    def _grids(self) -> tuple[Array, Array]:
        return self.onset.age_at(_EDGE_HAZARDS), self.base.age_at(_EDGE_HAZARDS)
