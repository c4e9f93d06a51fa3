"""The steps shared by the shapes whose rows are lives already: `lives` and `intervals`."""

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import forbidden_rule
from fleetrel.records.question import shape_answer
from fleetrel.records.shapes.steps.common import OLDER_EXPORT, duplicate_rule, id_role
from fleetrel.records.shapes.steps.leaving import MARKED_AS_GONE, take_out_of_service
from fleetrel.records.shapes.steps.overlap import superseded_lives
from fleetrel.records.shapes.steps.sorted_groups import all_distinct

_STATUS, _LOWER, _UPPER, _ENTRY = map(pl.col, ("status", "lower", "upper", "entry"))
_MOSTLY = 0.9  # of the steps from one row of a unit to the next rise, if the ages are running totals


def with_entry(rows: pl.DataFrame) -> pl.DataFrame:
    """Give every row an `entry` age, which is 0 unless stated."""
    return rows.with_columns(entry=_ENTRY.fill_null(0) if "entry" in rows.columns else 0.0)


def finish_age_rows(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Check rows that have `entry`, `lower` and `upper`, and count each life once.

    Rows with a status gain `in_service`. Where rows count their suspensions instead, all of those are in
    service.
    """
    if rows["entry"].max():
        late = _ENTRY > _LOWER
        if ledger.source.rounded not in ("nearest", "down"):  # these leave time after the age as written
            late |= (_ENTRY == _UPPER) & (_ENTRY > 0)
        rows = ledger.check(
            rows, [forbidden_rule("entry_before_end", "it ended before watching began", late)]
        )
    if "failed" in rows.columns or "suspended" in rows.columns:
        return _expand_counts(rows, ledger)
    running = pl.lit(True)
    if (role := id_role(rows, "serial")) and not all_distinct(rows[role]):
        rows = _count_units_once(rows, role, ledger)
        # One life may be cut into rows that each enter where the last one stopped.
        running &= (
            pl.col(role).is_null() | (_ENTRY.max().over(*GROUP_COLUMNS, role) < _LOWER) | (_LOWER == _ENTRY)
        )
    rows = rows.with_columns(in_service=_UPPER.is_null() & running)
    if "status" not in rows.columns:
        return rows
    return take_out_of_service(rows, _STATUS == "removed", MARKED_AS_GONE, ledger)


def _expand_counts(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Split each row into its failures and its suspensions. The suspensions lasted to the row's end."""
    ledger.failure_definition = "the number failed in each row"
    if "failed" in rows.columns:
        no_upper = _UPPER.is_null() & (pl.col("failed") > 0)
        rows = ledger.check(
            rows, [forbidden_rule("failure_has_upper", "some failed, but there is no upper age", no_upper)]
        )
    parts = []
    for role in (role for role in ("failed", "suspended") if role in rows.columns):
        part = rows.with_columns(count=pl.col("count") * pl.col(role).fill_null(0).cast(pl.Int64))
        suspended = {"lower": pl.coalesce(_UPPER, _LOWER), "upper": pl.lit(None, pl.Float64)}
        parts.append(part if role == "failed" else part.with_columns(**suspended))
    return pl.concat(parts)


def _count_units_once(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Drop the lives that a file repeats or a later file updates; ask about a unit that still has several."""
    named = pl.col(role).is_not_null()
    unit = [*GROUP_COLUMNS, role]
    rows = ledger.check(
        rows, [duplicate_rule(named & ~pl.struct("file", *unit, "row_hash").is_first_distinct())]
    )
    if rows["file"].n_unique() > 1:
        older = superseded_lives(rows.with_columns(unit=role), "file")
        rows = ledger.drop(rows, pl.lit(older), OLDER_EXPORT)
        if older.any():
            ledger.warn(
                f"Lives that stand in more than one file ({older.sum():,}) were counted once. "
                f"If the same {role} means different things in each file, give --map {role}= with no column."
            )
    repeats = rows.filter(named & ~pl.struct("file", *unit).is_first_distinct())
    if repeats.is_empty():
        return rows
    name, file, line = repeats.select(role, "file", "line").row(0)
    if not ledger.source.shape and not repeats["entry"].max():
        ending = "." if "component" in ledger.files[file].columns else ", and any --map component=COLUMN."
        remedy = (
            "If the ages are the unit's running total, give --shape recurrent; "
            f"if each row is a life of its own, give --shape lives{ending}"
        )
        rises = rows.filter(named).select((_LOWER.diff().over(unit) >= 0).mean()).item() or 0
        answers = [
            shape_answer(shape)
            for shape in (("recurrent", "lives") if rises > _MOSTLY else ("lives", "recurrent"))
        ]
        question = ledger.ask(f"{role} '{name}' has more than one row", remedy, answers, file, line)
        question.is_about_shape = True
        raise question
    if role == "serial":
        ledger.warn(f"Some serials, such as '{name}', have more than one row; each was taken as a life.")
    return rows
