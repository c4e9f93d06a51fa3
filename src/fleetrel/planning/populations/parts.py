"""The parts of a group: which rows belong to each, and each as a group of its own."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.life.groups import Lives
from fleetrel.life.results import LifeResult
from fleetrel.numerics.segments import Segments
from fleetrel.planning.dated_lives import DAY, DatedLives, day_lengths
from fleetrel.planning.populations.results import PooledLaw, Population

GroupT = TypeVar("GroupT", bound=LifeResult)

_SECOND = 1e6  # in the unit of dates; it absorbs the rounding of an age that is turned into a date


def installation_dates(dated: DatedLives, groups: Sequence[LifeResult]) -> Array:
    """Return the day on which each life began; NaN where it has no dates.

    A life that was first seen at some age began that much earlier, if ages convert to days.
    """
    days_before = np.nan_to_num(dated.lives.entry / dated.lives.groups.repeat(day_lengths(groups)))
    return floats(np.floor((dated.entered - days_before * DAY + _SECOND) / DAY) * DAY)


def regroup(lives: Lives, part_of_row: Indices, parts: int) -> Lives:
    """Divide the rows into `parts` groups, by the number that each row has. Any row with -1 is left out."""
    kept = np.flatnonzero(part_of_row >= 0)
    sizes = np.bincount(part_of_row[kept], minlength=parts)
    return lives.select_rows(Segments(sizes), kept[np.argsort(part_of_row[kept], kind="stable")])


def divide_group(
    lives: Lives,
    table: pl.DataFrame,
    group: LifeResult,
    bad_batches: Sequence[Sequence[str]],
    installed_before: str | None,
) -> Lives:
    """Divide one group's rows: a part for each set of bad batches, any earlier vintage, and last the rest."""
    parts = len(bad_batches) + (installed_before is not None) + 1
    part_of_row = np.full(len(lives.row), parts - 1)
    if installed_before is not None:
        installed = installation_dates(DatedLives.from_table(lives, table), [group])
        part_of_row[installed < np.datetime64(installed_before, "us").astype(np.int64)] = parts - 2
    for part, names in enumerate(bad_batches):
        part_of_row[table["batch"].gather(lives.row).is_in(list(names)).fill_null(False).to_numpy()] = part
    return regroup(lives, part_of_row, parts)


def rows_of_populations(
    lives: Lives, table: pl.DataFrame, group: LifeResult, populations: Sequence[Population]
) -> Lives:
    """Divide any rows of one group among its populations, in their order."""
    bad_batches = [each.batches for each in populations if each.kind == "bad_batch"]
    change = next((each.installed_before for each in populations if each.installed_before), None)
    return divide_group(lives, table, group, bad_batches, change)


def population_as_group(group: GroupT, population: Population) -> GroupT:
    """Return the group as it would be if it held this population alone, as far as planning looks."""
    return replace(
        group,
        best=population.best,
        trend=population.trend,
        phases=population.phases,
        fits=population.fits,
        failures=population.failures,
        exposure=population.exposure,
        oldest=population.oldest,
        modes=(),
        few_failures=None,
    )


def pooled_as_group(group: LifeResult, pooled: PooledLaw) -> LifeResult:
    """Return the group as if its pooled law were its own fit, to all the failures of the pool."""
    parameters = pooled.fit.parameters or {}
    # The time at risk serves only to tell how long a life is: the scale, or more if the rate falls with age.
    hazard_by_oldest = (pooled.oldest / parameters["scale"]) ** parameters["shape"]
    life = max(parameters["scale"], pooled.oldest / hazard_by_oldest)
    return replace(
        group,
        best="weibull",
        trend=pooled.trend,
        phases=(),
        fits={"weibull": pooled.fit},
        failures=pooled.failures,
        exposure=pooled.failures * life,
        oldest=pooled.oldest,
        modes=(),
        few_failures=None,
    )
