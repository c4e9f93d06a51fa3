"""The units now in service: their rows, their ages, and the probability that each fails."""

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors, sum_by_bin
from fleetrel.life.fitting.batch import WeightedAges
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.segments import Segments
from fleetrel.planning.downtime import Downtime

_REPAIR_QUANTILES = (np.arange(16) + 0.5) / 16  # stand for all the times at which a repair may end
_AGE_BINS = 12  # of each of two kinds; more would be more exact and slower


def in_service_mask(table: pl.DataFrame) -> Mask:
    """Mark the rows of the table of lives that have neither failed nor been removed."""
    in_service = pl.col("in_service").fill_null(False) & pl.col("upper").is_null()
    return table.select(in_service).to_series().to_numpy()


def current_ages(in_service: Lives) -> WeightedAges:
    """Return the age that each row has reached, weighted by its number of units."""
    return WeightedAges(in_service.groups, in_service.lower, in_service.lower, in_service.count)


def is_under_repair(in_service: Lives, downtime: Downtime) -> Mask:
    """Mark the rows whose life has yet to begin."""
    return np.asarray(downtime.has_units_down[in_service.groups.group_of_row] & (in_service.lower == 0))


def starting_ages(in_service: Lives, downtime: Downtime) -> WeightedAges:
    """Return the distinct ages from which the units start the horizon, sorted within each group.

    A unit under repair has a negative age, which reaches 0 as the repair ends. When that will be is not
    known, so the unit is shared among several such ages.
    """
    is_down = is_under_repair(in_service, downtime)
    if not is_down.any():
        return current_ages(in_service).merge_ties()
    copies = np.where(is_down, len(_REPAIR_QUANTILES), 1)
    age, weight = np.repeat(in_service.lower, copies), np.repeat(in_service.count / copies, copies)
    waits = downtime.remaining_repair_law().take(in_service.groups.group_of_row[is_down, None])
    age[np.repeat(is_down, copies)] = -waits.quantile(_REPAIR_QUANTILES).ravel()
    groups = Segments(in_service.groups.sum(floats(copies)).astype(np.intp))
    return WeightedAges(groups, age, age, weight).merge_ties()


@ignore_float_errors
def bin_ages(ages: WeightedAges) -> WeightedAges:
    """Merge each group's sorted, distinct ages into a few bins, each placed at its mean age.

    The ages are cut both into bins of equal width and into bins with equal numbers of ages, so that no bin
    is wide or crowded. A group with a dozen ages or fewer keeps them all.
    """
    groups = ages.groups
    youngest, oldest = groups.repeat(groups.min(ages.age)), groups.repeat(groups.max(ages.age))
    width_bin = np.floor(_AGE_BINS * np.nan_to_num((ages.age - youngest) / (oldest - youngest)))
    rank = np.arange(len(ages)) - groups.starts[groups.group_of_row]
    rank_bin = _AGE_BINS * rank // groups.sizes[groups.group_of_row]
    starts_bin = rank == 0
    starts_bin[1:] |= (np.diff(width_bin) != 0) | (np.diff(rank_bin) != 0)
    bin_of_row = np.cumsum(starts_bin) - 1
    units = sum_by_bin(bin_of_row, ages.weight)
    mean_age = sum_by_bin(bin_of_row, ages.weight * ages.age) / units
    return WeightedAges(groups.filter(starts_bin), mean_age, mean_age, units)


@ignore_float_errors
def failure_probability(law: ParametricLaw, age: Array, end: Array) -> Array:
    """Return the probability that a unit working at `age` has failed by `end`: 1 - exp(H(age) - H(end)).

    It is 1 where the law lets no unit reach `age`, so that both cumulative hazards H are infinite. A unit
    at a negative age is not yet at risk.
    """
    added_hazard = law.cumulative_hazard(np.maximum(end, 0.0)) - law.cumulative_hazard(np.maximum(age, 0.0))
    added_hazard = np.where(np.isnan(added_hazard), np.inf, added_hazard)
    return floats(-np.expm1(-np.fmax(added_hazard, 0.0)))
