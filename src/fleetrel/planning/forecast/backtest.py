"""The forecast that would have been made at an earlier date, against what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.life.checks.model_choice import choose
from fleetrel.life.fit_results import plain_fits
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Fit, LifeResult
from fleetrel.planning.forecast.count_distribution import Moments, among
from fleetrel.planning.forecast.dated_lives import DAY, Dated, iso
from fleetrel.planning.forecast.model_average import Member, Mixture, weigh
from fleetrel.planning.horizons import factor
from fleetrel.planning.in_service import failing
from fleetrel.planning.results import Backtest

LEAST_FAILURES = 3
_CLEAR_MISS = 0.01  # a p-value; one sound forecast in ten misses a 90% interval
_HELD_BACK = 1 / 3  # at most, of the dates that the records span
_ALWAYS_REFITTED = ("exponential", "weibull", "lognormal")  # the rest cost too much, unless best today


@ignore_float_errors
def backtest_groups(
    dated: Dated, in_service: Mask, groups: Sequence[LifeResult], horizons: Array, confidence: float
) -> list[Backtest | None]:
    lives, found = dated.lives, list[Backtest | None]([None] * len(groups))
    per_day = floats([factor("days", group.time_unit) or np.nan for group in groups])
    dates, last = _earlier_dates(dated, horizons / per_day)
    window = (last - dates) / DAY * per_day
    open_, age = dated.open_on(dates)
    failed = lives.upper < np.inf
    removed = open_ & ~failed & ~in_service & (dated.ended < lives.groups.spread(last))
    units, observed, lost = (
        lives.groups.sum(lives.count * rows) for rows in (open_, open_ & failed, removed)
    )

    known = Batch.of(dated.until(dates))
    picked = np.flatnonzero((known.failures >= LEAST_FAILURES) & (units > 0))
    fits = _refit(known.take(picked), [groups[k] for k in picked.tolist()]) if len(picked) else []
    chosen = [(k, best, own) for k, own in zip(picked, fits, strict=True) if (best := choose(own).best)]
    if not chosen:
        return found
    picked = np.array([k for k, _, _ in chosen])
    cohort = Rows(lives.groups, age, age + lives.groups.spread(window), lives.count)
    gone = replace(cohort, age=np.minimum(lives.lower, cohort.end)).keep(removed).collapsed().take(picked)
    cohort = cohort.keep(open_).collapsed().take(picked)
    candidates = [weigh(own, best, known.failures[k]) for k, best, own in chosen]
    expected, counts = Mixture.of(candidates, known.failures[picked]).predict(
        lambda member: _predict(member, cohort.take(member.groups), gone.take(member.groups)),
        units[picked, None],
    )
    p_values = 2 * np.minimum(*counts.tails(observed[picked]))
    predictions = counts.figures(expected, confidence)
    for (k, best, _), figures, p_value in zip(chosen, predictions, p_values.tolist(), strict=True):
        seen = int(observed[k])
        found[k] = Backtest(
            **figures,
            as_of=iso(dates[k]),
            until=iso(last[k]),
            horizon=float(window[k]),
            law=best,
            known_failures=int(known.failures[k]),
            in_service=int(units[k]),
            removed=int(lost[k]),
            observed=seen,
            p_value=p_value,
            verdict="above" if seen > figures["upper"] else "below" if seen < figures["lower"] else "within",
        )
    return found


def _earlier_dates(dated: Dated, days: Array) -> tuple[Array, Array]:
    """A horizon before each group's last date, in whole months if its records are; and that last date."""
    first, last = dated.span
    back = np.minimum(days, _HELD_BACK * (last - first) / DAY)
    dates = last - np.round(DAY * np.where(back >= 1, np.floor(back + 1e-6), back))
    monthly = dated.lives.groups.min(1.0 * (dated.ended == _month_start(dated.ended))) > 0
    dates = np.where(monthly, _month_start(dates + 15 * DAY), dates)
    return np.where((first < dates) & (dates < last), dates, np.nan), last


def _month_start(dates: Array) -> Array:
    days = (np.nan_to_num(dates) // DAY).astype(np.int64).astype("datetime64[D]")
    return floats(days.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64) * DAY + 0 * dates)


def _refit(known: Batch, groups: Sequence[LifeResult]) -> list[dict[str, Fit]]:
    wanted = [
        [name for name in group.fits if name in (*_ALWAYS_REFITTED, group.best)] or list(group.fits)
        for group in groups
    ]
    fits: dict[tuple[int, str], Fit] = {}
    for name in dict.fromkeys(name for names in wanted for name in names):
        picked = [k for k, names in enumerate(wanted) if name in names]
        fits.update(
            zip(((k, name) for k in picked), plain_fits(known.take(np.array(picked)), name), strict=True)
        )
    return [{name: fits[k, name] for name in names} for k, names in enumerate(wanted)]


def _predict(member: Member, cohort: Rows, gone: Rows) -> tuple[Array, Moments]:
    """The failures that removed units would have had, had they stayed, are taken off."""

    def chances(law: ParametricLaw, rows: Rows) -> Array:
        return failing(law.take(rows.groups.owner), rows.age, rows.end)

    def failures(law: ParametricLaw) -> Array:
        return np.maximum(cohort.total(chances(law, cohort)) - gone.total(chances(law, gone)), 0.0)

    fitted = member.fitted
    expected, each = failures(fitted.law), chances(fitted.law, cohort)
    chance = np.nan_to_num(cohort.total(each * (1 - each)) * expected / cohort.total(each))
    mean, variance = among(cohort.total(), expected, chance, fitted.standard_error(failures))
    return expected[:, None], (mean[:, None], variance[:, None])


def backtest_warnings(test: Backtest) -> Iterator[str]:
    if test.verdict != "within" and test.p_value < _CLEAR_MISS:
        yield (
            f"The back-test missed by far: a forecast made on {test.as_of[:10]} would have said "
            f"{test.lower:,} to {test.upper:,} failures, and there were {test.observed:,}. "
            "Something other than age may be at work, so take the forecast as rough."
        )
