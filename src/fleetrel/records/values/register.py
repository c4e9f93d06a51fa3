"""The register: a row for each unit, whose fleet, dates and conditions its records take on."""

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import forbidden_rule, required_rule
from fleetrel.records.source import parse_iso_date
from fleetrel.records.vocabulary.roles import ID_ROLES

REMOVED_AFTER_INSTALLED = forbidden_rule(
    "removed_after_installed",
    "it was removed before it was installed",
    pl.col("removed") < pl.col("installed"),
)


def apply_register(
    rows: pl.DataFrame, register: pl.DataFrame, ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the records with what the register adds to them, and the register's units that are wanted."""
    id_role = next((role for role in ID_ROLES if role in rows.columns and role in register.columns), None)
    if id_role is None:
        cause = "the records name units in one way (unit or serial) and the register in the other"
        raise ledger.error(cause, "Give both the same role, as in --map unit=COLUMN --map unit=OTHER.")
    logs = ledger.files_for("records", "replacements").values()
    shared = [
        role
        for role in GROUP_COLUMNS
        if role in register.columns and all(role in file.columns for file in logs)
    ]
    keys = [id_role, *shared]
    unit_given = required_rule("unit_given", "the unit is missing", pl.col(id_role))
    has_both_dates = {"installed", "removed"} <= set(register.columns)
    register = ledger.check(
        register, [unit_given, REMOVED_AFTER_INSTALLED] if has_both_dates else [unit_given]
    )
    repeated = ~pl.struct(keys).is_first_distinct()
    register = ledger.check(
        register, [forbidden_rule("registered_once", "the unit is already in the register", repeated)]
    )
    rows = _spell_ids_as_registered(ledger.check(rows, [unit_given]), register, id_role, ledger)
    if not ledger.shape.is_log and "removed" in register.columns:
        register = _mark_removed_units(register, ledger)
    rows = apply_where(_join_register(rows, register, keys, ledger), ledger)
    register = apply_where(register, ledger)
    if not ledger.shape.is_log and (absent := register.join(rows, on=keys, how="anti").height):
        ledger.leave_out(absent, "units of the register that have no record")
        ledger.warn(f"Units of the register with no record ({absent:,}) are left out. Add their ages.")
    return rows, register


def _mark_removed_units(register: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Outside a log, a date of retirement ends no life. It only says that the unit `has_left` service."""
    as_of = ledger.source.as_of
    is_removed = (
        pl.col("removed") <= parse_iso_date(as_of)
        if as_of
        else pl.when(pl.col("removed").is_not_null()).then(True)
    )
    marked = ["has_left"] if "has_left" in register.columns else []
    return register.with_columns(has_left=pl.coalesce(is_removed, *marked))


def _join_register(
    rows: pl.DataFrame, register: pl.DataFrame, keys: list[str], ledger: Ledger
) -> pl.DataFrame:
    """Fill in what each record lacks from its unit's row of the register, which it must have."""
    not_taken = [*keys, "file", "line", *(() if ledger.shape.is_log else ("installed", "removed"))]
    added = {name: f"register:{name}" for name in register.columns if name not in not_taken}
    known = register.select(*keys, *added, registered=True).rename(added)
    rows = rows.join(known, on=keys, how="left", maintain_order="left")
    for name, registered in added.items():
        value = pl.coalesce(name, registered) if name in rows.columns else pl.col(registered)
        rows = rows.with_columns(value.alias(name)).drop(registered)
    rule = required_rule("in_register", "the unit is not in the register", pl.col("registered"))
    return ledger.check(rows, [rule]).drop("registered")


def apply_where(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Filter out the rows that --where does not keep."""
    if "unwanted" not in rows.columns:
        return rows
    if ledger.source.failed and "status" in rows.columns:
        ledger.unwanted_statuses.update(rows["status"].filter(rows["unwanted"]).unique())
    return ledger.drop(rows, pl.col("unwanted"), "rows that --where does not keep").drop("unwanted")


def _spell_ids_as_registered(
    rows: pl.DataFrame, register: pl.DataFrame, id_role: str, ledger: Ledger
) -> pl.DataFrame:
    """Spell each id as the register does, where one file has lost its leading zeros or its case."""
    name = pl.col(id_role)
    plain = name.str.to_lowercase().str.replace(r"^0*(\d+)(\.0)?$", "$1")
    listed = (
        register.select(name.unique()).select(listed=name, plain=plain).filter(pl.col("plain").is_unique())
    )
    unlisted = rows.select(name.unique()).join(register, on=id_role, how="anti")
    near_matches = unlisted.with_columns(plain=plain).join(listed, on="plain")
    if near_matches.is_empty():
        return rows
    ledger.note("Some units were matched to the register without regard to leading zeros or case.")
    return rows.with_columns(name.replace(near_matches[id_role], near_matches["listed"]))
