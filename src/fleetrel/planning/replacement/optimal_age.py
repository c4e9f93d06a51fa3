"""The age-replacement policy: the age at which replacing a working unit costs least, with its bounds.

Replacing at age T, at a cost c if planned and u after a failure, has the long-run cost rate

    C(T) = (c + (u - c) F(T)) / ∫₀ᵀ R(t) dt

against u / (mean life) for running to failure. At the best age, C(T) = (u - c) h(T), where h is the hazard.
"""

from dataclasses import dataclass

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import WeightedAges
from fleetrel.life.laws.composite.protocol import CompositeLaw
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Bounded, Curve
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.numerics.roots import find_root
from fleetrel.planning.wald_bounds import to_bounded, wald_offsets

_KNOT_HAZARDS = np.geomspace(1e-9, 30.0, 64)[:, None]  # the cumulative hazard at each knot after age 0
_PART_KNOT_HAZARDS = np.sqrt(
    _KNOT_HAZARDS[1:] * _KNOT_HAZARDS[:-1]
)  # in between, so that no two knots coincide
_UNIT_NODES, _UNIT_WEIGHTS = gauss_legendre(0.0, 1.0, order=6)
_AGE_TOLERANCE = 2.0**-30  # as a share of the range that is searched
_SLOPE_STEP = 1.001  # the ratio of ages in a central difference
_CURVE_AGES = np.linspace(0.2, 3.0, 29)[:, None]  # times the best age
# These override `mean`, but one only wraps a slower quadrature and the other counts ages below 0.
_MEAN_BY_QUADRATURE = ("chalabi4", "normal")


@dataclass(frozen=True)
class OptimalReplacement:
    """The best age under one law, whether or not it pays. The fields are those of `Replacement`."""

    run_to_failure_rate: float | None
    age: Bounded
    cost_rate: float | None
    saving: Bounded
    overdue: int
    curve: Curve


class _AgeReplacementPolicy:
    """The cost of replacing at a fixed age or at failure, for many groups under one kind of law.

    Arrays have the groups on their last axis. `knots` are rising ages from 0, with the shape (knots, groups),
    between which the reliability is smooth enough for one Gauss rule.
    """

    def __init__(self, law: ParametricLaw, planned: Array, unplanned: Array, knots: Array) -> None:
        self.law, self.planned, self.unplanned, self.knots = law, planned, unplanned, knots
        self.failure_premium = unplanned - planned
        self.groups = np.arange(len(planned))
        between_knots = self._integrate_reliability(knots[:-1], knots[1:])
        self.uptime_at_knots = np.vstack([np.zeros(len(planned)), between_knots.cumsum(axis=0)])

    def uptime(self, age: Array) -> Array:
        """Return the mean time that a unit serves if it is replaced at `age`: the integral of R up to it."""
        knot_below = (self.knots[1:] <= age[..., None, :]).sum(axis=-2)
        past_knot = self._integrate_reliability(self.knots[knot_below, self.groups], age)
        return floats(self.uptime_at_knots[knot_below, self.groups] + past_knot)

    def cost_rate(self, age: Array) -> Array:
        """Return C(age), the long-run cost per time unit."""
        return (self.planned + self.failure_premium * self.law.unreliability(age)) / self.uptime(age)

    def log_marginal_ratio(self, age: Array) -> Array:
        """Return log((u - c) h / C): the cost of running a moment longer over the mean; 0 at the best age."""
        return np.log(self.failure_premium * self.law.hazard(age) / self.cost_rate(age))

    def mean_life(self) -> Array:
        """Return the mean life, in closed form where the law has one: a long tail reaches past the knots."""
        if type(self.law).mean is ParametricLaw.mean or self.law.name in _MEAN_BY_QUADRATURE:
            return self.uptime(self.knots[-1])
        return self.law.mean()

    def best_age(self) -> Array:
        """Find the cheapest knot, and then the age between its neighbours at which C stops falling."""
        cheapest = 1 + np.argmin(np.nan_to_num(self.cost_rate(self.knots[1:-1]), nan=np.inf), axis=0)
        low, high = self.knots[cheapest - 1, self.groups], self.knots[cheapest + 1, self.groups]

        def scaled_slope(age: Array) -> Array:
            """Return dC/dT times uptime² / R, which has the same sign."""
            hazard_term = self.law.hazard(age) * self.uptime(age) - self.law.unreliability(age)
            return self.failure_premium * hazard_term - self.planned

        # Declaring that C falls at `low` and rises at `high` finds the cheaper end if there is no minimum.
        tolerance = _AGE_TOLERANCE * (high - low)
        return find_root(scaled_slope, low, high, tolerance, end_values=(-np.inf, np.inf))

    def _integrate_reliability(self, start: Array, end: Array) -> Array:
        """Integrate R from `start` to `end`. The nodes go on a first axis, as the groups must stay last."""
        width = end - start
        reliability = self.law.reliability(start + np.multiply.outer(_UNIT_NODES, width))
        weights = _UNIT_WEIGHTS.reshape(-1, *[1] * width.ndim)
        return floats(width * (weights * reliability).sum(axis=0))


@ignore_float_errors
def optimise_replacement(
    fitted: FittedLaw, planned: Array, unplanned: Array, ages_in_service: WeightedAges, confidence: float
) -> list[OptimalReplacement]:
    """Return the best age of each group, given its fit of one law, its two costs and its units' ages.

    Bounds are by the delta method: on the logarithm of the age, and for the saving on the logarithm of the
    ratio between the two policies' cost rates at that age.
    """
    knots = _knots(fitted.law)
    policy = _AgeReplacementPolicy(fitted.law, planned, unplanned, knots)
    age = policy.best_age()

    def log_cost_ratio(law: ParametricLaw) -> Array:
        varied = _AgeReplacementPolicy(law, planned, unplanned, knots)
        return np.log(varied.cost_rate(age) * varied.mean_life() / unplanned)

    def log_marginal_ratio(law: ParametricLaw) -> Array:
        return _AgeReplacementPolicy(law, planned, unplanned, knots).log_marginal_ratio(age)

    cost_ratio_offsets = wald_offsets(fitted.standard_error(log_cost_ratio), confidence)
    savings = -np.expm1(log_cost_ratio(fitted.law) - cost_ratio_offsets)
    # The best age is a root, so its error is the function's error over the function's slope in log age.
    rise = policy.log_marginal_ratio(age * _SLOPE_STEP) - policy.log_marginal_ratio(age / _SLOPE_STEP)
    slope = rise / (2 * np.log(_SLOPE_STEP))
    log_age_error = fitted.standard_error(log_marginal_ratio) / np.abs(slope)
    is_smooth = np.isfinite(slope) & np.isfinite(log_age_error)
    ages = age * np.exp(
        wald_offsets(np.where(is_smooth, log_age_error, _location_error(fitted) / age), confidence)
    )

    run_to_failure_rates, cost_rates = unplanned / policy.mean_life(), policy.cost_rate(age)
    overdue = ages_in_service.total(floats(ages_in_service.age >= ages_in_service.groups.repeat(age)))
    curve_ages = _CURVE_AGES * age
    curve_rates = policy.cost_rate(curve_ages)
    return [
        OptimalReplacement(
            run_to_failure_rate=finite_or_none(run_to_failure_rates[k]),
            age=to_bounded(ages[:, k]),
            cost_rate=finite_or_none(cost_rates[k]),
            saving=to_bounded(savings[:, k]),
            overdue=int(overdue[k]),
            curve=Curve(tuple(curve_ages[:, k].tolist()), tuple(map(finite_or_none, curve_rates[:, k]))),
        )
        for k in range(len(age))
    ]


def _location_error(fitted: FittedLaw) -> Array:
    """Return the standard error of each fit's location; NaN if it has none, or lies on a limit.

    Where the hazard leaps at the end of a failure-free period, that end is the best age, and they err alike.
    """
    errors = dict(zip(fitted.law.parameter_names(), fitted.standard_errors.T, strict=True))
    error = errors.get("location", floats(0.0))
    return np.where(error > 0, error, np.nan)


def _knots(law: ParametricLaw) -> Array:
    """Return age 0 and the ages at `_KNOT_HAZARDS`. One that the law never reaches repeats the one before.

    Between the parts of a composite law H hardly grows, so each part adds knots of its own.
    """
    ages = law.age_at(_KNOT_HAZARDS)
    if isinstance(law, CompositeLaw):
        of_parts = (np.minimum(part.age_at(_PART_KNOT_HAZARDS), ages[-1]) for part in law.parts)
        ages = np.sort(np.vstack([ages, *of_parts]), axis=0)
    ages = np.maximum.accumulate(np.where(np.isfinite(ages), np.maximum(ages, 0.0), 0.0), axis=0)
    return np.vstack([np.zeros(ages.shape[1]), ages])
