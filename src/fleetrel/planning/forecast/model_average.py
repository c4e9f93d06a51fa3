"""Model averaging: the laws that each group's records leave plausible, and predictions mixed over them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.checks.fit_warnings import is_steep_at_end
from fleetrel.life.checks.model_choice import can_be_best, choose_best_law
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.estimates import Verdict
from fleetrel.life.laws import COMPOSITE_LAWS
from fleetrel.life.results import Fit, LifeResult
from fleetrel.planning.forecast.count_distribution import CountDistribution
from fleetrel.planning.forecast.fit_uncertainty import CountMoments

MAX_LAWS = 4  # for one group
_MIN_RELATIVE_WEIGHT = 0.01  # as a share of the greatest weight
# Weibull's law weighs as much as the nine other simple ones. Most of them bend below it past the data, so
# with equal priors they outvote it, and stocks fall short.
# Competing modes are weighed only once their shapes are shown to differ, which tells against any one law. A
# mixture or a bathtub is fitted only where simpler laws are wanting, and can see wear behind early failures.
_PRIOR_WEIGHTS = {"weibull": 9.0, "competing_modes": 27.0, "bathtub": 3.0, "weibull_mixture": 3.0}
_SIMPLE_LAW_WEIGHT = 0.15  # enough to reach a forecast's bounds, too little to sway advice on replacement
_REJECTED_BELOW = 0.01  # the p-value of χ²
_ASSUMED_WEIBULL_SHAPES = (1.0, 2.0, 3.0)
_MIN_FAILURES = 0.5  # stands in for none, so that a rate exists
_REDUCES_TO_SIMPLER_LAW = (Verdict.ALL_DEFECTIVE.reason, Verdict.EARLIEST_LOCATION.reason)


class WeightedLaw(NamedTuple):
    """One of a group's plausible laws. The weights of a group's laws sum to 1."""

    name: str
    fit: Fit
    weight: float


@dataclass(frozen=True)
class LawBatch:
    """The fits of one law, stacked over all the groups that give it weight."""

    groups: Indices
    ranks: Indices  # the law's place in each group's list, in which 0 is the best
    fitted: FittedLaw


@dataclass(frozen=True)
class ModelAverage:
    """The weighted laws of many groups, arranged so that each law is evaluated once for all of them."""

    batches: tuple[LawBatch, ...]
    weights: Array  # (groups, MAX_LAWS)

    @classmethod
    def from_laws(cls, laws_by_group: Sequence[Sequence[WeightedLaw]], failures: Array) -> "ModelAverage":
        """Stack each group's laws, of which the first is its best. `failures` are those behind its fits."""
        weights = np.zeros((len(laws_by_group), MAX_LAWS))
        entries_by_law: dict[str, list[tuple[int, int, Fit]]] = {}
        for group, laws in enumerate(laws_by_group):
            for rank, (name, fit, weight) in enumerate(laws):
                weights[group, rank] = weight
                entries_by_law.setdefault(name, []).append((group, rank, fit))
        batches = []
        for name, entries in entries_by_law.items():
            groups, ranks, fits = zip(*entries, strict=True)
            fitted = FittedLaw.stack(name, fits)
            if len(fitted.law.parameters) > 1:
                # As with Student's t: a law's spread is itself estimated, from these few failures.
                widening = 1 + 1 / np.maximum(failures[np.array(groups)], 1)
                fitted = FittedLaw(fitted.law, fitted.covariance * widening[:, None, None])
            batches.append(LawBatch(np.array(groups), np.array(ranks), fitted))
        return cls(tuple(batches), weights)

    def predict(
        self, predict_law: Callable[[LawBatch], CountMoments], ceiling: Array
    ) -> tuple[Array, CountDistribution]:
        """Return the best law's point estimates of some counts, and their distributions mixed over the laws.

        `ceiling` holds the greatest value of each count, with the shape (groups, counts of a group).
        `predict_law` gives the rows of that shape for one law's groups; with one count a group, it may give
        flat arrays. Both results are flat, in the order of `ceiling.ravel()`.
        """
        counts_per_group = ceiling.shape[1]
        expected, means, variances = np.zeros((3, *ceiling.shape, MAX_LAWS))
        for batch in self.batches:
            for target, values in zip((expected, means, variances), predict_law(batch), strict=True):
                target[batch.groups, :, batch.ranks] = values.reshape(-1, counts_per_group)
        weights = np.repeat(self.weights, counts_per_group, axis=0)
        means, variances = means.reshape(weights.shape), variances.reshape(weights.shape)
        return expected[..., 0].ravel(), CountDistribution(weights, means, variances, ceiling.ravel())

    def best_laws(self) -> list[LawBatch]:
        """Return each law's batch, cut down to the groups whose best law it is."""
        return [
            LawBatch(batch.groups[best], batch.ranks[best], batch.fitted.take(best))
            for batch in self.batches
            if len(best := np.flatnonzero(batch.ranks == 0))
        ]


def plausible_laws(group: LifeResult) -> list[WeightedLaw]:
    """Return the weighted laws of a group that has some time at risk, best first.

    If no law has an estimate, the result is a constant rate that agrees with the χ² bound.
    """
    if group.rounding and group.rounding.withdrawn and group.best == "exponential":
        # Ties decide the likelihoods of coarse ages, so the two readings of them weigh the same.
        return [WeightedLaw(name, group.fits[name], 0.5) for name in ("exponential", "weibull")]
    if group.best:
        return _keep_a_simple_law(akaike_weighted_laws(group.fits, group.best, group.failures), group)
    failures = max(group.failures, _MIN_FAILURES)
    rate = failures / group.exposure
    fit = Fit(status="ok", parameters={"rate": rate}, covariance=((rate * rate / failures,),))
    return [WeightedLaw("exponential", fit, 1.0)]


def _keep_a_simple_law(laws: list[WeightedLaw], group: LifeResult) -> list[WeightedLaw]:
    """Keep some weight on a simple law, if the best law is composite and its future is in doubt."""
    best = laws[0]
    if best.name not in COMPOSITE_LAWS or best.fit.fixed or not (name := _fallback_law(best, group)):
        return laws
    weight = max([_SIMPLE_LAW_WEIGHT, *(law.weight for law in laws if law.name == name)])
    others = [law for law in laws if law.name != name][: MAX_LAWS - 1]
    factor = (1 - weight) / sum(law.weight for law in others)
    return [
        *(law._replace(weight=law.weight * factor) for law in others),
        WeightedLaw(name, group.fits[name], weight),
    ]


def _fallback_law(best: WeightedLaw, group: LifeResult) -> str | None:
    """Name the simple law that would hold if a composite one did not, or None if that is not in doubt.

    A very steep rise at the end may be a burst, after which the rate goes back to its average. Any other law
    would have been bent upwards by that burst. Where χ² rejects the composite law, its lead in likelihood
    says little of the ages to come, and the best simple law is kept.
    """
    simple = {name: fit for name, fit in group.fits.items() if name not in COMPOSITE_LAWS}
    is_steep = is_steep_at_end(FittedLaw.stack(best.name, [best.fit]).law, floats([group.oldest])).item()
    if is_steep and "exponential" in simple and simple["exponential"].parameters:
        return "exponential"
    is_rejected = best.fit.chi_square is not None and best.fit.chi_square.p_value < _REJECTED_BELOW
    return choose_best_law(simple).best if simple and (is_steep or is_rejected) else None


def plausible_laws_allowing_wear(group: LifeResult) -> list[WeightedLaw]:
    """Return `plausible_laws`, joined by Weibull laws of assumed shapes if there is no failure or only one.

    Wear-out may be yet to show in such a group. Each added law has the scale at which it expects the
    failures seen, found from the Weibayes bound for its shape, and all the laws then weigh the same.
    """
    laws = plausible_laws(group)
    if not group.few_failures or laws[0].fit.fixed:
        return laws
    is_shape_fixed = len(group.few_failures.weibayes) == 1
    laws = [] if is_shape_fixed else laws
    failures = max(group.failures, _MIN_FAILURES)
    failures_at_bound = group.few_failures.rate_upper * group.exposure
    for bound in group.few_failures.weibayes:
        if is_shape_fixed or bound.shape in _ASSUMED_WEIBULL_SHAPES:
            scale = bound.scale_lower * (failures_at_bound / failures) ** (1 / bound.shape)
            covariance = ((0.0, 0.0), (0.0, (scale / bound.shape) ** 2 / failures))
            fit = Fit(status="ok", parameters={"shape": bound.shape, "scale": scale}, covariance=covariance)
            laws.append(WeightedLaw("weibull", fit, 1.0))
    return [law._replace(weight=1 / len(laws)) for law in laws]


def akaike_weighted_laws(fits: Mapping[str, Fit], best: str, failures: float) -> list[WeightedLaw]:
    """Return the best law, Weibull's and the likeliest others, weighted in proportion to prior × e^(-AIC/2).

    There are at most `MAX_LAWS`, in that order. Any but the best is left out if its weight is negligible.
    A law whose parameters the user has fixed stands alone.
    """
    if fits[best].fixed:
        return [WeightedLaw(best, fits[best], 1.0)]
    scores = {
        name: _aic_with_prior(name, fit)
        for name, fit in fits.items()
        if name == best or (failures > 1 and _can_be_weighed(name, fit, fits[best]))
    }
    ranked = sorted(scores, key=scores.__getitem__)
    likeliest = list(islice((name for name in ranked if name == best or _is_rival(name, fits)), MAX_LAWS))
    lowest_score = scores[likeliest[0]]
    names = [name for name in (best, "weibull", *likeliest) if name in scores]
    weights = {name: math.exp((lowest_score - scores[name]) / 2) for name in names}
    chosen = [name for name in weights if name == best or weights[name] >= _MIN_RELATIVE_WEIGHT][:MAX_LAWS]
    total = sum(weights[name] for name in chosen)
    return [WeightedLaw(name, fits[name], weights[name] / total) for name in chosen]


def _can_be_weighed(name: str, fit: Fit, best: Fit) -> bool:
    """Tell whether this law has an AICc, or is Weibull's, or has no more parameters than the best.

    Too few failures to compare laws do not make the rate constant, so Weibull's shape must stay in doubt.
    """
    if not fit.parameters:
        return False
    return fit.aicc is not None or name == "weibull" or len(fit.parameters) <= len(best.parameters or ())


def _is_rival(name: str, fits: Mapping[str, Fit]) -> bool:
    """Tell whether this law could have been chosen as the best, and is no simpler law in disguise."""
    return fits[name].reason not in _REDUCES_TO_SIMPLER_LAW and can_be_best(name, fits[name])


def _aic_with_prior(name: str, fit: Fit) -> float:
    """Return the AIC, less twice the logarithm of the law's prior weight."""
    log_prior = math.log(_PRIOR_WEIGHTS.get(name, 1.0))
    parameters = fit.combined.effective_parameters if fit.combined else len(fit.parameters or ())
    return 2 * (parameters - (fit.log_likelihood or 0.0) - log_prior)
