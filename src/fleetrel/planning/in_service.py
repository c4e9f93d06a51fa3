"""The units now in service, and the chance that each fails."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, tally
from fleetrel.life.fitting.batch import Rows
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments
from fleetrel.planning.results import UnitAtRisk

MOST_AT_RISK = 10
_CLASSES = 12  # of equal width, and as many again with equal numbers of ages


def running(table: pl.DataFrame) -> Mask:
    return (
        table.select(pl.col("in_service").fill_null(False) & pl.col("upper").is_null()).to_series().to_numpy()
    )


def ages_of(lives: Lives) -> Rows:
    return Rows(lives.groups, lives.lower, lives.lower, lives.count)


def kept(lives: Lives, rows: Mask) -> Lives:
    return lives.pick(lives.groups.keep(rows), np.flatnonzero(rows))


@ignore_float_errors
def failing(law: ParametricLaw, age: Array, end: Array) -> Array:
    """The chance that a unit working at `age` has failed by `end`: sure, if the law has none that old."""
    gained = law.cumulative_hazard(end) - law.cumulative_hazard(age)
    return floats(-np.expm1(-np.fmax(np.where(np.isnan(gained), np.inf, gained), 0.0)))


@ignore_float_errors
def classed(ages: Rows) -> Rows:
    """Sorted ages as a few classes a group, each at its mean age. A dozen ages or fewer stay as they are."""
    groups = ages.groups
    youngest, oldest = groups.spread(groups.min(ages.age)), groups.spread(groups.max(ages.age))
    by_width = np.floor(_CLASSES * np.nan_to_num((ages.age - youngest) / (oldest - youngest)))
    by_rank = _CLASSES * (np.arange(len(ages)) - groups.starts[groups.owner]) // groups.sizes[groups.owner]
    first = np.diff(groups.owner, prepend=-1) != 0
    first[1:] |= (np.diff(by_width) != 0) | (np.diff(by_rank) != 0)
    place = np.cumsum(first) - 1
    weight = tally(place, ages.weight)
    age = tally(place, ages.weight * ages.age) / weight
    return Rows(groups.keep(first), age, age, weight)


def most_at_risk(ages: Rows, chance: Array, lives: Lives, names: pl.Series) -> list[tuple[UnitAtRisk, ...]]:
    """`chance` is for each of the distinct, sorted `ages` of `lives`. Ties go to the older, then by name."""
    groups = ages.groups
    ranked = np.lexsort((-ages.age, -chance.astype(np.float32), groups.owner))
    place = np.arange(len(ages)) - groups.starts[groups.owner]
    top = ranked[place < MOST_AT_RISK]
    leaders = pl.DataFrame({"group": groups.owner[top], "age": ages.age[top], "chance": chance[top]})
    rows = np.flatnonzero(np.isin(lives.lower, ages.age[top]))
    units = pl.DataFrame(
        {
            "group": lives.groups.owner[rows],
            "age": lives.lower[rows],
            "unit": names.gather(lives.row[rows]),
            "count": lives.count[rows].astype(np.int64),
        }
    )
    listed = (
        units.lazy()
        .join(leaders.lazy().with_row_index("rank"), on=["group", "age"])
        .group_by("rank", "unit")
        .agg(pl.col("group", "age", "chance").first(), pl.col("count").sum())
        .sort("rank", "unit", nulls_last=True)
        .filter(pl.int_range(pl.len()).over("group") < MOST_AT_RISK)
        .select("group", "unit", "age", "count", "chance")
        .collect()
    )
    found: list[list[UnitAtRisk]] = [[] for _ in range(len(groups))]
    for group, *fields in listed.iter_rows():
        found[group].append(UnitAtRisk(*fields))
    return list(map(tuple, found))


def sums(groups: Segments, by_row: Array) -> Array:
    """Of each column, for groups that all have rows."""
    return floats(np.add.reduceat(by_row, groups.starts, axis=0))


def buckets(keys: Sequence[object]) -> list[Indices]:
    """The places of each distinct key, None left out."""
    found: dict[object, list[int]] = {}
    for place, key in enumerate(keys):
        if key is not None:
            found.setdefault(key, []).append(place)
    return [np.array(places) for places in found.values()]
