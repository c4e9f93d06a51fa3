"""The estimates that are too long for a result, as tables: every rank, every survival step, every class."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fleetrel.base.arrays import Indices
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.life.counted.analysis import split_counted
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.life.nonparametric.ranks import class_estimates
from fleetrel.life.nonparametric.rates import order_statistics
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.nonparametric.survival import survival_curve

ColumnsByName = Mapping[str, NDArray[Any]]


def life_tables(lives: pl.DataFrame, confidence: float) -> dict[str, pl.DataFrame]:
    """The tables `order_statistics`, `survival` and `classes` for a table of lives.

    Each starts with the columns `fleet`, `component` and `time_unit`. Groups without failures, or whose
    failures were only counted, have no rows. If that leaves none there are no tables.
    """
    with_ages, _ = split_counted(lives)
    grouped = GroupedLives(with_ages)
    keys, batch_codes = grouped.keys.select(*GROUP_COLUMNS, "time_unit"), grouped.codes("batch")
    builders: dict[str, Callable[[Sample], ColumnsByName]] = {
        "order_statistics": lambda sample: vars(order_statistics(sample, batch_codes)),
        "survival": lambda sample: _survival_columns(sample, confidence),
        "classes": class_estimates,
    }

    def tabulate_chunk(groups: Indices, chunk: Lives) -> dict[str, pl.DataFrame]:
        all_samples = Sample.per_group(chunk)
        samples = [sample for sample in all_samples if sample.failures]
        if not samples:
            return {}
        chunk_keys = keys[groups].filter(pl.Series([sample.failures > 0 for sample in all_samples]))
        return {name: _stack(chunk_keys, list(map(build, samples))) for name, build in builders.items()}

    chunks = [tables for tables in grouped.map(tabulate_chunk) if tables]
    return {name: pl.concat(tables[name] for tables in chunks) for name in builders} if chunks else {}


def _survival_columns(sample: Sample, confidence: float) -> ColumnsByName:
    curve = survival_curve(sample)
    lower, upper = curve.bounds(confidence)
    return {
        "time": curve.ages,
        "at_risk": curve.at_risk,
        "failures": curve.failures,
        "reliability": curve.reliability,
        "lower": lower,
        "upper": upper,
        "cumulative_hazard": curve.cumulative_hazard,
    }


def _stack(keys: pl.DataFrame, by_group: list[ColumnsByName]) -> pl.DataFrame:
    """One table of all groups' columns, each row led by its group's `keys`. Infinity and NaN become null."""
    names = list(by_group[0])
    table = pl.DataFrame({name: np.concatenate([columns[name] for columns in by_group]) for name in names})
    group_of_row = np.repeat(np.arange(len(keys)), [len(columns[names[0]]) for columns in by_group])
    table = table.with_columns(pl.col(pl.Float64).replace([np.inf], None).fill_nan(None))
    return keys[group_of_row].hstack(table)
