"""The long run of a whole plant: each independent piece is solved by the best method, and they are joined.

The pieces are the leaves of the solver's module tree. With B a piece's Birnbaum importance, the system's
outage rate is Σ B × the piece's own. Inspections keep pieces in step, so all this is done at each phase of
their cycle, and only then averaged.

A piece's share of the downtime is its Shapley value, q ∫ B dt, where q is its chance of being down, and B is
taken with every piece's q multiplied by t, from 0 to 1. These add up to the system's unavailability.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import partial, reduce
from itertools import product

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.system.assembly import Assembly, assemble
from fleetrel.system.blocks import parts_in
from fleetrel.system.results import Block
from fleetrel.system.service.diagram import OUTPUT_DECIMALS
from fleetrel.system.service.figures import (
    ESTIMATE,
    WORST,
    OutputChances,
    PartFigures,
    PieceFigures,
    standard_error,
)
from fleetrel.system.service.inspections import STEADY, TimeGrid, common_period, time_grid
from fleetrel.system.service.markov.chain import PlantChain
from fleetrel.system.service.markov.states import ChainTooLargeError
from fleetrel.system.service.pieces import SplitPlant, split_plant
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.design import Effort
from fleetrel.system.service.simulation.long_run import simulate_long_run
from fleetrel.system.service.single_parts import single_part_figures

_MAX_PHASE_VALUES = 20_000_000  # phases × pieces, which bounds the memory
_MAX_OUTPUT_LEVELS, _COARSE_DECIMALS = 2000, 3  # past so many levels of output, they are rounded
_ERRORS_IN_BOUND = 1.645  # standard errors, for 95% on one side
_NOTABLE = 1.1  # a bound takes the place of an estimate if it is so many times as large
_SHAPLEY_POINTS = 10  # exact with up to twice as many pieces, and close unless very many must fail at once
_WORK_PER_PART, _WORK_PER_VALUE, _WORK_PER_INSPECTED = 80_000, 100, 10e6  # rough nanoseconds


@dataclass(frozen=True, kw_only=True)
class LongRun:
    """The long-run figures of a plant. The first four hold the cases that `figures` describes."""

    up: Array
    down: Array
    outage_rate: Array
    lost_output: Array
    critical: Array  # by part: the chance that the system is down and that this repair alone would end that
    regained: Array  # by part: roughly the output that this repair alone would bring back
    downtime_shares: Callable[[], Array]  # by part; worked out on demand, since a search has no use for them
    parts: PartFigures
    states: int
    histories: int
    is_settled: bool

    @property
    def is_bound(self) -> bool:
        """Whether outages that were too rare to simulate could make much of the downtime."""
        return bool(len(self.down) > 1 and self.down[WORST] > _NOTABLE * self.down[ESTIMATE])

    def value(self, cases: Array) -> float:
        """Pick the figure to give out of its cases: the estimate or, if there is none, the bound."""
        return float(cases[WORST if self.is_bound else ESTIMATE])


class LongRunSolver:
    """Solves plants. Like pieces, and those that two plants have in common, are solved only once."""

    def __init__(self, effort: Effort | None = None) -> None:
        self.effort, self.work = effort or Effort(), 0.0
        self._exact: dict[object, PieceFigures | None] = {}
        self._simulated: dict[object, PieceFigures] = {}
        self._chains: dict[object, PlantChain | None] = {}

    def with_effort(self, effort: Effort) -> "LongRunSolver":
        """Return a solver that simulates afresh, but shares what this one has solved exactly."""
        other = LongRunSolver(effort)
        other._exact, other._chains = self._exact, self._chains
        return other

    def solve(self, plant: Plant) -> LongRun:
        """Compute a plant's long run. Raises `ServiceLimitError` if it must be simulated and cannot be."""
        if not (plant.is_independent and plant.diagram.has_capacity) or plant.intervals:
            return self._solve_in_pieces(plant, self.effort)
        # Only the output can need simulation here, so no work is spent on waiting for rare outages.
        run = self._solve_in_pieces(plant, self.effort._replace(most_work=self.effort.work))
        if not run.histories:
            return run
        return _with_simulated_output(self._solve_in_pieces(plant.without_capacities(), self.effort), run)

    def _solve_in_pieces(self, plant: Plant, effort: Effort) -> LongRun:
        split = split_plant(plant)
        phases = _phases(plant, split)
        exact = self._solve_exactly(split, phases)
        inspected = [name for name, piece in split.pieces.items() if piece.intervals]
        if len(inspected) > 1 and not all(name in exact for name in inspected):
            # A simulation gives no figures by phase, so it must hold everything that is inspected.
            split, phases = split_plant(plant, tie_inspected=True), None
            exact = self._solve_exactly(split, phases)
        to_simulate = {name: piece for name, piece in split.pieces.items() if name not in exact}
        effort = effort.shared_among(len({piece.key for piece in to_simulate.values()}) or 1)
        figures = exact | {name: self._simulate(piece, effort) for name, piece in to_simulate.items()}
        weights = phases.weights if phases and any(name in exact for name in inspected) else STEADY.weights
        self.work += len(plant.parts) * _WORK_PER_PART + len(figures) * len(weights) * _WORK_PER_VALUE
        return _join(plant, split, figures, weights)

    def chain(self, plant: Plant) -> PlantChain | None:
        """Return the chain of a plant with its durations taken as exponential, or None if it is too large."""
        if plant.key not in self._chains:
            try:
                self._chains[plant.key] = chain = PlantChain(plant)
                self.work += chain.work
            except ChainTooLargeError as error:
                self._chains[plant.key] = None
                self.work += error.work
        return self._chains[plant.key]

    def _solve_exactly(self, split: SplitPlant, phases: TimeGrid | None) -> dict[str, PieceFigures]:
        """Solve the pieces that can be. With no `phases`, those with inspections cannot."""
        solved, grid_key = {}, phases and hash(phases.times.tobytes())
        for name, piece in split.pieces.items():
            if (key := (piece.key, bool(piece.intervals) and grid_key)) not in self._exact:
                self._exact[key] = self._solve_piece(piece, phases if piece.intervals else STEADY)
            if figures := self._exact[key]:
                solved[name] = figures
        return solved

    def _solve_piece(self, piece: Plant, phases: TimeGrid | None) -> PieceFigures | None:
        if phases is None:
            return None
        is_single = piece.is_independent and piece.structure.kind == "part"
        # A chain is quicker than the integral over the lengths of repair that an inspected part needs.
        if is_single and not (piece.is_markov and piece.intervals and piece.repaired):
            self.work += _WORK_PER_INSPECTED * len(piece.intervals)
            return single_part_figures(piece.parts[0], phases)
        # The long run of independent parts rests on their means alone, unless they are inspected.
        if (piece.is_markov or (piece.is_independent and not piece.intervals)) and (
            chain := self.chain(piece)
        ):
            with suppress(ChainTooLargeError):
                return chain.long_run(phases)
        return None

    def _simulate(self, piece: Plant, effort: Effort) -> PieceFigures:
        if piece.key not in self._simulated:
            self._simulated[piece.key], work = simulate_long_run(piece, effort)
            self.work += work
        return self._simulated[piece.key]


def leaf_names(assembly: Assembly) -> list[str]:
    return [leaf.events[0] for leaf in assembly.leaves]


def _phases(plant: Plant, split: SplitPlant) -> TimeGrid | None:
    """Lay a grid over the cycle of inspections. It is None if the cycle is too long to follow."""
    if not plant.intervals:
        return STEADY
    if (period := common_period(plant.intervals.values())) is None:
        return None
    jumps = {(interval, 0.0) for interval in plant.intervals.values()}
    for name, interval in plant.intervals.items():
        if (repair := plant.upkeep[name].repair) and repair.law is None:
            jumps.add((interval, repair.mean))
    grid = time_grid(period, jumps)
    return grid if len(grid.times) * len(split.pieces) <= _MAX_PHASE_VALUES else None


def _join(plant: Plant, split: SplitPlant, figures: Mapping[str, PieceFigures], weights: Array) -> LongRun:
    """Put the pieces' figures together, one case at a time, and average them over the phases."""
    assembly = assemble(split.structure, {})
    leaves = [figures[name] for name in leaf_names(assembly)]
    case_count = max(len(piece.down) for piece in leaves)
    # Without inspections all the cases fit at once. With them, one case has values enough.
    slices = [slice(None)] if len(weights) == 1 else [slice(case, case + 1) for case in range(case_count)]
    totals = []
    importances: list[Array] = []
    for cases in slices:
        shape = (len(range(case_count)[cases]), len(weights))
        pick = partial(_pick, cases=cases, shape=shape)
        up, down = (
            floats([pick(piece.up) for piece in leaves]),
            floats([pick(piece.down) for piece in leaves]),
        )
        working, failed, birnbaum = assembly.module_tree.solve(up, down)
        outage_rate = (birnbaum * [pick(piece.outage_rate) for piece in leaves]).sum(axis=0)
        lost = failed
        if plant.diagram.has_capacity:
            output = _output_of(split.structure, split, figures, pick)
            lost = sum(((1 - level) * chance for level, chance in output.items()), np.zeros(shape))
        totals.append(floats([working, failed, outage_rate, lost]) @ weights)
        importances = importances or list(birnbaum[:, ESTIMATE] * weights)
    working, failed, outage_rate, lost = np.concatenate(totals, axis=1)
    if noise := standard_error(lost):  # part loads may be common, and noisy, even where outages are rare
        lost[WORST] += _ERRORS_IN_BOUND * noise

    names = [name for piece in leaf_names(assembly) for name in split.pieces[piece].names]
    place = {name: index for index, name in enumerate(names)}
    order = [place[name] for name in plant.names]

    def by_part(arrays: Iterable[Array]) -> Array:
        return np.concatenate(list(arrays))[order]

    weighted = list(zip(leaves, importances, strict=True))
    distinct = {id(piece): piece for piece in leaves}.values()
    return LongRun(
        up=np.minimum(working, 1.0),
        down=np.minimum(failed, 1.0),
        outage_rate=outage_rate,
        lost_output=np.minimum(lost, 1.0),
        critical=by_part((piece.critical * importance).sum(axis=1) for piece, importance in weighted),
        regained=by_part((piece.regained * importance).sum(axis=1) for piece, importance in weighted),
        downtime_shares=lambda: by_part(_downtime_shares(assembly, leaves, weights)),
        parts=PartFigures(
            **{
                each.name: by_part(getattr(piece.parts, each.name) for piece in leaves)
                for each in fields(PartFigures)
            }
        ),
        states=sum(piece.states for piece in distinct),
        histories=sum(piece.histories for piece in distinct),
        is_settled=all(piece.is_settled for piece in distinct),
    )


def _downtime_shares(assembly: Assembly, leaves: list[PieceFigures], weights: Array) -> list[Array]:
    """Share the downtime among the pieces, and each piece's among its parts."""
    down = floats([np.broadcast_to(piece.down[ESTIMATE], weights.shape) for piece in leaves])
    of_pieces = np.zeros(len(leaves))
    factors, factor_weights = gauss_legendre(np.zeros(1), np.ones(1), _SHAPLEY_POINTS)
    for factor, weight in zip(factors.ravel(), factor_weights.ravel(), strict=True):
        _, _, birnbaum = assembly.module_tree.solve(1 - factor * down, factor * down)
        of_pieces += weight * (down * birnbaum) @ weights
    shares = []
    for piece, share in zip(leaves, of_pieces / of_pieces.sum(), strict=True):
        blame = piece.blame if piece.blame.any() else np.ones(len(piece.blame))
        shares.append(share * blame / blame.sum())
    return shares


def _with_simulated_output(exact: LongRun, simulated: LongRun) -> LongRun:
    """Take the output from a simulation, and all that does not depend on capacities from the exact run."""
    lost = simulated.lost_output.copy()
    lost[ESTIMATE] = lost[ESTIMATE] or lost[WORST]  # a loss that was never seen is given by its bound
    return replace(exact, lost_output=lost, regained=simulated.regained, histories=simulated.histories)


def _pick(figure: Array, cases: slice, shape: tuple[int, int]) -> Array:
    """Take some cases of a figure, which if it is exact has one for all."""
    return np.broadcast_to(figure[cases] if len(figure) > 1 else figure, shape)


def _output_of(
    block: Block, split: SplitPlant, figures: Mapping[str, PieceFigures], pick: Callable[[Array], Array]
) -> OutputChances:
    """Return the chance of each output of a block of pieces. One with no capacities gives all or nothing."""
    if block.kind == "part":
        return {level: pick(chance) for level, chance in figures[block.name or ""].output.items()}
    if not any(split.pieces[name].diagram.has_capacity for name in parts_in(block)):
        assembly = assemble(block, {})
        leaves = [figures[name] for name in leaf_names(assembly)]
        up, down = (
            floats([pick(piece.up) for piece in leaves]),
            floats([pick(piece.down) for piece in leaves]),
        )
        return dict(zip((1.0, 0.0), assembly.module_tree.evaluate(up, down), strict=True))

    def combine(first: OutputChances, second: OutputChances) -> OutputChances:
        decimals = OUTPUT_DECIMALS if len(first) <= _MAX_OUTPUT_LEVELS else _COARSE_DECIMALS
        chances: dict[float, Array] = defaultdict(lambda: np.zeros(()))
        for (one, chance), (other, other_chance) in product(first.items(), second.items()):
            level = min(one, other) if block.kind == "series" else min(round(one + other, decimals), 1.0)
            chances[level] = chances[level] + chance * other_chance
        return chances

    return reduce(combine, (_output_of(member, split, figures, pick) for member in block.of))
