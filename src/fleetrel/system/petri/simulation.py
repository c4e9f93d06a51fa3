"""A net's life law, MTTF and availability from seeded histories, within a fixed amount of work.

A small pilot run measures what a history costs, which sets how many can be afforded. Work is counted and
never timed, so the same file always gives the same figures.
"""

import math
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.histories import NetSimulator
from fleetrel.system.petri.reachability import INITIAL, ReachabilityGraph
from fleetrel.system.petri.simulated_law import SimulatedLaw, estimate_law

_LIFE_SEED, _MISSION_SEED, _AVAILABILITY_SEED = 0, 1, 2
_WORK = 5e7  # firings × (clocks + overhead), for each of those three runs
_LIFE_OVERHEAD, _AVAILABILITY_OVERHEAD = 2, 5  # what else a firing costs, counted in clocks
_MAX_HISTORIES = 1_000_000
_ENOUGH_LIVES = 0.25  # of the most histories; with fewer, more are run that stop at the mission
_PILOT_HISTORIES = 200
_LIFE_FIRINGS, _MISSION_FIRINGS = 5000, 20_000  # the most in a pilot history, to failure and to the mission
_PILOT_MARGIN = 10  # the full run meets longer histories, and may take so many times the pilot's firings
_FEW_EVENTS = 20  # failures or outages; an estimate from fewer gets a warning

_MAX_AVAILABILITY_FIRINGS = 100_000  # of one history
_WARM_UP_FIRINGS = 400  # a history for availability lasts at least as long as so many firings take...
_MAX_STRETCH = 25  # ...and at most so many times as long
_WANTED_LIVES, _FEWEST_LIVES = 40, 10  # mean times of the slowest transition in it; fewer get a warning
_SPAN_EDGES = floats([0.25, 0.625, 1.0])  # its first quarter is dropped, and the rest halved to show drift
_DRIFT_ERRORS, _DRIFT_ALLOWANCE = 4, 1e-3  # the halves may differ by so many standard errors, and this much
_ALWAYS_UP = 1 - 1e-12  # a share of uptime that is 1 but for rounding


class SimulatedNet:
    """The simulated solution of a net at one point in its intervals. Every point has the same seeds.

    `effort` is the share of the full work to spend. Histories stop at the age `horizon`, beyond which the law
    is only an extrapolation. The methods add what to tell the user to `warnings`.
    """

    def __init__(
        self,
        graph: ReachabilityGraph,
        point: Point,
        mission: float | None,
        effort: float = 1.0,
        horizon: float = np.inf,
    ) -> None:
        self._graph, self._mission, self._effort = graph, mission, effort
        self._simulator = NetSimulator(graph, point)
        self.warnings: list[str] = []
        self._lives = self._simulate_lives(horizon, _LIFE_FIRINGS, _LIFE_SEED)
        self._mission_lives = np.empty(0)
        if mission is not None and self._lives.size < effort * _MAX_HISTORIES * _ENOUGH_LIVES:
            self._mission_lives = self._simulate_lives(mission, _MISSION_FIRINGS, _MISSION_SEED)
        self.history_count = self._lives.size + self._mission_lives.size
        if not self.history_count:
            raise graph.net.node.error(
                f"a history of this net takes more than {_MISSION_FIRINGS:,} firings, too many to simulate",
                "Give a shorter mission, or make its laws exponential.",
            )

    @cached_property
    def law(self) -> SimulatedLaw:
        """The law of the time to the first failure."""
        return estimate_law(self._lives, self._mission_lives, self._mission)

    def reliability_error(self) -> float | None:
        """Return the binomial standard error of the reliability at the mission, or None without a mission."""
        if self._mission is None:
            return None
        count = self.history_count
        failures = int((np.append(self._lives, self._mission_lives) <= self._mission).sum())
        if failures < _FEW_EVENTS and self._graph.can_fail[INITIAL]:
            upper_bound = (2 * failures + 4) / count  # above the 95% Poisson bound for any number of failures
            self.warnings.append(
                f"Only {failures} of {count:,} simulated histories failed within the mission, so "
                f"its chance of failure is known only to be below {upper_bound:.2g}."
            )
        share = min(max(failures, 1), count - 1) / count  # never 0 or 1, which would claim no error
        return math.sqrt(share * (1 - share) / count)

    def mttf(self) -> tuple[float, float] | None:
        """Return the MTTF and its standard error, or None if it is infinite or too costly to simulate."""
        if not self._lives.size:
            self.warnings.append(
                "The net takes too many firings to fail for its MTTF to be simulated, and its life beyond "
                "the mission is extrapolated."
            )
            return None
        return None if np.isinf(self._lives).any() else _mean_and_error(self._lives)

    def availability(self) -> tuple[float, float] | None:
        """Return the long-run share of time worked and its standard error, or None if that is too costly."""
        graph, simulator, random = self._graph, self._simulator, np.random.default_rng(_AVAILABILITY_SEED)
        if graph.leading_to(~graph.can_work).all():  # sooner or later, it fails for good
            return 0.0, 0.0
        warm_ups = simulator.ages_after(_PILOT_HISTORIES, _WARM_UP_FIRINGS, random)
        warm_up = float(np.median(warm_ups)) or float(warm_ups.max()) or 1.0
        # Slow transitions need many of their own lives to settle, however often the quick ones fire.
        slowest = self._longest_mean_firing_time()
        duration = float(np.clip(_WANTED_LIVES * slowest, warm_up, _MAX_STRETCH * warm_up))
        firings = _WARM_UP_FIRINGS * duration / warm_up
        affordable = _WORK / (firings * (simulator.clock_count + _AVAILABILITY_OVERHEAD))
        count = max(int(affordable), _PILOT_HISTORIES)
        edges = duration * _SPAN_EDGES
        halves = simulator.uptime_shares(count, edges, _MAX_AVAILABILITY_FIRINGS, random)
        if halves is None:
            self.warnings.append("The net takes too many firings for its availability to be simulated.")
            return None

        if _is_drifting(*halves) or duration < _FEWEST_LIVES * slowest:
            self.warnings.append(
                f"The simulated availability is that from age {edges[0]:.3g} to {duration:.3g}, and may not "
                "have settled by then."
            )
        shares = halves.mean(axis=0)
        ever_down = int((shares < _ALWAYS_UP).sum())
        if ever_down < _FEW_EVENTS:
            self.warnings.append(
                f"Only {ever_down} of {count:,} long simulated histories were ever down, so the "
                "availability is rough and may be too high."
            )
        return _mean_and_error(shares)

    def _longest_mean_firing_time(self) -> float:
        """Return the greatest finite mean among the laws of the timed transitions, at the midpoints."""
        laws = [transition.law({}) for transition in self._graph.net.transitions if transition.law]
        means = [float(law.mean()) for law in laws]
        return max((mean for mean in means if mean < np.inf), default=0.0)

    def _simulate_lives(self, until: float, max_firings: int, seed: int) -> Array:
        """Return the ages at failure of as many histories as are affordable; none if they are too long."""
        simulator, random = self._simulator, np.random.default_rng(seed)
        pilot = simulator.failure_ages(_PILOT_HISTORIES, until, max_firings, random)
        if pilot is None:
            return np.empty(0)
        affordable = _WORK / (max(pilot.mean_firings, 1.0) * (simulator.clock_count + _LIFE_OVERHEAD))
        count = max(int(self._effort * min(affordable, _MAX_HISTORIES)), _PILOT_HISTORIES)
        full_run = simulator.failure_ages(count, until, _PILOT_MARGIN * max_firings, random)
        return np.empty(0) if full_run is None else full_run.ages


def _mean_and_error(values: Array) -> tuple[float, float]:
    return float(values.mean()), float(values.std(ddof=1) / math.sqrt(values.size))


def _is_drifting(earlier: Array, later: Array) -> bool:
    """Whether the histories' shares of uptime differ between two spans by more than chance would explain."""
    drift = later - earlier
    return bool(abs(drift.mean()) > _DRIFT_ERRORS * drift.std() / math.sqrt(drift.size) + _DRIFT_ALLOWANCE)
