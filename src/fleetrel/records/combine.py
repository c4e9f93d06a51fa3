"""Several sources as one table of lives: one unit of age to a group, and no identified life twice."""

from collections.abc import Sequence

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP_COLUMNS, SCHEMA
from fleetrel.base.units import conversion_factor
from fleetrel.records.shapes.steps.overlap import merge_dated_lives, superseded_lives


def combine_sources(frames: Sequence[pl.DataFrame]) -> tuple[pl.DataFrame, list[str]]:
    """Join the tables of lives of several sources, and return the table and its warnings.

    Where two tables hold the same record, that of the later table is kept.
    """
    if len(frames) <= 1:
        return frames[0] if frames else pl.DataFrame(schema=SCHEMA), []
    numbered = [frame.with_columns(export=pl.lit(index, pl.UInt32)) for index, frame in enumerate(frames)]
    groups = pl.concat(
        frame.select(*GROUP_COLUMNS, "time_unit", "source", "export").unique(maintain_order=True)
        for frame in numbered
    )
    shared = groups.filter(pl.len().over(GROUP_COLUMNS) > 1)
    warnings: dict[str, None] = {}
    lives = pl.concat(numbered, how="diagonal")
    if len(shared):
        lives = _count_lives_once(_convert_to_one_unit(lives, shared, warnings), shared, warnings)
    return lives.drop("export"), list(warnings)


def _convert_to_one_unit(
    lives: pl.DataFrame, shared: pl.DataFrame, warnings: dict[str, None]
) -> pl.DataFrame:
    """Convert the ages of each `shared` group to the unit that its first source uses."""
    first: dict[tuple[str, str], tuple[str | None, str]] = {}
    changes = []
    for fleet, component, unit, source, export in shared.rows():
        target, first_source = first.setdefault((fleet, component), (unit, source))
        if unit == target:
            continue
        try:
            changes.append((fleet, component, export, conversion_factor(unit, target), target))
        except InputError as error:
            cause = f"sources '{first_source}' and '{source}' both hold fleet '{fleet}', but {error.cause}"
            raise InputError(cause, error.remedy) from None
        warnings[
            f"Ages of '{source}' were converted from {unit} to {target}, the unit of '{first_source}'."
        ] = None
    if not changes:
        return lives
    schema = dict.fromkeys(GROUP_COLUMNS, pl.String) | {
        "export": pl.UInt32,
        "factor": pl.Float64,
        "target": pl.String,
    }
    factors = pl.DataFrame(changes, schema, orient="row")
    lives = lives.join(factors, on=[*GROUP_COLUMNS, "export"], how="left", maintain_order="left")
    ages = pl.col("entry", "lower", "upper", "unit_age", "usage", "recorded_age") * pl.col(
        "factor"
    ).fill_null(1)
    return lives.with_columns(ages, time_unit=pl.coalesce("target", "time_unit")).drop("factor", "target")


def _count_lives_once(lives: pl.DataFrame, shared: pl.DataFrame, warnings: dict[str, None]) -> pl.DataFrame:
    """In the `shared` groups, keep one record of each life whose unit stands in several sources."""
    if lives["counted"].any():
        # Counts have no ages or dates by which a repeat could be told, so they add. A unit is in service
        # once.
        is_latest = pl.col("export") == pl.col("export").max().over(*GROUP_COLUMNS, "unit")
        counts = lives.filter("counted").with_columns(pl.col("in_service") & is_latest)
        return pl.concat([_count_lives_once(lives.filter(~pl.col("counted")), shared, warnings), counts])
    units = (
        lives.select(*GROUP_COLUMNS, "unit", "export")
        .drop_nulls()
        .join(shared, on=GROUP_COLUMNS, how="semi")
        .unique()
    )
    units = units.filter(pl.len().over(*GROUP_COLUMNS, "unit") > 1).select(*GROUP_COLUMNS, "unit").unique()
    if units.is_empty():
        return lives
    repeated = lives.join(units, on=[*GROUP_COLUMNS, "unit"], how="semi", maintain_order="left")
    all_dated = pl.col("entered").is_not_null().all().over(*GROUP_COLUMNS, "unit")
    undated = repeated.filter(~all_dated)
    once = pl.concat(
        [
            undated.filter(~superseded_lives(undated, "export")),
            merge_dated_lives(repeated.filter(all_dated), "export"),
        ]
    )
    sources = ", ".join(f"'{name}'" for name in repeated["source"].unique(maintain_order=True).head(5))
    warnings[
        f"The same units ({len(units):,}) stand in several sources: {sources}. Lives held twice "
        f"({len(repeated) - len(once):,}) were counted once. If the files are parts of one log, read them as "
        "one source, with --name or a pattern, so that lives run on from file to file."
    ] = None
    return pl.concat(
        [lives.join(units, on=[*GROUP_COLUMNS, "unit"], how="anti", maintain_order="left"), once]
    )
