"""The estimates that are too long for a result: every rank, every step of survival, and the classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from fleetrel.base.arrays import Indices
from fleetrel.base.lives import GROUP
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.nonparametric.ranks import class_estimates
from fleetrel.life.nonparametric.rates import order_statistics
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.nonparametric.survival import survival

Columns = Mapping[str, NDArray[Any]]


def life_tables(lives: pl.DataFrame, confidence: float) -> dict[str, pl.DataFrame]:
    """Groups without failures have no rows; with none at all there are no tables."""
    grouped = Grouped(lives)
    keys, batches = grouped.keys.select(*GROUP, "time_unit"), grouped.codes("batch")

    def tables(sample: Sample) -> dict[str, Columns]:
        return {
            "order_statistics": vars(
                order_statistics(sample, None if batches is None else batches[sample.lives.row])
            ),
            "survival": _survival(sample, confidence),
            "classes": class_estimates(sample),
        }

    def work(groups: Indices, part: Lives) -> dict[str, pl.DataFrame]:
        found = {g: tables(s) for g, s in zip(groups.tolist(), Sample.each(part), strict=True) if s.failures}
        names = next(iter(found.values()), {})
        return {name: _stacked(keys, {group: each[name] for group, each in found.items()}) for name in names}

    parts = [part for part in grouped.map(work) if part]
    return {name: pl.concat(part[name] for part in parts) for name in (parts[0] if parts else ())}


def _survival(sample: Sample, confidence: float) -> Columns:
    steps = survival(sample)
    lower, upper = steps.bounds(confidence)
    return {
        "time": steps.ages,
        "at_risk": steps.at_risk,
        "failures": steps.failures,
        "reliability": steps.reliability,
        "lower": lower,
        "upper": upper,
        "cumulative_hazard": steps.cumulative_hazard,
    }


def _stacked(keys: pl.DataFrame, by_group: Mapping[int, Columns]) -> pl.DataFrame:
    parts = list(by_group.values())
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    owner = np.repeat(list(by_group), [len(next(iter(part.values()))) for part in parts])
    figures = pl.DataFrame(columns).with_columns(pl.col(pl.Float64).replace([np.inf], None).fill_nan(None))
    return keys[owner].hstack(figures)
