"""The pooled fit, against a likelihood that SciPy integrates and maximises."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special
from support.populations import small_fleets

from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.groups import GroupedLives
from fleetrel.numerics.segments import Segments
from fleetrel.planning.pooling.fit import fit_pools, pooled_laws


def fit(table, pools=None, factors=None):
    grouped = GroupedLives(table)
    fleets = len(grouped.keys)
    batch = LifeBatch.from_lives(grouped.lives(np.arange(fleets)))
    return fit_pools(
        Segments(np.array(pools or [fleets])), batch, np.ones(fleets) if factors is None else factors
    )


def brute_force(table):
    """Return the best (log scale, shape, log k), its covariance, and each fleet's mean effect there."""
    fleets = [
        part.select("entry", "lower", pl.col("upper").fill_null(np.inf)).to_numpy().T
        for part in table.sort("fleet").partition_by("fleet")
    ]
    log_z = np.linspace(-12, 4, 300)[:, None]

    def log_weights(point):
        log_scale, shape, k = point[0], point[1], np.exp(point[2])
        prior = k * np.log(k) - special.gammaln(k) + k * (log_z - np.exp(log_z))
        for ages in fleets:
            entry, lower, upper = np.exp(log_z) * (ages[:, None] / np.exp(log_scale)) ** shape
            with np.errstate(all="ignore"):
                failing = np.where(ages[1] == ages[2], shape * lower / ages[1], -np.expm1(lower - upper))
            yield prior[:, 0] + (np.log(failing) + entry - lower).sum(axis=1)

    def cost(point):
        scatter = np.exp(-point[2] / 2)
        return scatter / 0.7 - np.log(scatter) - sum(map(special.logsumexp, log_weights(point)))

    best, steps = optimize.minimize(cost, [7, 2, 1]).x, 1e-3 * np.eye(3)
    hessian = [
        [cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b) for a in steps]
        for b in steps
    ]
    effects = [special.softmax(weights) @ np.exp(log_z[:, 0]) for weights in log_weights(best)]
    return best, np.linalg.inv(np.array(hessian) / 4e-6), np.array(effects)


def inspected(table, step=250):
    lower = (pl.col("lower") / step).floor() * step
    failed = pl.col("upper").is_not_null()
    return table.with_columns(
        lower=pl.when(failed).then(lower).otherwise("lower"), upper=pl.when(failed).then(lower + step)
    )


FLEETS = small_fleets(fleets=8, units=25, scale=700, scatter=0.3)


@pytest.mark.parametrize(
    ("table", "tolerance"),
    [
        (FLEETS, 1e-3),
        (FLEETS.with_columns(entry=pl.col("lower").clip(0, 200) / 2), 1e-3),
        (inspected(FLEETS), 0.04),
    ],
    ids=["exact", "late entry", "intervals"],
)
def test_the_estimates_are_those_of_the_integrated_likelihood(table, tolerance):
    (log_scale, shape, _), covariance, effects = brute_force(table)
    laws = pooled_laws(fit(table), np.arange(8), 0.9)
    assert laws[0].fit.parameters["shape"] == pytest.approx(shape, rel=tolerance)
    assert laws[0].fit.covariance[0][0] == pytest.approx(covariance[1, 1], rel=5 * tolerance)
    assert [law.effect.value for law in laws] == pytest.approx(effects, rel=tolerance)
    scales = np.exp(log_scale) * effects ** (-1 / shape)
    assert [law.fit.parameters["scale"] for law in laws] == pytest.approx(scales, rel=tolerance)


def test_a_pool_is_the_same_alone_as_among_others_and_in_any_unit():
    first, second = small_fleets(1, fleets=5, name="a"), small_fleets(2, fleets=6, shape=1, name="b")
    in_days = second.with_columns(
        pl.when(pl.col("fleet") == "b000").then(pl.col(name) / 24).otherwise(name).alias(name)
        for name in ("lower", "upper")
    )
    factors = np.where(np.arange(11) == 5, 24.0, 1.0)
    together = pooled_laws(fit(pl.concat([first, in_days]), [5, 6], factors), np.arange(5, 11), 0.9)
    alone = pooled_laws(fit(second), np.arange(6), 0.9)
    scales = [law.fit.parameters["scale"] for law in together] * factors[5:]
    assert scales == pytest.approx([law.fit.parameters["scale"] for law in alone], rel=1e-6)
