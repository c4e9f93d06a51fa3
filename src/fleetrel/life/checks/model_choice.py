"""Draw conclusions from a group's fits: the best law, Chalabi's pattern, and the failure rate's trend."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy import special

from fleetrel.base.grammar import join_words
from fleetrel.life.checks.fixed_values import choose_fixed_law
from fleetrel.life.fitting.estimates import Verdict
from fleetrel.life.laws import LAWS, TWO_PART_LAWS
from fleetrel.life.results import Fit, Pattern, Trend

SIGNIFICANCE = 0.05
# A normal fit is never the best if it has more than this fraction of lives below age 0, or has this warning.
MAX_BELOW_ZERO = 0.01
BELOW_ZERO_WARNING = "The normal fit explains the earliest failures by lives below age zero."
_ONLY_LAW = "It is the only law that was asked for."
_AICC_TIE = 2.0  # the usual difference within which the data do not tell two models apart
# The search for a mixture or a bathtub tries many peaks, so chance gives it more than AICc allows for.
# With this lead, about 1 plain Weibull fleet in 100 gets one (benchmarks/composite_calibration.py).
_TWO_PART_LEAD = 4.0
_MODES_DIFFER_BELOW = 0.01  # the p-value at which modes are taken to have different shapes
_CONSTANT_RATE_CRITICAL_VALUE = 5.41  # the 2% point of χ² on one degree of freedom
_MANY_FAILURES = 1000  # with so many, χ² rejects departures too small to matter


@dataclass(frozen=True)
class LawChoice:
    """The name of a group's best law, if it has one, and the reason in words."""

    best: str | None
    reason: str
    rivals: tuple[str, ...] = ()  # the laws that the data cannot tell from the best
    warning: str | None = None  # given when the χ² test rejects the best law


def choose_best_law(fits: Mapping[str, Fit]) -> LawChoice:
    """Choose the law with the lowest AICc, or one with fewer parameters that comes within 2 of it.

    `fits` maps law names to fits, simplest law first. Among close laws with equally many parameters Weibull
    is preferred, so that the choice does not flip with each new failure. Competing modes go before all,
    since the modes' names bear them out. A mixture or a bathtub needs a clear lead over the other laws.
    Where parameters are fixed, the law is one that has them.
    """
    if any(fit.fixed for fit in fits.values()):
        chosen, why = choose_fixed_law(fits)
        return LawChoice(chosen, why, warning=chosen and _rejection_warning(chosen, {chosen: fits[chosen]}))
    eligible = {name: fit for name, fit in fits.items() if can_be_best(name, fit)}
    eligible = eligible or {name: fit for name, fit in fits.items() if fit.combined}  # no other was asked for
    if not eligible:
        first = next(iter(fits.values()))
        return LawChoice(None, first.reason or "No law that was asked for suits these data.")
    aicc = _without_weak_leads({name: fit.aicc for name, fit in eligible.items() if fit.aicc is not None})
    if (not aicc or _closest_laws(aicc)[0] == "exponential") and _rejects_constant_rate(eligible):
        return _choose_for_few_failures(eligible)
    if not aicc and len(fits) == 1:
        return LawChoice(next(iter(fits)), _ONLY_LAW)
    if not aicc:
        simplest = next(iter(eligible))
        return LawChoice(simplest, "The failures are too few to compare laws, so the simplest is used.")
    lowest = min(aicc, key=lambda name: aicc[name])
    best, rivals = _closest_laws(aicc)
    if len(fits) == 1:
        reason = _ONLY_LAW
    elif best == "competing_modes":
        reason = (
            "The failure modes age in different ways, and no single law fits clearly better than their sum."
        )
    elif len(aicc) == 1:
        reason = "It is the only law that the failures can support."
    elif not rivals:
        others = (fit.aicc for name, fit in fits.items() if name != best and fit.aicc is not None)
        leads_all = all(score > aicc[best] + _AICC_TIE for score in others)
        reason = f"{'Its' if leads_all else 'Of the candidates, its'} AICc is the lowest by more than 2."
    else:
        merit = "has the lowest AICc" if best == lowest else "is the plainest law within 2 of the lowest AICc"
        titles = join_words((LAWS[name].title for name in rivals), len(rivals), "or")
        reason = f"It {merit}; the data cannot tell it from the {titles} law."
    return LawChoice(best, reason, rivals, _rejection_warning(best, eligible))


def _closest_laws(scores: Mapping[str, float]) -> tuple[str, tuple[str, ...]]:
    """The preferred law among those within 2 of the lowest score, and the others of them."""
    close = [name for name, score in scores.items() if score <= min(scores.values()) + _AICC_TIE]

    def preference(name: str) -> tuple[bool, int, bool, float]:
        return name != "competing_modes", len(LAWS[name].parameter_names()), name != "weibull", scores[name]

    best = min(close, key=preference)
    return best, tuple(name for name in close if name != best)


def _without_weak_leads(aicc: dict[str, float]) -> dict[str, float]:
    """Leave out the mixture and the bathtub, unless one of them is well ahead of every other law."""
    others = {name: score for name, score in aicc.items() if name not in TWO_PART_LAWS}
    return others if others and min(aicc.values()) > min(others.values()) - _TWO_PART_LEAD else aicc


def _rejects_constant_rate(fits: Mapping[str, Fit]) -> bool:
    """Test the exponential law against Weibull's by their likelihood ratio.

    With n failures the ratio is about n / (n - 1) times what χ² expects, which is corrected for. The relative
    error of the rate is 1 / √n.
    """
    constant, weibull = fits.get("exponential"), fits.get("weibull")
    if not (constant and constant.parameters and constant.covariance and weibull):
        return False
    one_over_n = constant.covariance[0][0] / constant.parameters["rate"] ** 2
    gain = (weibull.log_likelihood or 0.0) - (constant.log_likelihood or 0.0)
    return 2 * gain * (1 - one_over_n) > _CONSTANT_RATE_CRITICAL_VALUE


def _choose_for_few_failures(fits: Mapping[str, Fit]) -> LawChoice:
    """Choose among the two-parameter laws, for which AICc's correction is the same, by their likelihood."""
    best, rivals = _closest_laws(
        {
            name: -2 * (fit.log_likelihood or 0.0)
            for name, fit in fits.items()
            if len(fit.parameters or ()) == 2
        }
    )
    reason = "Few as the failures are, they rule out a constant failure rate"
    if rivals:
        titles = join_words((LAWS[name].title for name in rivals), len(rivals), "or")
        reason += f"; they cannot tell this law from the {titles} law"
    return LawChoice(best, f"{reason}.", rivals)


def can_be_best(name: str, fit: Fit) -> bool:
    """Whether a fit has an estimate that may be relied on, however well it fits."""
    if fit.parameters is None or BELOW_ZERO_WARNING in fit.warnings:
        return False
    if fit.combined:
        return fit.combined.p_value < _MODES_DIFFER_BELOW
    if name == "normal":
        return bool(special.ndtr(-fit.parameters["mu"] / fit.parameters["sigma"]) <= MAX_BELOW_ZERO)
    # A location that rests on the first failure owes its likelihood to that one failure.
    return fit.reason != Verdict.LATEST_LOCATION.reason


def _rejection_warning(best: str, fits: Mapping[str, Fit]) -> str | None:
    """The warning for a best law that the χ² test rejects; None if it passes or has no test."""
    tests = {name: fit.chi_square for name, fit in fits.items() if fit.chi_square}
    rejected = [name for name, test in tests.items() if test.p_value < SIGNIFICANCE]
    if best not in rejected:
        return None
    if len(tests) == 1 or len(rejected) < len(tests):
        return f"The χ² test rejects the {LAWS[best].title} law, so take its figures as rough."
    warning = "The χ² test rejects every law tested. The group may mix failure modes or unlike units"
    if sum(age_class.observed for age_class in tests[best].classes) >= _MANY_FAILURES:
        return f"{warning}; with so many failures, even a small departure is rejected."
    return f"{warning}, or its ages may be coarsely rounded."


def chalabi_pattern(chalabi: Fit | None, exponential_log_likelihood: float) -> Pattern | None:
    """A for a rate that rises to a plateau, C for one that falls to it, and B for a constant rate.

    It is A or C only if Chalabi's law beats a constant rate in a likelihood-ratio test on 2 degrees of
    freedom, whose p-value is exp(-gain in log-likelihood). It is None if the fit shows no plateau, or
    has a fixed parameter.
    """
    if not (chalabi and chalabi.parameters and chalabi.log_likelihood is not None):
        return None
    if chalabi.reason == Verdict.NO_PLATEAU.reason or chalabi.fixed:
        return None
    if chalabi.log_likelihood - exponential_log_likelihood <= -math.log(SIGNIFICANCE):
        return "B"
    return "A" if chalabi.parameters["alpha"] < 1 else "C"


def failure_rate_trend(weibull: Fit | None) -> Trend | None:
    """Whether the bounds on the Weibull shape lie above 1, below 1, or on both sides."""
    if not (weibull and weibull.bounds):
        return None
    shape = weibull.bounds["shape"]
    if (shape.lower or 0.0) > 1:
        return "wear_out"
    return "early_failures" if (shape.upper or math.inf) < 1 else "none_shown"
