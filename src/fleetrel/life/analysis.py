"""The whole life-data analysis of a table of lives."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, floats, tally
from fleetrel.base.json_result import finite
from fleetrel.life.bounds.few_failures import few_failures
from fleetrel.life.checks.model_choice import Choice, choose, pattern, trend
from fleetrel.life.fit_results import full_fits
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.fitters import estimate
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.nonparametric.chalabi_by_hand import graphical_estimate, three_point_estimate
from fleetrel.life.nonparametric.ranks import (
    MEDIAN_RANKS,
    rank_positions,
    rank_regression,
    survival_positions,
    uses_ranks,
)
from fleetrel.life.nonparametric.rates import order_statistics, pooled_rates, rate_bounds
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.nonparametric.survival import survival
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Fit, LifeResult, Mode, OrderStatistic, OtherEstimates, RankRegression
from fleetrel.numerics.segments import slices

FEW_FAILURES = 10
MOST_MODES = 50
_LISTED_RANKS = 50
_MODE_ROWS = 60_000


def analyse_lives(lives: pl.DataFrame, options: LifeOptions) -> list[LifeResult]:
    """A result for each group, sorted by fleet and component."""
    grouped = Grouped(lives)
    keys = grouped.keys.select("fleet", "component", "time_unit").rows()
    batches = grouped.codes("batch")
    mode_names = lives["mode"].drop_nulls().unique().sort().to_list()
    modes = grouped.codes("mode")

    def work(groups: Indices, part: Lives) -> list[LifeResult]:
        samples = Sample.each(part)
        batch = Batch.of(part)
        fits = full_fits(part, batch, samples, options)
        constant = estimate(batch, "exponential").log_likelihood.tolist()
        by_mode = _modes(part, modes, ["unknown", *mode_names], options)
        return [
            _result(keys[group], samples[k], fits[k], constant[k], by_mode[k], batches, options)
            for k, group in enumerate(groups.tolist())
        ]

    return list(chain.from_iterable(grouped.map(work)))


def _modes(lives: Lives, codes: Indices | None, names: list[str], options: LifeOptions) -> list[list[Mode]]:
    """Each mode is a group of its own, in which other modes' failures are suspensions."""
    found: list[list[Mode]] = [[] for _ in range(len(lives.groups))]
    if codes is None:
        return found
    wanted = []
    for group, sample in enumerate(Sample.each(lives)):
        present, place = np.unique(codes[sample.lives.row[sample.failed]], return_inverse=True)
        failures = tally(place, sample.lives.count[sample.failed])
        if present.any():
            wanted += [(group, present[k]) for k in np.argsort(-failures, kind="stable")[: MOST_MODES + 1]]
    if not wanted:
        return found
    groups, modes = np.array(wanted).T
    for part in slices(lives.groups.sizes[groups], _MODE_ROWS):
        copies = lives.pick(*lives.groups.take(groups[part]))
        own = codes[copies.row] == modes[part][copies.groups.owner]
        copies = replace(copies, upper=np.where(own, copies.upper, np.inf))
        samples = Sample.each(copies)
        for k, sample, fits in zip(
            part, samples, full_fits(copies, Batch.of(copies), samples, options), strict=True
        ):
            found[groups[k]].append(Mode(names[modes[k]], sample.failures, choose(fits).best, fits))
    return found


def _result(
    key: tuple[str, str, str | None],
    sample: Sample,
    fits: dict[str, Fit],
    constant: float,
    modes: list[Mode],
    batches: Indices | None,
    options: LifeOptions,
) -> LifeResult:
    choice = choose(fits)
    exposure: Array = sample.risk.exposure.sum(keepdims=True)
    ranks = order_statistics(sample, None if batches is None else batches[sample.lives.row], _LISTED_RANKS)
    rates = map(finite, ranks.rate.tolist())
    windows = pooled_rates(sample, options.confidence)
    return LifeResult(
        fleet=key[0],
        component=key[1],
        time_unit=key[2],
        lives=sample.size,
        failures=sample.failures,
        exposure=exposure.item(),
        oldest=sample.oldest,
        rate=rate_bounds(floats([sample.failures]), exposure, options.confidence)[0],
        best=choice.best,
        best_reason=choice.reason,
        rivals=choice.rivals,
        trend=trend(fits.get("weibull")),
        pattern=pattern(fits.get("chalabi"), constant),
        warnings=tuple(_warnings(sample, fits, choice, len(modes))),
        order_statistics=tuple(
            map(OrderStatistic, ranks.rank.tolist(), ranks.time.tolist(), rates, ranks.batches.tolist())
        ),
        pooled_rates=windows,
        few_failures=few_failures(sample, options.confidence),
        other_estimates=OtherEstimates(
            _line(sample), graphical_estimate(windows), three_point_estimate(windows)
        ),
        fits=fits,
        modes=tuple(modes[:MOST_MODES]),
    )


def _line(sample: Sample) -> RankRegression | None:
    """Late entry hides how many failed before it, so such data have no place on Weibull paper alone."""
    if sample.failures < 2 or sample.risk.ages[0] > 0:
        return None
    if uses_ranks(sample):
        return rank_regression(rank_positions(sample, MEDIAN_RANKS))
    return rank_regression(survival_positions(sample, survival(sample)))


def _warnings(sample: Sample, fits: dict[str, Fit], choice: Choice, modes: int) -> Iterator[str]:
    if not sample.failures:
        yield "There are no failures, so only bounds can be given."
        return
    if sample.failures < FEW_FAILURES:
        count = "one failure" if sample.failures == 1 else f"{sample.failures} failures"
        yield f"The fits rest on only {count}: go by the bounds, not the estimates."
    if sample.failures == sample.size:
        yield (
            "Every life ended in failure. If others ran on, life is longer: add them, or give --population. "
            "If a column says which failed, give --map status=COLUMN."
        )
    if choice.warning:
        yield choice.warning
    # Weibull's figures are shown beside the best law's, and its cautions mostly say the same.
    cautions = (fits[name].warnings for name in (choice.best, "weibull") if name in fits)
    yield from next(filter(None, cautions), ())
    if modes > MOST_MODES:
        yield f"Only the {MOST_MODES} most frequent failure modes are fitted."
