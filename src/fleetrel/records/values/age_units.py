"""The unit of each age: typed after it, in a column, in its header, or given by --time-unit."""

from collections.abc import Sequence

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.base.units import SPELLINGS, conversion_factor
from fleetrel.records.gate.ledger import Ledger, SourceFile
from fleetrel.records.question import Answer
from fleetrel.records.values.numbers import suffix_column
from fleetrel.records.vocabulary.roles import AGE_ROLES
from fleetrel.records.vocabulary.word_lists import word_table


def convert_age_units(rows: pl.DataFrame, roles: Sequence[str], ledger: Ledger) -> pl.DataFrame:
    """Convert the ages of each group to one unit, and name it in `time_unit`.

    An age's unit is the first there is of: one typed after it, the row's unit column, its header, the header
    of another age, --time-unit, and one typed after another age of the row.
    """
    given = ledger.source.time_unit
    files = {index: file for index, file in ledger.files_for("records", "replacements").items() if file.rows}
    # A header with no unit takes that of another age in its file.
    header_units = {
        role: {index: file.units.get(role, _any_age_unit(file) or given) for index, file in files.items()}
        for role in roles
    }
    all_header_units = {unit for by_file in header_units.values() for unit in by_file.values()}
    unit_columns = [name for name in (*map(suffix_column, roles), "time_unit") if name in rows.columns]
    if not unit_columns and len(all_header_units) == 1:
        return _convert_all_alike(rows, roles, all_header_units.pop(), ledger)
    if "time_unit" in unit_columns:
        rows = rows.with_columns(
            pl.col("time_unit")
            .str.to_lowercase()
            .str.strip_suffix(".")
            .replace(SPELLINGS | word_table("units"))
        )
    units = {}
    for role in roles:
        in_row = [name for name in (suffix_column(role), "time_unit") if name in unit_columns]
        in_header = pl.col("file").replace_strict(header_units[role], default=given, return_dtype=pl.String)
        units[role] = pl.coalesce(*in_row, in_header, *unit_columns)
    conversions = _conversions(rows, units, ledger)
    for role, unit in units.items():
        keys = rows.select(*GROUP_COLUMNS, unit=unit)
        found = keys.join(
            conversions, on=[*GROUP_COLUMNS, "unit"], how="left", nulls_equal=True, maintain_order="left"
        )
        rows = rows.with_columns(pl.col(role) * found["factor"].fill_null(1))
    targets = conversions.select(*GROUP_COLUMNS, time_unit="target").unique(GROUP_COLUMNS)
    ledger.time_unit = " and ".join(targets["time_unit"].drop_nulls().unique().sort()) or None
    return rows.drop(unit_columns).join(
        targets, on=GROUP_COLUMNS, how="left", nulls_equal=True, maintain_order="left"
    )


def _any_age_unit(file: SourceFile) -> str | None:
    return next((unit for role, unit in file.units.items() if role in AGE_ROLES), None)


def _convert_all_alike(
    rows: pl.DataFrame, roles: Sequence[str], unit: str | None, ledger: Ledger
) -> pl.DataFrame:
    ledger.time_unit = target = ledger.source.time_unit or unit
    # A unit of the user's own, such as "operating hours", only renames the ages.
    if unit != target and {unit, target} <= SPELLINGS.keys():
        rows = rows.with_columns(pl.col(roles) * _factor(unit, target, ledger))
    return rows.with_columns(time_unit=pl.lit(target, pl.String))


def _conversions(rows: pl.DataFrame, units: dict[str, pl.Expr], ledger: Ledger) -> pl.DataFrame:
    """A row for each `unit` that each group uses, with the group's `target` unit and the `factor` to it."""
    given = ledger.source.time_unit
    uses = pl.concat(
        rows.filter(pl.col(role).is_not_null()).select(*GROUP_COLUMNS, "file", "line", unit=unit)
        for role, unit in units.items()
    ).unique([*GROUP_COLUMNS, "unit"], keep="first", maintain_order=True)
    targets: dict[tuple[str, str], str | None] = {}
    for fleet, component, _, _, unit in uses.rows():
        if not targets.get((fleet, component)):
            targets[fleet, component] = given if _is_convertible(unit, given) else unit
    conversions = [
        (
            fleet,
            component,
            unit,
            targets[fleet, component],
            _factor(unit, targets[fleet, component], ledger, file, line),
        )
        for fleet, component, file, line, unit in uses.rows()
    ]
    schema = dict.fromkeys((*GROUP_COLUMNS, "unit", "target"), pl.String) | {"factor": pl.Float64}
    return pl.DataFrame(conversions, schema, orient="row")


def _is_convertible(unit: str | None, target: str | None) -> bool:
    try:
        conversion_factor(unit, target)
    except InputError:
        return False
    return True


def _factor(
    unit: str | None, target: str | None, ledger: Ledger, file: int | None = None, line: int | None = None
) -> float:
    if unit == target:
        return 1.0
    if not _is_convertible(unit, target):
        cause = f"ages in {unit or 'an unnamed unit'} cannot be put with ages in {target}"
        remedy = "Keep one kind with --where, or correct --time-unit."
        if unit:
            raise ledger.error(cause, remedy, file, line)
        answers = [Answer(f"all ages are in {target}", {"time_unit": target})]
        raise ledger.ask(cause, "Name their unit with --time-unit.", answers, file, line)
    ledger.warn(f"Ages that the records give in {unit} were converted to {target}.")
    return conversion_factor(unit, target)
