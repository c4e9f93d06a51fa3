"""The unit of each age: typed after it, in a column, in its header, or given."""

from collections.abc import Sequence

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP
from fleetrel.base.units import SPELLINGS, conversion
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.values.numbers import suffix

_UNIT = pl.col("time_unit")


def read_units(rows: pl.DataFrame, roles: Sequence[str], ledger: Ledger) -> pl.DataFrame:
    """Convert the ages of each group to one unit, and name it in `time_unit`."""
    given = ledger.source.time_unit
    logs = {
        index: file for index, file in enumerate(ledger.files) if file.purpose != "register" and file.rows
    }
    stated = {
        role: {i: f.units.get(role, next(iter(f.units.values()), given)) for i, f in logs.items()}
        for role in roles
    }
    named = {unit for units in stated.values() for unit in units.values()}
    by_row = [name for name in (*map(suffix, roles), "time_unit") if name in rows.columns]
    if not by_row and len(named) == 1:
        unit = named.pop()
        ledger.time_unit = given or unit
        factor = _factor(unit, ledger.time_unit, ledger)
        scaled = [] if factor == 1 else [pl.col(role) * factor for role in roles]
        return rows.with_columns(*scaled, time_unit=pl.lit(ledger.time_unit, pl.String))
    if "time_unit" in by_row:
        rows = rows.with_columns(_UNIT.str.to_lowercase().str.strip_suffix(".").replace(SPELLINGS))
    cells = {}
    for role in roles:
        own = [suffix(role)] if suffix(role) in by_row else []
        header = pl.col("file").replace_strict(stated[role], default=given, return_dtype=pl.String)
        cells[role] = pl.coalesce(*own, *by_row[-1:] if "time_unit" in by_row else (), header, *by_row)
    uses = pl.concat(
        rows.filter(pl.col(role).is_not_null()).select(*GROUP, "file", "line", unit=cells[role])
        for role in roles
    ).unique([*GROUP, "unit"], keep="first", maintain_order=True)
    targets: dict[tuple[str, str], str | None] = {}
    for fleet, component, *_, unit in uses.rows():
        targets[fleet, component] = targets.get((fleet, component)) or (
            given if _converts(unit, given) else unit
        )
    factors = [_factor(row[4], targets[row[:2]], ledger, *row[2:4]) for row in uses.rows()]
    uses = uses.select(
        *GROUP,
        "unit",
        factor=pl.Series(factors, dtype=pl.Float64),
        target=pl.Series([targets[row[:2]] for row in uses.rows()], dtype=pl.String),
    )
    scaled = []
    for role in roles:
        keys = rows.select(*GROUP, unit=cells[role])
        found = keys.join(uses, on=[*GROUP, "unit"], how="left", nulls_equal=True, maintain_order="left")
        scaled.append(pl.col(role) * found["factor"].fill_null(1))
    units = uses.select(*GROUP, time_unit="target").unique(GROUP)
    ledger.time_unit = " and ".join(sorted(filter(None, set(targets.values())))) or None
    rows = rows.with_columns(scaled).drop(by_row)
    return rows.join(units, on=GROUP, how="left", nulls_equal=True, maintain_order="left")


def _converts(unit: str | None, target: str | None) -> bool:
    try:
        conversion(unit, target)
    except InputError:
        return False
    return True


def _factor(
    unit: str | None, target: str | None, ledger: Ledger, file: int | None = None, line: int | None = None
) -> float:
    if unit == target or (
        file is None and not {unit, target} <= SPELLINGS.keys()
    ):  # a name of the user's own
        return 1.0
    if not _converts(unit, target):
        cause = f"ages in {unit or 'an unnamed unit'} cannot be put with ages in {target}"
        remedy = (
            "Keep one kind with --where, or correct --time-unit."
            if unit
            else "Name their unit with --time-unit."
        )
        raise ledger.error(cause, remedy, file, line)
    ledger.warn(f"Ages that the records give in {unit} were converted to {target}.")
    return conversion(unit, target)
