"""The long-run figures of a plant, from rounds of simulated histories."""

import math
from collections import defaultdict

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, sum_by_bin
from fleetrel.system.service.figures import BATCHES, ESTIMATE, WORST, PieceFigures, cases_from_batches
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.simulation.design import (
    Effort,
    affordable_histories,
    design_long_run,
    round_work,
)
from fleetrel.system.service.simulation.histories import PlantHistories, Stretch
from fleetrel.system.service.simulation.tally import PartTally
from fleetrel.system.service.waiting import RoughLoads

FEW_OUTAGES = 20  # fewer give a bound, and not an estimate
BOUND_CONFIDENCE = 0.95
FINISHED_SHARE = 0.25  # of the histories, at which those that are finished are dropped

_ROUGH_ERROR, _ROUGH_RELATIVE_ERROR = 3e-4, 0.03  # standard errors that call for more than the usual work
_TRIED_REPAIRS = 0.1  # for each state, how many repairs are tried to see whether they would end its outage


def most_events(seen: float) -> float:
    """Return the upper bound on the mean of a Poisson count, of which so many were seen."""
    return float(special.gammaincinv(seen + 1, BOUND_CONFIDENCE))


@ignore_float_errors
def simulate_long_run(plant: Plant, effort: Effort) -> tuple[PieceFigures, float]:
    """Simulate a plant's long run. Returns its figures, and the work that they took."""
    design = design_long_run(plant, effort.work)
    totals = _Totals(plant, PartTally(plant, design.start, design.end))
    count, work, size = 0, 0.0, design.histories
    while True:
        histories = PlantHistories(plant, effort.first_history + count + np.arange(size), totals.tally)
        worked = np.ones(size, dtype=bool)
        while len(worked):
            worked = totals.add(histories.advance(), histories.batch, worked)
            if (is_running := histories.now < design.end).mean() <= 1 - FINISHED_SHARE:
                histories.keep(is_running)
                worked = worked[is_running]
        count, work = count + size, work + histories.work
        total_time = count * (design.end - design.start)
        growth, allowed_work = totals.still_needed(total_time, effort, work)
        size = affordable_histories(plant, design.steps, allowed_work - work)
        while size > design.histories and size >= 2 * count * (growth - 1):
            size //= 2
        if growth <= 1 or work + round_work(plant, design.steps, size) > allowed_work:
            return totals.figures(total_time, count, is_settled=design.is_settled), work


class _Totals:
    """What the whole plant did in each batch of histories."""

    def __init__(self, plant: Plant, tally: PartTally) -> None:
        self._plant, self.tally = plant, tally
        self._downtime, self._outages = np.zeros((2, BATCHES))
        self._time_at: dict[float, Array] = defaultdict(lambda: np.zeros(BATCHES))  # by output, if below 1
        self._critical, self._regained, self._blame = np.zeros((3, len(plant.parts)))

    def add(self, stretch: Stretch, batch: Indices, worked: Mask) -> Mask:
        """Count a stretch, given whether each history worked just before it. Returns that for the next."""
        start, end, rows = self.tally.start, self.tally.end, len(batch)
        works, output = self._plant.diagram.evaluate(stretch.up, stretch.duty)
        began, ended = stretch.times[:-1].ravel(), stretch.times[1:].ravel()
        states = (~works | (output < 1)).nonzero()[0]
        states = states[(ended[states] >= start) & (began[states] < end)]
        lengths = np.minimum(ended[states], end) - np.maximum(began[states], start)
        batches, is_down = batch[states % rows], ~works[states]
        self._downtime += sum_by_bin(batches, lengths * is_down, BATCHES)
        is_new = is_down & np.concatenate([worked, works])[states] & (began[states] >= start)
        self._outages += sum_by_bin(batches, is_new, BATCHES)
        if self._plant.diagram.has_capacity:
            levels, level_of = np.unique(output[states], return_inverse=True)
            by_level = sum_by_bin(level_of * BATCHES + batches, lengths, len(levels) * BATCHES)
            for level, times in zip(levels, by_level.reshape(-1, BATCHES), strict=True):
                if level < 1:
                    self._time_at[float(level)] += times
        else:
            self._time_at[0.0] = self._downtime
        self._try_repairs(stretch, works, output, states, lengths)
        return works[-rows:]

    def still_needed(self, total_time: float, effort: Effort, work: float) -> tuple[float, float]:
        """Return how many times the histories so far would be enough, and the work allowed for them all."""
        lost = sum(((1 - level) * times for level, times in self._time_at.items()), np.zeros(BATCHES))
        shares = floats([self._downtime, lost]) * BATCHES / total_time
        errors, means = shares.std(axis=1, ddof=1) / math.sqrt(BATCHES), shares.mean(axis=1)
        sizes, outages = np.minimum(means, np.maximum(1 - means, 0.0)), self._outages.sum()

        def growth_for(allowed: Array) -> float:
            return max(float(np.nan_to_num(errors / allowed).max()) ** 2, FEW_OUTAGES / max(outages, 0.5))

        fully = growth_for(np.maximum(effort.relative_error * sizes, effort.absolute_error))
        roughly = growth_for(np.minimum(_ROUGH_ERROR, _ROUGH_RELATIVE_ERROR * sizes))
        is_hopeless = outages * effort.most_work < FEW_OUTAGES * work and errors.max() < _ROUGH_ERROR
        return (
            (fully, effort.work) if roughly <= 1 or is_hopeless else (min(fully, roughly), effort.most_work)
        )

    def figures(self, total_time: float, histories: int, *, is_settled: bool) -> PieceFigures:
        def cases(totals: Array) -> Array:
            return cases_from_batches(totals * BATCHES / total_time)

        down, outage_rate, parts = cases(self._downtime), cases(self._outages), self.tally.figures(total_time)
        output = {level: cases(times) for level, times in self._time_at.items()}
        output[1.0] = 1 - sum(output.values(), np.zeros_like(down))
        if (seen := self._outages.sum()) < FEW_OUTAGES:
            # Any one repair of a cut set ends an outage, so on average none outlasts the slowest part's.
            measured = np.nan_to_num(parts.down / parts.failure_rate, posinf=0.0)
            longest = max(measured.max(), RoughLoads(self._plant).downtimes.max())
            outage_rate[WORST] = most_events(seen) / total_time
            unseen = min((most_events(seen) - seen) / total_time * longest, 1 - down[ESTIMATE, 0])
            down[WORST] += unseen
            for chances in output.values():
                chances[WORST] *= 1 - unseen
            output.setdefault(0.0, np.zeros_like(down))[WORST] += unseen
        return PieceFigures(
            up=1 - down,
            down=down,
            outage_rate=outage_rate,
            output=output,
            critical=self._critical[:, None] / total_time,
            regained=self._regained[:, None] / total_time,
            blame=self._blame / total_time,
            parts=parts,
            histories=histories,
            is_settled=is_settled,
        )

    def _try_repairs(
        self, stretch: Stretch, works: Mask, output: Array, states: Indices, lengths: Array
    ) -> None:
        """Find what the repair of each failed part alone would gain, in an even sample of these states."""
        if not len(states):
            return
        failed_parts = np.count_nonzero(~stretch.up[:, states[:: 1 + len(states) // BATCHES]], axis=0).mean()
        stride = 1 + int(len(states) * failed_parts / (_TRIED_REPAIRS * len(works)))
        states, lengths = states[::stride], lengths[::stride] * len(states) / len(states[::stride])
        parts, tried = (~stretch.up.take(states, axis=1)).nonzero()
        states, lengths, count = states[tried], lengths[tried], len(self._critical)
        then_works, then_output = self._plant.diagram.after_repair(stretch.up, stretch.duty, parts, states)
        is_critical = then_works & ~works[states]
        critical_together = np.maximum(sum_by_bin(tried, is_critical)[tried], 1)
        self._critical += sum_by_bin(parts, lengths * is_critical, count)
        self._blame += sum_by_bin(parts, lengths * is_critical / critical_together, count)
        self._regained += sum_by_bin(parts, lengths * (then_output - output[states]), count)
