"""Columns that are named like an age and hold something else: hours of work, running totals, or exposures."""

import re
from statistics import median

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.shapes.steps.spans import measure_lengths, sample_rows, says_survivors
from fleetrel.records.vocabulary.cells import is_row_numbering, plain_value
from fleetrel.records.vocabulary.headers import LIKELY, SURE, match_header, names_record, stated_unit
from fleetrel.records.vocabulary.status_words import FAILURE_KINDS, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name

# Of the time between a unit's records, work takes less than this share, and a life more.
_WORK_SHARE = 0.1
# Ages in days, under a header with no unit, look like hours that take up a 24th of the time.
_WORK_SHARE_WITHOUT_UNIT = 0.02
_LONGEST_JOB = 24.0  # hours, at the median
_MIN_STEPS, _NEARLY_ALL_STEPS = 10, 0.95  # of a meter; lives rise so often by chance once in a thousand
_AGE_CLASS = re.compile("class|interval|period|bin|range|group|step|rank")


def review_ages(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    """Unless the shape is given, ask about a life table whose ages may be something else."""
    if ledger.source.shape:
        return
    table, content = columns.table, ColumnContent(columns)
    header = table.headers[roles["time"]]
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
    if "failed" in roles and "suspended" not in roles and _may_count_repairs(content, roles):
        failed = table.headers[roles["failed"]]
        cause = (
            f"column '{failed}' may count the failures within '{header}', or the units that "
            "failed at that age"
        )
        remedy = (
            f"Give --shape counts --map 'exposure={header}' for the one, and --shape lives for the other."
        )
        raise table.ask(cause, remedy, *_counts_answers(content, header, failed), as_lives)
    unit = columns.unit_column()
    if (
        content.dates
        and unit is not None
        and _rises_with_dates(columns, roles["time"], content.dates[0], unit)
    ):
        name = table.headers[unit]
        cause = f"column '{header}' rises from date to date for each '{name}', as a running total does"
        remedy = (
            f"If it is one, give --shape recurrent --map 'unit={name}'. If each row is a life of its own, "
            "give --shape lives."
        )
        raise table.ask(
            cause,
            remedy,
            Answer("", {"shape": "recurrent", "map": {"unit": (name,)}}),
            as_lives,
            about_shape=True,
        )


def holds_hours_of_work(columns: ColumnMatcher) -> bool:
    """Whether a column with a vague name for an age holds the hours that each job or stop took.

    It does if its values are far shorter than the gaps between a unit's dates, or if they are mostly under a
    day and stand beside the number of a work order.
    """
    table, age = columns.table, columns.column("time")
    if age is None or "time" in columns.given or says_survivors(columns):
        return False
    header, sample = table.headers[age], table.sample(age)
    time_unit = stated_unit(header)
    is_vague = (
        columns.match("time") == LIKELY
        or plain_name(header) == "time"
        or match_header(header, "downtime") is not None
    )
    if not is_vague or not measures_time(time_unit or "hours"):
        return False
    content, has_orders = ColumnContent(columns), any(map(names_record, table.headers))
    unit = columns.unit_column()
    if unit is None and not columns.has("status"):
        unit = next(filter(content.looks_like_ids, content.units), None)
    spans = (
        measure_lengths(columns, content.dates[0], age, unit) if content.dates and unit is not None else None
    )
    if spans and spans.share is not None:
        if has_orders and not time_unit:
            return True  # on a work order, a plain "time" may be in minutes too
        are_hours = time_unit or age in content.spelt_lengths
        return spans.share < (_WORK_SHARE if are_hours else _WORK_SHARE_WITHOUT_UNIT)
    numbers = [float(text.replace(",", ".")) for text in sample if re.fullmatch(r"[0-9]+([.,][0-9]+)?", text)]
    is_short = (
        bool(numbers) and median(numbers) * conversion_factor(time_unit or "hours", "hours") <= _LONGEST_JOB
    )
    return is_short and has_orders and not columns.has("status")


def has_other_status(columns: ColumnMatcher) -> bool:
    """Whether a column besides the count of failures says of each row if it failed, as in a life table."""
    others = [column for column in columns.free if column != columns.column("failed")]
    values = [
        plain_value(text)
        for column in columns.best("status", others)
        for text in columns.table.sample(column)
    ]
    return "status" in columns.given or any(status_meaning(value) in FAILURE_KINDS for value in values)


def counts_repairs(columns: ColumnMatcher) -> bool:
    """Whether some named unit failed more than once, which no unit of a life table does."""
    failed, unit = columns.column("failed"), columns.unit_column()
    if failed is None or unit is None or columns.has("suspended") or columns.match("inspected") == SURE:
        return False
    if has_other_status(columns):
        return False
    is_named = not is_row_numbering(columns.table.sample(unit)) or columns.match("unit") == SURE
    counts = map(plain_value, columns.table.sample(failed))
    return is_named and any(re.fullmatch("[2-9]|[1-9][0-9]+", count) for count in counts)


def _may_count_repairs(content: ColumnContent, roles: dict[str, int]) -> bool:
    """Whether the rows look like assets with their failures, and not like the age classes of a life table.

    Age classes stand in order of age, and have no ids.
    """
    table = content.table
    rows = [row for row in table.head if any(row)]
    names = [
        c
        for c in content.labels
        if 2 * len(set(table.sample(c))) > len(rows) and not _AGE_CLASS.search(plain_name(table.headers[c]))
    ]
    if counts_repairs(content.columns) or any(
        content.looks_like_ids(c) and table.kind(c) == "text" for c in names
    ):
        return True
    ages_by_group: dict[tuple[str, ...], list[float]] = {}
    for row in rows:
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", age := row[roles["time"]]):
            group = tuple(row[roles[role]] for role in GROUP_COLUMNS if role in roles)
            ages_by_group.setdefault(group, []).append(float(age))
    in_order = all(sorted(set(ages)) in (ages, ages[::-1]) for ages in ages_by_group.values())
    some_lack_failures = any(plain_value(row[roles["failed"]]) in ("", "0") for row in rows)
    return not in_order and (bool(names) or (some_lack_failures and not content.labels))


def _counts_answers(content: ColumnContent, exposure: str, failed: str) -> list[Answer]:
    given = content.columns.given
    if "time" in given:
        return []  # no flag that is added can take --map time away
    mapped = {"exposure": exposure, "failed": failed}
    if content.labels:
        mapped["unit"] = content.table.headers[content.labels[0]]
    return [
        Answer(
            "",
            {"shape": "counts", "map": {role: (name,) for role, name in mapped.items() if role not in given}},
        )
    ]


def _rises_with_dates(columns: ColumnMatcher, age: int, date: int, unit: int) -> bool:
    """Whether a column rises from date to date within each unit, as the readings of a meter do."""
    rows = sample_rows(columns, {"date": date}, {"age": age, "unit": unit})
    number = pl.col("age").str.replace_all(r"[^\d.]", "").cast(pl.Float64, strict=False)
    steps = rows.drop_nulls().sort("unit", "date").select(number.diff().over("unit"))["age"].drop_nulls()
    return len(steps) >= _MIN_STEPS and bool((steps > 0).sum() >= _NEARLY_ALL_STEPS * len(steps))
