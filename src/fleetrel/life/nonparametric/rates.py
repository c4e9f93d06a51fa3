"""Failure rates straight from the data: Chalabi's order statistics, and the steadier pooled rates."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.results import Bounded, PooledRate
from fleetrel.numerics.segments import Segments

_MOST_GIVEN_CLASSES = 30
_MOST_RANKS = 100_000  # past this, tied ranks are listed once


@dataclass(frozen=True)
class OrderStatistics:
    rank: Indices
    time: Array
    rate: Array
    batches: Indices


def order_statistics(sample: Sample, batch: Indices | None, most: int | None = None) -> OrderStatistics:
    """Times and rates averaged rank by rank over the batches; `batch` numbers each row's.

    Grouped data have no ranks: each class with failures stands for one, at its middle.
    """
    if sample.is_grouped:
        edges = rate_edges(sample)
        failures, exposure = (column[:most] for column in sample.risk.between(edges))
        middles = ((edges[:-1] + edges[1:]) / 2)[:most]
        rank = np.arange(1, len(middles) + 1)
        return OrderStatistics(rank, middles, failures / exposure, np.ones_like(rank))
    parts = [sample] if batch is None else _split(sample, batch)
    spacings = [_spacings(part) for part in parts if part.failures]
    deepest = min(max(part.failures for part in parts), most or math.inf)
    if deepest <= _MOST_RANKS:
        rank = np.arange(1, int(deepest) + 1)
    else:
        rank = np.unique(np.concatenate([reached for reached, _, _ in spacings])).astype(np.intp)
    time, rate, batches = np.zeros(len(rank)), np.zeros(len(rank)), np.zeros(len(rank), dtype=np.intp)
    for reached, ages, rates in spacings:
        place = np.searchsorted(reached, rank[: np.searchsorted(rank, reached[-1], "right")])
        time[: len(place)] += ages[place]
        rate[: len(place)] += rates[place]
        batches[: len(place)] += 1
    return OrderStatistics(rank, time / batches, rate / batches, batches)


def _split(sample: Sample, batch: Indices) -> list[Sample]:
    sizes = np.unique(batch, return_counts=True)[1]
    return Sample.each(sample.lives.pick(Segments(sizes), np.argsort(batch, kind="stable")))


@ignore_float_errors
def _spacings(sample: Sample) -> tuple[Array, Array, Array]:
    """At each failure age: the rank reached, the age, and failures over the time on test since the last."""
    risk, failing = sample.risk, sample.risk.failing
    on_test = np.add.reduceat(risk.exposure[: failing[-1] + 1], np.append(0, failing[:-1] + 1))
    return np.cumsum(risk.failures[failing]), risk.ages[failing], risk.failures[failing] / on_test


def sturges(failures: int) -> int:
    return int(1 + math.log2(max(failures, 1)))


def rate_edges(sample: Sample) -> Array:
    """Windows of ranks that cover all the time at risk, or the classes that the data came in."""
    if sample.is_grouped and len(sample.cuts[0]) <= _MOST_GIVEN_CLASSES:
        inner = sample.cuts[0][:-1]
    else:
        inner = sample.class_edges(sturges(sample.failures), least=3)
    return np.concatenate([sample.risk.ages[:1], inner, [sample.oldest]])


@ignore_float_errors
def rate_bounds(failures: Array, exposure: Array, confidence: float) -> list[Bounded]:
    """Failures over exposure, with the exact bounds of a Poisson count."""
    tail = (1 - confidence) / 2
    lower = np.where(failures > 0, special.gammaincinv(failures, tail), 0.0)
    figures = np.array([failures, lower, special.gammaincinv(failures + 1, 1 - tail)]) / exposure
    return [Bounded(*map(finite, three)) for three in figures.T.tolist()]


def pooled_rates(sample: Sample, confidence: float) -> tuple[PooledRate, ...]:
    if not sample.failures:
        return ()
    edges = rate_edges(sample)
    failures, exposure = sample.risk.between(edges)
    columns = (column.tolist() for column in (edges[:-1], edges[1:], failures, exposure))
    return tuple(map(PooledRate, *columns, rate_bounds(failures, exposure, confidence)))
