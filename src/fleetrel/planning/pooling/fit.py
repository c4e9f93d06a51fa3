"""Fit pools of fleets, and give each fleet its law: the common shape, and a shrunken level."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.bounds.fit_bounds import B10_FRACTION
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.results import Fit, Trend
from fleetrel.numerics.newton import maximise
from fleetrel.numerics.segments import Segments
from fleetrel.planning.pooling.likelihood import LEVEL, LOG_K, SHAPE, FleetSums, PooledLikelihood
from fleetrel.planning.populations.results import PooledLaw
from fleetrel.planning.wald_bounds import to_bounded, wald_offsets

_LOWER_LIMITS, _UPPER_LIMITS = (-np.inf, 0.1, np.log(0.05)), (np.inf, 50.0, np.log(1e4))
_START_LOG_K = 1.0
_REFITS_FOR_INTERVALS = 4  # steps of the EM algorithm, each of which leaves a small part of the error


@dataclass(frozen=True)
class PooledFit:
    """The estimates of many pools. Arrays have an entry for each fleet, in the order of the pools."""

    pools: Segments
    has_estimate: Mask  # whether the fleet's pool has
    point: Array  # (fleets, 3): the parameters of `PooledLikelihood`
    covariance: Array  # (fleets, 3, 3)
    failures: Array
    sums: FleetSums
    log_centres: Array  # the log age, in the fleet's own unit, at which y = 0
    pool_oldest: Array  # the greatest age in the pool, in the fleet's own unit

    @property
    def k(self) -> Array:
        """The shape of the effects' gamma law. The pool counts as so many failures of each fleet's own."""
        return floats(np.exp(self.point[:, LOG_K]))

    @property
    def expected(self) -> Array:
        """The failures of each fleet's lives, if it were an average fleet."""
        return floats(np.exp(self.point[:, LEVEL]) * self.sums.at_risk)

    @property
    def effects(self) -> Array:
        """The mean of each fleet's effect, given its own failures."""
        return (self.k + self.failures) / (self.k + self.expected)

    @property
    def levels(self) -> Array:
        """The logarithm of each fleet's cumulative hazard at y = 0."""
        return floats(self.point[:, LEVEL] + np.log(self.effects))


@ignore_float_errors
def fit_pools(pools: Segments, batch: LifeBatch, unit_factors: Array) -> PooledFit:
    """Fit each pool, which must have a failure. `batch` has a group for each fleet, pool after pool.

    `unit_factors` bring each fleet's ages to a unit that is common to its pool.
    """
    exact, intervals, _ = batch.terms
    log_factors, pool_of_fleet = np.log(unit_factors), pools.group_of_row
    log_ages = exact.total(np.log(exact.age)) + intervals.total(np.log(intervals.end))
    pool_failures = pools.sum(batch.failures)
    log_centres = (
        pools.repeat(pools.sum(log_ages + batch.failures * log_factors) / pool_failures) - log_factors
    )
    pool_oldest = pools.repeat(pools.max(batch.oldest * unit_factors)) / unit_factors
    likelihood = PooledLikelihood.from_batch(pools, batch, log_centres)

    shapes = np.ones(len(pools))
    levels = np.log(pool_failures / pools.sum(likelihood.fleet_sums(shapes).at_risk))
    point = np.column_stack([levels, shapes, np.full(len(pools), _START_LOG_K)])
    # A pool without intervals stays where it is in the later steps.
    for _ in range(1 + _REFITS_FOR_INTERVALS * bool(len(intervals))):
        optimum = maximise(likelihood, point, _LOWER_LIMITS, _UPPER_LIMITS)
        point, covariance = optimum.point, optimum.covariance()
        has_estimate = np.isfinite(covariance.sum(axis=(1, 2))) & ~optimum.at_limit[:, SHAPE]
        has_estimate &= covariance[:, SHAPE, SHAPE] < point[:, SHAPE] ** 2  # or else the shape is unknown
        fit = PooledFit(
            pools,
            has_estimate[pool_of_fleet],
            point[pool_of_fleet],
            covariance[pool_of_fleet],
            batch.failures,
            likelihood.fleet_sums(point[:, SHAPE]),
            log_centres,
            pool_oldest,
        )
        likelihood = likelihood.with_shares_met(fit.levels, fit.point[:, SHAPE])
    return fit


@ignore_float_errors
def pooled_laws(fit: PooledFit, fleets: Indices, confidence: float) -> list[PooledLaw]:
    """Return the laws of these fleets, whose pools must have estimates. Bounds are Wald's, on logarithms."""
    shape, level = fit.point[:, SHAPE], fit.levels
    scale = np.exp(fit.log_centres - level / shape)
    d_level, d_shape = _error_loadings(fit)
    d_log_scale = (level * d_shape / shape - d_level) / shape
    log_b10_ratio = np.log(-np.log1p(-B10_FRACTION)) / shape
    d_log_b10 = d_log_scale - log_b10_ratio * d_shape / shape

    def with_bounds(value: Array, log_loadings: Array) -> Array:
        return floats(value * np.exp(wald_offsets(np.linalg.norm(log_loadings, axis=0), confidence))).T

    shapes, scales = with_bounds(shape, d_shape / shape), with_bounds(scale, d_log_scale)
    b10s = with_bounds(scale * np.exp(log_b10_ratio), d_log_b10)
    tails = floats([1 - confidence, 1 + confidence]) / 2
    effect_bounds = (
        special.gammaincinv((fit.k + fit.failures)[:, None], tails) / (fit.k + fit.expected)[:, None]
    )
    effects = np.column_stack([fit.effects, effect_bounds])
    loadings = floats([d_shape, scale * d_log_scale]).T  # (fleets, errors, parameters)
    covariance = np.einsum("fei,fej->fij", loadings, loadings)
    pool_sizes, pool_failures = (
        fit.pools.repeat(floats(fit.pools.sizes)),
        fit.pools.repeat(fit.pools.sum(fit.failures)),
    )

    def law_of(fleet: int) -> PooledLaw:
        weibull = Fit(
            status="ok",
            parameters={"shape": float(shape[fleet]), "scale": float(scale[fleet])},
            bounds={"shape": to_bounded(shapes[fleet]), "scale": to_bounded(scales[fleet])},
            bounds_method="wald",
            covariance=tuple(map(tuple, covariance[fleet].tolist())),
            b10=to_bounded(b10s[fleet]),
        )
        return PooledLaw(
            fleets=int(pool_sizes[fleet]),
            failures=int(pool_failures[fleet]),
            oldest=float(fit.pool_oldest[fleet]),
            effect=to_bounded(effects[fleet]),
            trend=_trend(*shapes[fleet, 1:]),
            fit=weibull,
            shared_errors=tuple(map(tuple, loadings[fleet, :2].tolist())),
        )

    return list(map(law_of, fleets.tolist()))


def _error_loadings(fit: PooledFit) -> tuple[Array, Array]:
    """Return how far three independent standard errors move the levels and the shapes, as (3, fleets).

    The first two are the pool's: that of the shape, and that of the level at a known shape. The third is the
    fleet's own, from what its failures leave unknown of its effect, and from the error of k.
    """
    k, covariance = fit.k, fit.covariance
    shape_error = np.sqrt(covariance[:, SHAPE, SHAPE])
    level_with_shape = covariance[:, LEVEL, SHAPE] / shape_error
    level_alone = np.sqrt(np.maximum(covariance[:, LEVEL, LEVEL] - level_with_shape**2, 0.0))
    own_weight = fit.expected / (k + fit.expected)
    with_shape = (1 - own_weight) * level_with_shape - own_weight * fit.sums.at_risk_slope * shape_error
    slope_in_log_k = k / (k + fit.failures) - k / (k + fit.expected)
    own = np.sqrt(1 / (k + fit.failures) + slope_in_log_k**2 * covariance[:, LOG_K, LOG_K])
    zero = np.zeros(len(k))
    return floats([with_shape, (1 - own_weight) * level_alone, own]), floats([shape_error, zero, zero])


def _trend(lowest_shape: float, highest_shape: float) -> Trend:
    if lowest_shape > 1:
        return "wear_out"
    return "early_failures" if highest_shape < 1 else "none_shown"
