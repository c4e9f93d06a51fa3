"""Rank estimators: plotting positions, the line on Weibull paper, and the figures by age class."""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.nonparametric.rates import rate_edges, sturges
from fleetrel.life.nonparametric.risk_table import RiskTable, Sample
from fleetrel.life.nonparametric.survival import Survival
from fleetrel.life.results import RankRegression
from fleetrel.numerics.segments import Segments

_MOST_TIES = 20  # more tied failures than this are plotted as so many points, each of greater weight


@dataclass(frozen=True)
class Estimator:
    """F = (rank - offset) / (N + extra)."""

    name: str
    offset: float
    extra: float

    @staticmethod
    def for_size(size: int) -> "Estimator":
        return MEDIAN_RANKS if size <= 20 else MEAN_RANKS if size <= 50 else FREQUENCIES

    def share(self, rank: Array, size: int) -> Array:
        return np.maximum(rank - self.offset, 0.0) / (size + self.extra)


MEDIAN_RANKS = Estimator("median ranks", 0.3, 0.4)
MEAN_RANKS = Estimator("mean ranks", 0.0, 1.0)
FREQUENCIES = Estimator("cumulative frequencies", 0.0, 0.0)


@dataclass(frozen=True)
class Positions:
    method: str
    ages: Array
    share: Array
    weight: Array


def adjusted_ranks(risk: RiskTable, size: int) -> Array:
    """Johnson's rank of the last failure at each failure age."""
    at_risk, failures = risk.at_risk[risk.failing], risk.failures[risk.failing]
    return floats(-(size + 1) * np.expm1(np.cumsum(np.log1p(-failures / (at_risk + 1)))))


def uses_ranks(sample: Sample) -> bool:
    return not (sample.has_spans or sample.is_late)


def rank_positions(sample: Sample, estimator: Estimator) -> Positions:
    risk = sample.risk
    last, failures = adjusted_ranks(risk, sample.size), risk.failures[risk.failing]
    points = Segments(np.minimum(failures, _MOST_TIES).astype(np.intp))
    weight = points.spread(failures / points.sizes)
    # How many failures of its tie come after the middle of each point's share.
    later = (
        points.spread(failures) - (np.arange(len(weight)) - points.starts[points.owner] + 0.5) * weight - 0.5
    )
    rank = points.spread(last) - later * points.spread(np.diff(last, prepend=0.0) / failures)
    method = (
        estimator.name if sample.failures == sample.size else f"{estimator.name}, adjusted for suspensions"
    )
    return Positions(
        method, points.spread(risk.ages[risk.failing]), estimator.share(rank, sample.size), weight
    )


def survival_positions(sample: Sample, steps: Survival, before: float = 1.0) -> Positions:
    """`before` is the share that lives to the first entry, which the data cannot show."""
    reliability = steps.reliability
    if not sample.is_grouped:
        reliability = (reliability + np.append(1.0, reliability[:-1])) / 2
    return Positions(steps.method, steps.ages, 1 - before * reliability, steps.failures)


@ignore_float_errors
def rank_regression(positions: Positions) -> RankRegression | None:
    """Least squares in log age, because the ages carry the scatter and the ranks do not."""
    drawn = (positions.share > 0) & (positions.share < 1 - 1e-8)
    x, weight = np.log(positions.ages[drawn]), positions.weight[drawn]
    if len(x) < 2 or x[0] == x[-1]:
        return None
    y, weight = np.log(-np.log1p(-positions.share[drawn])), weight / weight.sum()
    mean_x, mean_y = weight @ x, weight @ y
    dx, dy = x - mean_x, y - mean_y
    xx, xy, yy = weight @ (dx * dx), weight @ (dx * dy), weight @ (dy * dy)
    figures = np.array([yy / xy, np.exp(mean_x - mean_y * xy / yy), min(xy * xy / (xx * yy), 1.0)])
    return RankRegression(*figures.tolist()) if np.isfinite(figures).all() else None


@ignore_float_errors
def class_estimates(sample: Sample) -> dict[str, Array]:
    """F, R, f and λ by class, with the estimator that the number of units calls for.

    Grouped data keep their classes; exact ages get Sturges' number of equal ones.
    """
    if sample.is_grouped:
        edges = rate_edges(sample)
    else:
        edges = np.linspace(0.0, sample.risk.ages[sample.risk.failing[-1]], sturges(sample.failures) + 1)
    failures, exposure = sample.risk.between(edges)
    estimator, size, width = Estimator.for_size(sample.size), sample.size, np.diff(edges)
    reached = np.searchsorted(sample.risk.ages[sample.risk.failing], edges, "right")
    rank = np.append(0.0, adjusted_ranks(sample.risk, size))[reached]
    if sample.is_late:
        rank *= np.nan
    share = estimator.share(rank[1:], size)
    return {
        "start": edges[:-1],
        "end": edges[1:],
        "failures": failures,
        "exposure": exposure,
        "rate": failures / exposure,
        "rank_unreliability": share,
        "rank_reliability": 1 - share,
        "rank_density": np.diff(rank) / ((size + estimator.extra) * width),
        "rank_rate": np.diff(rank) / ((size + estimator.extra + estimator.offset - rank[:-1]) * width),
    }
