"""Tidying ids and names, and giving each row its fleet and component."""

import polars as pl

from fleetrel.records.formats.table import LINE_BREAK
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import required_rule
from fleetrel.records.vocabulary.cells import MISSING, UNKNOWN, is_missing
from fleetrel.records.vocabulary.roles import ID_ROLES, has_id


def read_names(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make missing ids and modes null, and give each fleet, component and mode one spelling."""
    for role in (role for role in (*ID_ROLES, "batch") if role in rows.columns):
        # The ids of a log repeat, so it is quicker to tidy each once.
        typed = rows[role].unique() if ledger.shape.needs_unit else rows[role]
        ids = _tidy_ids(typed)
        if role != "batch" and ledger.shape.has_typed_ids:
            _warn_of_case(ids, ledger)
        if not ids.equals(typed):
            rows = rows.with_columns(rows[role].replace(typed, ids) if ledger.shape.needs_unit else ids)
    for role in (role for role in ("fleet", "component", "mode") if role in rows.columns):
        rows = _unify_spelling(rows, role, ledger)
    return rows


def _tidy_ids(typed: pl.Series) -> pl.Series:
    ids = (
        typed.to_frame()
        .select(pl.when(~is_missing(pl.first(), MISSING | UNKNOWN)).then(pl.first()))
        .to_series()
    )
    if not (ids.str.len_bytes() == ids.str.len_chars()).all():
        ids = ids.str.normalize("NFKC")
    # Pandas writes whole numbers as 7.0 in a column with a gap.
    if ids.str.ends_with(".0").any() and not ids.str.contains(r"^\d+\.\d*[1-9]$").any():
        ids = ids.str.replace(r"^(\d+)\.0$", "$1")
    return ids


def with_groups(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Give every row a fleet, a component and a count: the defaults, if its file has no such column."""
    rules = []
    defaults = {"fleet": pl.lit(ledger.source.name), "component": pl.lit("all"), "count": pl.lit(1, pl.Int64)}
    for role, default in defaults.items():
        if role not in rows.columns:
            rows = rows.with_columns(default.alias(role))
            continue
        registered = any(role in file.columns for file in ledger.files_for("register").values())
        lacking = [] if registered else [i for i, file in enumerate(ledger.files) if role not in file.columns]
        if lacking and role == "fleet" and ledger.source.replacements and "unit" in rows.columns:
            # A replacement takes the fleet that the failures of its unit agree on.
            only = pl.when(pl.col(role).drop_nulls().n_unique() == 1).then(pl.col(role).drop_nulls().first())
            rows = rows.with_columns(pl.col(role).fill_null(only.over("unit")))
        elif lacking:
            value = pl.when(pl.col("file").is_in(lacking)).then(default).otherwise(role)
            rows = rows.with_columns(value.alias(role))
        if role == "component" and ledger.shape.has_stoppages:
            continue  # a planned stop needs none, and the time of a failure without one is lost all the same
        rules.append(required_rule(f"{role}_given", f"the {role} is missing", pl.col(role)))
    if ledger.shape.needs_unit and not has_id(rows.columns):
        ledger.note("No column names a unit, so the rows of a fleet are the history of one.")
        rows = rows.with_columns(unit="fleet")
    return ledger.check(rows, rules).with_columns(pl.col("count").cast(pl.Int64))


def _warn_of_case(ids: pl.Series, ledger: Ledger) -> None:
    names = ids.drop_nulls().unique()
    for name in names.filter(names.str.to_lowercase().is_duplicated()).sort().head(1):
        ledger.warn(f"Ids that differ only in case, as '{name[:60]}' does from another, are different units.")


def _unify_spelling(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Give names that differ only in case or spacing the spelling that most rows have."""
    name = pl.col(role).str.normalize("NFC").str.replace_all(rf"[\s{LINE_BREAK}]+", " ")
    key = name.str.normalize("NFKC").str.to_lowercase().str.strip_suffix(".")
    seen = rows.group_by(role).len().drop_nulls().sort("len", role, descending=[True, False])
    if role == "mode" and len(missing := seen.filter(is_missing(pl.col(role)))[role]):
        rows = rows.with_columns(pl.when(~pl.col(role).is_in(missing.implode())).then(role))
        seen = seen.filter(~is_missing(pl.col(role)))
    seen = seen.with_columns(usual=name.first().over(key), spellings=pl.len().over(key))
    changed = seen.filter(pl.col("usual") != pl.col(role))
    for typed, usual in changed.filter(pl.col("spellings") > 1).select(role, "usual").head(1).rows():
        example = f"'{typed[:60]}' and '{usual[:60]}'"
        ledger.warn(
            f"Names of a {role} that differ only in case or spacing, such as {example}, count as one."
        )
    return rows.with_columns(pl.col(role).replace(changed[role], changed["usual"])) if len(changed) else rows
