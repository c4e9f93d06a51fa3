"""Search numerically for the free parameters of any law that has some fixed.

The free fit is a poor guide here, since a fixed value may lie far from its estimate. So several starts
are each moved along one parameter at a time over a wide grid, and Newton's method finishes from there.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, FloatOrArray, floats
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.chalabi import MAX_ALPHA
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.numerical import LawBuilder, fit_numerically
from fleetrel.life.fitting.two_weibulls.search import MAX_PART_SHAPE, fit_bathtub, fit_mixture
from fleetrel.life.laws.protocol import ParametricLaw

_GRID_MOVES = (-16.0, -8.0, -4.0, -2.0, -1.0, -0.5, -0.2, 0.2, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0)
_START_COUNT = 3
_EQUAL_WITHIN = 1e-6  # log-likelihoods this close count as equal, and a limit then wins
_MIN_BETA, _MAX_BETA = 1e-3, 1e4  # times the oldest age, as in the free fit


@dataclass(frozen=True)
class _SearchRange:
    """Where to look for one parameter. Its values here are in units of the oldest age to the `age_power`."""

    age_power: int
    low: float
    high: float
    starts: tuple[float, float, float]
    is_share: bool = False  # its coordinate is the logit, and otherwise the logarithm

    def coordinate(self, value: FloatOrArray) -> Array:
        return floats(special.logit(value) if self.is_share else np.log(value))

    def value(self, coordinate: Array, oldest: Array) -> Array:
        return (
            floats(special.expit(coordinate) if self.is_share else np.exp(coordinate))
            * oldest**self.age_power
        )


_RANGES = {
    "shape": _SearchRange(0, 2e-3, 1e8, (1.0, 0.4, 5.0)),
    "scale": _SearchRange(1, 1e-100, 1e100, (1.0, 0.05, 0.4)),
    "rate": _SearchRange(-1, 1e-100, 1e100, (1.0, 1.0, 1.0)),
    "alpha": _SearchRange(0, 1e-9, MAX_ALPHA, (0.3, 3.0, 1.0)),
    "beta": _SearchRange(-1, _MIN_BETA, _MAX_BETA, (0.5, 5.0, 100.0)),
    "fraction": _SearchRange(0, 1e-12, 1 - 1e-12, (0.9, 0.1, 0.5), is_share=True),
    "shape1": _SearchRange(0, 0.05, MAX_PART_SHAPE, (0.6, 1.5, 4.0)),
    "scale1": _SearchRange(1, 1e-100, 1e100, (3.0, 0.03, 0.3)),
    "shape2": _SearchRange(0, 0.05, MAX_PART_SHAPE, (4.0, 3.0, 1.5)),
    "scale2": _SearchRange(1, 1e-100, 1e100, (0.8, 0.6, 2.0)),
}
_TWO_PART_FITTERS = {"bathtub": fit_bathtub, "weibull_mixture": fit_mixture}
# The limits on which a law's maximum may lie, and still be an estimate.
_LIMITS = {
    "chalabi": (
        ("alpha", 0.0, Verdict.ZERO_START),
        ("alpha", MAX_ALPHA, Verdict.ZERO_PLATEAU),
        ("beta", _MIN_BETA, Verdict.NO_PLATEAU),
        ("beta", _MAX_BETA, Verdict.INSTANT_PLATEAU),
    ),
    "weibull_defective": (("fraction", 1.0, Verdict.ALL_DEFECTIVE),),
}


def search_free_parameters(
    batch: LifeBatch, law_class: type[ParametricLaw], fixed: Mapping[str, float]
) -> Estimates:
    """Maximise each group's likelihood over the parameters that are not `fixed`, if there are any."""
    return _search(batch, law_class, fixed, on_limits={})


def _search(
    batch: LifeBatch,
    law_class: type[ParametricLaw],
    fixed: Mapping[str, float],
    on_limits: Mapping[str, float],
) -> Estimates:
    """Find the best peak, with the parameters `on_limits` held too, and then try each further limit."""
    names = law_class.parameter_names()
    free = [name for name in names if name not in fixed and name not in on_limits]

    def law_at(point: Array, oldest: Array) -> ParametricLaw:
        values: dict[str, FloatOrArray] = {name: np.full(len(oldest), fixed[name]) for name in fixed}
        values |= {name: limit * oldest ** _RANGES[name].age_power for name, limit in on_limits.items()}
        values |= {name: _RANGES[name].value(x, oldest) for name, x in zip(free, point.T, strict=True)}
        return law_class(**values)

    if not free:
        return _evaluate(batch, law_at(np.empty((len(batch), 0)), batch.oldest))
    ranges = [_RANGES[name] for name in free]
    limits = floats([(each.coordinate(each.low), each.coordinate(each.high)) for each in ranges])
    best = Estimates.blank(np.full(len(batch), Verdict.NO_MAXIMUM), len(names))
    for guess in _guesses(batch, law_class, free):
        start = _climb_grid(batch, law_at, guess, limits, _scale_first(ranges))
        best = _better(best, fit_numerically(law_at, batch, batch.oldest, start, limits), margin=0.0)
    for name, limit, verdict in _LIMITS.get(law_class.name, ()):
        if name in free:
            fits = _search(batch, law_class, fixed, {**on_limits, name: limit})
            fits = fits.with_verdict(fits.has_estimate, verdict, names.index(name))
            best = _better(best, fits, margin=-_EQUAL_WITHIN)
    return best


def _guesses(batch: LifeBatch, law_class: type[ParametricLaw], free: list[str]) -> Iterator[Array]:
    """Points (groups, free parameters) to start from. A law with many peaks adds its free fit."""
    for k in range(_START_COUNT):
        yield np.tile([_RANGES[name].coordinate(_RANGES[name].starts[k]) for name in free], (len(batch), 1))
    if law_class.name in _TWO_PART_FITTERS:
        values = _TWO_PART_FITTERS[law_class.name](batch).fitted_law(law_class).law.parameters
        scaled = {name: values[name] / batch.oldest ** _RANGES[name].age_power for name in free}
        yield np.nan_to_num(np.column_stack([_RANGES[name].coordinate(scaled[name]) for name in free]))


def _scale_first(ranges: list[_SearchRange]) -> list[int]:
    """Order the coordinates so that those which set the time scale, and may start farthest off, go first."""
    return sorted(range(len(ranges)), key=lambda k: ranges[k].age_power == 0)


def _evaluate(batch: LifeBatch, law: ParametricLaw) -> Estimates:
    """The estimates of a law that has nothing left to fit."""
    parameters, log_likelihood = np.column_stack(list(law.parameters.values())), batch.log_likelihood(law)
    verdict = np.where(np.isfinite(log_likelihood), Verdict.OK, Verdict.IMPOSSIBLE)
    blank = Estimates.blank(verdict, parameters.shape[1])
    covariance = np.zeros_like(blank.covariance)
    return replace(blank, parameters=parameters, covariance=covariance, log_likelihood=log_likelihood)


def _climb_grid(batch: LifeBatch, law_at: LawBuilder, start: Array, limits: Array, order: list[int]) -> Array:
    """Move each coordinate of `start` (groups, p) in turn, by whichever of `_GRID_MOVES` gain."""

    def height(point: Array) -> Array:
        return np.nan_to_num(batch.log_likelihood(law_at(point, batch.oldest)), nan=-np.inf)

    point, best = start, height(start)
    for k in order:
        origin = point
        for move in _GRID_MOVES:
            trial = origin.copy()
            trial[:, k] += move
            trial_height = height(trial)
            # Towards a limit the likelihood levels off, and would leave Newton's method no slope to follow.
            is_inside = (limits[k, 0] < trial[:, k]) & (trial[:, k] < limits[k, 1])
            is_taken = is_inside & (trial_height > best + abs(move) / 2)
            point, best = np.where(is_taken[:, None], trial, point), np.where(is_taken, trial_height, best)
    return point


def _better(best: Estimates, fits: Estimates, margin: float) -> Estimates:
    """Take the new `fits` for the groups in which they beat the `best` so far by more than `margin`."""
    to_beat = np.where(best.has_estimate, best.log_likelihood + margin, -np.inf)
    improved = np.flatnonzero(fits.has_estimate & (fits.log_likelihood > to_beat))
    return best.with_groups(improved, fits.take(improved))
