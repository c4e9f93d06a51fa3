"""How far counts of failures scatter beyond Poisson's law, because units differ or failures come in bursts.

A cluster is a named unit, or one row. If it has k failures in a share h of the group's time, and the group
has K in all, the variance of K is estimated by the sandwich formula with the correction for leverage:

    dispersion = Σ (k - h K)² / (1 - h) / K

This is 1 on average for Poisson counts. Its degrees of freedom are Satterthwaite's, since a few large
clusters may decide it. Whether the counts scatter too much at all is judged by Pearson's χ².
"""

from collections.abc import Iterable

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, sum_by_bin
from fleetrel.life.checks.model_choice import SIGNIFICANCE
from fleetrel.life.groups import Lives
from fleetrel.life.results import CountScatter
from fleetrel.numerics.segments import Segments

_UNKNOWN = CountScatter(dispersion=None, df=0.0, p_value=None)


def is_overdispersed(scatter: CountScatter | None) -> bool:
    """Whether these are counts that scatter more than chance explains."""
    return bool(scatter and scatter.p_value is not None and scatter.p_value < SIGNIFICANCE)


def variance_factor(scatter: CountScatter | None, confidence: float | None = None) -> float:
    """What to multiply a Poisson variance by; 1 unless the counts scatter more than chance explains.

    For bounds, give their two-sided `confidence`. The factor then also turns the normal quantile into
    Student's, as the dispersion is itself an estimate.
    """
    if not (scatter and scatter.dispersion and is_overdispersed(scatter)):
        return 1.0
    factor = scatter.dispersion
    if confidence is not None:
        level = (1 + confidence) / 2
        factor *= float(special.stdtrit(scatter.df, level) / special.ndtri(level)) ** 2
    return max(factor, 1.0)


def pool_scatter(scatters: Iterable[CountScatter | None]) -> CountScatter:
    """The scatter within several groups together, each about its own rate."""
    known = [(one.dispersion, one.df) for one in scatters if one and one.dispersion is not None]
    if not known:
        return _UNKNOWN
    dispersion, df = floats(known).T
    statistic, total_df = float(dispersion @ df), float(df.sum())
    return CountScatter(statistic / total_df, total_df, float(special.chdtrc(total_df, statistic)))


def measure_scatter(lives: Lives, is_counted: Mask, units: Indices, modes: Indices) -> list[CountScatter]:
    """The scatter of each group's counted rows: between its units or between its rows, whichever is greater.

    The arrays are columns of the whole table. `units` and `modes` number the names from 1, and 0 is none.
    """
    keep = is_counted[lives.row] & (lives.lower > 0)
    rows = lives.select_rows(lives.groups.filter(keep), np.flatnonzero(keep))
    unit, mode, own_cluster = units[rows.row], floats(modes[rows.row]), -1 - np.arange(len(rows.row))
    by_unit = np.where(unit > 0, unit, own_cluster)
    # A unit's rows for different modes share one stretch of time, so they are no repeats of one count.
    has_modes = rows.groups.max(mode) > rows.groups.min(np.where(mode > 0, mode, np.inf))
    by_row = np.where(has_modes[rows.groups.group_of_row], by_unit, own_cluster)
    both = zip(_scatter_between(rows, by_unit), _scatter_between(rows, by_row), strict=True)
    return [max(pair, key=lambda one: (variance_factor(one), one.df > 0)) for pair in both]


def _sum_clusters(rows: Lives, cluster: Indices) -> tuple[Segments, Array, Array]:
    """The clusters of each group, with their failures and their time."""
    order = np.lexsort((cluster, rows.groups.group_of_row))
    is_new = np.diff(rows.groups.group_of_row, prepend=-1) != 0
    is_new[1:] |= np.diff(cluster[order]) != 0
    number, clusters = np.cumsum(is_new) - 1, rows.groups.filter(is_new)
    failures = sum_by_bin(number, (rows.count * (rows.upper < np.inf))[order])
    time = sum_by_bin(number, (rows.count * rows.lower)[order])
    by_size = np.lexsort((failures, time, clusters.group_of_row))  # so that row order cannot change a sum
    return clusters, failures[by_size], time[by_size]


@ignore_float_errors
def _scatter_between(rows: Lives, cluster: Indices) -> list[CountScatter]:
    """The scatter of each group between its clusters, where `cluster` gives each row a number."""
    clusters, failures, time = _sum_clusters(rows, cluster)
    total, share = clusters.sum(failures), time / clusters.repeat(clusters.sum(time))
    expected = share * clusters.repeat(total)
    squares = (failures - expected) ** 2
    dispersion = clusters.sum(squares / (1 - share)) / total
    df = np.maximum(1 / clusters.sum(share**2) - 1, 1.0)

    # Pearson's statistic is set against the χ² law with its exact mean and variance, after Haldane (1937).
    # The plain law would reject far too often where most clusters expect less than one failure.
    size = floats(clusters.sizes)
    mean = size - 1
    variance = 2 * mean + clusters.sum(1 / expected) - (size**2 + 2 * size - 2) / total
    scale = np.maximum(variance / (2 * mean), 1.0)
    p_value = special.chdtrc(mean / scale, clusters.sum(squares / expected) / scale)
    is_known = (size > 1) & (total > 1) & np.isfinite(dispersion + p_value)
    figures = zip(dispersion.tolist(), df.tolist(), p_value.tolist(), strict=True)
    return [CountScatter(*row) if known else _UNKNOWN for row, known in zip(figures, is_known, strict=True)]
