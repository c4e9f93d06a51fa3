"""A net solved by the best method that its laws and its size allow."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from fleetrel.base.json_result import finite
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Figures, Point
from fleetrel.system.belief_results import NetSummary
from fleetrel.system.petri.markov import MarkovNet
from fleetrel.system.petri.net import read_net
from fleetrel.system.petri.reachability import explore
from fleetrel.system.petri.simulation import SimulatedNet
from fleetrel.system.petri.steady_state import NotSettled

_SEARCH_WORK = 1e10
_SKETCH = 0.05


class SolvedNet:
    def __init__(self, node: Node, figures: Figures, mission: float | None) -> None:
        self._graph, self._mission = explore(read_net(node, figures)), mission
        self._exponential = all(t.exponential or t.law is None for t in self._graph.net.transitions)
        self._intervals = figures.intervals
        self._horizon = 2 * mission if mission else np.inf  # as far as the curves of the bounds run
        self._middle = self._solve({}, np.inf)
        self.simulated = isinstance(self._middle, SimulatedNet)

    @property
    def description(self) -> str:
        net = self._graph.net
        return f"a Petri net of {len(net.places)} places and {len(net.transitions)} transitions"

    @property
    def budget(self) -> int:
        """How many points a search of the intervals can afford."""
        if isinstance(self._middle, SimulatedNet):
            return 40 + 24 * len(self._intervals)
        return int(max(_SEARCH_WORK / self._middle.work, 4 + 14 * len(self._intervals)))

    def law(self, point: Point) -> Law:
        return self._solve(point, self._horizon).law if point else self._middle.law

    def sketch(self, point: Point) -> Law:
        return SimulatedNet(self._graph, point, self._mission, _SKETCH, self._horizon).law

    def summary(self) -> NetSummary:
        graph, solved, warnings = self._graph, self._middle, self._structure_warnings()
        if isinstance(solved, MarkovNet):
            if solved.reach < np.inf:
                warnings.append(f"The net's reliability beyond an age of {solved.reach:.3g} is extrapolated.")
            return self._long_run(solved, warnings)
        error = solved.reliability_error()
        if self._exponential:
            warnings.append(
                "The net is too large to follow over time with rates so far apart, so its reliability is "
                "simulated. Its MTTF and availability are exact."
            )
            summary = self._long_run(MarkovNet(graph, {}), warnings + solved.warnings)
            return replace(summary, method="simulated", histories=solved.histories, reliability_error=error)
        mttf, mttf_error = solved.mttf() or (None, None)
        steady, steady_error = (solved.availability() if graph.repairable else None) or (None, None)
        errors, notes = (error, mttf_error, steady_error), (*warnings, *solved.warnings)
        return NetSummary("simulated", len(graph.markings), mttf, steady, solved.histories, *errors, notes)

    def _long_run(self, chain: MarkovNet, warnings: list[str]) -> NetSummary:
        mttf = _settled(chain.mttf, "MTTF", warnings)
        steady = _settled(chain.availability, "availability", warnings) if self._graph.repairable else None
        return NetSummary("exact", len(self._graph.markings), mttf, steady, warnings=tuple(warnings))

    def _solve(self, point: Point, horizon: float) -> MarkovNet | SimulatedNet:
        if self._exponential and (chain := MarkovNet(self._graph, point)).reach >= (self._mission or 0.0):
            return chain
        return SimulatedNet(self._graph, point, self._mission, horizon=horizon)

    def _structure_warnings(self) -> list[str]:
        graph, warnings = self._graph, []
        if not graph.can_fail[0]:
            warnings.append("The net can never reach its failed_when, so it never fails. Check the arcs.")
        elif graph.failed[0]:
            warnings.append("The net has failed in its initial marking. Check failed_when.")
        fired = set(np.unique(graph.fired).tolist())
        if idle := [t.node.name for index, t in enumerate(graph.net.transitions) if index not in fired]:
            warnings.append(f"These transitions can never fire: {', '.join(idle)}.")
        return warnings


def _settled(figure: Callable[[], float], name: str, warnings: list[str]) -> float | None:
    try:
        return finite(figure())
    except NotSettled:
        warnings.append(f"The net's {name} did not settle within the work limit, and is left out.")
        return None
