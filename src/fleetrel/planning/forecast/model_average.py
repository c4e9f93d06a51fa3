"""The laws that each group's records leave open, with their weights."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.checks.model_choice import choose
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.estimates import Verdict
from fleetrel.life.results import Fit, LifeResult
from fleetrel.planning.forecast.count_distribution import Counts, Moments

MOST_LAWS = 4
_LEAST_WEIGHT = 0.01  # as a share of the greatest
# As much as the nine others together. Most of them bend below Weibull's law past the data, so with equal
# priors they outvote it, and stocks fall short.
_PRIORS = {"weibull": 9.0}
_ASSUMED_SHAPES = (1.0, 2.0, 3.0)
_REPEATS = (Verdict.ALL_DEFECTIVE.reason, Verdict.EARLIEST_LOCATION.reason)  # of a simpler law

Candidate = tuple[str, Fit, float]  # a law's name, its fit and its weight


@dataclass(frozen=True)
class Member:
    """One law, for the groups that give it weight. `ranks` is its place among each one's laws."""

    groups: Indices
    ranks: Indices
    fitted: FittedLaw


@dataclass(frozen=True)
class Mixture:
    """Each group's first law is its best."""

    members: tuple[Member, ...]
    weights: Array  # (groups, MOST_LAWS)

    @classmethod
    def of(cls, candidates: Sequence[Sequence[Candidate]], failures: Array) -> "Mixture":
        weights = np.zeros((len(candidates), MOST_LAWS))
        by_law: dict[str, list[tuple[int, int, Fit]]] = {}
        for group, laws in enumerate(candidates):
            for rank, (name, fit, weight) in enumerate(laws):
                weights[group, rank] = weight
                by_law.setdefault(name, []).append((group, rank, fit))
        members = []
        for name, entries in by_law.items():
            groups, ranks, fits = zip(*entries, strict=True)
            picked, fitted = np.array(groups), FittedLaw.stack(name, fits)
            if len(fitted.law.parameters) > 1:
                # As with Student's t: a law's spread is itself estimated, from these few failures.
                widening = 1 + 1 / np.maximum(failures[picked], 1)
                fitted = FittedLaw(fitted.law, fitted.covariance * widening[:, None, None])
            members.append(Member(picked, np.array(ranks), fitted))
        return cls(tuple(members), weights)

    def predict(
        self, work: Callable[[Member], tuple[Array, Moments]], ceiling: Array
    ) -> tuple[Array, Counts]:
        """The best law's point estimates and the mixed counts, flat and in the order of `ceiling`.

        `ceiling` is (groups, counts of each), and `work` gives a member's rows of that shape.
        """
        points, means, variances = np.zeros((3, *ceiling.shape, MOST_LAWS))
        for member in self.members:
            place = (member.groups, slice(None), member.ranks)
            points[place], (means[place], variances[place]) = work(member)
        weights = np.repeat(self.weights, ceiling.shape[1], axis=0)
        flat = (-1, MOST_LAWS)
        counts = Counts(weights, means.reshape(flat), variances.reshape(flat), ceiling.ravel())
        return points[..., 0].ravel(), counts

    def best(self) -> list[Member]:
        """The members, each for the groups whose best law it is."""
        picks = ((member, np.flatnonzero(member.ranks == 0)) for member in self.members)
        return [Member(each.groups[k], each.ranks[k], each.fitted.take(k)) for each, k in picks if len(k)]


def candidates_of(group: LifeResult) -> list[Candidate]:
    """With no estimate at all, a constant rate that agrees with the χ² bound. The group needs exposure."""
    if group.best:
        return weigh(group.fits, group.best, group.failures)
    failures = max(group.failures, 0.5)
    rate = failures / group.exposure
    fit = Fit(status="ok", parameters={"rate": rate}, covariance=((rate * rate / failures,),))
    return [("exponential", fit, 1.0)]


def open_to_wear(group: LifeResult) -> list[Candidate]:
    """With no failure or one, Weibull laws of assumed shapes join in: wear-out may be yet to show."""
    laws = candidates_of(group)
    if not group.few_failures:
        return laws
    failures, bounds = max(group.failures, 0.5), group.few_failures.weibayes
    at_bound = group.few_failures.rate_upper * group.exposure  # the failures that a Weibayes bound expects
    for bound in (each for each in bounds if each.shape in _ASSUMED_SHAPES):
        scale = bound.scale_lower * (at_bound / failures) ** (1 / bound.shape)
        covariance = ((0.0, 0.0), (0.0, (scale / bound.shape) ** 2 / failures))
        fit = Fit(status="ok", parameters={"shape": bound.shape, "scale": scale}, covariance=covariance)
        laws.append(("weibull", fit, 1.0))
    return [(name, fit, 1 / len(laws)) for name, fit, _ in laws]


def weigh(fits: Mapping[str, Fit], best: str, failures: float) -> list[Candidate]:
    """Akaike weights of the best law, Weibull's, and the likeliest others."""
    # Too few failures to compare laws do not make the rate constant, so Weibull's shape stays in doubt.
    scores = {
        name: _score(name, fit)
        for name, fit in fits.items()
        if name == best or (failures > 1 and (fit.aicc is not None or (name == "weibull" and fit.parameters)))
    }
    usable = (
        name for name in sorted(scores, key=scores.__getitem__) if name == best or _is_rival(name, fits[name])
    )
    leaders = list(islice(usable, MOST_LAWS))
    weights = {
        name: math.exp((scores[leaders[0]] - scores[name]) / 2)
        for name in (best, "weibull", *leaders)
        if name in scores
    }
    kept = [name for name, weight in weights.items() if name == best or weight >= _LEAST_WEIGHT][:MOST_LAWS]
    total = sum(weights[name] for name in kept)
    return [(name, fits[name], weights[name] / total) for name in kept]


def _is_rival(name: str, fit: Fit) -> bool:
    return fit.reason not in _REPEATS and choose({name: fit}).best is not None


def _score(name: str, fit: Fit) -> float:
    """AIC, less twice the logarithm of the law's prior weight."""
    return 2 * (len(fit.parameters or ()) - (fit.log_likelihood or 0.0) - math.log(_PRIORS.get(name, 1.0)))
