"""From text to values, and the rules that hold for a value in any shape."""

import re

import polars as pl

from fleetrel.base.lives import COVARIATE
from fleetrel.records.columns.cell_kinds import MISSING, UNKNOWN, is_missing
from fleetrel.records.columns.status_words import FLAGS, says_running
from fleetrel.records.columns.unit_column import ONE_HISTORY
from fleetrel.records.columns.vocabulary import AGE_ROLES, COUNT_ROLES, DATE_ROLES, role_word, squash
from fleetrel.records.formats.limits import MAX_NAME
from fleetrel.records.formats.table import LINE_BREAK
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, never, present
from fleetrel.records.shapes.nevada import RETURNS
from fleetrel.records.values.dates import read_dates
from fleetrel.records.values.numbers import read_numbers, suffix, unreadable
from fleetrel.records.values.window import implausible, with_later

_NAMES = ("fleet", "component", "unit", "serial", "mode", "batch")
_MAX_AGE = 1e30
_MAX_COUNT = 1e11
_MISSHAPEN = {
    "overlong": ("cells_fit_header", "the row has more cells than the header"),
    "malformed": ("line_is_json", "the line is not a JSON object with values"),
}


def read_values(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Parse the names, numbers and dates, and set aside the rows in which one is impossible."""
    columns = rows.columns
    covariates = [name for name in columns if name.startswith(COVARIATE)]
    counts = [name for name in columns if name in COUNT_ROLES or name.startswith(RETURNS)]
    ages = [role for role in AGE_ROLES if role in columns]
    dates = [role for role in DATE_ROLES if role in columns]
    measures = [*covariates, *(["temperature"] if "temperature" in columns else [])]
    rows = _read_names(rows, ledger)
    flags = {word: str(int(flag)) for word, flag in FLAGS.items()}
    rows = rows.with_columns(pl.col(name).str.to_lowercase().replace(flags) for name in covariates)
    for role in {"upper", "removed"} & set(columns):
        if rows[role].str.contains(r"^\p{L}").any():
            rows = rows.with_columns(pl.when(~says_running(pl.col(role))).then(role))
    rows = read_dates(read_numbers(rows, [*ages, *counts, *measures], ledger), dates, ledger)
    rows = with_later(_celsius(rows, ledger), dates, ledger)
    if "upper" in ages:
        rows = rows.with_columns(pl.col("upper").replace(float("inf"), None))
    if "lower" in ages:
        rows = rows.with_columns(pl.col("lower").replace(-float("inf"), None))
    rules = [never(*rule, pl.col(mark)) for mark, rule in _MISSHAPEN.items() if mark in columns]
    rules += [
        _readable(name, "date" if name in dates else "number", rows, ledger)
        for name in (*ages, *counts, *measures, *dates)
        if unreadable(name) in rows.columns
    ]
    rules += [_age_rule(rows[role]) for role in ages]
    rules += _count_rules(counts) + _measure_rules(measures)
    if dates:
        reason = "a date is not plausible: a placeholder, or far from the others (--as-of admits a late one)"
        rules.append(never("date_plausible", reason, implausible(rows, dates, ledger)))
    if names := [role for role in _NAMES if role in columns]:
        longest = pl.max_horizontal(pl.col(role).str.len_bytes() for role in names)
        rules.append(Rule("name_fits", f"a name is longer than {MAX_NAME:,} bytes", longest, most=MAX_NAME))
    rows = ledger.check(rows, rules)
    spent = pl.selectors.starts_with(unreadable(""), *(suffix(name) for name in (*counts, *measures)))
    return rows.drop(spent, pl.selectors.by_name(*_MISSHAPEN, require_all=False))


def with_groups(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Give every row a fleet, a component and a count: the defaults, if its file has no such column."""
    rules = []
    defaults = {"fleet": pl.lit(ledger.source.name), "component": pl.lit("all"), "count": pl.lit(1, pl.Int64)}
    for role, default in defaults.items():
        if role not in rows.columns:
            rows = rows.with_columns(default.alias(role))
            continue
        registered = any(file.purpose == "register" and role in file.columns for file in ledger.files)
        without = [] if registered else [i for i, file in enumerate(ledger.files) if role not in file.columns]
        if without and role == "fleet" and ledger.source.replacements and "unit" in rows.columns:
            only = pl.when(pl.col(role).drop_nulls().n_unique() == 1).then(pl.col(role).drop_nulls().first())
            rows = rows.with_columns(pl.col(role).fill_null(only.over("unit")))
        elif without:
            rows = rows.with_columns(
                pl.when(pl.col("file").is_in(without)).then(default).otherwise(role).alias(role)
            )
        rules.append(present(f"{role}_given", f"the {role} is missing", pl.col(role)))
    if ledger.shape in ONE_HISTORY and not {"unit", "serial"} & set(rows.columns):
        ledger.note("No column names a unit, so the rows of a fleet are the history of one.")
        rows = rows.with_columns(unit="fleet")
    return ledger.check(rows, rules).with_columns(pl.col("count").cast(pl.Int64))


def _age_rule(ages: pl.Series) -> Rule:
    huge = (ages.is_finite() & (ages > _MAX_AGE)).any()
    reason = f"the {role_word(ages.name)} is negative or {'above 1e30' if huge else 'infinite'}"
    return Rule(f"{ages.name}_possible", reason, pl.col(ages.name), 0, _MAX_AGE)


def _readable(name: str, kind: str, rows: pl.DataFrame, ledger: Ledger) -> Rule:
    bad = pl.col(unreadable(name))
    if name.startswith(COVARIATE) and 2 * rows[unreadable(name)].sum() > len(rows):
        cause = f"the covariate '{name.removeprefix(COVARIATE)}' does not hold numbers"
        raise ledger.error(
            cause, "Code it as 0 and 1, or compare its values as fleets with --map fleet=COLUMN."
        )
    return never(f"{name}_readable", f"the {role_word(name)} is not a {kind}", bad)


def _read_names(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    for role in {"unit", "serial", "batch"} & set(rows.columns):
        ids = rows.select(pl.when(~is_missing(pl.col(role), MISSING | UNKNOWN)).then(role)).to_series()
        if not (ids.str.len_bytes() == ids.str.len_chars()).all():
            ids = ids.str.normalize("NFKC")
        if ids.str.ends_with(".0").any():  # what pandas makes of whole numbers in a column with a gap
            ids = ids if ids.str.contains(r"^\d+\.\d*[1-9]$").any() else ids.str.replace(r"^(\d+)\.0$", "$1")
        if role != "batch" and ledger.shape in ("events", "recurrent"):
            _warn_of_case(ids, ledger)
        rows = rows.with_columns(ids)
    if "mode" in rows.columns:
        rows = rows.with_columns(pl.when(~is_missing(pl.col("mode"))).then("mode"))
    for role in (role for role in ("fleet", "component", "mode") if role in rows.columns):
        rows = _one_spelling(rows, role, ledger)
    return rows


def _warn_of_case(ids: pl.Series, ledger: Ledger) -> None:
    names = ids.drop_nulls().unique()
    for name in names.filter(names.str.to_lowercase().is_duplicated()).sort().head(1):
        ledger.warn(f"Ids that differ only in case, as '{name[:60]}' does from another, are different units.")


def _one_spelling(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Names that differ only in case or spacing take the spelling that most rows have."""
    name = pl.col(role).str.normalize("NFC").str.replace_all(rf"[\s{LINE_BREAK}]+", " ")
    key = name.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
    seen = rows.group_by(role).len().drop_nulls().sort("len", role, descending=[True, False])
    seen = seen.with_columns(usual=name.first().over(key), spellings=pl.len().over(key))
    changed = seen.filter(pl.col("usual") != pl.col(role))
    for typed, usual in changed.filter(pl.col("spellings") > 1).select(role, "usual").head(1).rows():
        example = f"'{typed[:60]}' and '{usual[:60]}'"
        ledger.warn(
            f"Names of a {role} that differ only in case or spacing, such as {example}, count as one."
        )
    return rows.with_columns(pl.col(role).replace(changed[role], changed["usual"])) if len(changed) else rows


def _celsius(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if "temperature" not in rows.columns:
        return rows
    scales = {}
    for index, file in enumerate(ledger.files):
        name = squash(file.columns.get("temperature", ""))
        if found := re.search(r"(?:temp|temperature|deg)(f|k)$|(f)ahrenheit|(k)elvin", name):
            scales[index] = found[found.lastindex or 0]
    if not scales and suffix("temperature") not in rows.columns:
        return rows
    scale = (
        pl.col("file").replace_strict(scales, default="c", return_dtype=pl.String) if scales else pl.lit("c")
    )
    if suffix("temperature") in rows.columns:
        scale = pl.coalesce(suffix("temperature"), scale)
    if rows.select((scale != "c").any()).item():
        ledger.note("Temperatures were converted to °C.")
    value = pl.col("temperature")
    return rows.with_columns(
        temperature=pl.when(scale == "f")
        .then((value - 32) / 1.8)
        .when(scale == "k")
        .then(value - 273.15)
        .otherwise(value)
    )


def _count_rules(counts: list[str]) -> list[Rule]:
    if not counts:
        return []
    wrong = pl.any_horizontal(
        (pl.col(name) % 1 != 0) | ~pl.col(name).is_between(0, _MAX_COUNT) for name in counts
    )
    return [never("count_whole", "a count is not a whole number from 0 to 1e11", wrong)]


def _measure_rules(measures: list[str]) -> list[Rule]:
    limits = {"temperature": (-273.14, 10_000.0)}
    return [
        Rule(
            f"{name}_possible",
            f"the {role_word(name)} is impossible",
            pl.col(name),
            *limits.get(name, (-1e100, 1e100)),
        )
        for name in measures
    ]
