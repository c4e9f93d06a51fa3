"""Costs, downtimes and sizes. They change no life, so a bad cell is left empty and its row is kept."""

import re

import polars as pl

from fleetrel.base.grammar import join_words
from fleetrel.base.units import SPELLINGS, conversion_factor, measures_time
from fleetrel.records.formats.table import HEAD_ROWS
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer, Question
from fleetrel.records.values.numbers import plain_numbers, read_numbers, suffix_column, unreadable_column
from fleetrel.records.vocabulary.cells import CURRENCY
from fleetrel.records.vocabulary.roles import AGE_ROLES, AMOUNT_ROLES
from fleetrel.records.vocabulary.word_lists import word_table

_DOWNTIME_UNITS = ("hours", "minutes", "seconds", "days")
_MAX_AMOUNT = 1e15


def read_amounts(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Parse `cost` and `size`, and make `downtime_hours` of `downtime`.

    `downtime_is_bad` marks the rows whose downtime is there but cannot be used.
    """
    for role in (role for role in (*AMOUNT_ROLES, "size") if role in rows.columns):
        try:
            rows = _read_amount(rows, role, ledger)
        except Question as question:
            if role in ledger.source.map or (role == "downtime" and ledger.shape.has_stoppages):
                raise
            ledger.warn(f"The {role} was not used, because {question.cause}. {question.remedy}")
            rows = rows.drop(role)
            for file in ledger.files:
                file.columns.pop(role, None)
    return rows


def _read_amount(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    typed = rows[role]
    if plain := plain_numbers(rows, [role], ledger):
        rows = rows.with_columns(plain[role])
    else:
        rows = rows.with_columns(_as_plain_number(typed, ledger))
        rows = read_numbers(
            _with_minutes_and_seconds(rows, ledger) if role == "downtime" else rows, [role], ledger
        )
    value = _downtime_in_hours(rows, ledger) if role == "downtime" else pl.col(role)
    is_possible = value.is_between(-_MAX_AMOUNT if role == "cost" else 0, _MAX_AMOUNT)  # a credit is negative
    is_bad = ~is_possible.fill_null(True)
    if unreadable_column(role) in rows.columns:
        is_bad |= pl.col(unreadable_column(role)).fill_null(False)
    bad = rows.with_columns(typed=typed).filter(is_bad)
    if len(bad):
        first = f"'{bad['typed'][0][:40]}' on line {bad['line'][0]}"
        ledger.warn(
            f"The {role} of some rows ({len(bad):,}) cannot be used, such as {first}, and is left out."
        )
    columns: dict[str, pl.Expr] = {
        "downtime_hours" if role == "downtime" else role: pl.when(is_possible).then(value)
    }
    if role == "downtime":
        columns["downtime_is_bad"] = is_bad
    return rows.with_columns(**columns).drop(
        unreadable_column(role), suffix_column(role), "downtime" if role == "downtime" else "", strict=False
    )


def _as_plain_number(typed: pl.Series, ledger: Ledger) -> pl.Series:
    """Take the currency out of a cost, and read (120) as -120. In a downtime, 57m is minutes."""
    if typed.name == "downtime":
        return typed.str.replace(r"(?i)^([\d.,]+)\s*mn?$", "$1 min")
    if typed.name == "size":
        return typed
    currencies = typed.str.extract(f"({CURRENCY})").str.to_uppercase().drop_nulls().unique().sort()
    if len(currencies) > 1:
        ledger.warn(
            f"The costs are in several currencies ({join_words(currencies)}), and were added as they stand."
        )
    text = typed.str.replace_all(CURRENCY, "").str.strip_chars()
    return text.str.replace(r"^\(\s*(.*?)\s*\)$", "-$1").str.replace(r"^-\s+", "-").str.replace(r"[.,]-$", "")


def _with_minutes_and_seconds(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Under a header that says minutes or mm:ss, read 7:30 as minutes and seconds, and not as hours."""
    files = [
        index
        for index, file in enumerate(ledger.files)
        if (ledger.source.downtime_unit or file.units.get("downtime")) == "minutes"
        or re.search(r"(?<![h:])\bm+:ss", file.columns.get("downtime", ""), re.IGNORECASE)
    ]
    in_minutes = pl.col("downtime").str.replace(r"^(\d+):([0-5]\d)$", "${1}m ${2}s")
    return (
        rows.with_columns(pl.when(pl.col("file").is_in(files)).then(in_minutes).otherwise("downtime"))
        if files
        else rows
    )


def _downtime_in_hours(rows: pl.DataFrame, ledger: Ledger) -> pl.Expr:
    """Each downtime's unit is in its cell or its row, or else given, or else stated by its header."""
    typed_unit = (
        pl.col(suffix_column("downtime"))
        if suffix_column("downtime") in rows.columns
        else pl.lit(None, pl.String)
    )
    if "time_unit" in rows.columns and not set(AGE_ROLES) & set(
        rows.columns
    ):  # as SAP gives a downtime's unit
        in_row = (
            pl.col("time_unit")
            .str.to_lowercase()
            .replace_strict(SPELLINGS | word_table("units"), default=None)
        )
        typed_unit = pl.coalesce(typed_unit, in_row)
    bare = rows.filter(pl.col("downtime") > 0, typed_unit.is_null())
    by_file = {file: _unit_of_file(rows, file, ledger) for file in bare["file"].unique().sort()}
    unit = pl.coalesce(
        typed_unit, pl.col("file").replace_strict(by_file, default="hours", return_dtype=pl.String)
    )
    hours = {
        name: conversion_factor(name, "hours") for name in set(SPELLINGS.values()) if measures_time(name)
    }
    return pl.col("downtime") * unit.replace_strict(hours, default=float("nan"), return_dtype=pl.Float64)


def _unit_of_file(rows: pl.DataFrame, index: int, ledger: Ledger) -> str:
    """The unit of one file's downtimes that are plain numbers."""
    source, file = ledger.source, ledger.files[index]
    header = file.columns["downtime"]
    if unit := source.downtime_unit or file.units.get("downtime") or _unit_by_dates(rows.filter(file=index)):
        return unit
    if source.time_unit and measures_time(source.time_unit):
        ledger.warn(
            f"Column '{header}' states no unit, and was read in {source.time_unit}, the --time-unit. "
            "If it is in another, give --downtime-unit."
        )
        return source.time_unit
    answers = [Answer(f"'{header}' is in {unit}", {"downtime_unit": unit}) for unit in _DOWNTIME_UNITS]
    raise ledger.ask(
        f"column '{header}' states no unit",
        "Name it with --downtime-unit, as in --downtime-unit hours.",
        answers,
        index,
    )


def _unit_by_dates(rows: pl.DataFrame) -> str | None:
    """The unit in which the downtimes agree with the time from start to end, if the rows have both."""
    if not {"start", "end"} <= set(rows.columns) or lack_times_of_day(rows):
        return None
    hours = (pl.col("end") - pl.col("start")).dt.total_seconds() / 3600
    ratio = (
        rows.filter(pl.col("downtime") > 0, hours > 0).select((hours / pl.col("downtime")).median()).item()
    )
    agreeing = (unit for unit in _DOWNTIME_UNITS if 0.5 < (ratio or 0) / conversion_factor(unit, "hours") < 2)
    return next(agreeing, None)


def lack_times_of_day(rows: pl.DataFrame) -> bool:
    """Whether all starts, or else all ends, are at midnight, so that the time between them is not known."""
    columns = (rows[name].drop_nulls().head(HEAD_ROWS) for name in ("start", "end"))
    return any(len(dates) and (dates == dates.dt.truncate("1d")).all() for dates in columns)
