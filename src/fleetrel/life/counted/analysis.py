"""The life-data analysis of groups that have a counted row.

Such a row holds k failures in a time T as k lives of T / k. That gives the exponential likelihood exactly,
and says nothing of age, so these groups get a constant rate and nothing else.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import polars as pl
from msgspec.structs import replace
from scipy import special

from fleetrel.base.arrays import Indices, floats
from fleetrel.base.grammar import join_words
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.life.checks.fit_warnings import few_failure_warnings
from fleetrel.life.counted.scatter import is_overdispersed, measure_scatter, variance_factor
from fleetrel.life.failure_modes import MAX_MODES, MODES_LEFT_OUT, fit_failure_modes, list_mode_names
from fleetrel.life.fit_results import fit_constant_rate
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.life.nonparametric.rates import bounded_rates
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import CountScatter, FewFailures, Fit, LifeResult, OtherEstimates

_NEEDS_AGES = Fit(
    status="no_estimate",
    reason="The records count failures but do not give their ages, which this law needs.",
)
_BEST_REASON = "It is the only law that counts of failures can support."
_ASSUMED_WARNING = (
    "The records count failures but do not give their ages, so a constant rate is assumed, not shown. "
    "Wear-out and early failures cannot be seen in them."
)


def split_counted(lives: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of the groups whose ages are all known, and the rows of those that have a counted row."""
    if not lives["counted"].any():
        return lives, lives.clear()
    in_counted_group = lives.select(pl.col("counted").any().over(GROUP_COLUMNS)).to_series()
    return lives.filter(~in_counted_group), lives.filter(in_counted_group)


def analyse_counts(lives: pl.DataFrame, options: LifeOptions) -> list[LifeResult]:
    """Analyse a table in which every group has a counted row. The results are sorted by group."""
    grouped = GroupedLives(lives)
    keys = grouped.keys.select(*GROUP_COLUMNS, "time_unit").rows()
    is_counted, no_codes = lives["counted"].fill_null(False).to_numpy(), np.zeros(len(lives), np.intp)
    units, modes = (no_codes if codes is None else codes for codes in map(grouped.codes, ("unit", "mode")))
    mode_names, longest_watch = list_mode_names(lives), _longest_watch(lives)

    def fit_with_scatter(chunk: Lives) -> list[dict[str, Fit]]:
        return _fit_laws(
            chunk, measure_scatter(chunk, is_counted, units, modes), replace(options, fixed=None)
        )

    def analyse_chunk(groups: Indices, chunk: Lives) -> list[LifeResult]:
        chunk = chunk.sorted()
        scatters = measure_scatter(chunk, is_counted, units, modes)
        fits = _fit_laws(chunk, scatters, options)
        by_mode = fit_failure_modes(chunk, modes, mode_names, fit_with_scatter)
        failed = chunk.upper < np.inf
        exit_age = np.where(failed, (chunk.lower + chunk.upper) / 2, chunk.lower)
        sizes, failures, exposure = (
            chunk.groups.sum(chunk.count * each) for each in (1.0, failed, exit_age - chunk.entry)
        )
        widening = floats([variance_factor(scatter, options.confidence) for scatter in scatters])
        rates = bounded_rates(failures / widening, exposure / widening, options.confidence)

        results = []
        for k, group in enumerate(groups):
            fleet, component, time_unit = keys[group]
            count, no_estimate = int(failures[k]), fits[k]["exponential"].reason
            result = LifeResult(
                fleet=fleet,
                component=component,
                time_unit=time_unit,
                lives=int(sizes[k]),
                failures=count,
                exposure=float(exposure[k]),
                oldest=longest_watch[group],
                rate=rates[k],
                best=None if no_estimate else "exponential",
                best_reason=no_estimate or _BEST_REASON,
                rivals=(),
                trend=None,
                pattern=None,
                warnings=(
                    *_warnings(count, scatters[k], len(by_mode[k])),
                    *_fixed_value_warnings(fits[k]["exponential"], options),
                ),
                order_statistics=(),
                pooled_rates=(),
                few_failures=_few_failures(count, float(exposure[k]), options.confidence),
                other_estimates=OtherEstimates(None, None, None),
                fits=fits[k],
                modes=tuple(by_mode[k][:MAX_MODES]),
                counted=scatters[k],
            )
            results.append(result)
        return results

    return list(chain.from_iterable(grouped.map(analyse_chunk)))


def _fit_laws(lives: Lives, scatters: Sequence[CountScatter], options: LifeOptions) -> list[dict[str, Fit]]:
    """Each group's exponential fit, asked for or not, and no estimate for each other law that was."""
    for_errors = floats([variance_factor(scatter) for scatter in scatters])
    for_bounds = floats([variance_factor(scatter, options.confidence) for scatter in scatters])
    others = {name: _NEEDS_AGES for name in options.laws if name != "exponential"}
    return [
        {"exponential": fit, **others} for fit in fit_constant_rate(lives, for_errors, for_bounds, options)
    ]


def _longest_watch(lives: pl.DataFrame) -> list[float]:
    """For each group in order, the longest time for which one unit, or one row with no name, was watched."""
    time = pl.when("counted").then(pl.col("lower") * pl.col("count")).otherwise("lower")
    watched = pl.when(pl.col("unit").is_null()).then(time).otherwise(time.sum().over(*GROUP_COLUMNS, "unit"))
    longest = lives.with_columns(watched=watched).group_by(GROUP_COLUMNS).agg(pl.col("watched").max())
    return longest.sort(GROUP_COLUMNS)["watched"].to_list()


def _few_failures(failures: int, exposure: float, confidence: float) -> FewFailures | None:
    """The one-sided bound on the rate, with no failure or one. Weibayes bounds would need ages."""
    if failures > 1 or not exposure:
        return None
    return FewFailures(float(special.gammaincinv(failures + 1, confidence)) / exposure, weibayes=())


def _fixed_value_warnings(exponential: Fit, options: LifeOptions) -> Iterator[str]:
    """Warn if the counts reject a fixed rate, or if another parameter was fixed, which they cannot use."""
    yield from exponential.warnings
    if unused := [name for name in options.fixed or () if name != "rate"]:
        yield f"The fixed {join_words(unused)} cannot be used, since the records give no ages."


def _warnings(failures: int, scatter: CountScatter, mode_count: int) -> Iterator[str]:
    yield from few_failure_warnings(failures)
    yield _ASSUMED_WARNING
    if is_overdispersed(scatter):
        yield (
            "The counts scatter more than chance explains: some units fail far more often than others, or "
            "failures come in bursts. The rate is the fleet's average and may suit no single unit. Its "
            f"bounds allow for {variance_factor(scatter):,.1f} times the variance of chance alone."
        )
    if mode_count > MAX_MODES:
        yield MODES_LEFT_OUT
