"""The register: a row for each unit, whose fleet, dates and conditions its records take on."""

import polars as pl

from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import never, present


def apply_register(
    rows: pl.DataFrame, register: pl.DataFrame, ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The records with what the register adds to them, and the register's units that are wanted."""
    identity = next(
        (role for role in ("unit", "serial") if role in rows.columns and role in register.columns), None
    )
    if identity is None:
        cause = "the records name units in one way (unit or serial) and the register in the other"
        raise ledger.error(cause, "Give both the same role, as in --map unit=COLUMN --map unit=OTHER.")
    logs = [file for file in ledger.files if file.purpose != "register"]
    shared = [role for role in ("fleet", "component") if role in register.columns]
    keys = [identity, *(role for role in shared if all(role in file.columns for file in logs))]
    rules = [present("unit_given", "the unit is missing", pl.col(identity))]
    if {"installed", "removed"} <= set(register.columns):
        rules.append(
            never(
                "removed_after_installed",
                "it was removed before it was installed",
                pl.col("removed") < pl.col("installed"),
            )
        )
    register = ledger.check(register, rules)
    again = ~pl.struct(keys).is_first_distinct()
    register = ledger.check(
        register, [never("registered_once", "the unit is already in the register", again)]
    )
    rows = _as_registered(ledger.check(rows, rules[:1]), register, identity, ledger)
    own = ("file", "line") if ledger.shape == "events" else ("file", "line", "installed", "removed")
    adds = [name for name in register.columns if name not in (*keys, *own)]
    known = register.select(
        *keys, *(pl.col(name).alias(f"register:{name}") for name in adds), registered=True
    )
    rows = rows.join(known, on=keys, how="left", maintain_order="left")
    rows = rows.with_columns(
        pl.coalesce(*[name] * (name in rows.columns), f"register:{name}").alias(name) for name in adds
    )
    rows = rows.drop(pl.selectors.starts_with("register:"))
    rows = ledger.check(
        rows, [present("in_register", "the unit is not in the register", pl.col("registered"))]
    )
    rows, register = (without_unwanted(frame, ledger) for frame in (rows.drop("registered"), register))
    if ledger.shape != "events" and (absent := register.join(rows, on=keys, how="anti").height):
        ledger.leave_out(absent, "units of the register that have no record")
        ledger.warn(f"Units of the register with no record ({absent:,}) are left out. Add their ages.")
    return rows, register


def without_unwanted(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    if "unwanted" not in rows.columns:
        return rows
    if ledger.source.failed and "status" in rows.columns:
        ledger.unwanted_statuses.update(rows["status"].filter(rows["unwanted"]).unique())
    return ledger.drop(rows, pl.col("unwanted"), "rows that --where does not keep").drop("unwanted")


def _as_registered(rows: pl.DataFrame, register: pl.DataFrame, identity: str, ledger: Ledger) -> pl.DataFrame:
    """Spell each id as the register does, where one file has lost its leading zeros or its case."""
    name = pl.col(identity)
    plain = name.str.to_lowercase().str.replace(r"^0*(\d+)(\.0)?$", "$1")
    listed = (
        register.select(name.unique()).select(listed=name, plain=plain).filter(pl.col("plain").is_unique())
    )
    strays = (
        rows.select(name.unique())
        .join(register, on=identity, how="anti")
        .with_columns(plain=plain)
        .join(listed, on="plain")
    )
    if strays.is_empty():
        return rows
    ledger.note("Some units were matched to the register without regard to leading zeros or case.")
    return rows.with_columns(name.replace(strays[identity], strays["listed"]))
