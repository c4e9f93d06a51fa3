"""Parsing every column of text into values, and the rules that hold for a value in any shape."""

import re
from datetime import timedelta

import polars as pl

from fleetrel.base.lives import COVARIATE_PREFIX
from fleetrel.records.formats.limits import MAX_NAME
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, forbidden_rule
from fleetrel.records.values.amounts import read_amounts
from fleetrel.records.values.dates import read_dates
from fleetrel.records.values.names import read_names
from fleetrel.records.values.numbers import read_numbers, suffix_column, unreadable_column
from fleetrel.records.values.service_status import read_service_status
from fleetrel.records.values.usage import read_usage_column
from fleetrel.records.values.window import has_implausible_date, mark_rows_after_as_of
from fleetrel.records.vocabulary.roles import (
    AGE_ROLES,
    COUNT_ROLES,
    DATE_ROLES,
    NAME_ROLES,
    RETURNS_PREFIX,
    role_word,
)
from fleetrel.records.vocabulary.status_words import YES_OR_NO, says_running
from fleetrel.records.vocabulary.word_lists import plain_name

_MAX_AGE = 1e30
_MAX_COUNT = 1e11
_TEMPERATURE_LIMITS = (-273.14, 10_000.0)
_COVARIATE_LIMITS = (-1e100, 1e100)
_MISSHAPEN = {
    "overlong": ("cells_fit_header", "the row has more cells than the header"),
    "malformed": ("line_is_json", "the line is not a JSON object with values"),
}


def read_values(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Parse the names, numbers and dates, and set aside the rows in which one is impossible."""
    columns = rows.columns
    covariates = [name for name in columns if name.startswith(COVARIATE_PREFIX)]
    counts = [name for name in columns if name in COUNT_ROLES or name.startswith(RETURNS_PREFIX)]
    ages = [role for role in AGE_ROLES if role in columns]
    dates = [role for role in DATE_ROLES if role in columns]
    measures = [*covariates, *(["temperature"] if "temperature" in columns else [])]
    rows = read_service_status(read_names(rows, ledger), ledger)
    flags = {word: str(int(flag)) for word, flag in YES_OR_NO.items()}
    rows = rows.with_columns(pl.col(name).str.to_lowercase().replace(flags) for name in covariates)
    for role in {"upper", "removed", "end"} & set(columns):
        if str(rows[role].max()) >= "A":  # letters sort after digits
            rows = rows.with_columns(pl.when(~says_running(pl.col(role))).then(role))
    rows = read_dates(read_numbers(rows, [*ages, *counts, *measures], ledger), dates, ledger)
    rows = read_usage_column(read_amounts(_past_midnight(rows, ledger), ledger), ledger)
    rows = mark_rows_after_as_of(_to_celsius(rows, ledger), dates, ledger)
    if "upper" in ages:
        rows = rows.with_columns(pl.col("upper").replace(float("inf"), None))
    if "lower" in ages:
        rows = rows.with_columns(pl.col("lower").replace(-float("inf"), None))
    rules = [forbidden_rule(*rule, pl.col(mark)) for mark, rule in _MISSHAPEN.items() if mark in columns]
    rules += [
        _readable_rule(name, "date" if name in dates else "number", rows, ledger)
        for name in (*ages, *counts, *measures, *dates)
        if unreadable_column(name) in rows.columns
    ]
    rules += [_age_rule(rows[role]) for role in ages]
    rules += [_count_rule(counts)] if counts else []
    rules += map(_measure_rule, measures)
    if dates:
        reason = "a date is not plausible: a placeholder, or far from the others (--as-of admits a late one)"
        rules.append(forbidden_rule("date_plausible", reason, has_implausible_date(rows, dates, ledger)))
    if names := [role for role in NAME_ROLES if role in columns]:
        longest = pl.max_horizontal(pl.col(role).str.len_bytes() for role in names)
        rules.append(Rule("name_fits", f"a name is longer than {MAX_NAME:,} bytes", longest, most=MAX_NAME))
    rows = ledger.check(rows, rules)
    helper_columns = pl.selectors.starts_with(
        unreadable_column(""), *(suffix_column(name) for name in (*counts, *measures))
    )
    return rows.drop(helper_columns, pl.selectors.by_name(*_MISSHAPEN, require_all=False))


def _age_rule(ages: pl.Series) -> Rule:
    huge = (ages.is_finite() & (ages > _MAX_AGE)).any()
    reason = f"the {role_word(ages.name)} is negative or {'above 1e30' if huge else 'infinite'}"
    return Rule(f"{ages.name}_possible", reason, pl.col(ages.name), 0, _MAX_AGE)


def _readable_rule(name: str, kind: str, rows: pl.DataFrame, ledger: Ledger) -> Rule:
    bad = pl.col(unreadable_column(name))
    if name.startswith(COVARIATE_PREFIX) and 2 * rows[unreadable_column(name)].sum() > len(rows):
        cause = f"the covariate '{name.removeprefix(COVARIATE_PREFIX)}' does not hold numbers"
        raise ledger.error(
            cause, "Code it as 0 and 1, or compare its values as fleets with --map fleet=COLUMN."
        )
    return forbidden_rule(f"{name}_readable", f"the {role_word(name)} is not a {kind}", bad)


def _to_celsius(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Convert temperatures that a cell or a header gives in Fahrenheit or kelvin."""
    if "temperature" not in rows.columns:
        return rows
    scales = {}
    for index, file in enumerate(ledger.files):
        name = plain_name(file.columns.get("temperature", ""))
        found = re.search(r"(?:temp|temperature|deg)(f|k)$|(f)ahrenheit|(k)elvin", name)
        scales[index] = "".join(found.groups("")) if found else "c"
    scale = pl.col("file").replace_strict(scales, return_dtype=pl.String)
    if suffix_column("temperature") in rows.columns:
        scale = pl.coalesce(suffix_column("temperature"), scale)
    if rows.select((scale != "c").any()).item():
        ledger.note("Temperatures were converted to °C.")
    value = pl.col("temperature")
    celsius = pl.when(scale == "f").then((value - 32) / 1.8).when(scale == "k").then(value - 273.15)
    return rows.with_columns(temperature=celsius.otherwise(value))


def _past_midnight(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Where a start and an end share one date column, an end at an earlier time of day is on the next day."""
    if "end" not in rows.columns:
        return rows
    files = [index for index, file in enumerate(ledger.files) if file.shares_date]
    if not files:
        return rows
    next_day = pl.col("file").is_in(files) & (pl.col("end") < pl.col("start"))
    return rows.with_columns(end=pl.when(next_day).then(pl.col("end") + timedelta(days=1)).otherwise("end"))


def _count_rule(counts: list[str]) -> Rule:
    wrong = pl.any_horizontal(
        (pl.col(name) % 1 != 0) | ~pl.col(name).is_between(0, _MAX_COUNT) for name in counts
    )
    return forbidden_rule("count_whole", "a count is not a whole number from 0 to 1e11", wrong)


def _measure_rule(name: str) -> Rule:
    limits = _TEMPERATURE_LIMITS if name == "temperature" else _COVARIATE_LIMITS
    return Rule(f"{name}_possible", f"the {role_word(name)} is impossible", pl.col(name), *limits)
