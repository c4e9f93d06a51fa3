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
from fleetrel.physics.acceleration.conditions import Harshness, read_harshness
from fleetrel.physics.derived_laws import hazard_from, in_chunks
from fleetrel.physics.interval_parameters import Figures, Point, describe_law
from fleetrel.physics.stress.cached_law import CostlyLaw

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(7)
_HAZARDS = np.concatenate([np.geomspace(1e-10, 1e-3, 6), np.geomspace(4e-3, 64.0, 13)])
_SHARES = np.concatenate([[0.0, 0.5, 1.0], 4.0 ** -np.arange(1, 7), 1 - 4.0 ** -np.arange(1, 9)])
_WIDTH = (3 * _HAZARDS.size + _SHARES.size) * _NODES.size


@dataclass(frozen=True)
class InteractionSpec:
    cause: str
    description: str
    onset: Callable[[Point], Law]
    harshness: Harshness

    def __call__(self, law: Law, point: Point) -> Law:
        return Influenced(law, self.onset(point), self.harshness.speed(point), self.harshness.factor(point))


def read_interaction(node: Node, figures: Figures) -> InteractionSpec:
    given = node.mapping(("cause", "onset", *Harshness.KEYS), required=("cause", "onset"))
    given["onset"].mapping(LAWS)
    if (onset := find_law(given["onset"])) is None:
        raise given["onset"].error("onset has no law", "Give one, such as {exponential: {mean: 10000}}.")
    harshness = read_harshness(node, figures, "interaction")
    description = f"{harshness.description} after an onset that is {describe_law(onset)}"
    return InteractionSpec(given["cause"].text(), description, figures.law(onset, "onset"), harshness)


@dataclass(frozen=True)
class Influenced(CostlyLaw):
    """After an onset at w, H(t) = H₀(w) + factor × [H₀(w + speed × (t - w)) - H₀(w)]; averaged over w."""

    base: Law
    onset: Law
    speed: float
    factor: float

    def computed(self, ages: Array) -> Array:
        return in_chunks(self._averaged, ages, _WIDTH)

    @ignore_float_errors
    def _averaged(self, ages: Array) -> Array:
        age = ages[:, None]
        onsets, weights = self._onsets(age)
        before = self.base.cumulative_hazard(onsets)
        after = self.base.cumulative_hazard(onsets + self.speed * (age - onsets))
        total = np.where(before == np.inf, np.inf, before + self.factor * (after - before))
        return hazard_from((weights * np.exp(-total)).sum(-1), -(weights * np.expm1(-total)).sum(-1))

    @ignore_float_errors
    def _onsets(self, age: Array) -> tuple[Array, Array]:
        """Times of onset and their chances, on panels that follow both laws. The last is no onset yet."""
        onset_knots, own_knots = (np.broadcast_to(knots, (age.size, knots.size)) for knots in self._knots)
        hastened = (self.speed * age - own_knots) / (self.speed - 1)
        edges = np.concatenate([onset_knots, own_knots, np.nan_to_num(hastened), age * _SHARES], axis=1)
        edges = np.sort(np.clip(edges, 0.0, age), axis=1)
        inner = edges[:, :-1, None] + np.diff(edges)[..., None] * (1 + _NODES) / 2
        # Each panel gets its exact chance, so a density that is unbounded at 0 does no harm.
        reached = self.onset.cumulative_hazard(edges)
        chances = np.nan_to_num(np.exp(-reached[:, :-1]) * -np.expm1(-np.diff(reached)))
        shape = np.clip(np.nan_to_num(self.onset.density(inner)), 1e-300, 1e300) * _WEIGHTS
        weights = (chances[..., None] * (shape / shape.sum(axis=-1, keepdims=True))).reshape(age.size, -1)
        return (
            np.concatenate([0 * age, inner.reshape(age.size, -1), age], axis=1),
            np.concatenate([-np.expm1(-reached[:, :1]), weights, np.exp(-reached[:, -1:])], axis=1),
        )

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        return self.onset.age_at(_HAZARDS), self.base.age_at(_HAZARDS)
