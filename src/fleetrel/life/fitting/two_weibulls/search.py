"""Find the highest true peak of the likelihood of a Weibull mixture or a bathtub law.

Either likelihood rises without limit as one part closes in on a single failure age. Such a spike is no
estimate. So the search climbs from many starts, and keeps the highest peak at which both parts rest on
several failures at several ages.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices
from fleetrel.life.fitting.batch import LifeBatch, WeightedAges
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import WEIBULL
from fleetrel.life.fitting.location_scale import B, LocationScaleLikelihood
from fleetrel.life.fitting.two_weibulls.likelihoods import (
    SLOPES,
    BathtubLikelihood,
    MixtureLikelihood,
    Q,
    TwoPartLikelihood,
)
from fleetrel.life.fitting.two_weibulls.starts import bathtub_starts, mixture_starts
from fleetrel.numerics.newton import Optimum, maximise
from fleetrel.numerics.segments import chunk_groups

# A part must account for more than two failures and more than two ages. Both counts are fractional.
_MIN_PART_FAILURES = _MIN_PART_AGES = 2.5
_MIN_SHAPE = 0.05
# A part steeper than both of these is a burst at one age. The second multiplies the plain Weibull shape.
MAX_PART_SHAPE, _MAX_RELATIVE_SHAPE = 40.0, 4.0
_MAX_LOGIT = 16.0  # a fraction of one in ten million
_FLAT_ERROR_OF_LOG_SHAPE, _FLAT_ERROR_OF_LOGIT = 3.0, 10.0  # standard errors that no real peak has
_MIN_GAIN = 1e-6  # in log-likelihood over the plain Weibull law; less is rounding

# The tolerance in log-likelihood, and the most steps: for each start, and then for the best of them.
_ROUGH_CLIMB, _FINAL_CLIMB = (1e-4, 40), (1e-10, 150)
_CHUNK_ROWS = 60_000
# A group with more rows is searched with its log ages rounded, to this step over the shape if that exceeds 2.
_MAX_UNROUNDED_ROWS, _ROUNDING_STEP, _ROUNDING_FROM_SHAPE = 100, 0.08, 2.0

StartingPoints = Callable[[LocationScaleLikelihood, Array], Array]


@dataclass(frozen=True)
class _Climb:
    """Where a climb ended for each group, and the verdict on that point."""

    optimum: Optimum
    verdict: Indices


def fit_mixture(batch: LifeBatch) -> Estimates:
    """Fit the Weibull mixture. The first part is the one with the smaller scale."""
    weibull = WEIBULL.likelihood(batch)
    return _to_estimates(weibull, _search(MixtureLikelihood, weibull, mixture_starts))


def fit_bathtub(batch: LifeBatch) -> Estimates:
    """Fit the bathtub law. The first part is the one with the smaller shape."""
    weibull = WEIBULL.likelihood(batch)
    return _to_estimates(weibull, _search(BathtubLikelihood, weibull, bathtub_starts))


def _search(
    kind: type[TwoPartLikelihood], weibull: LocationScaleLikelihood, starting_points: StartingPoints
) -> _Climb:
    """Climb from every start on rounded ages, and then from each group's best peak on its true ages."""
    plain = WEIBULL.find_maximum(weibull)
    shape, starts = plain.point[:, B], starting_points(weibull, plain.point)
    rough = kind(_round_large_groups(weibull.batch, _ROUNDING_STEP / np.maximum(shape, _ROUNDING_FROM_SHAPE)))
    start_count, group_count, size = starts.shape
    points, group_of_start = starts.reshape(-1, size), np.tile(np.arange(group_count), start_count)
    values, verdicts = np.empty(len(points)), np.empty(len(points), np.intp)
    for chunk in chunk_groups(rough.batch.sizes[group_of_start], _CHUNK_ROWS):
        groups = group_of_start[chunk]
        climb = _climb(rough.take(groups), points[chunk], shape[groups], *_ROUGH_CLIMB)
        points[chunk], values[chunk], verdicts[chunk] = (
            climb.optimum.point,
            climb.optimum.value,
            climb.verdict,
        )

    # A group with no true peak keeps its highest point, whose verdict says what is wrong.
    ranked = np.lexsort(
        (-np.nan_to_num(values, nan=-np.inf), verdicts >= Verdict.NO_FAILURES, group_of_start)
    )
    best = _in_order(points[ranked[::start_count]])
    final = _climb(kind(weibull.batch), best, shape, *_FINAL_CLIMB)
    gains = final.optimum.value + weibull.log_jacobian > plain.value + _MIN_GAIN
    return replace(final, verdict=np.where(gains, final.verdict, Verdict.ONE_PART))


def _climb(
    objective: TwoPartLikelihood, start: Array, plain_shape: Array, tolerance: float, iterations: int
) -> _Climb:
    """Climb to the nearest peak within the limits, and judge it."""
    low, high = np.full(start.shape, -np.inf), np.full(start.shape, np.inf)
    low[:, SLOPES] = _MIN_SHAPE
    high[:, SLOPES] = np.maximum(MAX_PART_SHAPE, _MAX_RELATIVE_SHAPE * plain_shape)[:, None]
    low[:, Q:], high[:, Q:] = -_MAX_LOGIT, _MAX_LOGIT
    optimum = maximise(objective, start, low, high, tolerance, iterations)

    shapes, errors = optimum.point[:, SLOPES], np.sqrt(np.diagonal(optimum.covariance(), axis1=1, axis2=2))
    on_peak = (errors[:, SLOPES] < _FLAT_ERROR_OF_LOG_SHAPE * shapes).all(axis=1)
    on_peak &= ((errors[:, Q:] < _FLAT_ERROR_OF_LOGIT) & ~optimum.at_limit[:, Q:]).all(axis=1)
    failures, ages = _support_of_parts(objective, optimum.point)
    is_steep = (shapes >= high[:, SLOPES]).any(axis=1)
    is_flattest = (shapes <= _MIN_SHAPE).any(axis=1)
    # In a mixture so flat a part would be units that fail at once or never, with an absurd mean life.
    flattest_verdict = (
        Verdict.ONE_PART if isinstance(objective, MixtureLikelihood) else Verdict.INSTANT_FAILURES
    )
    verdict = np.where(is_flattest, flattest_verdict, Verdict.OK)
    verdict = np.where((failures >= _MIN_PART_FAILURES).all(axis=0), verdict, Verdict.NARROW_PART)
    verdict = np.where(on_peak, verdict, Verdict.ONE_PART)
    is_burst = is_steep | (ages < _MIN_PART_AGES).any(axis=0)
    return _Climb(optimum, np.where(is_burst, Verdict.NARROW_PART, verdict))


def _support_of_parts(objective: TwoPartLikelihood, point: Array) -> tuple[Array, Array]:
    """The failures that each part accounts for, and the number of ages that they lie at, as (2, groups) each.

    With m failures at each age, the number of ages is (Σ m)² / Σ m². Failures within an interval cannot make
    a spike, so each counts as an age of its own.
    """
    exact, intervals, _ = objective.batch.terms
    first_exact, first_within = objective.first_shares(point)
    failures, squares = [], []
    for at_age, within in ((first_exact, first_within), (1 - first_exact, 1 - first_within)):
        failures.append(exact.total(at_age) + intervals.total(within))
        squares.append(exact.total(exact.weight * at_age**2) + intervals.total(within**2))
    return np.array(failures), np.square(failures) / np.array(squares)


def _round_large_groups(batch: LifeBatch, step: Array) -> LifeBatch:
    """Round the y of large groups to each one's `step`, and merge the rows that become equal."""
    is_large = batch.sizes > _MAX_UNROUNDED_ROWS
    if not is_large.any():
        return batch

    def round_rows(rows: WeightedAges) -> WeightedAges:
        row_step, rounds = rows.groups.repeat(step), is_large[rows.groups.group_of_row]
        start, end = (np.round(y / row_step) * row_step for y in (rows.age, rows.end))
        if rows.end is rows.age:
            y = np.where(rounds, start, rows.age)
            return replace(rows, age=y, end=y).merge_ties()
        # An interval within one step must keep some width.
        start, end = np.where(start < end, [start, end], [start - row_step / 2, end + row_step / 2])
        start, end = np.where(rounds, [start, end], [rows.age, rows.end])
        return replace(rows, age=start, end=end).merge_ties()

    return LifeBatch(*(round_rows(rows) if len(rows) else rows for rows in batch.terms))


def _in_order(point: Array) -> Array:
    """Swap the parts where need be: a mixture's go by their scales, and a bathtub's by their shapes."""
    a1, b1, a2, b2 = point.T[:Q]
    is_mixture = point.shape[1] > Q
    swap = a1 / b1 > a2 / b2 if is_mixture else b1 > b2
    return np.where(swap[:, None], np.column_stack([a2, b2, a1, b1, -point[:, Q:]]), point)


def _to_estimates(weibull: LocationScaleLikelihood, climb: _Climb) -> Estimates:
    """Convert the points to the law's parameters, of which a mixture's fraction is the first."""
    point = climb.optimum.point
    parameters: list[Array] = []
    jacobian: list[list[Array | float]] = []
    if point.shape[1] > Q:
        fraction = special.expit(point[:, Q])
        parameters.append(fraction)
        jacobian.append([*[0.0] * Q, fraction * (1 - fraction)])
    for column in (0, 2):
        values, derivatives = WEIBULL.parameters_at(weibull, point[:, column : column + 2])
        parameters += values
        jacobian += [[*[0.0] * column, *row, *[0.0] * (point.shape[1] - column - 2)] for row in derivatives]
    log_likelihood = climb.optimum.value + weibull.log_jacobian
    estimates = Estimates.by_delta_method(parameters, jacobian, climb.optimum.covariance(), log_likelihood)
    estimates = replace(estimates, verdict=climb.verdict)
    return estimates.with_verdict(
        climb.verdict == Verdict.INSTANT_FAILURES, Verdict.INSTANT_FAILURES, at_limit=0
    )
