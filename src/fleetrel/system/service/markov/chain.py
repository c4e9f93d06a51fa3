"""The exact figures of a plant from its Markov chain.

With inspections the chain runs freely between them and jumps at each. Its long run is then a cycle, whose
start has the stationary law of the matrix that takes the chain once round.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy import sparse

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.system.petri.reachability import reachable_states
from fleetrel.system.petri.steady_state import (
    NotConvergedError,
    long_run_distribution,
    mean_times_before_exit,
)
from fleetrel.system.service.figures import PartFigures, PieceFigures
from fleetrel.system.service.inspections import TimeGrid, calendar_of, common_period, time_grid
from fleetrel.system.service.markov.states import UP, ChainTooLargeError, explore
from fleetrel.system.service.markov.transient import DenseTransient, InspectionCycle, follow_ticks
from fleetrel.system.service.plant import Plant

MAX_STATES = 20_000
MAX_DENSE_STATES = 400  # and so the most for a plant with inspections

_MAX_EXPLORING_WORK = 3e9  # rough nanoseconds
_ALWAYS_DENSE = 300  # states, up to which squaring is quicker than following the ticks
_SOLVING_WORK_PER_STATE = 40_000
_PHASE_DECIMALS = 13  # phases that agree to so many, as shares of the period, are worked out once


class PlantChain:
    """The chain of a plant. Making it, and each of its methods, may raise `ChainTooLargeError`."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._intervals = plant, set(plant.intervals.values())
        self._calendar = None
        if self._intervals:
            if (period := common_period(self._intervals)) is None:
                raise ChainTooLargeError
            self._calendar = calendar_of(self._intervals, period)
        due_sets = dict.fromkeys(self._calendar.due if self._calendar else ())
        max_states = MAX_DENSE_STATES if self._calendar else MAX_STATES
        self._space = explore(plant, due_sets, max_states, _MAX_EXPLORING_WORK)
        count, self.size = len(plant.parts), len(self._space.start)
        self.work = self._space.work + _SOLVING_WORK_PER_STATE * self.size
        self._up = self._space.slots[:count] == UP
        self._duty = self._space.slots[count : count + plant.diagram.duty_count] == 1
        self._orders = self._space.slots[count + plant.diagram.duty_count :]
        self._works, self._output = plant.diagram.evaluate(self._up, self._duty)

    @ignore_float_errors
    def long_run(self, phases: TimeGrid) -> PieceFigures:
        """Compute the long-run figures, at the phases of the inspection cycle if the plant has one."""
        space, works = self._space, self._works
        with _as_too_large():
            if cycle := self._cycle:
                at_start = long_run_distribution(_off_diagonal(cycle.matrix), space.start)
                shares = (phases.times / cycle.period % 1).round(_PHASE_DECIMALS)
                _, first, position = np.unique(shares, return_index=True, return_inverse=True)
                chances = cycle.chances_at(at_start, phases.times[first] % cycle.period)
                mean = np.bincount(position, phases.weights) @ chances
                inspections = cycle.inspection_flows(at_start)
            else:
                mean = long_run_distribution(space.rates, space.start)
                chances, position, inspections = mean[None], np.zeros(1, dtype=int), 0 * space.rates

        def by_phase(figures: Array | sparse.csr_array) -> Array:
            """Take the mean of figures of the states, from (figures, states) to (figures, phases)."""
            return floats(figures @ chances.T)[:, position]

        up, down, outages = by_phase(floats([works, ~works, works * (space.rates @ floats(~works))]))
        levels, level_of = np.unique(self._output, return_inverse=True)
        output = by_phase(sparse.eye_array(len(levels), format="csc")[:, level_of])
        critical, regained = self._gains_from_repair()
        share_out = space.lumping.share_out
        return PieceFigures(
            up=up[None],
            down=down[None],
            outage_rate=outages[None],
            output={float(level): chance[None] for level, chance in zip(levels, output, strict=True)},
            critical=share_out(by_phase(critical)),
            regained=share_out(by_phase(regained)),
            blame=share_out(critical / np.maximum(critical.sum(axis=0), 1) @ mean),
            parts=self._part_figures(mean, sparse.diags_array(mean) @ space.rates + inspections),
            states=self.size,
        )

    def down_from_new(self, times: Array) -> Array:
        """Return the chance of being down at each time. At an inspection it is that just after."""
        space, down = self._space, floats(~self._works)
        if self._cycle:
            return self._cycle.chances_at(space.start, times) @ down
        if self.size > _ALWAYS_DENSE:
            return follow_ticks(space.rates, space.start, down, times)
        return DenseTransient(space.rates).advance(np.tile(space.start, (len(times), 1)), times) @ down

    def mttf(self) -> float:
        """Return the mean time from new to the first outage, which is infinite if there may never be one."""
        space, works = self._space, self._works
        rates = sparse.csr_array(sparse.diags_array(floats(works)) @ space.rates)  # an outage ends the chain
        jumps = {
            due: np.where(works[:, None], matrix.toarray(), np.eye(self.size))
            for due, matrix in space.inspections.items()
        }
        cycle = InspectionCycle(rates, jumps, self._calendar) if self._calendar else None
        moves = _off_diagonal(cycle.matrix if cycle else rates)
        live = works & reachable_states(moves, space.start > 0)
        if not live.any():
            return 0.0
        if not reachable_states(sparse.csr_array(moves.T), ~works)[live].all():
            return math.inf
        # The mean time in each state or, with inspections, the mean number of cycles that start in it.
        stays, share = np.zeros(self.size), space.start[live].sum()
        with _as_too_large():
            exits = moves[live] @ floats(~works)
            stays[live] = share * mean_times_before_exit(
                moves[live][:, live], exits, space.start[live] / share
            )
        if cycle is None:
            return float(stays.sum())
        grid = time_grid(cycle.period, [(interval, 0.0) for interval in self._intervals])
        return float(cycle.period * grid.weights @ cycle.chances_at(stays, grid.times) @ works)

    @cached_property
    def _cycle(self) -> InspectionCycle | None:
        jumps = {due: matrix.toarray() for due, matrix in self._space.inspections.items()}
        return InspectionCycle(self._space.rates, jumps, self._calendar) if self._calendar else None

    def _gains_from_repair(self) -> tuple[Array, Array]:
        """Return what each repair alone would gain, as (parts, states): a system that works, and output."""
        twin_of = self._space.lumping.twin_of
        failed_twins = np.zeros(self._up.shape)  # counted at the first twin, for `share_out` to spread
        one_failed = np.zeros(self._up.shape, dtype=int)
        for part, twin in enumerate(twin_of):
            failed_twins[twin] += ~self._up[part]
            one_failed[twin, ~self._up[part]] = part
        twins, states = np.nonzero((failed_twins > 0) & (~self._works | (self._output < 1)))
        works, output = self._plant.diagram.after_repair(
            self._up, self._duty, one_failed[twins, states], states
        )
        critical, regained = np.zeros((2, *self._up.shape))
        critical[twins, states], regained[twins, states] = (
            works & ~self._works[states],
            output - self._output[states],
        )
        return critical * failed_twins, regained * failed_twins

    def _part_figures(self, mean: Array, flows: sparse.csr_array) -> PartFigures:
        """Work from the mean chance of each state, and from how often each leads to every other."""
        plant, share_out = self._plant, self._space.lumping.share_out
        speeds = plant.diagram.speeds(self._duty, np.arange(len(plant.parts)))
        shock_rates = floats([[sum(1 / shock.life.mean for shock in part.shocks)] for part in plant.parts])
        hazards = speeds / floats([[part.life.mean] for part in plant.parts]) + shock_rates
        moves, fill_rates = sparse.coo_array(flows), []
        for orders, store in zip(self._orders, plant.stores.values(), strict=True):
            asked = np.maximum(orders[moves.col] - orders[moves.row], 0)
            filled = np.minimum(asked, np.maximum(store.stock - orders[moves.row], 0))
            fill_rates.append((moves.data @ filled) / (moves.data @ asked))
        return PartFigures(
            down=share_out(~self._up @ mean),
            failure_rate=share_out((self._up * hazards) @ mean),
            fill_rate=floats([*fill_rates, np.nan])[plant.store_of],
            fill_rate_error=np.full(len(plant.parts), np.nan),
        )


@contextmanager
def _as_too_large() -> Iterator[None]:
    try:
        yield
    except NotConvergedError:
        raise ChainTooLargeError from None


def _off_diagonal(matrix: Array | sparse.csr_array) -> sparse.csr_array:
    moves = sparse.csr_array(sparse.triu(matrix, 1) + sparse.tril(matrix, -1))
    moves.eliminate_zeros()
    return moves
