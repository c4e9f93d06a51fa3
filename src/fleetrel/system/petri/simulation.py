"""A net's life, MTTF and availability from seeded histories, within a fixed amount of work."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.histories import Run, Simulator
from fleetrel.system.petri.reachability import Graph

MAX_FIRINGS = 20_000  # of one history within the mission
_HISTORIES = 1_000_000
_WORK = 5e7  # firings × (clocks + 2), for each of life, mission and availability
_PILOT = 200
_PILOT_FIRINGS = 5000
_KNOTS = np.unique(np.concatenate([np.geomspace(1e-5, 0.01, 25), np.linspace(0.01, 0.99, 148)]))
_SETTLING_FIRINGS = 400


@dataclass(frozen=True)
class SimulatedLaw(Law):
    """A cumulative hazard that is straight between `ages`, and goes on at the slope `tail`."""

    ages: Array
    hazards: Array
    tail: float

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        beyond = np.nan_to_num(self.tail * np.maximum(floats(age) - self.ages[-1], 0.0), posinf=np.inf)
        return floats(np.interp(floats(age), self.ages, self.hazards) + beyond)

    @ignore_float_errors
    def log_hazard(self, age: ArrayLike) -> Array:
        slopes = np.concatenate([[0.0], np.diff(self.hazards) / np.diff(self.ages), [self.tail]])
        return floats(np.log(slopes[np.searchsorted(self.ages, floats(age), side="right")]))


class SimulatedNet:
    """`effort` is the share of the full work to spend. Every point has the same seed.

    Histories stop at `horizon`, beyond which the law is only an extrapolation.
    """

    def __init__(
        self, graph: Graph, point: Point, mission: float | None, effort: float = 1.0, horizon: float = np.inf
    ) -> None:
        self._graph, self._simulator, self._effort = graph, Simulator(graph, point), effort
        self.mission = mission
        self.warnings: list[str] = []
        # Histories followed to their failure, and more that stop at the mission when those are few.
        self._lives, self._missions = np.empty(0), np.empty(0)
        if (run := self._run(horizon, _PILOT_FIRINGS, 0)).finished:
            self._lives = run.values
        few = self._lives.size < effort * _HISTORIES / 4
        if few and mission is not None and (run := self._run(mission, MAX_FIRINGS, 1)).finished:
            self._missions = run.values
        if not self.histories:
            cause = f"a history of this net takes more than {MAX_FIRINGS:,} firings, too many to simulate"
            raise graph.net.node.error(cause, "Give a shorter mission, or make its laws exponential.")

    @property
    def histories(self) -> int:
        return self._lives.size + self._missions.size

    @cached_property
    @ignore_float_errors
    def law(self) -> SimulatedLaw:
        split = self.mission if self._missions.size and self.mission else np.inf
        every, late = (
            np.sort(np.append(self._lives, self._missions)),
            np.sort(self._lives[self._lives > split]),
        )
        knots = np.concatenate([[0.0, self.mission or 0.0], _knots(every[every <= split]), _knots(late)])
        ages = np.unique(knots[np.isfinite(knots)])
        working = 1 - np.searchsorted(every, np.minimum(ages, split), side="right") / every.size
        working *= 1 - np.searchsorted(late, ages, side="right") / max(late.size, 1)
        hazards = -np.log(np.maximum(working, 1e-30))
        # Past the last knot the hazard stays at that of the lives still running there, or of the last span.
        rest = self._lives[self._lives > ages[-1]] - ages[-1]
        if rest.size:
            return SimulatedLaw(ages, hazards, float(1 / rest.mean()))
        middle = ages[-1] / 2
        tail = (hazards[-1] - np.interp(middle, ages, hazards)) / middle if middle else 1.0
        return SimulatedLaw(ages, hazards, float(tail))

    def reliability_error(self) -> float | None:
        if self.mission is None:
            return None
        failures = int((np.append(self._lives, self._missions) <= self.mission).sum())
        if failures < 20 and self._graph.can_fail[0]:
            self.warnings.append(
                f"Only {failures} of {self.histories:,} simulated histories failed within the mission, so "
                f"its chance of failure is known only to be below {(2 * failures + 4) / self.histories:.2g}."
            )
        share = min(max(failures, 1), self.histories - 1) / self.histories
        return math.sqrt(share * (1 - share) / self.histories)

    def mttf(self) -> tuple[float, float] | None:
        """With its standard error; None when it is infinite or out of reach."""
        if not self._lives.size:
            self.warnings.append(
                "The net takes too many firings to fail for its MTTF to be simulated, and its life beyond "
                "the mission is extrapolated."
            )
        if not self._lives.size or np.isinf(self._lives).any():
            return None
        return float(self._lives.mean()), float(self._lives.std(ddof=1) / math.sqrt(self._lives.size))

    def availability(self) -> tuple[float, float] | None:
        """The share of time worked once the start is forgotten, with its standard error."""
        graph, generator = self._graph, np.random.default_rng(2)
        recurring = ~graph.leading_to(~graph.leading_to(~graph.failed & ~graph.vanishing))
        if not recurring.any():
            return 0.0, 0.0
        taken = self._simulator.time_taken(_PILOT, _SETTLING_FIRINGS, generator)
        # Slow transitions need many of their own lives to settle, however often the quick ones fire.
        means = [float(t.law({}).mean()) for t in graph.net.transitions if t.law]
        slowest = max((mean for mean in means if mean < np.inf), default=0.0)
        typical = float(np.median(taken)) or float(taken.max()) or 1.0
        horizon = float(np.clip(40 * slowest, typical, 25 * typical))
        size = int(_WORK / (_SETTLING_FIRINGS * horizon / typical * (self._simulator.width + 5)))
        marks = horizon * floats([0.25, 0.625, 1.0])
        run = self._simulator.uptimes(max(size, _PILOT), marks, 5 * MAX_FIRINGS, generator)
        if not run.finished:
            self.warnings.append("The net takes too many firings for its availability to be simulated.")
            return None
        shares, drift = run.values.mean(axis=0), np.diff(run.values, axis=0)[0]
        root = math.sqrt(shares.size)
        if abs(drift.mean()) > 4 * drift.std() / root + 1e-3 or horizon < 10 * slowest:
            self.warnings.append(
                f"The simulated availability is that from age {marks[0]:.3g} to {horizon:.3g}, and may not "
                "have settled by then."
            )
        if (outages := int((shares < 1 - 1e-12).sum())) < 20:
            self.warnings.append(
                f"Only {outages} of {shares.size:,} long simulated histories were ever down, so the "
                "availability is rough and may be too high."
            )
        return float(shares.mean()), float(shares.std(ddof=1) / root)

    def _run(self, until: float, most_firings: int, seed: int) -> Run:
        generator = np.random.default_rng(seed)
        pilot = self._simulator.failure_ages(_PILOT, until, most_firings, generator)
        if not pilot.finished:
            return pilot
        affordable = _WORK / (max(pilot.firings, 1.0) * (self._simulator.width + 2))
        size = max(int(self._effort * min(affordable, _HISTORIES)), _PILOT)
        return self._simulator.failure_ages(size, until, 10 * most_firings, generator)


def _knots(ages: Array) -> Array:
    """Quantiles of the sorted ages. Where many fail at one instant, a knot just before keeps the step."""
    ages = ages[np.isfinite(ages)]
    if not ages.size:
        return ages
    ranks = np.concatenate([_KNOTS, 1 - _KNOTS[:25]]) * ages.size
    ranks = np.unique(np.clip(ranks.astype(int), min(9, ages.size - 1), max(ages.size - 10, 0)))
    knots = ages[np.append(ranks, ages.size - 1 if ages.size < 100 else ranks[-1])]
    tied = np.searchsorted(ages, knots, side="right") - np.searchsorted(ages, knots * (1 - 1e-9)) > 5
    return np.concatenate([knots, knots[tied] * (1 - 1e-9)])
