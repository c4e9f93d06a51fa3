"""A net whose timed transitions are all exponential, as a Markov chain over its tangible markings."""

from functools import cached_property

import numpy as np
from scipy import sparse

from fleetrel.base.arrays import Array
from fleetrel.physics.interval_parameters import Point
from fleetrel.system.petri.first_passage import LIVE, SAFE, AbsorbingChain, FirstPassageLaw, first_passage_law
from fleetrel.system.petri.reachability import INITIAL, ReachabilityGraph, reachable_states
from fleetrel.system.petri.steady_state import long_run_share, mean_time_to_exit


class MarkovNet:
    """The exact solution of an exponential net, at one point in its intervals."""

    def __init__(self, graph: ReachabilityGraph, point: Point) -> None:
        tangible = ~graph.vanishing
        self._failed, self._can_fail = graph.failed[tangible], graph.can_fail[tangible]
        self._start, self._rates = _tangible_chain(graph, point)

    @cached_property
    def law(self) -> FirstPassageLaw:
        """The law of the time to the first failure."""
        return first_passage_law(self._until_failure)

    def mttf(self) -> float:
        """Return the mean time to the first failure, which is infinite if the net may never fail."""
        chain = self._until_failure
        if chain.start[SAFE] > 0 or chain.rates[:, [SAFE]].sum() > 0:
            return np.inf
        if not chain.start[LIVE].any():
            return 0.0
        return mean_time_to_exit(chain.rates[LIVE, LIVE], chain.failure_rates[LIVE], chain.start[LIVE])

    def availability(self) -> float:
        """Return the long-run share of time in markings that have not failed."""
        return min(long_run_share(self._rates, self._start, ~self._failed), 1.0)

    @cached_property
    def _until_failure(self) -> AbsorbingChain:
        """The chain stopped at its first failure.

        The failed markings become one state. So do those that can never fail, or that only follow a failure.
        """
        at_risk = self._can_fail & ~self._failed
        rates_at_risk = sparse.csr_array(sparse.diags_array(at_risk.astype(float)) @ self._rates)
        rates_at_risk.eliminate_zeros()
        live = at_risk & reachable_states(rates_at_risk, self._start > 0)
        live_count = int(live.sum())
        safe, failed, state_count = live_count, live_count + 1, live_count + 2
        state_of = np.where(live, np.cumsum(live) - 1, np.where(self._failed, failed, safe))
        lump = sparse.eye_array(state_count, format="csr")[state_of]  # sums the markings into their states
        absorbing_rows = sparse.csr_array((2, state_count))
        rates = sparse.vstack([self._rates[live] @ lump, absorbing_rows], format="csr")
        return AbsorbingChain(rates, self._start @ lump)


def _tangible_chain(graph: ReachabilityGraph, point: Point) -> tuple[Array, sparse.csr_array]:
    """Return the chance of starting in each tangible marking, and the rates from each to every other.

    Whatever flows into a vanishing marking is passed on, by the chances of its immediate transitions.
    """
    tangible = ~graph.vanishing
    # The start is one more row of flow, so that it is passed on in the same way.
    start = sparse.csr_array(([1.0], ([0], [INITIAL])), shape=(1, tangible.size))
    flows = sparse.vstack([start, graph.matrix(_firing_rates(graph, point))[tangible]], format="csr")
    if graph.vanishing.any():
        pass_on = graph.matrix(graph.immediate_chances(point)) + sparse.diags_array(tangible.astype(float))
        pass_on.eliminate_zeros()
        while graph.vanishing[flows.indices].any():
            flows, pass_on = flows @ pass_on, pass_on @ pass_on  # each round goes twice as far
    flows = flows[:, tangible]
    off_diagonal = sparse.csr_array(sparse.triu(flows[1:], 1) + sparse.tril(flows[1:], -1))
    off_diagonal.eliminate_zeros()
    return flows[[0]].toarray().ravel(), off_diagonal


def _firing_rates(graph: ReachabilityGraph, point: Point) -> Array:
    """Return the rate of each firing: enabling degree × clock speed / mean time. It is 0 if immediate."""
    rates = np.zeros(graph.fired.size)
    for index, transition in enumerate(graph.net.transitions):
        if transition.law:
            firings = graph.fired == index
            markings = graph.markings[graph.source[firings]]
            total_speed = transition.enabling_degree(markings) * transition.clock_speed(markings, point)
            rates[firings] = total_speed / float(transition.law(point).mean())
    return rates
