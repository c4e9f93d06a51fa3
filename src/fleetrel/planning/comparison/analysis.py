"""The comparison of fleets: a log-rank test for each component, and a hazard ratio for each fleet.

If any fleet's failures were only counted, its component has no ages to compare at, and goes by `rates`.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from fleetrel.base.arrays import floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.groups import GroupedLives
from fleetrel.life.results import LifeResult
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.numerics.segments import chunk_groups
from fleetrel.planning.batching import indices_by_key
from fleetrel.planning.comparison.expected_failures import ExpectedFailures, expected_failures
from fleetrel.planning.comparison.hazard_ratios import estimate_hazard_ratios
from fleetrel.planning.comparison.log_rank import LogRankTest, log_rank_test
from fleetrel.planning.comparison.rates import equal_rates_test, expected_at_one_rate, rate_warnings
from fleetrel.planning.results import Comparison, FleetStanding
from fleetrel.planning.time_units import factor_or_none
from fleetrel.planning.wald_bounds import to_bounded

MIN_NOTABLE_RATIO = 1.2  # a fleet closer than this to the others does not stand out, however sure the gap
_FLEETS_PER_CHUNK = 500  # whose hazard ratios are solved at once


@dataclass(frozen=True)
class _ComparableFleets:
    """The fleets that have one component, and whose ages convert to one time unit."""

    groups: list[LifeResult]
    time_unit: str | None
    left_out: int  # fleets with the component whose ages do not convert
    failures: ExpectedFailures
    test: LogRankTest
    by_rates: bool


def compare_fleets(
    table: pl.DataFrame, life_results: Sequence[LifeResult], confidence: float
) -> list[Comparison]:
    """Return a comparison for each component that two fleets or more have, sorted by component.

    `life_results` are the fits of all the groups in the table of lives, sorted by fleet and component.
    False discoveries are controlled over all the components, and separately over all the fleets.
    """
    components = list(_comparable_fleets(table, life_results))
    if not components:
        return []
    significant = q_values(floats([fleets.test.p_value for fleets in components])) <= FALSE_DISCOVERY_RATE
    standings = _rank_fleets(components, confidence)
    return list(map(_build_comparison, components, standings, significant.tolist()))


def _comparable_fleets(table: pl.DataFrame, groups: Sequence[LifeResult]) -> Iterator[_ComparableFleets]:
    """Yield the fleets of each component of which at least two can be compared."""
    by_component = indices_by_key(group.component for group in groups)
    shared = [by_component[name] for name in sorted(by_component) if len(by_component[name]) > 1]
    if not shared:
        return
    grouped = GroupedLives(table)
    for fleets in shared:
        unit = _commonest_unit([groups[k].time_unit for k in fleets])
        factors = floats([factor_or_none(groups[k].time_unit, unit) or np.nan for k in fleets])
        converts = np.isfinite(factors)
        compared = [groups[k] for k in fleets[converts]]
        if len(compared) < 2:
            continue
        if by_rates := any(group.counted for group in compared):
            failures = expected_at_one_rate(compared, factors[converts])
            test = equal_rates_test(compared, failures)
        else:
            sizes = np.array([group.lives for group in compared])
            failures = expected_failures(grouped, fleets[converts], sizes, factors[converts])
            test = log_rank_test(failures)
        yield _ComparableFleets(compared, unit, len(fleets) - len(compared), failures, test, by_rates)


def _commonest_unit(units: list[str | None]) -> str | None:
    """Return the time unit to which most of these convert, and among equals the most frequent."""
    counts = Counter(units)

    def convertible(target: str | None) -> int:
        return sum(count for unit, count in counts.items() if factor_or_none(unit, target))

    return max(counts, key=lambda unit: (convertible(unit), counts[unit]))


def _rank_fleets(components: Sequence[_ComparableFleets], confidence: float) -> Iterator[list[FleetStanding]]:
    """Yield each component's fleets with their hazard ratios, worst first."""
    sizes = np.array([len(fleets.groups) for fleets in components])
    chunks = [
        estimate_hazard_ratios([components[k].failures for k in run], confidence)
        for run in chunk_groups(sizes, _FLEETS_PER_CHUNK)
    ]
    ratio, lower, upper, p_value = np.hstack(chunks)
    q_value = q_values(p_value)
    for fleets, start in zip(components, np.cumsum(sizes) - sizes, strict=True):
        expected = fleets.failures.expected.sum(axis=1)
        standings = [
            FleetStanding(
                fleet=group.fleet,
                failures=group.failures,
                expected=float(expected[k - start]),
                hazard_ratio=to_bounded([ratio[k], lower[k], upper[k]]),
                q_value=finite_or_none(q_value[k]),
                stands_out=_stands_out(ratio[k], q_value[k]),
            )
            for k, group in enumerate(fleets.groups, start)
        ]
        yield [standings[k] for k in np.argsort(-ratio[start : start + len(standings)], kind="stable")]


def _stands_out(hazard_ratio: float, q_value: float) -> Literal["worse", "better"] | None:
    """Say which way a fleet differs from the others, if the difference is both significant and large."""
    if q_value <= FALSE_DISCOVERY_RATE and not 1 / MIN_NOTABLE_RATIO < hazard_ratio < MIN_NOTABLE_RATIO:
        return "worse" if hazard_ratio > 1 else "better"
    return None


def _build_comparison(
    fleets: _ComparableFleets, standings: list[FleetStanding], is_significant: bool
) -> Comparison:
    """Build one component's result. Its fleets differ if one stands out or the test of all says so."""
    test = fleets.test
    return Comparison(
        component=fleets.groups[0].component,
        time_unit=fleets.time_unit,
        differ=any(standing.stands_out for standing in standings) or (is_significant if test.df else None),
        statistic=finite_or_none(test.statistic),
        df=test.df,
        p_value=finite_or_none(test.p_value),
        fleets=tuple(standings),
        warnings=tuple(_comparison_warnings(fleets, standings)),
        basis="rates" if fleets.by_rates else "ages",
    )


def _comparison_warnings(fleets: _ComparableFleets, standings: Sequence[FleetStanding]) -> Iterator[str]:
    """Warn of fleets that could not be compared, and of failure ages that are only roughly known."""
    if fleets.left_out:
        yield f"Fleets whose ages are in another kind of unit ({fleets.left_out:,}) are left out."
    if not fleets.failures.observed.any():
        yield "There are no failures to compare."
    elif without_ratio := sum(standing.q_value is None for standing in standings):
        shared = "time at risk" if fleets.by_rates else "failure's age"
        yield f"Fleets that share no {shared} with another ({without_ratio:,}) have no hazard ratio."
    if fleets.by_rates:
        yield from rate_warnings(fleets.groups)
    if fleets.failures.has_intervals:
        yield (
            "Failures found at an inspection are taken at the middle of their interval, "
            "which can mislead if the fleets were inspected at different ages."
        )
