"""The life law of a part whose conditions turn harsher at one or two random onsets."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.acceleration.laws import StepFunction
from fleetrel.physics.cached_law import CachedLaw
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.system.parts.age_grid import panel_chances

_DENSITY_LIMITS = (1e-300, 1e300)  # keep the sum over a panel above 0 and finite
_MAX_RECENT_RESULTS = 8


class _OnsetRule(NamedTuple):
    """A quadrature over the time of an onset."""

    gauss: tuple[Array, Array]  # the nodes and weights of each panel, from 0 to 1
    hazards: Array  # panels end where the onset's law or the part's reaches these cumulative hazards...
    shares: Array  # ...at these shares of the age...
    max_steps: int  # ...and where the part has just come to one of the first so many steps of a profile

    @property
    def node_count(self) -> int:
        """About how many nodes it has."""
        return (3 * self.hazards.size + self.shares.size) * self.gauss[0].size


_SINGLE_RULE = _OnsetRule(
    gauss=gauss_legendre(0.0, 1.0, 7),
    hazards=np.concatenate([np.geomspace(1e-10, 1e-3, 6), np.geomspace(4e-3, 64.0, 13)]),
    shares=np.concatenate([[0.0, 0.5, 1.0], 4.0 ** -np.arange(1, 7), 1 - 4.0 ** -np.arange(1, 9)]),
    max_steps=64,
)
_PAIR_RULE = _OnsetRule(  # coarser, since it is used within itself
    gauss=gauss_legendre(0.0, 1.0, 5),
    hazards=floats([1e-4, 0.02, 0.3, 1.5, 5.0, 16.0]),
    shares=np.concatenate([[0.0, 0.02, 0.2, 0.5, 1.0], 1 - 6.0 ** -np.arange(1, 5)]),
    max_steps=8,
)


@dataclass(frozen=True)
class OnsetEffect:
    """From a random onset, a part ages `speed` times as fast, at `factor` times the hazard."""

    onset: Law
    speed: StepFunction  # of the time since the onset
    factor: float


@dataclass(frozen=True)
class InteractionLaw(CachedLaw):
    """The life law of a part of law `base` under effects whose onsets are independent.

    With H₀ the cumulative hazard of `base`, one onset at w before the age t gives

        H(t) = H₀(w) + factor × [H₀(w + ∫ speed) - H₀(w)],

    the integral running over t - w. Once two have set in, their speeds multiply, and so do their factors;
    only one of the speeds may vary. The reliability is exp(-H) averaged over the laws of the onsets.
    """

    base: Law
    effects: tuple[OnsetEffect, ...]

    def exact_cumulative_hazard(self, ages: Array) -> Array:
        # A search of the other parts' intervals asks about the same ages again and again.
        if (key := ages.tobytes()) not in self._recent_results:
            if len(self._recent_results) >= _MAX_RECENT_RESULTS:
                self._recent_results.clear()
            width = self._rule.node_count ** len(self.effects)
            self._recent_results[key] = map_in_chunks(self._average_over_onsets, ages, width)
        return self._recent_results[key]

    @cached_property
    def _recent_results(self) -> dict[bytes, Array]:
        return {}

    @property
    def _rule(self) -> _OnsetRule:
        return _SINGLE_RULE if len(self.effects) == 1 else _PAIR_RULE

    @ignore_float_errors
    def _average_over_onsets(self, ages: Array) -> Array:
        """Return the cumulative hazard at a flat array of ages. Failure and survival are summed apart."""
        # A history is an age with a time for each onset so far. Each onset splits every history into many.
        age_index, weights, onsets = np.arange(ages.size), np.ones(ages.size), np.empty((0, ages.size))
        for index in range(len(self.effects)):
            times, chances = self._onset_nodes(index, ages[age_index, None], onsets.T)
            history, node = np.nonzero(chances > 0)
            age_index, weights = age_index[history], weights[history] * chances[history, node]
            onsets = np.vstack([onsets[:, history], times[history, node]])
        hazards = self._hazards_given_onsets(ages[age_index], onsets)
        working, failed = (
            floats(np.bincount(age_index, weights * chance, ages.size))
            for chance in (np.exp(-hazards), -np.expm1(-hazards))
        )
        return cumulative_hazard_from(working, failed)

    def _hazards_given_onsets(self, ages: Array, onsets: Array) -> Array:
        """Return the cumulative hazard of each history. `onsets` is (effects, histories)."""
        in_order = (onsets.min(axis=0), onsets.max(axis=0))[: len(onsets)]
        equivalent_age = in_order[0]
        total = base_before = self.base.cumulative_hazard(equivalent_age)
        for start, end in pairwise([*in_order, ages]):
            span, speed, factor = end - start, floats(1.0), floats(1.0)
            for onset, effect in zip(onsets, self.effects, strict=True):
                has_set_in = onset <= start
                factor = factor * np.where(has_set_in, effect.factor, 1.0)
                if effect.speed.values.size == 1:
                    speed = speed * np.where(has_set_in, effect.speed.values[0], 1.0)
                else:
                    aged = effect.speed.integral(end - onset) - effect.speed.integral(start - onset)
                    span = np.where(has_set_in, aged, span)
            equivalent_age = equivalent_age + speed * span
            base_after = self.base.cumulative_hazard(equivalent_age)
            total = np.where(base_before == np.inf, np.inf, total + factor * (base_after - base_before))
            base_before = base_after
        return total

    def _onset_nodes(self, index: int, age: Array, other_onsets: Array) -> tuple[Array, Array]:
        """Return times of one onset and their chances, a row for each of a column of ages.

        The first stands for an onset from the very start, and the last for none by that age.
        """
        onset, (unit_nodes, unit_weights) = self.effects[index].onset, self._rule.gauss
        edges = self._panel_edges(index, age, other_onsets)
        nodes = edges[:, :-1, None] + np.diff(edges)[..., None] * unit_nodes
        hazards = onset.cumulative_hazard(edges)
        # Each panel gets its exact chance, so a density that is unbounded at 0 does no harm.
        chances = np.nan_to_num(panel_chances(hazards))
        used, weights = chances > 0, np.zeros_like(nodes)
        weighted = np.clip(np.nan_to_num(onset.density(nodes[used])), *_DENSITY_LIMITS) * unit_weights
        weights[used] = chances[used][:, None] * (weighted / weighted.sum(axis=-1, keepdims=True))
        from_start, not_yet = -np.expm1(-hazards[:, :1]), np.exp(-hazards[:, -1:])
        return (
            np.concatenate([np.zeros_like(age), nodes.reshape(age.size, -1), age], axis=1),
            np.concatenate([from_start, weights.reshape(age.size, -1), not_yet], axis=1),
        )

    def _panel_edges(self, index: int, age: Array, other_onsets: Array) -> Array:
        """Return, for a column of ages, sorted rows of times from 0 to the age that follow the laws."""
        speed, grids = self.effects[index].speed, (self._onset_grids[index], self._base_grid)
        onset_grid, base_grid = (np.broadcast_to(grid, (age.size, grid.size)) for grid in grids)
        # The onsets w at which the part's equivalent age, w + speed × (age - w), is on its own grid.
        mean_speed = speed.values[0] if speed.values.size == 1 else speed.integral(age) / age
        accelerated_grid = np.nan_to_num((mean_speed * age - base_grid) / (mean_speed - 1))
        at_steps = age - _step_times(speed, self._rule.max_steps)
        edges = [onset_grid, base_grid, accelerated_grid, age * self._rule.shares, at_steps, other_onsets]
        return np.sort(np.clip(np.concatenate(edges, axis=1), 0.0, age), axis=1)

    @cached_property
    def _onset_grids(self) -> list[Array]:
        return [effect.onset.age_at(self._rule.hazards) for effect in self.effects]

    @cached_property
    def _base_grid(self) -> Array:
        return self.base.age_at(self._rule.hazards)


def _step_times(profile: StepFunction, limit: int) -> Array:
    """The first times after 0 at which a profile changes."""
    period_starts = np.zeros(1) if profile.period is None else profile.period * np.arange(limit)
    return floats((period_starts[:, None] + profile.starts[: limit + 1]).ravel()[1 : limit + 1])
