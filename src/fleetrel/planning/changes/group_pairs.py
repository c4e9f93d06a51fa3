"""The matching of this run's groups with the last run's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from fleetrel.life.results import LifeResult
from fleetrel.planning.results import GroupChange
from fleetrel.planning.time_units import factor_or_none


class LocatedGroup(NamedTuple):
    """A group's fit, and where its lives are."""

    fit: LifeResult
    position: int | None  # among the table's sorted groups; None if the table lacks the lives behind the fit


@dataclass(frozen=True)
class GroupPair:
    """One group in both runs, with its position among the sorted groups of each run's table."""

    before: LifeResult
    now: LifeResult
    position_before: int
    position_now: int
    unit_factor: float  # turns an earlier age into the present time unit


GroupsByKey = dict[tuple[str, str], LocatedGroup]  # by fleet and component


def locate_groups(table: pl.DataFrame, groups: Sequence[LifeResult]) -> GroupsByKey:
    """Find each group in a table of lives. Its numbers of lives and failures must match too."""
    count = pl.col("count")
    totals = table.group_by("fleet", "component").agg(
        lives=count.sum(), failures=count.filter(pl.col("upper").is_not_null()).sum()
    )
    positions = {row: k for k, row in enumerate(totals.sort("fleet", "component").iter_rows())}
    located = {}
    for group in groups:
        position = positions.get((group.fleet, group.component, group.lives, group.failures))
        located[group.fleet, group.component] = LocatedGroup(group, position)
    return located


def pair_groups(earlier: GroupsByKey, present: GroupsByKey) -> tuple[list[GroupPair], list[GroupChange]]:
    """Return the groups that can be compared, and a change for each of the others that says why it cannot."""
    pairs: list[GroupPair] = []
    unpaired: list[GroupChange] = []

    def skip(group: LifeResult, kind: Literal["new", "gone", "not_compared"], detail: str) -> None:
        change = GroupChange(
            fleet=group.fleet, component=group.component, kind=kind, firm=True, detail=detail
        )
        unpaired.append(change)

    for key, (before, _) in earlier.items():
        if key not in present:
            skip(before, "gone", "It has no records in this run.")
    for key, (now, position_now) in present.items():
        if key not in earlier:
            skip(now, "new", "It was not in the last run.")
            continue
        before, position_before = earlier[key]
        unit_factor = factor_or_none(before.time_unit, now.time_unit)
        if position_before is None or position_now is None:
            skip(now, "not_compared", "The lives behind one of its fits are no longer at hand.")
        elif unit_factor is None:
            old_unit, new_unit = (group.time_unit or "an unnamed unit" for group in (before, now))
            skip(now, "not_compared", f"Its ages were in {old_unit} and are now in {new_unit}.")
        elif (before.counted is None) != (now.counted is None):
            skip(now, "not_compared", "Only one of the two runs has the ages of all its failures.")
        elif not before.exposure:
            skip(now, "not_compared", "It had no time at risk in the last run to predict from.")
        else:
            pairs.append(GroupPair(before, now, position_before, position_now, unit_factor))
    return pairs, unpaired
