"""Rank estimators: plotting positions, the line on Weibull paper, and the estimates by age class.

The estimators, and the sample sizes at which they change, are those of the course notes "Reliability of
Mechatronics Systems".
"""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.nonparametric.rates import sturges_class_count, window_edges
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.nonparametric.survival import SurvivalCurve, survival_curve
from fleetrel.life.results import RankRegression
from fleetrel.numerics.segments import Segments

_MAX_TIED_POINTS = 20  # more tied failures than this are plotted as so many points, each of greater weight
_ALL_FAILED = 1 - 1e-8  # an F from here on is 1 but for rounding


@dataclass(frozen=True)
class RankEstimator:
    """An estimate of the fraction failed among N units: F = (rank - offset) / (N + extra)."""

    name: str
    offset: float
    extra: float

    def unreliability(self, rank: Array, size: int) -> Array:
        return np.maximum(rank - self.offset, 0.0) / (size + self.extra)


MEDIAN_RANKS = RankEstimator("median ranks", 0.3, 0.4)
MEAN_RANKS = RankEstimator("mean ranks", 0.0, 1.0)
FREQUENCIES = RankEstimator("cumulative frequencies", 0.0, 0.0)


def estimator_for_size(size: int) -> RankEstimator:
    """Median ranks up to 20 units, mean ranks up to 50, and plain frequencies above that."""
    if size <= 20:
        return MEDIAN_RANKS
    return MEAN_RANKS if size <= 50 else FREQUENCIES


@dataclass(frozen=True)
class PlottingPositions:
    """The points of a probability plot, in order of age."""

    method: str
    ages: Array
    unreliability: Array
    weight: Array  # the number of failures that each point stands for

    def on_weibull_paper(self) -> tuple[Indices, Array, Array]:
        """The indices of the points with 0 < F < 1, and their x = log(age) and y = log(-log(1 - F))."""
        shown = np.flatnonzero((self.unreliability > 0) & (self.unreliability < _ALL_FAILED))
        return shown, np.log(self.ages[shown]), np.log(-np.log1p(-self.unreliability[shown]))


def can_be_ranked(sample: Sample) -> bool:
    """Whether the failures have ranks, which needs exact ages and no late entry."""
    return not (sample.has_intervals or sample.has_late_entry)


def adjusted_ranks(sample: Sample) -> Array:
    """Johnson's adjusted rank of the last failure at each failure age.

    With d failures among n at risk at each age, rank = (N + 1) × [1 - Π (1 - d / (n + 1))].
    """
    table = sample.risk_table.at_failures
    return floats(-(sample.size + 1) * np.expm1(np.cumsum(np.log1p(-table.failures / (table.at_risk + 1)))))


def rank_positions(sample: Sample, estimator: RankEstimator) -> PlottingPositions:
    """Plotting positions from ranks. Tied failures take a rank each."""
    table, last_rank = sample.risk_table.at_failures, adjusted_ranks(sample)
    ties = Segments(np.minimum(table.failures, _MAX_TIED_POINTS).astype(np.intp))  # the points at each age
    weight = ties.repeat(table.failures / ties.sizes)
    index_in_tie = np.arange(len(weight)) - ties.starts[ties.group_of_row]
    # A point stands at the middle one of its failures. So many failures of its tie come after that.
    later_failures = ties.repeat(table.failures) - (index_in_tie + 0.5) * weight - 0.5
    rank_per_failure = np.diff(last_rank, prepend=0.0) / table.failures
    rank = ties.repeat(last_rank) - later_failures * ties.repeat(rank_per_failure)
    method = estimator.name + (", adjusted for suspensions" if sample.failures < sample.size else "")
    unreliability = estimator.unreliability(rank, sample.size)
    return PlottingPositions(method, ties.repeat(table.ages), unreliability, weight)


def survival_positions(
    sample: Sample, curve: SurvivalCurve, at_first_entry: float = 1.0
) -> PlottingPositions:
    """Plotting positions from a survival curve: at the middle of each step, or at its foot for grouped data.

    `at_first_entry` is the reliability at the first entry, which the data cannot show.
    """
    reliability = curve.reliability
    if not sample.is_grouped:
        reliability = (reliability + np.append(1.0, reliability[:-1])) / 2
    return PlottingPositions(curve.method, curve.ages, 1 - at_first_entry * reliability, curve.failures)


@ignore_float_errors
def rank_regression(sample: Sample) -> RankRegression | None:
    """Fit the line on Weibull paper by least squares in log age, because the ages carry the scatter.

    There is no line if every unit entered late, because that hides how many failed before.
    """
    if sample.failures < 2 or sample.first_entry > 0:
        return None
    if can_be_ranked(sample):
        positions = rank_positions(sample, MEDIAN_RANKS)
    else:
        positions = survival_positions(sample, survival_curve(sample))
    shown, x, y = positions.on_weibull_paper()
    if len(x) < 2 or x[0] == x[-1]:
        return None
    weight = positions.weight[shown] / positions.weight[shown].sum()
    mean_x, mean_y = weight @ x, weight @ y
    dx, dy = x - mean_x, y - mean_y
    var_x, cov_xy, var_y = weight @ (dx * dx), weight @ (dx * dy), weight @ (dy * dy)
    shape, scale = var_y / cov_xy, np.exp(mean_x - mean_y * cov_xy / var_y)
    line = np.array([shape, scale, min(cov_xy * cov_xy / (var_x * var_y), 1.0)])
    return RankRegression(*line.tolist()) if np.isfinite(line).all() else None


@ignore_float_errors
def class_estimates(sample: Sample) -> dict[str, Array]:
    """The columns of the table of age classes: the pooled rate, and the rank estimates of F, R, f and λ.

    Grouped data keep their classes. Exact ages get Sturges' number of classes of equal width.
    """
    failure_ages = sample.risk_table.at_failures.ages
    if sample.is_grouped:
        edges = window_edges(sample)
    else:
        edges = np.linspace(0.0, failure_ages[-1], sturges_class_count(sample.failures) + 1)
    failures, exposure = sample.risk_table.totals_between(edges)
    estimator, size, width = estimator_for_size(sample.size), sample.size, np.diff(edges)
    failure_ages_passed = np.searchsorted(failure_ages, edges, "right")
    rank = np.append(0.0, adjusted_ranks(sample))[failure_ages_passed]  # at each edge
    if sample.has_late_entry:
        rank[:] = np.nan
    unreliability = estimator.unreliability(rank[1:], size)
    return {
        "start": edges[:-1],
        "end": edges[1:],
        "failures": failures,
        "exposure": exposure,
        "rate": failures / exposure,
        "rank_unreliability": unreliability,
        "rank_reliability": 1 - unreliability,
        "rank_density": np.diff(rank) / ((size + estimator.extra) * width),
        "rank_rate": np.diff(rank) / ((size + estimator.extra + estimator.offset - rank[:-1]) * width),
    }
