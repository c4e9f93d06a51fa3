"""Groups whose law, pattern, trend or replacement advice is not what it was."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

from scipy import special

from fleetrel.base.arrays import floats
from fleetrel.life.laws import LAWS
from fleetrel.life.results import LifeResult
from fleetrel.planning.changes.failure_checks import Pair
from fleetrel.planning.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.horizons import in_words
from fleetrel.planning.results import GroupChange, Replacement

_MOVED = 1.2  # a replacement age that moves by less is the same advice
_TRENDS = {"wear_out": "wear-out", "early_failures": "early failures", "none_shown": "no trend with age"}

_Shift = tuple[Literal["law", "pattern", "trend"], str | None, str | None, str, float]


def law_changes(pairs: Sequence[Pair], alike: int = 0) -> list[GroupChange]:
    """A change is firm when the present records reject the earlier reading, among all the groups' tests."""
    shifts = [(pair.now, *shift) for pair in pairs for shift in _shifts(pair.before, pair.now)]
    adjusted = q_values(floats([shift[-1] for shift in shifts]), tests=3 * (len(pairs) + alike))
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
        for (group, kind, before, now, detail, _), q_value in zip(shifts, adjusted.tolist(), strict=True)
    ]


def _shifts(before: LifeResult, now: LifeResult) -> Iterator[_Shift]:
    if before.best != now.best:
        old, new = (LAWS[name].title if name else "none" for name in (before.best, now.best))
        detail = f"The best law is now {new}; it was {old}."
        yield "law", before.best, now.best, detail, _evidence(now, now.best, before.best)
    if before.pattern != now.pattern:
        detail = f"Chalabi's pattern is now {now.pattern or 'none'}; it was {before.pattern or 'none'}."
        shown = "chalabi" if now.pattern in ("A", "C") and before.pattern else None
        yield "pattern", before.pattern, now.pattern, detail, _evidence(now, shown, "exponential")
    if before.trend and now.trend and before.trend != now.trend:
        detail = f"The records now show {_TRENDS[now.trend]}; they showed {_TRENDS[before.trend]}."
        shown = None if now.trend == "none_shown" else "weibull"
        yield "trend", before.trend, now.trend, detail, _evidence(now, shown, "exponential")


def _evidence(group: LifeResult, law: str | None, against: str | None) -> float:
    """The likelihood ratio's p-value, on a degree of freedom for each added parameter and at least one."""
    new, old = (group.fits.get(name or "") for name in (law, against))
    if not (new and old) or new.log_likelihood is None or old.log_likelihood is None:
        return 1.0
    df = max(len(new.parameters or ()) - len(old.parameters or ()), 1)
    return float(special.chdtrc(df, 2 * max(new.log_likelihood - old.log_likelihood, 0.0)))


def advice_change(pair: Pair, before: Replacement | None, now: Replacement | None) -> GroupChange | None:
    """Firm when the earlier advice lies outside what the present bounds allow, or the costs have changed."""
    if before is None or now is None:
        return None
    old_age, new_age = (advice.age.value if advice.age else None for advice in (before, now))
    old_age = old_age and old_age * pair.factor
    if old_age and new_age and now.age:
        if 1 / _MOVED < new_age / old_age < _MOVED:
            return None
        firm = not (now.age.lower or 0.0) <= old_age <= (now.age.upper or math.inf)
    elif old_age or new_age:
        firm = now.saving is None or (now.saving.lower or 0.0) > 0
    else:
        return None
    repriced = (before.planned_cost, before.unplanned_cost) != (now.planned_cost, now.unplanned_cost)
    old, new = (
        f"replace at {in_words(age, pair.now.time_unit)}" if age else "run to failure"
        for age in (old_age, new_age)
    )
    return GroupChange(
        fleet=pair.now.fleet,
        component=pair.now.component,
        kind="replacement",
        before=old,
        now=new,
        firm=firm or repriced,
        detail=f"The advice is now to {new}{', at new costs' * repriced}; it was to {old}.",
    )
