"""What is new since the last run, and what could not be told."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import polars as pl

from fleetrel.life.results import LifeResult
from fleetrel.planning.changes.failure_checks import Pair, check_failures
from fleetrel.planning.changes.group_changes import advice_change, law_changes
from fleetrel.planning.changes.system_changes import StudiedSystem, system_changes
from fleetrel.planning.false_discovery import FALSE_DISCOVERY_RATE
from fleetrel.planning.horizons import factor
from fleetrel.planning.results import Changes, FailureCheck, GroupChange, SystemChange


@dataclass(frozen=True)
class RunState:
    """A run's lives, the groups fitted to them (with a `replacement` if they have one) and its systems."""

    lives: pl.DataFrame
    groups: Sequence[LifeResult]
    systems: Sequence[StudiedSystem] = ()


def find_changes(
    before: RunState, now: RunState, confidence: float, since: str | None = None, alike: int = 0
) -> Changes:
    """`alike` counts the groups that were left out of both runs for being the same in each."""
    pairs, groups = _pairs(before, now)
    checks = check_failures(before.lives, now.lives, pairs, confidence)
    groups += law_changes(pairs, alike)
    for pair in pairs:
        old, new = (getattr(group, "replacement", None) for group in (pair.before, pair.now))
        groups += filter(None, [advice_change(pair, old, new)])
    systems = system_changes(before.systems, now.systems)
    unchanged = alike + len(pairs) - len(checks)
    return Changes(
        since=since,
        summary=" ".join(_summary(checks, groups, systems, unchanged)),
        alarms=sum(c.verdict == "more" for c in checks) + sum(s.kind == "below_target" for s in systems),
        false_discovery_rate=FALSE_DISCOVERY_RATE,
        unchanged=unchanged,
        checks=tuple(checks),
        groups=tuple(sorted(groups, key=lambda change: (not change.firm, change.fleet, change.component))),
        systems=tuple(systems),
    )


def _pairs(before: RunState, now: RunState) -> tuple[list[Pair], list[GroupChange]]:
    """The groups that can be compared, and why each of the others cannot."""
    earlier, present = _placed(before), _placed(now)
    pairs: list[Pair] = []
    others: list[tuple[tuple[str, str], Literal["new", "gone", "not_compared"], str]] = [
        (key, "gone", "It has no records in this run.") for key in earlier if key not in present
    ]
    for key, (group, place) in present.items():
        if key not in earlier:
            others.append((key, "new", "It was not in the last run."))
            continue
        old, old_place = earlier[key]
        if place is None or old_place is None:
            others.append((key, "not_compared", "The lives behind one of its fits are no longer at hand."))
        elif (size := factor(old.time_unit, group.time_unit)) is None:
            units = (each.time_unit or "an unnamed unit" for each in (old, group))
            others.append((key, "not_compared", "Its ages were in {} and are now in {}.".format(*units)))
        elif not old.exposure:
            others.append((key, "not_compared", "It had no time at risk in the last run to predict from."))
        else:
            pairs.append(Pair(old, group, (old_place, place), size))
    return pairs, [
        GroupChange(fleet=fleet, component=component, kind=kind, firm=True, detail=detail)
        for (fleet, component), kind, detail in others
    ]


def _placed(run: RunState) -> dict[tuple[str, str], tuple[LifeResult, int | None]]:
    """Each group and its place among those of the lives; None unless these are the lives it was fitted to."""
    count = pl.col("count")
    totals = run.lives.group_by("fleet", "component").agg(
        lives=count.sum(), failures=count.filter(pl.col("upper").is_not_null()).sum()
    )
    places = {row: place for place, row in enumerate(totals.sort("fleet", "component").iter_rows())}
    return {
        (group.fleet, group.component): (
            group,
            places.get((group.fleet, group.component, group.lives, group.failures)),
        )
        for group in run.groups
    }


def _summary(
    checks: Sequence[FailureCheck],
    groups: Sequence[GroupChange],
    systems: Sequence[SystemChange],
    unchanged: int,
) -> Iterator[str]:
    verdicts = Counter[str](check.verdict for check in checks)
    revised = sum(c.basis == "all_records" and c.verdict == "cannot_tell" for c in checks)
    firm = Counter[str](change.kind for change in groups if change.firm)
    moved = Counter[str](kind for _, kind in {(change.system, change.kind) for change in systems})
    readings = [change for change in groups if change.kind in ("law", "pattern", "trend")]
    relabelled = {(change.fleet, change.component) for change in readings if change.firm}
    wavering = {(change.fleet, change.component) for change in groups if not change.firm} - relabelled
    lines = (
        (verdicts["more"], "group", "had more failures than the last fit predicted"),
        (moved["below_target"], "system", "fell below target"),
        (moved["still_below_target"], "system", "stayed below target"),
        (moved["back_on_target"], "system", "came back on target"),
        (moved["recommendation"], "system", "got a different recommendation"),
        (firm["replacement"], "group", "got different advice on replacement"),
        (len(relabelled), "group", "changed law, pattern or trend"),
        (verdicts["fewer"], "group", "had fewer failures than predicted"),
        (verdicts["as_predicted"], "group", "showed no clear departure from the prediction"),
        (verdicts["cannot_tell"] - revised, "group", "added too little to show even a tripled failure rate"),
        (revised, "group", "had earlier records revised or removed, so new failures cannot be told from old"),
        (firm["not_compared"], "group", "could not be compared"),
        (moved["gone"], "system", "went unevaluated"),
        (firm["gone"], "group", "dropped out of the records"),
        (firm["new"], "group", "came in for the first time"),
        (moved["new"], "system", "came in for the first time"),
        (unchanged, "group", "had no new records"),
        (len(wavering), "group", "moved between readings that the records cannot tell apart"),
    )
    said = [f"{count:,} {noun}{'s' * (count > 1)} {text}." for count, noun, text in lines if count]
    yield from said or [
        "There are no groups to compare, and no system crossed its target or got other advice."
    ]
