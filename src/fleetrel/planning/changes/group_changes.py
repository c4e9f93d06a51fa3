"""Groups whose best law, Chalabi pattern, trend or advice on replacement has changed since the last run."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from scipy import special

from fleetrel.base.arrays import floats
from fleetrel.life.laws import LAWS
from fleetrel.life.results import LifeResult
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.changes.group_pairs import GroupPair
from fleetrel.planning.results import GroupChange, Replacement
from fleetrel.planning.time_units import format_age

FIT_CHANGE_KINDS = ("law", "pattern", "trend")
_MIN_AGE_RATIO = 1.2  # a replacement age that moves by less is the same advice
_TREND_WORDS = {"wear_out": "wear-out", "early_failures": "early failures", "none_shown": "no trend with age"}


class _FitDifference(NamedTuple):
    """A difference between a group's two fits, before the number of tests is allowed for."""

    kind: Literal["law", "pattern", "trend"]
    before: str | None
    now: str | None
    detail: str
    p_value: float  # of the earlier conclusion, on the present records


def fit_changes(pairs: Sequence[GroupPair], identical_groups: int = 0) -> list[GroupChange]:
    """Return the changes of law, pattern and trend.

    One is firm when the present records reject the earlier conclusion, at the false discovery rate over all
    the tests that could have been made, including those of the `identical_groups` left out of `pairs`.
    """
    found = [(pair.now, difference) for pair in pairs for difference in _differences(pair.before, pair.now)]
    total_tests = len(FIT_CHANGE_KINDS) * (len(pairs) + identical_groups)
    adjusted = q_values(floats([difference.p_value for _, difference in found]), total_tests).tolist()
    return [
        GroupChange(
            fleet=group.fleet,
            component=group.component,
            kind=kind,
            before=before,
            now=now,
            # A first estimate, or the loss of one, is a fact and needs no test.
            firm=q_value <= FALSE_DISCOVERY_RATE or (kind == "law" and None in (before, now)),
            detail=detail,
        )
        for (group, (kind, before, now, detail, _)), q_value in zip(found, adjusted, strict=True)
    ]


def _differences(before: LifeResult, now: LifeResult) -> Iterator[_FitDifference]:
    """Yield what differs between two fits of a group.

    A new pattern or trend is tested against a constant rate. A return to a constant rate has no such test.
    """
    if before.best != now.best:
        old, new = (LAWS[name].title if name else "none" for name in (before.best, now.best))
        detail = f"The best law is now {new}; it was {old}."
        p_value = _likelihood_ratio_p_value(now, now.best, before.best)
        yield _FitDifference("law", before.best, now.best, detail, p_value)
    if before.pattern != now.pattern:
        detail = f"Chalabi's pattern is now {now.pattern or 'none'}; it was {before.pattern or 'none'}."
        is_testable = before.pattern and now.pattern in ("A", "C")
        p_value = _likelihood_ratio_p_value(now, "chalabi", "exponential") if is_testable else 1.0
        yield _FitDifference("pattern", before.pattern, now.pattern, detail, p_value)
    if before.trend and now.trend and before.trend != now.trend:
        detail = f"The records now show {_TREND_WORDS[now.trend]}; they showed {_TREND_WORDS[before.trend]}."
        is_testable = now.trend != "none_shown"
        p_value = _likelihood_ratio_p_value(now, "weibull", "exponential") if is_testable else 1.0
        yield _FitDifference("trend", before.trend, now.trend, detail, p_value)


def _likelihood_ratio_p_value(group: LifeResult, law: str | None, null_law: str | None) -> float:
    """Test `law` against `null_law` on the group's records. The p-value is 1 if either has no fit.

    There is a degree of freedom for each added parameter, and at least one. For laws that are not nested,
    the χ² reference is a rough one.
    """
    fit, null_fit = group.fits.get(law or ""), group.fits.get(null_law or "")
    if not (fit and null_fit) or fit.log_likelihood is None or null_fit.log_likelihood is None:
        return 1.0
    df = max(len(fit.parameters or ()) - len(null_fit.parameters or ()), 1)
    return float(special.chdtrc(df, 2 * max(fit.log_likelihood - null_fit.log_likelihood, 0.0)))


def replacement_change(pair: GroupPair) -> GroupChange | None:
    """Return the change in a group's advice on replacement, if both runs gave advice and it differs.

    It is firm when the earlier advice lies outside what the present bounds allow, or the costs have changed.
    """
    # The attribute belongs to the subclass of `LifeResult` in `analysis`, which lies above this package.
    before: Replacement | None = getattr(pair.before, "replacement", None)
    now: Replacement | None = getattr(pair.now, "replacement", None)
    if before is None or now is None:
        return None
    old_age = before.age.value * pair.unit_factor if before.age and before.age.value else None
    new_age = now.age.value if now.age else None
    if old_age and new_age and now.age:
        if 1 / _MIN_AGE_RATIO < new_age / old_age < _MIN_AGE_RATIO:
            return None
        is_firm = not (now.age.lower or 0.0) <= old_age <= (now.age.upper or math.inf)
    elif old_age or new_age:
        is_firm = now.saving is None or (now.saving.lower or 0.0) > 0
    else:
        return None
    has_new_costs = (before.planned_cost, before.unplanned_cost) != (now.planned_cost, now.unplanned_cost)
    old, new = (
        f"replace at {format_age(age, pair.now.time_unit)}" if age else "run to failure"
        for age in (old_age, new_age)
    )
    return GroupChange(
        fleet=pair.now.fleet,
        component=pair.now.component,
        kind="replacement",
        before=old,
        now=new,
        firm=is_firm or has_new_costs,
        detail=f"The advice is now to {new}{', at new costs' if has_new_costs else ''}; it was to {old}.",
    )
