"""Failure rates straight from the data: Chalabi's order statistics, and the steadier pooled rates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.nonparametric.risk_table import RiskTable
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.results import Bounded, PooledRate
from fleetrel.numerics.segments import Segments

_MAX_GIVEN_CLASSES = 30  # grouped data with more classes than this are pooled like exact ages
_MIN_WINDOW_FAILURES = 3
_MAX_RANKS = 100_000  # past this, tied ranks are listed once


@dataclass(frozen=True)
class RatesByRank:
    """The columns of the table of order statistics."""

    rank: Indices
    time: Array  # the age at the failure of this rank
    rate: Array
    batches: Indices  # how many batches reach this rank


def order_statistics(sample: Sample, batch_codes: Indices | None, max_rank: int | None = None) -> RatesByRank:
    """The age and the rate at each rank of failure, averaged over the production batches that reach it.

    The rate at rank k is 1 over the time on test since failure k - 1. `batch_codes` numbers the batch of
    every row of the table of lives. Grouped data have no ranks, so each class stands for one, at its middle.
    """
    if sample.is_grouped:
        edges = window_edges(sample)
        failures, exposure = sample.risk_table.totals_between(edges)
        middles, rates = ((edges[:-1] + edges[1:]) / 2)[:max_rank], failures[:max_rank] / exposure[:max_rank]
        rank = np.arange(1, len(middles) + 1)
        return RatesByRank(rank, middles, rates, np.ones_like(rank))
    batches = [sample] if batch_codes is None else _split_by_code(sample, batch_codes[sample.lives.row])
    tables = [batch.risk_table for batch in batches if batch.failures]
    ranks_reached = [np.cumsum(table.at_failures.failures) for table in tables]
    last_rank = min(max(batch.failures for batch in batches), max_rank or math.inf)
    if last_rank <= _MAX_RANKS:
        rank = np.arange(1, int(last_rank) + 1)
    else:
        rank = np.unique(np.concatenate(ranks_reached)).astype(np.intp)
    age_sum, rate_sum, batch_count = np.zeros(len(rank)), np.zeros(len(rank)), np.zeros_like(rank)
    for table, reached in zip(tables, ranks_reached, strict=True):
        depth = np.searchsorted(rank, reached[-1], "right")  # how many of the listed ranks this batch has
        age_index = np.searchsorted(reached, rank[:depth])
        age_sum[:depth] += table.at_failures.ages[age_index]
        rate_sum[:depth] += _rates_between_failures(table)[age_index]
        batch_count[:depth] += 1
    return RatesByRank(rank, age_sum / batch_count, rate_sum / batch_count, batch_count)


def _split_by_code(sample: Sample, codes: Indices) -> list[Sample]:
    """A sample for each distinct value of `codes`, which has one entry for each row of the sample."""
    _, sizes = np.unique(codes, return_counts=True)
    return Sample.per_group(sample.lives.select_rows(Segments(sizes), np.argsort(codes, kind="stable")))


@ignore_float_errors
def _rates_between_failures(table: RiskTable) -> Array:
    """At each failure age, its failures over the time on test since the failure age before."""
    rows = np.flatnonzero(table.failures)
    time_on_test = np.add.reduceat(table.exposure[: rows[-1] + 1], np.append(0, rows[:-1] + 1))
    return table.failures[rows] / time_on_test


def sturges_class_count(failures: int) -> int:
    """Sturges' rule for the number of classes: 1 + log₂ n."""
    return int(1 + math.log2(max(failures, 1)))


def window_edges(sample: Sample) -> Array:
    """The edges of the age windows in which rates are pooled. Together they cover all the time at risk.

    Grouped data keep the classes that they came in. Other windows hold about equal numbers of failures.
    """
    given_edges, _ = sample.possible_edges
    if sample.is_grouped and len(given_edges) <= _MAX_GIVEN_CLASSES:
        inner = given_edges[:-1]
    else:
        inner = sample.class_edges(sturges_class_count(sample.failures), _MIN_WINDOW_FAILURES)
    return np.concatenate([[sample.first_entry], inner, [sample.oldest]])


@ignore_float_errors
def bounded_rates(failures: Array, exposure: Array, confidence: float) -> list[Bounded]:
    """Failures over exposure, with the exact two-sided χ² bounds of a Poisson count."""
    tail = (1 - confidence) / 2
    lower = np.where(failures > 0, special.gammaincinv(failures, tail), 0.0)
    rates = np.array([failures, lower, special.gammaincinv(failures + 1, 1 - tail)]) / exposure
    return [Bounded(*map(finite_or_none, rate_and_bounds)) for rate_and_bounds in rates.T.tolist()]


def pooled_rates(sample: Sample, confidence: float) -> tuple[PooledRate, ...]:
    """The failure rate in each age window, with its bounds; nothing for a group without failures."""
    if not sample.failures:
        return ()
    edges = window_edges(sample)
    failures, exposure = sample.risk_table.totals_between(edges)
    columns = (column.tolist() for column in (edges[:-1], edges[1:], failures, exposure))
    return tuple(map(PooledRate, *columns, bounded_rates(failures, exposure, confidence)))
