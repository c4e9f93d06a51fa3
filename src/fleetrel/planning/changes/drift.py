"""Slow rises in failures, which no single run shows: Page's CUSUM, carried from run to run.

Each run adds the log-likelihood ratio of its new failures, O log r - (r - 1) E, for a rate r times the
predicted one. O and E both add up over runs, so the sum does not depend on how the time is cut into runs.
After an alarm the raised level is the one to beat, until the failures are back to the prediction.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from fleetrel.base.arrays import floats
from fleetrel.numerics.false_discovery import q_values
from fleetrel.planning.changes.drift_results import Cusum, Drift, DriftMemory, DriftStatus

GroupKey = tuple[str, str]  # fleet and component

_RISES = (1.3, 2.0)  # the values of r: one for long, slight rises and one for short, steep ones
_FALSE_ALARMS = 0.2  # of all groups together, while their records grow e-fold
_SHARE_OF_BOUND = 0.25  # of false alarms that do come, by simulation: sums overshoot, and the fits catch up
_MIN_SCORE = 3.5  # no alarm rests on less, however few the groups
_MIN_FAILURES = 50  # so that the threshold of a group with few failures is not too low
_RECOVERED = 4.0  # the log-likelihood ratio, for the predicted level over the raised one, that ends an alarm
_LEAST_LEVEL = 1.1  # an alarm also ends once the fits have caught up so far
_PRIOR_FAILURES = 2.0  # added to observed and expected, to steady a level that rests on few


@dataclass(frozen=True)
class NewFailures:
    """What one run added to a group."""

    key: GroupKey
    observed: int
    expected: float  # by the last run's fits
    dispersion: float  # the variance of that prediction over its mean
    earlier_failures: int
    is_alarm: bool  # whether this run alone has raised one


def raised_level(drift: Drift | None) -> float:
    """Return how many times its prediction a group is known to be failing: 1 unless an alarm stands."""
    if drift is None or drift.status == "watching":
        return 1.0
    return (drift.observed + _PRIOR_FAILURES) / (drift.expected + _PRIOR_FAILURES)


def follow_drifts(earlier: Sequence[Drift], added: Sequence[NewFailures], group_count: int) -> list[Drift]:
    """Carry the last run's drifts through what this run `added`. Alarms come first.

    `group_count` is the number of groups watched, with new records or not.
    """
    drifts = {
        (drift.fleet, drift.component): replace(drift, status="continuing")
        if drift.status in ("new", "sudden")
        else drift
        for drift in earlier
    }
    updated = [_add_run(drifts.get(new.key), new) for new in added]
    chances = [min(_false_alarms_at(drift, new)) for drift, new in zip(updated, added, strict=True)]
    others = [1.0] * (group_count - len(added))
    adjusted = q_values(floats([*chances, *others])).tolist()
    for drift, new, false_alarms in zip(updated, added, adjusted, strict=False):
        if new.is_alarm:
            drift = _raise_alarm(drift, new.observed, new.expected, "sudden")
        elif false_alarms <= _FALSE_ALARMS:
            by_sum = _false_alarms_at(drift, new)
            strongest = drift.memory.sums[by_sum.index(min(by_sum))]
            drift = _raise_alarm(drift, strongest.observed, strongest.expected, "new")
        drifts[new.key] = drift
    kept = (drift for drift in drifts.values() if drift.status != "watching" or drift.observed)
    return sorted(kept, key=lambda d: (d.status == "watching", d.expected - d.observed, d.fleet, d.component))


def _add_run(drift: Drift | None, new: NewFailures) -> Drift:
    """Add a run's failures to a group's sums, and end a standing alarm if they are back to the prediction."""
    drift, level = drift or _watching(new.key), raised_level(drift)
    sums = tuple(
        Cusum(score, each.observed + new.observed, each.expected + new.expected)
        if (score := each.score + _log_likelihood_ratio(new, level, rise * level)) > 0
        else Cusum()
        for each, rise in zip(drift.memory.sums, _RISES, strict=True)
    )
    if drift.status == "watching":
        strongest = max(sums, key=lambda each: each.score)
        return replace(
            drift, observed=strongest.observed, expected=strongest.expected, memory=DriftMemory(sums)
        )
    # The level that raised an alarm is mostly overstated, so a recovery must also rule out a lower one.
    lower_level = max(math.sqrt(level), min(_RISES))
    recovery = max(drift.memory.recovery + _log_likelihood_ratio(new, lower_level, 1.0), 0.0)
    drift = replace(
        drift,
        observed=drift.observed + new.observed,
        expected=drift.expected + new.expected,
        memory=DriftMemory(sums, recovery),
    )
    return _watching(new.key) if recovery >= _RECOVERED or raised_level(drift) < _LEAST_LEVEL else drift


def _log_likelihood_ratio(new: NewFailures, level: float, other_level: float) -> float:
    """For a Poisson count at `other_level` times the prediction, against one at `level` times it."""
    ratio = new.observed * math.log(other_level / level) - (other_level - level) * new.expected
    return ratio / new.dispersion


def _false_alarms_at(drift: Drift, new: NewFailures) -> list[float]:
    """For each sum, how often a steady group reaches it while its records grow e-fold.

    A CUSUM passes h at most about (r - 1 - log r) e^-h times for each expected failure.
    """
    failures = max(new.earlier_failures, _MIN_FAILURES)
    return [
        min(_SHARE_OF_BOUND * failures * (rise - 1 - math.log(rise)) * math.exp(-each.score), 1.0)
        if each.score >= _MIN_SCORE
        else 1.0
        for each, rise in zip(drift.memory.sums, _RISES, strict=True)
    ]


def _watching(key: GroupKey) -> Drift:
    return Drift(*key, "watching", 0, 0.0, DriftMemory((Cusum(),) * len(_RISES)))


def _raise_alarm(drift: Drift, observed: int, expected: float, status: DriftStatus) -> Drift:
    return replace(
        _watching((drift.fleet, drift.component)), status=status, observed=observed, expected=expected
    )
