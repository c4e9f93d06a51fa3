"""Survival without a law: Kaplan-Meier and Nelson-Aalen, and Turnbull's estimate for intervals."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors, tally
from fleetrel.life.nonparametric.risk_table import RiskTable, Sample


@dataclass(frozen=True)
class Survival:
    """At each age where the estimate steps. With late entry it is given survival to the first entry."""

    method: str
    ages: Array
    failures: Array
    at_risk: Array

    @property
    def reliability(self) -> Array:
        return floats(np.cumprod(1 - self.failures / self.at_risk))

    @property
    def cumulative_hazard(self) -> Array:
        """Nelson and Aalen's."""
        return np.cumsum(self.failures / self.at_risk)

    @ignore_float_errors
    def bounds(self, confidence: float) -> Array:
        """Greenwood's, on the log(-log) scale. Turnbull's shared-out failures give none."""
        log = np.log(self.reliability)
        error = np.sqrt(np.cumsum(self.failures / self.at_risk / (self.at_risk - self.failures))) / -log
        reach = special.ndtri((1 + confidence) / 2) * error * (np.nan if self.method == "Turnbull" else 1)
        return floats(np.exp(log * np.exp([reach, -reach])))


def survival(sample: Sample) -> Survival:
    lives, risk = sample.lives, sample.risk
    if sample.has_spans:
        if sample.splits_a_span(np.concatenate([lives.entry, lives.lower, sample.ends])).any():
            return _turnbull(sample)
        # Nothing happens inside any interval, so Turnbull's estimate is Kaplan and Meier's at their ends.
        risk = RiskTable.of(lives.entry, sample.ends, sample.failed, lives.count)
    steps = risk.failing
    return Survival("Kaplan-Meier", risk.ages[steps], risk.failures[steps], risk.at_risk[steps])


@ignore_float_errors
def _turnbull(sample: Sample) -> Survival:
    """The self-consistent estimate: share each interval's failures out by the present curve, and refit."""
    lives, spans = sample.lives, sample.in_span
    entries = lives.entry[sample.splits_a_span(lives.entry)]
    ages = np.unique(np.concatenate([lives.upper[sample.failed], entries]))
    # Of neighbouring ages with no row's start between them, the first is as good for every row and suffices.
    starts = np.sort(lives.lower[spans | ~sample.failed])
    fresh = np.diff(np.searchsorted(starts, ages, "left"), prepend=-1) > 0
    ages = ages[fresh | np.isin(ages, lives.upper[sample.failed & ~spans]) | np.isin(ages, entries)]

    def passing(at: Array, weight: Array) -> Array:
        return tally(np.searchsorted(ages, at, "right"), weight, len(ages) + 1)

    exact = passing(lives.lower, lives.count * (sample.failed & ~spans))[1:]
    known = np.cumsum(passing(lives.entry, lives.count) - passing(lives.lower, lives.count))[:-1]
    first, past = (np.searchsorted(ages, column[spans], "right") for column in (lives.lower, lives.upper))

    def covering(weight: Array) -> Array:
        size = len(ages) + 1
        return np.cumsum(tally(first, weight, size) - tally(past, weight, size))[:-1]

    def refit(hazard: Array) -> tuple[Array, Array]:
        alive = np.cumprod(np.append(1.0, 1 - hazard))
        weight = lives.count[spans] / np.maximum(alive[first] - alive[past], 1e-300)
        claims = covering(weight)
        failures = exact + np.maximum(alive[:-1] * hazard * claims, 0.0)
        return failures, np.maximum(known + alive[:-1] * claims - covering(weight * alive[past]), failures)

    def improved(hazard: Array) -> Array:
        failures, at_risk = refit(hazard)
        return np.clip(np.nan_to_num(failures / at_risk), 1e-100, 1 - 1e-9)

    hazard = np.full(len(ages), 0.5 * sample.failures / sample.size / len(ages))
    for _ in range(500):
        # Two plain steps, then a leap along their trend (Varadhan and Roland's SQUAREM).
        once = improved(hazard)
        twice = improved(once)
        step, bend = once - hazard, twice - 2 * once + hazard
        if np.abs(step).sum() < 1e-7:
            break
        leap = np.clip(np.sqrt((step @ step) / (bend @ bend)), 1.0, 100.0)
        hazard = improved(np.clip(hazard + 2 * leap * step + leap**2 * bend, twice / 3, (2 + twice) / 3))
    failures, at_risk = refit(hazard)
    steps = failures > 1e-6
    return Survival("Turnbull", ages[steps], failures[steps], at_risk[steps])
