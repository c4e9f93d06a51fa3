"""How many histories of a plant to simulate, and for how long. Work is counted and never timed."""

import math
from typing import NamedTuple

import numpy as np

from fleetrel.system.service.figures import BATCHES
from fleetrel.system.service.inspections import common_period
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.service.simulation.histories import step_work
from fleetrel.system.service.waiting import RoughLoads

MAX_SIMULATED_PARTS = 2000

_MAX_HISTORIES, _MAX_CLOCKS = 4096, 420_000  # side by side; more would fall out of the processor's cache
_MAX_ROUND_WORK = 90e9  # rough nanoseconds, for the fewest and shortest histories that would do
_LONG_DELAY, _DELAYS_TO_SETTLE = 0.99, 3  # a warm-up lasts so many times this quantile of the slowest delay
_QUEUE_RELAXATIONS, _LIVES_TO_SETTLE, _MOST_LIVES = 4, 2, 4
_STANDBY_ROUNDS = 4  # how often each member of an uneven standby block should have had its turn
_MAX_EXTRA_STEPS = 3000  # in a warm-up, for what is slow to settle
_COUNTED_WARM_UPS, _FEWEST_COUNTED_STEPS = 4, 200  # the length of the span that counts
_MAX_PERIOD_STRETCH = 10  # how much longer that span may get, to hold a whole cycle of inspections


class Effort(NamedTuple):
    """When to stop simulating. The errors are standard errors of the availability or the output.

    It stops at the `relative_error`, as a share of the downtime, or at the `absolute_error`. Otherwise it
    stops once the `work` is done, or goes on to the `most_work` if the figures are still rough by then.
    """

    work: float = 3e9  # rough nanoseconds
    most_work: float = 25e9
    relative_error: float = 0.002
    absolute_error: float = 0.0
    first_history: int = 0  # another gives an independent estimate

    def shared_among(self, pieces: int) -> "Effort":
        return self._replace(work=self.work / pieces, most_work=self.most_work / pieces)


class LongRunDesign(NamedTuple):
    """Histories, each of which counts from `start` until `end`."""

    histories: int  # in the first round
    steps: float  # that each takes, roughly
    start: float
    end: float
    is_settled: bool  # whether the warm-up before `start` is as long as the plant needs


def event_rate(plant: Plant, loads: RoughLoads) -> float:
    """Return about how many events a history has in a unit of time."""
    events = [
        2 + bool(part.upkeep.store) + bool(part.upkeep.inspection or part.shocks) for part in plant.parts
    ]
    return float(loads.failure_rates @ events)


def affordable_histories(plant: Plant, steps: float, work: float) -> int:
    """Return how many histories of so many steps to run side by side: a power of 2, and whole batches."""
    if len(plant.parts) > MAX_SIMULATED_PARTS:
        raise ServiceLimitError(
            f"{len(plant.parts):,} parts depend on each other, past the limit of {MAX_SIMULATED_PARTS:,}",
            "Give like parts in series one law, or split the plant into areas with their own crews.",
        )
    per_step, per_history = step_work(plant)
    # With fewer than the second of these, most of the work would go into the steps themselves.
    count = max((work / steps - per_step) / per_history, per_step / per_history / 2)
    return max(2 ** int(math.log2(min(count, _MAX_HISTORIES, _MAX_CLOCKS / len(plant.parts)))), 2 * BATCHES)


def round_work(plant: Plant, steps: float, histories: int) -> float:
    per_step, per_history = step_work(plant)
    return steps * (per_step + histories * per_history)


def design_long_run(plant: Plant, work: float) -> LongRunDesign:
    """Choose a round of histories, within this work if possible. May raise `ServiceLimitError`."""
    loads = RoughLoads(plant)
    rate = event_rate(plant, loads) or 1 / (_slowest_delay(plant) or 1.0)
    needed = max(_DELAYS_TO_SETTLE * _slowest_delay(plant), _time_to_mix(plant, loads))
    wanted = _time_for_slow_blocks(plant)
    start = max(needed, min(wanted, _MAX_EXTRA_STEPS / rate))
    counted = max(_COUNTED_WARM_UPS * start, _FEWEST_COUNTED_STEPS / rate)
    if intervals := plant.intervals.values():
        period = common_period(intervals) or math.inf
        unit = period if period <= _MAX_PERIOD_STRETCH * counted else max(intervals)
        counted = unit * math.ceil(counted / unit)
    steps = (start + counted) * rate
    histories = affordable_histories(plant, steps, work)
    if round_work(plant, steps, histories) > _MAX_ROUND_WORK:
        raise ServiceLimitError(
            f"a history would take {steps:,.0f} events to reach the long run, too many to simulate",
            "Check the units of the lives, repairs, lead times and inspections, or split the plant.",
        )
    return LongRunDesign(histories, steps, start, start + counted, bool(start >= wanted))


def _slowest_delay(plant: Plant) -> float:
    """Return a long time for a failure to be found, its spare to come and its repair to be done."""
    return max(
        (upkeep.inspection or 0.0)
        + (upkeep.repair.quantile(_LONG_DELAY) if upkeep.repair else 0.0)
        + (upkeep.store.lead_time.quantile(_LONG_DELAY) if upkeep.store else 0.0)
        for upkeep in plant.upkeep.values()
    )


def _time_to_mix(plant: Plant, loads: RoughLoads) -> float:
    """Return the time for the crews' queue to build up, and for the ages of the parts to mix."""
    failure_rate = float(loads.failure_rates.sum())
    if not failure_rate:
        return 0.0
    typical_life = np.count_nonzero(loads.failure_rates) / failure_rate
    time = 0.0 if all(part.life.rate is not None for part in plant.parts) else _LIVES_TO_SETTLE * typical_life
    if crews := plant.shared_crews:
        # The relaxation time of a queue with the load ρ is 1 / (cμ (1 - √ρ)²).
        slack = max(1 - math.sqrt(loads.crews_busy / crews), 1e-6)
        repair = loads.crews_busy / failure_rate
        longest = _MOST_LIVES * max(typical_life, len(plant.repaired) * repair / crews)
        time = max(time, min(_QUEUE_RELAXATIONS * repair / crews / slack**2, longest))
    return time


def _time_for_slow_blocks(plant: Plant) -> float:
    """Return the time for standby blocks to forget who started on duty, and for ageing causes to renew."""
    diagram, times = plant.diagram, [0.0]
    for node in diagram.standbys:
        members = [
            [plant.parts[index] for index in diagram.parts_within((member,))] for member in node.members
        ]
        if len({tuple(part.key for part in member) for member in members}) > 1:
            times.append(_STANDBY_ROUNDS * sum(min(part.life.mean for part in member) for member in members))
    for shock, struck in plant.shocks.items():
        if shock.life.rate is None:
            times.append(_LIVES_TO_SETTLE * min(plant.parts[struck[0]].life.mean, shock.life.mean))
    return max(time for time in times if time < math.inf)
