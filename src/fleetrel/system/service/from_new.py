"""A plant from new: its availability over the mission, and the mean time to its first outage."""

import math
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.results import Curve
from fleetrel.system.assembly import assemble
from fleetrel.system.service.inspections import inspection_times, is_countable, time_grid
from fleetrel.system.service.long_run import LongRunSolver, leaf_names
from fleetrel.system.service.markov.states import ChainTooLargeError
from fleetrel.system.service.pieces import split_plant
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.from_new import FirstOutage, simulate_first_outage, simulate_mission
from fleetrel.system.service.simulation.long_run import BOUND_CONFIDENCE, FEW_OUTAGES, most_events
from fleetrel.system.service.single_parts import down_from_new

_CURVE_POINTS = 101
_MAX_DRAWN_INSPECTIONS = 100  # each gets a point just before it and one just after
_BESIDE = 1e-9  # how far from an inspection those are, as a share of the time
_MISSION_PANELS = 8
_MAX_VALUES = 20_000_000  # times × pieces


class MissionAvailability(NamedTuple):
    """The availability from new, over time and on average."""

    curve: Curve
    mean: float
    method: Literal["exact", "numerical", "simulated"]
    error: float | None = None
    is_bound: bool = False  # whether the mean is only a lower bound


def mission_availability(plant: Plant, mission: float, solver: LongRunSolver) -> MissionAvailability:
    """Compute the availability over a mission. Raises `ServiceLimitError` if it cannot even be simulated."""
    intervals, times = plant.intervals.values(), np.linspace(0.0, mission, _CURVE_POINTS)
    if intervals:
        times *= 1 - _BESIDE  # so that none falls on an inspection
        if is_countable(intervals, mission):
            inspections = inspection_times(intervals, mission)[1:]
            if len(inspections) <= _MAX_DRAWN_INSPECTIONS:
                times = np.unique(np.r_[times, inspections * (1 - _BESIDE), inspections * (1 + _BESIDE)])
    with suppress(ChainTooLargeError):
        return _computed(plant, mission, times, solver)
    simulated = simulate_mission(plant, times)
    down, count = simulated.down, simulated.histories
    # Clopper and Pearson's bounds, which allow for downtime even where none was seen.
    most = np.where(
        down < count, special.betaincinv(down + 1, np.maximum(count - down, 1), BOUND_CONFIDENCE), 1.0
    )
    least = np.where(
        down > 0, special.betaincinv(np.maximum(down, 1), count - down + 1, 1 - BOUND_CONFIDENCE), 0.0
    )
    curve = Curve(*(tuple(each.tolist()) for each in (times, 1 - down / count, 1 - most, 1 - least)))
    if simulated.ever_down >= FEW_OUTAGES:
        return MissionAvailability(curve, 1 - simulated.mean_down, "simulated", simulated.mean_down_error)
    unseen = (most_events(simulated.ever_down) - simulated.ever_down) / count  # as if down throughout
    return MissionAvailability(curve, 1 - simulated.mean_down - unseen, "simulated", is_bound=True)


def first_outage(plant: Plant, outage_rate: float, solver: LongRunSolver) -> tuple[FirstOutage, bool]:
    """Find the mean time to the first outage, and whether it is exact. May raise `ServiceLimitError`."""
    if plant.is_markov and (chain := solver.chain(plant)):
        with suppress(ChainTooLargeError):
            return FirstOutage(finite_or_none(chain.mttf())), True
    if any(part.life.mean == math.inf and part.life.rate is None for part in plant.parts):
        return FirstOutage(), True  # parts that never fail may come to carry it for ever
    return simulate_first_outage(plant, outage_rate), False


def _computed(plant: Plant, mission: float, times: Array, solver: LongRunSolver) -> MissionAvailability:
    """Solve each independent piece over time. Raises `ChainTooLargeError` if any needs simulation."""
    intervals, split = plant.intervals.values(), split_plant(plant)
    if not is_countable(intervals, mission):
        raise ChainTooLargeError
    grid = time_grid(mission, [(every, 0.0) for every in (*intervals, mission / _MISSION_PANELS)])
    all_times = np.r_[times, grid.times]
    if len(all_times) * len(split.pieces) > _MAX_VALUES:
        raise ChainTooLargeError
    distinct = {piece.key: piece for piece in split.pieces.values()}
    chains = {}
    for key, piece in distinct.items():
        if not (piece.is_independent and piece.structure.kind == "part" and not piece.intervals):
            if not piece.is_markov or (chain := solver.chain(piece)) is None:
                raise ChainTooLargeError
            chains[key] = chain
    by_key = {
        key: chains[key].down_from_new(all_times)
        if key in chains
        else down_from_new(piece.parts[0], all_times)
        for key, piece in distinct.items()
    }
    assembly = assemble(split.structure, {})
    down = np.minimum(floats([by_key[split.pieces[name].key] for name in leaf_names(assembly)]), 1.0)
    working, failed = assembly.module_tree.evaluate(1 - down, down)
    curve = Curve(tuple(times.tolist()), tuple(working[: len(times)].tolist()))
    mean = 1 - float(failed[len(times) :] @ grid.weights)
    return MissionAvailability(curve, mean, "exact" if plant.is_markov else "numerical")
