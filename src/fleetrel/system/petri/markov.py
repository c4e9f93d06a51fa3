"""An exponential net as a Markov chain over the markings in which time passes."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fleetrel.base.arrays import Array
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.first_passage import Chain, Passage, SquaredPassage, SteppedPassage
from fleetrel.system.petri.reachability import Graph, reached
from fleetrel.system.petri.steady_state import long_run_share, mean_time_to_leave

_SMALL = 250  # states
_LARGEST_DENSE = 1100


class MarkovNet:
    def __init__(self, graph: Graph, point: Point) -> None:
        tangible = ~graph.vanishing
        self._failed, self._can_fail = graph.failed[tangible], graph.can_fail[tangible]
        first = sparse.csr_array(([1.0], ([0], [0])), shape=(1, tangible.size))
        flows = sparse.vstack([first, graph.matrix(_rates(graph, point))[tangible]], format="csr")
        if graph.vanishing.any():
            onward = graph.matrix(graph.choices(point)) + sparse.diags_array(tangible.astype(float))
            onward.eliminate_zeros()
            while graph.vanishing[flows.indices].any():
                flows, onward = flows @ onward, onward @ onward
        flows = flows[:, tangible]
        self._start = flows[[0]].toarray().ravel()
        self._rates = sparse.csr_array(sparse.triu(flows[1:], 1) + sparse.tril(flows[1:], -1))
        self._rates.eliminate_zeros()

    @cached_property
    def law(self) -> Passage:
        states = self._chain.start.size
        if states > _SMALL:
            stepped = SteppedPassage(self._chain)
            if stepped.reach == np.inf or states > _LARGEST_DENSE:
                return stepped
        return SquaredPassage(self._chain)

    @property
    def reach(self) -> float:
        """The age up to which `law` is exact."""
        return self.law.reach if isinstance(self.law, SteppedPassage) else np.inf

    @property
    def work(self) -> float:
        """What one law costs, in about nanoseconds."""
        states = self._chain.start.size
        return self.law.work if isinstance(self.law, SteppedPassage) else 4e6 + 2e3 * states**2 + states**3

    def mttf(self) -> float:
        rates, start = self._chain.rates, self._chain.start
        if start[-2] > 0 or rates[:, [-2]].sum() > 0:
            return np.inf
        if not start[:-2].any():
            return 0.0
        return mean_time_to_leave(rates[:-2, :-2], self._chain.readout[:-2, 2], start[:-2])

    def availability(self) -> float:
        return min(long_run_share(self._rates, self._start, ~self._failed), 1.0)

    @cached_property
    def _chain(self) -> Chain:
        """The chain up to the first failure."""
        running = self._can_fail & ~self._failed
        before_failure = sparse.csr_array(sparse.diags_array(running.astype(float)) @ self._rates)
        before_failure.eliminate_zeros()
        live = running & reached(before_failure, self._start > 0)
        size = int(live.sum())
        state = np.where(live, np.cumsum(live) - 1, np.where(self._failed, size + 1, size))
        merge = sparse.csr_array((np.ones(live.size), (np.arange(live.size), state)), (live.size, size + 2))
        ends = sparse.csr_array((2, size + 2))
        return Chain(sparse.vstack([self._rates[live] @ merge, ends], format="csr"), self._start @ merge)


def _rates(graph: Graph, point: Point) -> Array:
    rates = np.zeros(graph.fired.size)
    for index, transition in enumerate(graph.net.transitions):
        if transition.law:
            own = graph.fired == index
            markings = graph.markings[graph.source[own]]
            pace = transition.degree(markings) * transition.speed(markings, point)
            rates[own] = pace / float(transition.law(point).mean())
    return rates
