"""The candidates: simple ways to forecast all failures, each tried from every origin.

Each is a baseline, such as the law's forecast, times the ratio of recent failures to that baseline.
How recent is set by a half-life, so the same baseline gives a quick candidate and a steady one.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fleetrel.base.arrays import Array, floats
from fleetrel.planning.track_record.season import Season
from fleetrel.planning.track_record.steps import LEADS, faded_sums
from fleetrel.planning.track_record.trials import Trials

LAW = "law"
NEED_UNITS = (LAW, "scaled_law", "like_groups", "recent_rate")  # the kinds that count the units in service
# In steps, of which a horizon has four.
_HALF_LIVES = {
    "scaled_law": (4, 16),
    "like_groups": (2,),
    "recent_level": (0.5, 1, 2, 4, 8, 16),
    "usual_level": (2, 8),
    "recent_rate": (2, 8),
    "season": (2, 8),
}
_PRIOR_FAILURES = 1.0  # seen and expected alike, so that the law is scaled only as far as failures show
# A step is a burst where it exceeds the median of so many before it by this factor, and by chance too.
_USUAL_STEPS, _BURST_FACTOR, _CHANCE_DEVIATIONS = 8, 2.0, 4.0
_MAX_EXPECTED = 10.0  # a refit may expect no more in one step than so many times all the failures before it
_MAX_GROWTH = 10.0  # of the units in service over their recent number, by which a rate is multiplied


@dataclass(frozen=True)
class Baseline:
    """The failures that a candidate would expect, up to a factor."""

    past: Array  # (groups, origins, LEADS): in each of the steps after each origin
    ahead: Array  # (groups, parts): in equal parts of the horizon from today


@dataclass(frozen=True)
class CandidateForecast:
    """One way to forecast, for many groups."""

    kind: str
    baseline: Baseline
    ratio: Array  # (groups, origins)
    prior: Array  # (groups, origins), or (groups, 1): its weight before any trial

    @property
    def past(self) -> Array:
        """The failures expected by the end of each lead, as (groups, origins, LEADS)."""
        return floats(self.ratio[..., None] * self.baseline.past.cumsum(axis=-1))

    @property
    def ahead(self) -> Array:
        return floats(self.ratio[:, -1:] * self.baseline.ahead)


def level_candidates(
    trials: Trials, units: Array, season: Season | None, edges: Array
) -> Iterator[CandidateForecast]:
    """Yield the candidates that need no law: the recent level, the recent rate for each unit, and the season.

    The `units` in service are (groups, origins). `edges` cut the horizon into parts, and are in steps.
    """
    counts, watched = trials.counts, trials.watched
    groups, origins = units.shape
    even = Baseline(np.ones((groups, origins, LEADS)), np.tile(np.diff(edges), (groups, 1)))
    everyone = np.ones((groups, 1))

    def level(half_life: float, baseline_by_step: Array | float = 1.0, seen: Array = counts) -> Array:
        expected = faded_sums(baseline_by_step * watched, half_life)
        return floats(faded_sums(seen, half_life) / np.where(expected > 0, expected, np.inf))

    for half_life in _HALF_LIVES["recent_level"]:
        yield CandidateForecast("recent_level", even, level(half_life), everyone)
    without_bursts = _without_bursts(counts, watched)
    for half_life in _HALF_LIVES["usual_level"]:
        yield CandidateForecast("usual_level", even, level(half_life, seen=without_bursts), everyone)
    for half_life in _HALF_LIVES["recent_rate"]:
        by_units = units * level(half_life, (units[:, :-1] + units[:, 1:]) / 2)
        yield CandidateForecast(
            "recent_rate", even, np.minimum(by_units, _MAX_GROWTH * level(half_life)), everyone
        )
    if season:
        past = season.index(floats(np.arange(1 - origins, 1)), floats(np.arange(LEADS + 1)))
        seasonal = Baseline(past, season.index(floats([0]), edges)[:, 0] * np.diff(edges))
        for half_life in _HALF_LIVES["season"]:
            yield CandidateForecast(
                "season", seasonal, level(half_life, past[:, :-1, 0]), season.is_known[:, None]
            )


def _without_bursts(counts: Array, watched: Array) -> Array:
    """Cut each step's count down to what the steps before it make plausible, once there are enough."""
    if counts.shape[1] <= _USUAL_STEPS:
        return counts
    usual = np.median(sliding_window_view(counts[:, :-1], _USUAL_STEPS, axis=1), axis=-1)
    cap = _BURST_FACTOR * usual + _CHANCE_DEVIATIONS * np.sqrt(usual + 1)
    cap[watched[:, :-_USUAL_STEPS] < 1] = np.inf
    return np.minimum(counts, np.pad(cap, ((0, 0), (_USUAL_STEPS, 0)), constant_values=np.inf))


def law_candidates(
    trials: Trials, refitted: Baseline, by_law: Array, prior: Array
) -> Iterator[CandidateForecast]:
    """Yield the law as it stands, and scaled by recent failures over those expected, here or in like groups.

    The refits stand in for the law on earlier dates. Today it is the group's own forecast, `by_law`, which
    may rest on any law, with the refit's division among the parts. `prior` is that candidate's weight at each
    origin, and is 0 for events that no law describes.
    """
    wildest = _MAX_EXPECTED * (trials.known_events + 1)
    refitted = Baseline(np.minimum(refitted.past, wildest[..., None]), refitted.ahead)
    tiny, has_law = np.finfo(float).tiny, floats(prior[:, -1:] > 0)
    shares = (refitted.ahead + tiny) / (refitted.ahead + tiny).sum(axis=1, keepdims=True)
    as_it_stands = Baseline(refitted.past, by_law[:, None] * shares)
    yield CandidateForecast(LAW, as_it_stands, np.ones(refitted.past.shape[:2]), prior)

    was_fitted = (trials.watched == 1) & (trials.known_events[:, :-1] > 0)
    counts, expected = trials.counts * was_fitted, refitted.past[:, :-1, 0] * was_fitted
    for half_life in _HALF_LIVES["scaled_law"]:
        seen, due = (faded_sums(each, half_life) + _PRIOR_FAILURES for each in (counts, expected))
        yield CandidateForecast("scaled_law", refitted, seen / due, has_law)
    for half_life in _HALF_LIVES["like_groups"]:
        seen, due = (faded_sums(each + trials.sum_over_kin(each), half_life) for each in (counts, expected))
        ratio = (seen + _PRIOR_FAILURES) / (due + _PRIOR_FAILURES)
        yield CandidateForecast("like_groups", refitted, ratio, has_law * trials.has_kin[:, None])
