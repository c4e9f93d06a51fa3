"""A net solved by the best method that its laws and its size allow."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from fleetrel.base.json_result import finite_or_none
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import IntervalRegistry, Point
from fleetrel.system.belief_results import NetSummary
from fleetrel.system.petri.markov import MarkovNet
from fleetrel.system.petri.reachability import INITIAL, build_reachability_graph
from fleetrel.system.petri.reader import read_net
from fleetrel.system.petri.simulation import SimulatedNet
from fleetrel.system.petri.steady_state import NotConvergedError

# These trade the thoroughness of a search of the intervals against its time.
_SEARCH_WORK = 1e10  # for all its exact solutions, in about nanoseconds
_MIN_EXACT_POINTS, _MIN_EXACT_POINTS_PER_INTERVAL = 4, 14
_SIMULATED_POINTS, _SIMULATED_POINTS_PER_INTERVAL = 40, 24
_ROUGH_EFFORT = 0.05  # the share of a full simulation that it spends on a point


class SolvedNet:
    """The net of a `petri_net` entry, solved at the midpoints of its intervals and on demand elsewhere.

    Its intervals are added to `parameters`. It is solved exactly if its timed transitions are all exponential
    and the exact law reaches the mission within its work limit. Otherwise it is simulated.
    """

    def __init__(self, node: Node, parameters: IntervalRegistry, mission: float | None) -> None:
        net = read_net(node, parameters)
        self.description = f"a Petri net of {len(net.places)} places and {len(net.transitions)} transitions"
        self._graph, self._mission = build_reachability_graph(net), mission
        self._is_markovian = all(
            transition.is_exponential for transition in net.transitions if transition.law
        )
        self._intervals = parameters.intervals
        self._horizon = 2 * mission if mission else np.inf  # as far as the curves of the bounds run
        self._at_midpoints = self._solve({}, np.inf)
        self.is_simulated = isinstance(self._at_midpoints, SimulatedNet)

    @property
    def search_budget(self) -> int:
        """How many points a search of the intervals can afford."""
        if isinstance(self._at_midpoints, SimulatedNet):
            return _SIMULATED_POINTS + _SIMULATED_POINTS_PER_INTERVAL * len(self._intervals)
        fewest = _MIN_EXACT_POINTS + _MIN_EXACT_POINTS_PER_INTERVAL * len(self._intervals)
        return int(max(_SEARCH_WORK / self._at_midpoints.law.work, fewest))

    def law(self, point: Point) -> Law:
        """Return the law of the time to the first failure, at a point in the intervals."""
        return self._solve(point, self._horizon).law if point else self._at_midpoints.law

    def rough_law(self, point: Point) -> Law:
        """Return the same law from a much shorter simulation, which is good enough to guide a search."""
        return SimulatedNet(self._graph, point, self._mission, _ROUGH_EFFORT, self._horizon).law

    def summary(self) -> NetSummary:
        """Work out the MTTF and the availability at the midpoints, with their errors and any warnings."""
        solution, warnings = self._at_midpoints, self._structure_warnings()
        if isinstance(solution, MarkovNet):
            exact_until = solution.law.exact_until
            if exact_until < np.inf:
                warnings.append(f"The net's reliability beyond an age of {exact_until:.3g} is extrapolated.")
            return self._exact_summary(solution, warnings)
        error = solution.reliability_error()
        if self._is_markovian:
            warnings.append(
                "The net is too large to follow over time with rates so far apart, so its reliability is "
                "simulated. Its MTTF and availability are exact."
            )
            summary = self._exact_summary(MarkovNet(self._graph, {}), warnings + solution.warnings)
        else:
            summary = self._simulated_summary(solution, warnings)
        return replace(summary, method="simulated", histories=solution.history_count, reliability_error=error)

    def _exact_summary(self, chain: MarkovNet, warnings: list[str]) -> NetSummary:
        mttf, availability = _figure_or_warning(chain.mttf, "MTTF", warnings), None
        if self._graph.is_repairable:
            availability = _figure_or_warning(chain.availability, "availability", warnings)
        return NetSummary("exact", len(self._graph.markings), mttf, availability, warnings=tuple(warnings))

    def _simulated_summary(self, simulated: SimulatedNet, warnings: list[str]) -> NetSummary:
        mttf, mttf_error = simulated.mttf() or (None, None)
        long_run = simulated.availability() if self._graph.is_repairable else None
        availability, availability_error = long_run or (None, None)
        return NetSummary(
            "simulated",
            len(self._graph.markings),
            mttf,
            availability,
            mttf_error=mttf_error,
            availability_error=availability_error,
            warnings=(*warnings, *simulated.warnings),
        )

    def _solve(self, point: Point, horizon: float) -> MarkovNet | SimulatedNet:
        """Solve the net at a point. If it has to be simulated, its histories stop at the age `horizon`."""
        if self._is_markovian:
            chain = MarkovNet(self._graph, point)
            if chain.law.exact_until >= (self._mission or 0.0):
                return chain
        return SimulatedNet(self._graph, point, self._mission, horizon=horizon)

    def _structure_warnings(self) -> list[str]:
        """Warn of likely mistakes: a net that never fails, starts failed, or has dead transitions."""
        graph, warnings = self._graph, []
        if not graph.can_fail[INITIAL]:
            warnings.append("The net can never reach its failed_when, so it never fails. Check the arcs.")
        elif graph.failed[INITIAL]:
            warnings.append("The net has failed in its initial marking. Check failed_when.")
        firing_counts = np.bincount(graph.fired, minlength=len(graph.net.transitions))
        dead = [graph.net.transitions[index].node.name for index in np.flatnonzero(firing_counts == 0)]
        if dead:
            warnings.append(f"These transitions can never fire: {', '.join(dead)}.")
        return warnings


def _figure_or_warning(compute: Callable[[], float], name: str, warnings: list[str]) -> float | None:
    """Return a figure, or None if it is infinite. If it does not converge, add a warning and return None."""
    try:
        return finite_or_none(compute())
    except NotConvergedError:
        warnings.append(f"The net's {name} did not settle within the work limit, and is left out.")
        return None
