"""What a group's fits add up to: the best law, Chalabi's pattern, and the trend of the failure rate."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from scipy import special

from fleetrel.base.grammar import listed
from fleetrel.life.fitting.estimates import Verdict
from fleetrel.life.laws import LAWS
from fleetrel.life.results import Fit

SIGNIFICANCE = 0.05
EARLY_CREDIT = "The normal fit explains the earliest failures by lives below age zero."
_CLOSE = 2.0  # in AICc
_MANY = 1000  # failures


@dataclass(frozen=True)
class Choice:
    best: str | None
    reason: str
    rivals: tuple[str, ...] = ()
    warning: str | None = None


def choose(fits: Mapping[str, Fit]) -> Choice:
    """The lowest AICc, or a law with fewer parameters that comes within 2 of it.

    Among those of one size Weibull goes first, so that the choice does not flip with each new failure.
    """
    usable = {name: fit for name, fit in fits.items() if _can_be_best(name, fit)}
    if not usable:
        first = next(iter(fits.values()))
        return Choice(None, first.reason or "No law that was asked for suits these data.")
    scores = {name: fit.aicc for name, fit in usable.items() if fit.aicc is not None}
    if not scores:
        simplest = next(iter(usable))
        return Choice(simplest, "The failures are too few to compare laws, so the simplest is used.")
    lowest = min(scores, key=scores.__getitem__)
    close = [name for name, score in scores.items() if score <= scores[lowest] + _CLOSE]
    best = min(close, key=lambda name: (_size(name), name != "weibull", scores[name]))
    rivals = tuple(name for name in close if name != best)
    if len(fits) == 1:
        reason = "It is the only law that was asked for."
    elif len(scores) == 1:
        reason = "It is the only law that the failures can support."
    elif rivals:
        lead = (
            "It has the lowest AICc"
            if best == lowest
            else "It is the plainest law within 2 of the lowest AICc"
        )
        reason = f"{lead}; the data cannot tell it from {_titles(rivals)}."
    else:
        reason = "Its AICc is the lowest by more than 2."
    return Choice(best, reason, rivals, _rejection(best, usable))


def _size(name: str) -> int:
    return len(LAWS[name].parameter_names())


def _titles(names: tuple[str, ...]) -> str:
    return f"the {listed((LAWS[name].title for name in names), len(names), 'or')} law"


def _can_be_best(name: str, fit: Fit) -> bool:
    if fit.parameters is None or EARLY_CREDIT in fit.warnings:
        return False
    if name == "normal":
        return bool(special.ndtr(-fit.parameters["mu"] / fit.parameters["sigma"]) <= 0.01)
    # A location that rests on the first failure buys its likelihood with that one failure.
    return fit.reason != Verdict.LATEST_LOCATION.reason


def _rejection(best: str, fits: Mapping[str, Fit]) -> str | None:
    rejected = {name: fit.chi_square.p_value < SIGNIFICANCE for name, fit in fits.items() if fit.chi_square}
    if not rejected.get(best):
        return None
    if len(rejected) > 1 and all(rejected.values()):
        test = fits[best].chi_square
        many = test is not None and sum(each.observed for each in test.classes) >= _MANY
        return "The χ² test rejects every law tested. The group may mix failure modes or unlike units" + (
            "; with so many failures, even a small departure is rejected."
            if many
            else ", or its ages may be coarsely rounded."
        )
    return f"The χ² test rejects the {LAWS[best].title} law, so take its figures as rough."


def pattern(chalabi: Fit | None, constant: float) -> Literal["A", "B", "C"] | None:
    """A or C only when Chalabi's law beats the log-likelihood of a `constant` rate, as χ² on 2 df judges."""
    if not (chalabi and chalabi.parameters and chalabi.log_likelihood is not None):
        return None
    if chalabi.reason == Verdict.NO_PLATEAU.reason:
        return None
    if chalabi.log_likelihood - constant <= -math.log(SIGNIFICANCE):
        return "B"
    return "A" if chalabi.parameters["alpha"] < 1 else "C"


def trend(weibull: Fit | None) -> Literal["wear_out", "early_failures", "none_shown"] | None:
    if not (weibull and weibull.bounds):
        return None
    shape = weibull.bounds["shape"]
    if (shape.lower or 0.0) > 1:
        return "wear_out"
    return "early_failures" if (shape.upper or math.inf) < 1 else "none_shown"
