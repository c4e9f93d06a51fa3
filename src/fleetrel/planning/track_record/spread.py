"""The spread of a blended forecast, learnt from its own misses.

Spread is held as a dispersion: the variance over the mean, which is 1 for chance alone. That of a single step
shows bursts. What a whole trial has beyond it is the error of the level, from drift and from the estimate.
"""

import math
from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.planning.track_record.blend import Blend
from fleetrel.planning.track_record.steps import Steps
from fleetrel.planning.track_record.trials import Trials, miss

# Misses are averaged to this power. Squares would let one wild period widen every forecast for years, and
# absolute values would make too little of bursts.
_POWER = 1.5
_NORMAL_MOMENT = 2 ** (_POWER / 2) * math.gamma((_POWER + 1) / 2) / math.sqrt(math.pi)  # of a standard normal
_STEP_MEMORY, _TRIAL_MEMORY = 6, 10  # half-lives in steps; short, because calm and rough years alternate
_PRIOR_STEPS, _PRIOR_TRIALS = 2.0, 2.0  # how many misses the prior dispersions count for
_PRIOR_LEVEL_ERROR = 1.1  # the dispersion of a trial over that of a step, before any trial has ended
_OVERLAP = 0.75  # trials of n steps that start a step apart are worth one in 0.75 n
_PRIOR_FREEDOM = 6.0  # Student's degrees of freedom with no trial behind them
_LEAST_KEPT = 0.7  # of the dispersion, when the candidates agree better than they did
_DRIFT_POWER = 1.5  # of the horizon, in the dispersion; between a level that is off and one that wanders


@dataclass(frozen=True)
class Spread:
    """The dispersions of some groups' forecasts."""

    past: Array  # (groups, origins): of a whole trial, as it was known at each origin
    bursts: Array  # (groups,): of a short time from today
    horizon: Array  # (groups,): of the whole horizon from today

    def take(self, groups: Indices) -> "Spread":
        return Spread(self.past[groups], self.bursts[groups], self.horizon[groups])

    def beside_law(self, least: Array, law_weight: Array) -> "Spread":
        """Keep each horizon's dispersion above a floor, and near it where the law leads and misses are small.

        A dozen trials measure a dispersion only to within a factor of about two, so an excess of that size
        is no reason to doubt a law that has done best.
        """
        excess = np.maximum(self.horizon / least - 1, 0.0)
        horizon = least * (1 + excess * (1 - law_weight * np.exp(-(excess**2) / 2)))
        return Spread(self.past, np.minimum(self.bursts, horizon), horizon)

    def variance(self, expected: Array, total: Array, middles: Array) -> Array:
        """Return the variances of the counts `expected` in parts of the horizon, as (groups, parts).

        `total` is each group's count over the horizon, and `middles` are the parts' as shares of it. The
        level errs in proportion to the count, with three times the variance at the end as at the start.
        """
        level_error = (self.horizon - self.bursts) / np.maximum(total, np.finfo(float).eps)
        return floats(self.bursts[:, None] * expected + level_error[:, None] * (0.5 + middles) * expected**2)


@ignore_float_errors
def learn_spread(blend: Blend, trials: Trials, steps: Steps, late_doubt: Array) -> Spread:
    """Learn the dispersions from the misses. `late_doubt` is the relative variance of late reports."""
    lead, misses = steps.trial_length, np.abs(miss(trials.observed, blend.past)) ** _POWER / _NORMAL_MOMENT
    bursts, _ = _dispersion(trials, misses[..., 0], 1, _STEP_MEMORY, np.ones(1), _PRIOR_STEPS)
    expected = blend.past[..., lead - 1]
    prior = _with_borrowed(np.maximum(bursts, 1.0) * _PRIOR_LEVEL_ERROR, trials, misses, expected, lead)
    learnt, count = _dispersion(trials, misses[..., lead - 1], lead, _TRIAL_MEMORY, prior, _PRIOR_TRIALS)
    freedom = count + _PRIOR_FREEDOM
    student = freedom / (freedom - 2)

    # The misses hold the usual disagreement among the candidates, so only more or less than that counts.
    disagreement = (blend.past_distances**2).sum(axis=-1) / (expected + 1)
    usual = trials.ended_by_origin(disagreement, lead, _TRIAL_MEMORY) / _independent(lead)
    usual /= count + _PRIOR_TRIALS
    past = np.maximum(learnt + disagreement - usual, _LEAST_KEPT * learnt) * student

    total = blend.ahead.sum(axis=1)
    stretched = _stretch(learnt[:, -1], bursts[:, -1], steps.horizon / lead, trials.known_steps[:, -1] / lead)
    unusual = (blend.distances**2).sum(axis=-1) / (total + 1) - usual[:, -1]
    horizon = np.maximum(stretched + unusual, _LEAST_KEPT * stretched) * student[:, -1] + late_doubt * total
    return Spread(np.maximum(past, 1.0), np.maximum(bursts[:, -1], 1.0), horizon)


def _independent(lead: int) -> float:
    """Return how many overlapping trials of this length are worth one."""
    return max(_OVERLAP * lead, 1.0)


def _dispersion(
    trials: Trials, misses: Array, lead: int, memory: float, prior: Array, prior_count: float
) -> tuple[Array, Array]:
    """Return the dispersion known at each origin, and how many independent misses it rests on."""
    count = trials.ended_by_origin(1.0, lead, memory) / _independent(lead)
    total = trials.ended_by_origin(misses, lead, memory) / _independent(lead)
    return floats(
        ((total + prior_count * prior ** (_POWER / 2)) / (count + prior_count)) ** (2 / _POWER)
    ), count


def _with_borrowed(prior: Array, trials: Trials, misses: Array, expected: Array, lead: int) -> Array:
    """Move the prior dispersion of a group with little past towards that of like groups.

    Their excess over chance is scaled down for a smaller group, in which drift counts for less.
    """

    def of_kin(by_trial: Array | float) -> Array:
        return trials.sum_over_kin(trials.ended_by_origin(by_trial, lead, _TRIAL_MEMORY))

    count = of_kin(1.0)
    excess = (of_kin(misses[..., lead - 1]) / count) ** (2 / _POWER) - 1
    lent = 1 + np.maximum(excess, 0.0) * np.minimum(expected * count / of_kin(expected), 1.0)
    can_borrow = (count >= 1) & np.isfinite(lent)
    return floats(np.where(can_borrow, prior + trials.borrowed_share * np.maximum(lent - prior, 0.0), prior))


def _stretch(dispersion: Array, bursts: Array, factor: float, known_trials: Array) -> Array:
    """Carry a trial's dispersion over to a horizon `factor` times as long.

    Bursts average out, and the level's error does not. A level that was measured over `known_trials` has at
    least its error of chance.
    """
    bursts = np.minimum(np.maximum(bursts, 1.0), dispersion)
    chance_in_level = bursts * max(factor - 1, 0.0) / np.maximum(known_trials, 1.0)
    return floats(bursts + (dispersion - bursts) * factor**_DRIFT_POWER + chance_in_level)
