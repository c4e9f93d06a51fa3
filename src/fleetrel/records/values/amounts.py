"""Costs, downtimes and sizes. They change no life, so a bad cell is left empty and its row is kept."""

import math

import polars as pl

from fleetrel.base.grammar import join_words
from fleetrel.base.units import SPELLINGS, conversion_factor, measures_time
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer, Question
from fleetrel.records.values.numbers import read_numbers, suffix_column, unreadable_column
from fleetrel.records.vocabulary.cells import CURRENCY
from fleetrel.records.vocabulary.roles import AMOUNT_ROLES

_DOWNTIME_UNITS = ("minutes", "hours", "days")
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
    if typed.str.contains(r"[^0-9.]").any():
        rows = rows.with_columns(_as_plain_number(typed, ledger))
    rows = read_numbers(rows, [role], ledger)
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


def _downtime_in_hours(rows: pl.DataFrame, ledger: Ledger) -> pl.Expr:
    """Each downtime's unit is typed in its cell, or else given, or else stated by its header."""
    typed_unit = (
        pl.col(suffix_column("downtime"))
        if suffix_column("downtime") in rows.columns
        else pl.lit(None, pl.String)
    )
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
    """The unit in which the downtimes come nearest to the time from start to end, if the rows have both."""
    if not {"start", "end"} <= set(rows.columns):
        return None
    hours = (pl.col("end") - pl.col("start")).dt.total_seconds() / 3600
    ratio = (
        rows.filter(pl.col("downtime") > 0, hours > 0).select((hours / pl.col("downtime")).median()).item()
    )
    if ratio is None:
        return None
    return min(
        ("seconds", *_DOWNTIME_UNITS),
        key=lambda unit: abs(math.log(ratio / conversion_factor(unit, "hours"))),
    )
