"""The BDD of a network, by the frontier method.

Links are decided one at a time, each as working or failed. A junction is open while some of its links are
decided and some are not; the open junctions are the frontier. All that the remaining links need to know of
the decided ones is which open junctions can reach which, so outcomes that agree on that are one node.

Such a state is a row of unsigned integers, with a column for each open junction. Bit j of column i is set
when the junction in column i can reach that in column j. The source and the sink keep the columns `SOURCE`
and `SINK` throughout, and the other columns are used again once their junctions close.
"""

from functools import lru_cache

import numpy as np

from fleetrel.base.arrays import Indices, Mask
from fleetrel.system.solver.bdd import BDD, FAILS, FIRST_DECISION, WORKS, LevelBranches
from fleetrel.system.solver.link_order import last_steps, narrowest_order
from fleetrel.system.solver.logic import SINK, SOURCE, Topology, WorkLimitError

MAX_STATES = 6_000_000
MAX_OPEN = 30  # junctions open at once; with the source and the sink, they fill 32 bits

_HASH_FACTORS = np.random.default_rng(0).integers(1, 2**63, MAX_OPEN, dtype=np.uint64) | np.uint64(1)

_States = np.ndarray  # (states, columns), of uint16 or uint32


@lru_cache(maxsize=16)
def network_bdd(topology: Topology) -> BDD:
    """Build the BDD, over a network's links, that works when they join its source to its sink."""
    order, widths = narrowest_order(topology.links)
    most_open = int(widths.max()) + 2  # a link may open two junctions that it also closes
    if most_open > MAX_OPEN:
        raise _too_meshed(topology)
    last_step = last_steps(topology.links, order)
    column_of = {SOURCE: SOURCE, SINK: SINK}
    free_columns = list(range(SINK + most_open, SINK, -1))
    states = _initial_state(len(column_of) + len(free_columns))
    levels, state_count = [], 0
    for step, link in enumerate(order):
        ends = topology.links[link]
        for junction in ends:
            if junction not in column_of:
                column_of[junction] = free_columns.pop()
        start, end = (column_of[junction] for junction in ends)
        outcomes = _decide_link(states, start, end, topology.directed)
        works = _is_connected(outcomes)
        _forget_irrelevant_paths(outcomes)
        for junction in ends:
            if last_step[junction] == step and junction not in (SOURCE, SINK):
                _clear_column(outcomes, column_of[junction])
                free_columns.append(column_of.pop(junction))

        undecided = ~works & _may_connect(outcomes, step >= last_step[SOURCE], step >= last_step[SINK])
        states, next_state = _distinct_states(outcomes[undecided])
        branches = np.where(works, WORKS, FAILS)
        branches[undecided] = FIRST_DECISION + next_state
        if_works, if_fails = branches.reshape(2, -1)
        levels.append(LevelBranches(link, if_works, if_fails))

        state_count += len(states)
        # Wider steps to come will hold more states than this one, so a hopeless case is seen early.
        if state_count + len(states) * (widths[step:] > widths[step]).sum() > MAX_STATES:
            raise _too_meshed(topology)
    return BDD.reduced(levels)


def _initial_state(columns: int) -> _States:
    """Return the one state before any link is decided, padded to fill whole 64-bit words."""
    padding = -columns % 4
    return np.zeros((1, columns + padding), dtype=np.uint16 if columns <= 16 else np.uint32)


def _decide_link(states: _States, start: int, end: int, directed: bool) -> _States:
    """Return every state with the link between these columns working, and then every state with it failed."""
    working = _add_path(states, start, end)
    return np.concatenate([working if directed else _add_path(working, end, start), states])


def _add_path(states: _States, start: int, end: int) -> _States:
    """Return the states in which all that reaches column `start` also reaches `end` and what lies beyond."""
    end_and_beyond = states[:, end] | (1 << end)
    reaches_start = (states >> start) & 1
    reaches_start[:, start] = 1
    return np.asarray(states | reaches_start * end_and_beyond[:, None])


def _is_connected(states: _States) -> Mask:
    """Mark the states in which the source reaches the sink."""
    return np.asarray(states[:, SOURCE] & (1 << SINK) != 0)


def _forget_irrelevant_paths(states: _States) -> None:
    """Clear, in place, the bits that can no longer affect the outcome, so that more states are equal."""
    columns = np.arange(states.shape[1], dtype=states.dtype)
    column_bits = np.ones(1, states.dtype) << columns
    from_source = states[:, SOURCE] & ~column_bits[SOURCE]
    reaches_sink = (states >> SINK) & 1
    # A path adds nothing if it leads to the source, to what that already reaches, or back to its own start.
    states &= ~(from_source | column_bits[SOURCE])[:, None] & ~column_bits
    # Where else a junction leads is of no account once the source reaches it, or it reaches the sink.
    states *= 1 - (reaches_sink | (from_source[:, None] >> columns) & 1)
    states |= reaches_sink << SINK
    states[:, SOURCE], states[:, SINK] = from_source, 0


def _clear_column(states: _States, column: int) -> None:
    """Remove, in place, every path from and to a junction that has closed."""
    states[:, column] = 0
    states &= ~states.dtype.type(1 << column)


def _may_connect(states: _States, source_closed: bool, sink_closed: bool) -> Mask:
    """Mark the states in which neither the source nor the sink is cut off from the links still to come."""
    possible = np.ones(len(states), dtype=bool)
    if source_closed:
        possible &= states[:, SOURCE] != 0
    if sink_closed:
        possible &= np.bitwise_or.reduce(states, axis=1) & (1 << SINK) != 0
    return possible


def _distinct_states(states: _States) -> tuple[_States, Indices]:
    """Return the distinct states, and the position among them of each given state.

    Sorting by a hash brings equal rows together. A collision could only leave two of them unmerged.
    """
    words = states.view(np.uint64)
    order = np.argsort((words ^ (words >> np.uint64(31))) @ _HASH_FACTORS[: words.shape[1]])
    words = words[order]
    is_first = np.ones(len(states), dtype=bool)
    is_first[1:] = (words[1:] != words[:-1]).any(axis=1)
    positions = np.empty(len(states), dtype=np.intp)
    positions[order] = np.cumsum(is_first) - 1
    return states[order[is_first]], positions


def _too_meshed(topology: Topology) -> WorkLimitError:
    return WorkLimitError(
        f"a network of {len(topology.links):,} links is too densely meshed to solve exactly "
        f"(the work limit is {MAX_STATES:,} states, about a 10 by 10 grid)",
        "Merge junctions whose links hardly ever fail, or split the network at its main junctions.",
    )
