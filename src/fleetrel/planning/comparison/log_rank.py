"""Fleets side by side: a log-rank test for each component, and each fleet's hazard ratio to the others."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import special

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.groups import Grouped
from fleetrel.life.results import Bounded, LifeResult
from fleetrel.numerics.segments import slices
from fleetrel.planning.comparison.expected_failures import RiskShares, risk_shares
from fleetrel.planning.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.horizons import factor
from fleetrel.planning.in_service import buckets
from fleetrel.planning.results import Comparison, FleetStanding

LEAST_RATIO = 1.2  # a fleet closer than this to the others does not stand out, however sure the difference
_LIMIT = 25.0  # of a log hazard ratio
_MANY = 10  # degrees of freedom, from which small departures from χ² add up
_FLEETS = 500  # solved at once


@dataclass(frozen=True)
class _Component:
    fleets: Indices
    unit: str | None
    left_out: int
    shares: RiskShares


def compare_fleets(
    lives: pl.DataFrame, life_results: Sequence[LifeResult], confidence: float
) -> list[Comparison]:
    """One for each component that two fleets or more have, with ages in units that convert."""
    components = sorted(
        _components(lives, life_results), key=lambda own: life_results[own.fleets[0]].component
    )
    if not components:
        return []
    tests = [_log_rank(own.shares) for own in components]
    differ = q_values(floats([p_value for _, _, p_value in tests])) <= FALSE_DISCOVERY_RATE
    sizes = np.array([len(own.fleets) for own in components])
    figures = np.hstack(
        [_hazard_ratios([components[k].shares for k in run], confidence) for run in slices(sizes, _FLEETS)]
    )
    figures[3] = q_values(figures[3])
    by_component = np.split(figures.T, np.cumsum(sizes)[:-1])
    return [
        _comparison(own, [life_results[k] for k in own.fleets], tests[c], bool(differ[c]), by_component[c])
        for c, own in enumerate(components)
    ]


def _components(lives: pl.DataFrame, groups: Sequence[LifeResult]) -> Iterator[_Component]:
    shared = [fleets for fleets in buckets([group.component for group in groups]) if len(fleets) > 1]
    if not shared:
        return
    grouped = Grouped(lives)
    for fleets in shared:
        units = Counter(groups[k].time_unit for k in fleets)
        unit = max(units, key=lambda own: (sum(units[u] for u in units if factor(u, own)), units[own]))
        known = {own: factor(own, unit) or np.nan for own in units}
        factors = floats([known[groups[k].time_unit] for k in fleets])
        if len(alike := fleets[np.isfinite(factors)]) > 1:
            sizes = np.array([groups[k].lives for k in alike])
            shares = risk_shares(grouped, alike, sizes, factors[np.isfinite(factors)])
            yield _Component(alike, unit, len(fleets) - len(alike), shares)


@ignore_float_errors
def _log_rank(shares: RiskShares) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom and its p-value, over the fleets that expect a failure."""
    failures = shares.expected.sum(axis=0)
    tested = np.flatnonzero(shares.expected.sum(axis=1) >= 1)
    weight = shares.untied * failures
    share = np.nan_to_num(shares.expected[tested] / failures)
    excess = (shares.observed - shares.expected.sum(axis=1))[tested]
    # The covariance is D - B Bᵀ, so its inverse needs only the few singular values of B.
    size = np.sqrt(share @ weight)
    share, excess, size = share[size > 0], excess[size > 0], size[size > 0]
    if not len(size):
        return np.nan, 0, np.nan
    vectors, values, _ = np.linalg.svd(share * np.sqrt(weight) / size[:, None], full_matrices=False)
    scaled, spare = excess / size, 1 - values**2
    along, free = scaled @ vectors, spare > 1e-9
    statistic = max(scaled @ scaled - along @ along, 0.0) + (along[free] ** 2 / spare[free]).sum()
    if not (df := len(size) - int((~free).sum())):
        return np.nan, 0, np.nan
    bias = scale = 1.0
    if df >= _MANY:
        # Small fleets make each term a little larger than χ² has it, and more scattered (Haldane).
        bias += np.mean(shares.squares[tested] / shares.expected[tested].sum(axis=1) ** 2)
        extra = (size**-2.0).sum() - (len(size) ** 2 + 2 * len(size) - 2) / (size @ size)
        scale += max(extra, 0.0) / (2 * df)
    return float(statistic), df, float(special.chdtrc(df / scale, statistic / bias / scale))


@ignore_float_errors
def _hazard_ratios(components: Sequence[RiskShares], confidence: float) -> Array:
    """By Cox's partial likelihood, a fleet against the rest. Rows: ratio, its bounds, and its p-value."""
    observed = np.concatenate([own.observed for own in components])
    failures = np.vstack(
        [np.broadcast_to(own.expected.sum(axis=0), own.expected.shape) for own in components]
    )
    share = np.nan_to_num(np.vstack([own.expected for own in components]) / failures)
    share = np.select([share < 1e-11, share > 1 - 1e-11], [0.0, 1.0], share)
    failures = np.round(failures)
    # Ages at which a fleet is alone say nothing of it.
    observed = observed - (failures * (share == 1)).sum(axis=1)
    failures = failures * ((share > 0) & (share < 1))
    used = failures.any(axis=0)
    failures, share = failures[:, used], share[:, used]

    def log_likelihood(at: Array) -> Array:
        return floats(observed * at - (failures * np.log1p(share * np.expm1(at)[:, None])).sum(axis=1))

    def rising(at: Array) -> Array:
        own = share * np.exp(at)[:, None]
        return floats(observed - (failures * own / (1 - share + own)).sum(axis=1))

    limit = np.full(len(observed), _LIMIT)
    none, every = observed <= 0, observed >= failures.sum(axis=1)
    best = np.select([none, every], [-limit, limit], _crossing(rising, -limit, limit))
    peak = log_likelihood(best)
    floor = peak - special.ndtri((1 + confidence) / 2) ** 2 / 2
    lower, upper = (_crossing(lambda at: log_likelihood(at) - floor, best, end) for end in (-limit, limit))
    ratios = np.exp([best, lower, upper])
    ratios[:2, none], ratios[::2, every] = 0.0, np.inf
    figures = np.vstack([ratios, special.chdtrc(1, 2 * np.maximum(peak, 0.0))])
    return np.where(failures.any(axis=1), figures, np.nan)


def _crossing(function: Callable[[Array], Array], above: Array, below: Array) -> Array:
    """Where a function that is positive at `above` and negative at `below` passes zero."""
    for _ in range(32):
        middle = (above + below) / 2
        positive = function(middle) > 0
        above, below = np.where(positive, middle, above), np.where(positive, below, middle)
    return (above + below) / 2


def _comparison(
    own: _Component,
    groups: Sequence[LifeResult],
    test: tuple[float, int, float],
    differ: bool,
    figures: Array,
) -> Comparison:
    expected = own.shares.expected.sum(axis=1).tolist()
    fleets = []
    for k in np.argsort(-figures[:, 0], kind="stable").tolist():
        ratio, lower, upper, q_value = figures[k].tolist()
        stands_out = q_value <= FALSE_DISCOVERY_RATE and not 1 / LEAST_RATIO < ratio < LEAST_RATIO
        fleets.append(
            FleetStanding(
                fleet=groups[k].fleet,
                failures=groups[k].failures,
                expected=expected[k],
                hazard_ratio=Bounded(finite(ratio), finite(lower), finite(upper)),
                q_value=finite(q_value),
                stands_out=None if not stands_out else "worse" if ratio > 1 else "better",
            )
        )
    statistic, df, p_value = test
    return Comparison(
        component=groups[0].component,
        time_unit=own.unit,
        differ=any(fleet.stands_out for fleet in fleets) or (differ if df else None),
        statistic=finite(statistic),
        df=df,
        p_value=finite(p_value),
        fleets=tuple(fleets),
        warnings=tuple(_warnings(own, fleets)),
    )


def _warnings(own: _Component, fleets: Sequence[FleetStanding]) -> Iterator[str]:
    if own.left_out:
        yield f"Fleets whose ages are in another kind of unit ({own.left_out:,}) are left out."
    if not own.shares.observed.any():
        yield "There are no failures to compare."
    elif apart := sum(fleet.q_value is None for fleet in fleets):
        yield f"Fleets that share no failure's age with another ({apart:,}) have no hazard ratio."
    if own.shares.has_intervals:
        yield (
            "Failures found at an inspection are taken at the middle of their interval, "
            "which can mislead if the fleets were inspected at different ages."
        )
