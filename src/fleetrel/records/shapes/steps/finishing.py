"""The last steps, the same for every shape: survivors that were not listed, failures at age 0, provenance."""

from datetime import datetime

import polars as pl

from fleetrel.base.lives import COVARIATE_PREFIX, GROUP_COLUMNS, SCHEMA, conform_to_schema
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.quarantine import path_text
from fleetrel.records.shapes.steps.common import duration_as_age
from fleetrel.records.values.window import observed_from

_UPPER, _LOWER, _COUNT = map(pl.col, ("upper", "lower", "count"))


def finish_lives(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Bring a shape's rows into the form of the table of lives, and add the rest of any --population."""
    if rows["count"].min() == 0:
        rows = rows.filter(_COUNT > 0)
    columns = {"source": pl.lit(ledger.source.name), "file": _file_paths(rows, ledger)}
    if "serial" in rows.columns:
        columns["unit"] = pl.coalesce("serial", "unit") if "unit" in rows.columns else pl.col("serial")
    if "mode" in rows.columns:
        columns["mode"] = pl.when(_UPPER.is_not_null()).then("mode")
    kept = [
        name
        for name in rows.columns
        if name in SCHEMA or name == "serial" or name.startswith(COVARIATE_PREFIX)
    ]
    lives = conform_to_schema(_censor_failures_at_zero(rows.select(kept), ledger).with_columns(**columns))
    if ledger.source.population is not None and len(lives):
        first_installed = rows["installed"].min() if ledger.shape.has_spells else None
        survivors = _unlisted_survivors(lives, ledger.source.population, first_installed, ledger)
        lives = pl.concat([lives, conform_to_schema(survivors)], how="diagonal")
    return lives


def _file_paths(rows: pl.DataFrame, ledger: Ledger) -> pl.Expr:
    paths = [path_text(file.path) for file in ledger.files]
    return pl.lit(paths[0]) if len(paths) == 1 else pl.lit(pl.Series(paths).gather(rows["file"]))


def _censor_failures_at_zero(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make a failure at age 0 one before the smallest positive age in its unit of time."""
    at_zero = _UPPER == 0
    count = rows.select(_COUNT.filter(at_zero).sum()).item()
    if not count:
        return rows
    ages = pl.min_horizontal(pl.when(pl.col(name) > 0).then(name) for name in ("lower", "upper"))
    smallest = ages.min() if rows["time_unit"].n_unique() == 1 else ages.min().over("time_unit")
    rows = rows.with_columns(upper=pl.when(at_zero).then(smallest.fill_null(0)).otherwise(_UPPER))
    if rows.select(at_zero.any()).item():
        raise ledger.error("every age is 0", "Check that the right column was taken as the age (see --map).")
    ledger.note(f"Failures at age 0 ({count:,}) were taken as failures before the smallest positive age.")
    return rows


def _unlisted_survivors(
    lives: pl.DataFrame, population: int, first_installed: object, ledger: Ledger
) -> pl.DataFrame:
    """For each component, the units of the fleet that the records do not name."""
    if (fleets := lives["fleet"].n_unique()) > 1:
        cause = f"--population gives one fleet's size, but the records hold {fleets:,} fleets"
        raise ledger.error(cause, "Keep one with --where, or list the survivors in the file.")
    if ledger.shape.is_log:
        cause = "--population cannot tell the ages of the units that a log of events does not name"
        raise ledger.error(cause, "List the units, with their installation dates, in --register FILE.")
    units_repeat = ledger.shape.needs_unit or ledger.shape.has_spells
    unnamed = pl.col("unit").is_null() if units_repeat else pl.lit(True)
    listed = _COUNT.filter(unnamed | pl.col("unit").is_first_distinct()).sum()
    groups = lives.group_by(*GROUP_COLUMNS, "time_unit", "source", maintain_order=True).agg(
        pl.col("file").first(), listed=listed, lower=pl.coalesce("unit_age", "upper", "lower").max()
    )
    if (most := max(groups["listed"])) > population:
        cause = f"the records list {most:,} units, more than --population {population:,}"
        raise ledger.error(cause, "Correct --population.")
    rows = groups.with_columns(count=population - pl.col("listed"), lower=_LOWER.max().over("time_unit"))
    rows = rows.with_columns(upper=pl.lit(None, pl.Float64)).filter(_COUNT > 0)
    assumed = f"still working at the greatest age in the records, {max(groups['lower']):.6g}"
    if isinstance(first_installed, datetime) and ledger.as_of and ledger.time_unit:
        entered = max(first_installed, observed_from(ledger) or first_installed)
        entry, lower = (
            duration_as_age(pl.lit(date - first_installed), ledger.time_unit)
            for date in (entered, ledger.as_of)
        )
        rows = rows.with_columns(entered=entered, ended=ledger.as_of, entry=entry, lower=lower)
        assumed = f"in service since the first installation, {first_installed:%Y-%m-%d}"
    if len(rows):
        ledger.warn(f"The rest of the population of {population:,} is taken to be {assumed}.")
    return rows.with_columns(unit_age="lower") if lives["unit_age"].is_not_null().any() else rows
