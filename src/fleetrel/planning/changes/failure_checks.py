"""Each group's new failures against what its last fit predicted, with false discoveries controlled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.analysis import FEW_FAILURES
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.results import LifeResult
from fleetrel.numerics.segments import slices
from fleetrel.planning.changes.added_risk import BASES, AddedRisk, exposure, hazard_met
from fleetrel.planning.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.forecast.count_distribution import Figures, Moments, recurring
from fleetrel.planning.forecast.dated_lives import Dated
from fleetrel.planning.forecast.model_average import Member, Mixture, open_to_wear
from fleetrel.planning.results import Basis, FailureCheck

GOOD_NEWS_RATE = 0.01  # of false discoveries among the groups with fewer failures
_NOTABLE = 3.0  # times the predicted failures: a check that would miss this tells nothing
_ROWS = 60_000
_MOST_EXPECTED = 1e15


@dataclass(frozen=True)
class Pair:
    """One group in both runs, and its place in each. `factor` turns earlier ages into present ones."""

    before: LifeResult
    now: LifeResult
    places: tuple[int, int]
    factor: float


@dataclass(frozen=True)
class _Test:
    pair: Pair
    basis: Basis
    exposure: float
    observed: int
    figures: Figures
    tails: tuple[float, float, float]  # so many or more, so few or fewer, and a notable rise or more


def check_failures(
    before: pl.DataFrame, now: pl.DataFrame, pairs: Sequence[Pair], confidence: float
) -> list[FailureCheck]:
    """For the pairs with new records, alarms first. Each must have had some time at risk before."""
    if not pairs:
        return []
    earlier, present, tests = Grouped(before), Grouped(now), []
    for run in slices(np.minimum([pair.now.lives for pair in pairs], _ROWS) + 100, _ROWS):
        part = [pairs[k] for k in run]
        old, new = np.array([pair.places for pair in part]).T
        converted = _scaled(present.lives(new), 1 / floats([pair.factor for pair in part]))
        added = AddedRisk.between(Dated.of(earlier.lives(old), before), Dated.of(converted, now))
        tests += _tests(added, part, confidence)
    more, fewer, notable = floats([test.tails for test in tests]).reshape(-1, 3).T
    q_more = q_values(more)
    blind = (notable * len(tests) > FALSE_DISCOVERY_RATE) | np.isin([t.basis for t in tests], "all_records")
    # A fit to a few failures can predict almost any number, so falling short of it is no news.
    rough = np.array([test.pair.before.failures < FEW_FAILURES for test in tests], dtype=bool)
    short = q_values(fewer) <= GOOD_NEWS_RATE
    verdicts = np.select(
        [q_more <= FALSE_DISCOVERY_RATE, short & ~rough, short | blind],
        ["more", "fewer", "cannot_tell"],
        "as_predicted",
    ).tolist()
    return [
        FailureCheck(
            **tests[k].figures,
            fleet=tests[k].pair.now.fleet,
            component=tests[k].pair.now.component,
            time_unit=tests[k].pair.now.time_unit,
            basis=tests[k].basis,
            exposure=tests[k].exposure,
            observed=tests[k].observed,
            p_value=float(more[k]),
            q_value=float(q_more[k]),
            verdict=verdicts[k],
        )
        for k in np.argsort(more, kind="stable")
    ]


def _scaled(lives: Lives, factors: Array) -> Lives:
    by_row = lives.groups.spread(factors)
    return replace(lives, entry=lives.entry * by_row, lower=lives.lower * by_row, upper=lives.upper * by_row)


@ignore_float_errors
def _tests(added: AddedRisk, pairs: Sequence[Pair], confidence: float) -> list[_Test]:
    if not len(picked := np.flatnonzero(~added.unchanged)):
        return []
    batch, pairs = added.batch.take(picked), [pairs[k] for k in picked.tolist()]
    known = floats([pair.before.failures for pair in pairs])
    expected, counts = Mixture.of([open_to_wear(pair.before) for pair in pairs], known).predict(
        lambda member: _predict(member, batch.take(member.groups), known[member.groups]),
        np.full((len(pairs), 1), np.inf),
    )
    observed = batch.failures
    tails = floats([*counts.tails(observed), counts.tails(np.round(_NOTABLE * expected))[0]])
    figures = counts.figures(
        np.where([pair.before.best is None for pair in pairs], np.nan, expected), confidence
    )
    columns = (added.basis[picked], exposure(batch), observed, tails.T)
    return [
        _Test(pair, BASES[basis], time * pair.factor, int(seen), own, tuple(three))
        for pair, own, basis, time, seen, three in zip(
            pairs, figures, *(c.tolist() for c in columns), strict=True
        )
    ]


def _predict(member: Member, batch: Batch, known: Array) -> tuple[Array, Moments]:
    met = hazard_met(batch, member.fitted.law)
    expected = np.clip(np.nan_to_num(met, nan=_MOST_EXPECTED), 1e-12, _MOST_EXPECTED)[:, None]
    error = member.fitted.standard_error(lambda law: hazard_met(batch, law))
    # Alarms are decided far out in the tail, where an error that rests on few failures is too small.
    error = error * np.sqrt(1 + 2 / np.maximum(known, 2))
    return expected, recurring(expected, expected, error[:, None])
