"""The blend: the candidates averaged with weights from how they had done by each origin.

With n trials and a sum S of their deviances, a candidate weighs prior × S^(-n/2). That is the likelihood of
its misses when their common variance is unknown, so a noisy group does not jump to the luckiest candidate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.planning.track_record.candidates import CandidateForecast
from fleetrel.planning.track_record.trials import RowSums, Trials, deviance

_MEMORY = 16  # the half-life of a trial's weight, in steps
# What a trial of each lead counts for. The longer ones overlap, and so repeat each other.
_TRIAL_WEIGHTS = {1: 1 / 2, 2: 1 / 8, 3: 1 / 12, 4: 1 / 16}
_PRIOR_TRIALS = 2.0  # in which every candidate missed by chance alone
# However many like groups there are, they count for two, or for as many as have this many failures.
_MAX_LENDERS, _MAX_LENT_FAILURES = 2.0, 200.0


@dataclass(frozen=True)
class Blend:
    """The blended forecasts of some groups. Each field can be summed over the groups."""

    past: Array  # (groups, origins, LEADS): the events expected by the end of each lead
    ahead: Array  # (groups, parts)
    # Each candidate's distance from the blend, times the root of its weight: squared and summed, a variance.
    past_distances: Array  # (groups, origins, candidates), over a whole trial
    distances: Array  # (groups, candidates), over the horizon from today
    shares: Array  # (groups, candidates): each weight times the events expected

    def summed(self, sums: RowSums) -> "Blend":
        """Return the forecast of each sum of groups."""
        return Blend(*map(sums.add, vars(self).values()))

    @property
    def weights(self) -> Array:
        return floats(self.shares / self.shares.sum(axis=1, keepdims=True))


@ignore_float_errors
def blend_candidates(candidates: Sequence[CandidateForecast], trials: Trials, trial_length: int) -> Blend:
    """Weigh the candidates at every origin by the trials that had ended by then, and average them."""
    priors = np.log([np.broadcast_to(candidate.prior, candidate.ratio.shape) for candidate in candidates])
    evidence = floats([_evidence(candidate, trials) for candidate in candidates])
    weights = special.softmax(priors + evidence, axis=0)  # (candidates, groups, origins)
    today = weights[..., -1]

    past = floats(
        sum(weight[..., None] * each.past for weight, each in zip(weights, candidates, strict=True))
    )
    each_ahead = floats([candidate.ahead for candidate in candidates])
    ahead = (today[..., None] * each_ahead).sum(axis=0)
    each_past = floats([candidate.past[..., trial_length - 1] for candidate in candidates])
    return Blend(
        past=past,
        ahead=ahead,
        past_distances=np.moveaxis(np.sqrt(weights) * (each_past - past[..., trial_length - 1]), 0, -1),
        distances=(np.sqrt(today) * (each_ahead - ahead).sum(axis=-1)).T,
        shares=(today * np.maximum(ahead.sum(axis=-1), np.finfo(float).eps)).T,
    )


def _evidence(candidate: CandidateForecast, trials: Trials) -> Array:
    """Return the log-likelihood of a candidate's misses at each origin, with what like groups lend."""
    deviances = deviance(trials.observed, candidate.past)
    count, total = np.full((2, *trials.is_fair.shape), _PRIOR_TRIALS)
    for lead, weight in _TRIAL_WEIGHTS.items():
        count += weight * trials.ended_by_origin(1.0, lead, _MEMORY)
        total += weight * trials.ended_by_origin(deviances[..., lead - 1], lead, _MEMORY)
    own = -count / 2 * np.log(total / count)
    lenders, their_failures = map(trials.sum_over_kin, (floats(trials.is_fair), trials.known_events))
    cap = np.minimum(np.maximum(_MAX_LENDERS / lenders, _MAX_LENT_FAILURES / their_failures), 1.0)
    return floats(own + trials.borrowed_share * cap * trials.sum_over_kin(own))
