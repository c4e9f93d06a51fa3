"""The shape `lives`: a row is an age, and whether it ended in failure."""

import re
from collections.abc import Collection, Iterator

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import forbidden_rule
from fleetrel.records.question import Answer
from fleetrel.records.shapes.counts import counts_repairs
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.age_rows import finish_age_rows, with_entry
from fleetrel.records.shapes.steps.common import AGE_GIVEN
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.shapes.steps.samples import date_column, holds_hours_of_work, rises_with_dates
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import LIKELY, SURE
from fleetrel.records.vocabulary.roles import has_id

_STATUS, _TIME = pl.col("status"), pl.col("time")


def from_lives(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Turn ages into lives. With no status, every row is a failure."""
    rules, lower, upper = [AGE_GIVEN], _TIME, _TIME
    if "status" in rows.columns:
        reason = "the status says interval, but the row has one age"
        rules += [STATUS_KNOWN, forbidden_rule("age_is_exact", reason, _STATUS == "interval")]
        lower = pl.when(_STATUS == "left").then("entry").otherwise(_TIME)
        upper = pl.when(IS_FAILURE).then(_TIME)
    rows = ledger.check(with_entry(rows), rules)
    return finish_age_rows(rows.with_columns(lower=lower, upper=upper).drop("time"), ledger)


def _gives_way(columns: ColumnMatcher, rivals: Collection[str]) -> bool:
    if {"inspections", "counts", "outages"} & set(rivals):
        return True
    if {"dated", "events"} & set(rivals) and (
        columns.match("time") == LIKELY or holds_hours_of_work(columns)
    ):
        return True
    # With a status, "start" and "end" may as well be the ages at which watching began and ended.
    names_bounds = SURE in (columns.match("lower"), columns.match("upper"))
    says_censoring = bool(columns.status_meanings() & {"left", "interval", "right"})
    return "intervals" in rivals and (names_bounds or says_censoring or not columns.has("status"))


def _review_roles(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    """Unless the shape is given, stop at ages that may be something else."""
    table, header = columns.table, columns.table.headers[roles["time"]]
    if ledger.source.shape:
        return
    as_lives = Answer(
        f"'{header}' is the age",
        {"shape": "lives", "map": {} if "time" in columns.given else {"time": (header,)}},
    )
    if holds_hours_of_work(columns):
        cause = f"column '{header}' seems to hold the hours that each job took, and not ages"
        remedy = (
            "Give --shape events with --map date=COLUMN and --map unit=COLUMN. If they are ages, "
            "give --shape lives."
        )
        raise table.ask(cause, remedy, as_lives, about_shape=True)
    if "failed" in roles and "suspended" not in roles and _may_count_repairs(columns, roles):
        failed = table.headers[roles["failed"]]
        cause = (
            f"column '{failed}' may count the failures within '{header}', or the units that "
            "failed at that age"
        )
        mapped = {"exposure": (header,), "failed": (failed,)}
        if labels := ColumnContent(columns).labels:
            mapped["unit"] = (table.headers[labels[0]],)
        as_counts = Answer(
            "",
            {
                "shape": "counts",
                "map": {role: names for role, names in mapped.items() if role not in columns.given},
            },
        )
        answers = [as_lives] if "time" in columns.given else [as_counts, as_lives]
        raise table.ask(
            cause,
            f"Give --shape counts --map 'exposure={header}' for the one, and --shape lives for the other.",
            *answers,
        )
    date, unit = date_column(columns), columns.unit_column()
    if (
        date is not None
        and unit is not None
        and not has_id(roles)
        and rises_with_dates(columns, roles["time"], date, unit)
    ):
        name = table.headers[unit]
        raise table.ask(
            f"column '{header}' rises from date to date for each '{name}', as a running total does",
            f"If it is one, give --shape recurrent --map 'unit={name}'. If each row is a life of its own, "
            "give --shape lives.",
            Answer("", {"shape": "recurrent", "map": {"unit": (name,)}}),
            as_lives,
            about_shape=True,
        )


def _may_count_repairs(columns: ColumnMatcher, roles: dict[str, int]) -> bool:
    """Whether the rows look like assets with their failures, and not like the age classes of a life table.

    Age classes stand in order of age, and are not each given a name of their own.
    """
    if counts_repairs(columns):
        return True
    table = columns.table
    groups: dict[tuple[str, ...], list[float]] = {}
    for row in table.head:
        if re.fullmatch(r"\d+(\.\d+)?", row[roles["time"]]):
            groups.setdefault(tuple(row[roles[role]] for role in GROUP_COLUMNS if role in roles), []).append(
                float(row[roles["time"]])
            )
    in_order = all(ages in (sorted(set(ages)), sorted(set(ages), reverse=True)) for ages in groups.values())
    named = [
        column
        for column in ColumnContent(columns).labels
        if 2 * len(set(table.sample(column))) > len(table.head)
    ]
    lacks_failures = any(any(row) and plain_value(row[roles["failed"]]) in ("", "0") for row in table.head)
    return not in_order and (bool(named) or (lacks_failures and not ColumnContent(columns).labels))


def _propose(content: ColumnContent) -> Iterator[dict[str, int | None]]:
    work = content.columns.column("time") if holds_hours_of_work(content.columns) else None
    return ({"time": age} for age in content.numbers[:2] if age != work)


LIVES = ShapeSpec(
    name="lives",
    summary="a row is an age, with or without failure",
    roles=("time", "status", "entry", "failed", "suspended"),
    required=("time",),
    end_role="time",
    mode_marks_failure=True,
    gives_way=_gives_way,
    review_roles=_review_roles,
    propose=_propose,
    to_lives=from_lives,
)
