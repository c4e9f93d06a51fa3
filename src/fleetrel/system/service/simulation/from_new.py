"""Simulated histories from new: the availability over the mission, and the time to the first outage."""

import math
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors, sum_by_bin
from fleetrel.system.parts.upkeep import NEVER
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.service.simulation.design import affordable_histories, event_rate, round_work
from fleetrel.system.service.simulation.histories import PlantHistories
from fleetrel.system.service.simulation.long_run import FEW_OUTAGES, FINISHED_SHARE, most_events
from fleetrel.system.service.waiting import RoughLoads

_WORK, _MOST_WORK = 0.5e9, 6e9  # rough nanoseconds for each of the two; the second where one round needs it
_MAX_HISTORIES = 100_000
_FEWEST_STEPS = 32  # that a history is reckoned to take
_FIRST_HISTORY = 2**40  # so that these histories are not those of the long run


class SimulatedMission(NamedTuple):
    down: Array  # how many of the histories were down at each time
    histories: int
    mean_down: float  # the share of the mission
    mean_down_error: float
    ever_down: int  # histories


class FirstOutage(NamedTuple):
    """The mean time to the first outage. It is None where it is infinite, or known only by a bound."""

    mean: float | None = None
    error: float | None = None
    at_least: float | None = None


@ignore_float_errors
def simulate_mission(plant: Plant, times: Array) -> SimulatedMission:
    """Simulate up to the last of some rising times. Raises `ServiceLimitError` if that takes too long."""
    mission = times[-1]
    steps = max(mission * event_rate(plant, RoughLoads(plant)), _FEWEST_STEPS)
    size = affordable_histories(plant, steps, _WORK)
    if round_work(plant, steps, size) > _MOST_WORK:
        raise ServiceLimitError(f"a mission takes about {steps:,.0f} events, too many to simulate")
    changes, work = np.zeros(len(times) + 1), 0.0
    downtimes: list[Array] = []
    while work < _WORK and len(downtimes) * size < _MAX_HISTORIES:
        histories = PlantHistories(plant, _FIRST_HISTORY + len(downtimes) * size + np.arange(size))
        downtime, running = np.zeros(size), np.arange(size)
        while len(running):
            stretch = histories.advance()
            states = (~plant.diagram.evaluate(stretch.up, stretch.duty)[0]).nonzero()[0]
            began, ended = stretch.times[:-1].ravel()[states], stretch.times[1:].ravel()[states]
            lengths = np.minimum(ended, mission) - np.minimum(began, mission)
            downtime += sum_by_bin(running[states % len(running)], lengths, size)
            changes += np.bincount(np.searchsorted(times, began), minlength=len(changes))
            changes -= np.bincount(np.searchsorted(times, ended), minlength=len(changes))
            if (is_running := histories.now <= mission).mean() <= 1 - FINISHED_SHARE:
                histories.keep(is_running)
                running = running[is_running]
        downtimes.append(downtime / mission)
        work += histories.work
    shares = np.concatenate(downtimes)
    error = float(shares.std(ddof=1) / math.sqrt(len(shares)))
    return SimulatedMission(
        np.cumsum(changes)[:-1], len(shares), float(shares.mean()), error, int((shares > 0).sum())
    )


@ignore_float_errors
def simulate_first_outage(plant: Plant, outage_rate: float) -> FirstOutage:
    """Simulate the time to the first outage. The long-run `outage_rate` tells how long histories will be."""
    steps = (
        max(event_rate(plant, RoughLoads(plant)) / outage_rate, _FEWEST_STEPS) if outage_rate else math.inf
    )
    size = affordable_histories(plant, steps, _WORK)
    # More than the usual work is spent only if it would meet enough outages for an estimate.
    is_worth_more = size * _MOST_WORK / round_work(plant, steps, size) > FEW_OUTAGES
    rounds: list[tuple[Array, float]] = []
    work = 0.0
    while work < _WORK and len(rounds) * size < _MAX_HISTORIES:
        histories = PlantHistories(plant, 2 * _FIRST_HISTORY + len(rounds) * size + np.arange(size))
        rounds.append(_first_outages(plant, histories, _MOST_WORK / 2 if is_worth_more else _WORK))
        work += histories.work
    ages, horizon = np.concatenate([ages for ages, _ in rounds]), min(horizon for _, horizon in rounds)
    return _mean_of_censored(ages, horizon)


def _first_outages(plant: Plant, histories: PlantHistories, max_work: float) -> tuple[Array, float]:
    """Return each history's first outage, infinite if none was seen, and the time up to which all were."""
    ages, running = np.full(len(histories.now), np.inf), np.arange(len(histories.now))
    while histories.work < max_work:
        stretch = histories.advance()
        works, _ = plant.diagram.evaluate(stretch.up, stretch.duty)
        first = np.where(works.reshape(-1, len(running)), np.inf, stretch.times[:-1]).min(axis=0)
        ages[running] = np.minimum(ages[running], first)
        is_running = np.isinf(ages[running]) & (histories.now < NEVER / 2)
        if not is_running.any():
            return ages, math.inf
        if is_running.mean() <= 1 - FINISHED_SHARE:
            histories.keep(is_running)
            running = running[is_running]
    return ages, float(histories.now[np.isinf(ages[running])].min())


def _mean_of_censored(ages: Array, horizon: float) -> FirstOutage:
    """Estimate a mean from ages that are known up to a horizon.

    Beyond it, outages are taken to come at the rate of its second half, by when the start is long forgotten.
    """
    if horizon == math.inf and ages.max() >= NEVER / 2:
        return FirstOutage()  # some history can never fail
    seen, survives = np.minimum(ages, horizon), ages > horizon
    if not survives.any():
        return FirstOutage(float(seen.mean()), float(seen.std(ddof=1) / math.sqrt(len(ages))))
    late_time, is_late = np.maximum(seen - horizon / 2, 0.0), (ages > horizon / 2) & ~survives
    late_outages = int(is_late.sum())
    if late_outages < min(FEW_OUTAGES, survives.sum()):
        return FirstOutage(
            at_least=float(seen.mean() + survives.mean() * late_time.sum() / most_events(late_outages))
        )
    tail_mean = late_time.sum() / late_outages
    # Each history's influence on the estimate, through its own age and through the mean of the tail.
    influence = floats(
        seen + survives * tail_mean + survives.sum() / late_outages * (late_time - tail_mean * is_late)
    )
    return FirstOutage(float(influence.mean()), float(influence.std(ddof=1) / math.sqrt(len(ages))))
