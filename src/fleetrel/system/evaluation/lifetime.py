"""A system's life distribution: its mean time to failure, its B10 life and its curves."""

import math

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Curve
from fleetrel.numerics.adaptive_integral import integrate_adaptively
from fleetrel.numerics.roots import find_root
from fleetrel.system.evaluation.fit_draws import reliability_band
from fleetrel.system.model import System
from fleetrel.system.parts.age_grid import FOREVER, age_grid
from fleetrel.system.results import SystemCurves

_INTEGRAL_WORK = 300_000_000  # solver steps that one integral may take
_MIN_AGES, _MAX_AGES = 300, 5000  # that one integral may try, whatever the system's size
_MTTF_TOLERANCE, _B10_TOLERANCE = 1e-7, 1e-14  # relative
_TAIL_START = 1e250  # the age past which reliability is taken to fall as a power of age
_B10_HAZARD = -math.log(0.9)  # the cumulative hazard at which 10% have failed
_ALL_FAILED_HAZARD = 600  # a cumulative hazard that leaves no survivors to speak of
_UNDERFLOW_HAZARD = 690  # the cumulative hazard at which a reliability is about to underflow
_CURVE_POINTS_BY_SIZE = ((200_000, 101), (1_000_000, 41), (math.inf, 11))  # by solver steps for one age


def affordable_age_count(system: System) -> int:
    """The number of ages at which an integral may evaluate the system. A larger system gets fewer."""
    return min(max(_INTEGRAL_WORK // system.assembly.module_tree.size, _MIN_AGES), _MAX_AGES)


def mttf_and_b10(system: System) -> tuple[float | None, float | None]:
    """Compute the MTTF, ∫R(t) dt, and the age by which 10% have failed. Each is None if it is infinite."""
    law = system.law
    ages = age_grid(law, 3.0, 1e-5)  # a coarse grid over the ages at which the system fails
    hazards = law.cumulative_hazard(np.r_[0.0, ages, FOREVER])
    initial_hazard, grid_hazards, final_hazard = hazards[0], hazards[1:-1], hazards[-1]
    b10 = 0.0 if initial_hazard >= _B10_HAZARD else _b10_life(law, ages, grid_hazards)
    if not len(ages):  # the reliability never changes
        return (0.0 if initial_hazard == np.inf else None), b10
    if final_hazard < _ALL_FAILED_HAZARD:
        return None, b10
    return finite_or_none(_mean_life(law, ages, affordable_age_count(system))), b10


def _mean_life(law: Law, ages: Array, max_ages: int) -> float:
    """Integrate the reliability over the panels between `ages`, and two more that reach down towards 0."""
    end = min(ages[-1], _TAIL_START)
    edges = np.r_[min(ages[0], end) * floats([1e-7, 1e-3]), ages[ages < end], end]
    mean = float(
        integrate_adaptively(lambda age: law.reliability(age)[None], edges, _MTTF_TOLERANCE, max_ages)[0]
    )
    return mean + _power_tail_integral(law, end) if end < ages[-1] else mean


def _power_tail_integral(law: Law, start: float) -> float:
    """Integrate the reliability from `start` to infinity, taking it to fall as t^-power.

    The integral is start × R(start) / (power - 1), and is infinite for a tail as heavy as 1/t.
    """
    earlier_hazard, hazard = law.cumulative_hazard(start * floats([1 / math.e, 1.0])).tolist()
    if hazard > _UNDERFLOW_HAZARD:
        return 0.0
    power = hazard - earlier_hazard  # the slope of -log R against log t
    return start * math.exp(-hazard) / (power - 1) if power > 1 + 1e-9 else math.inf


@ignore_float_errors
def _b10_life(law: Law, ages: Array, hazards: Array) -> float | None:
    """Find the B10 life between two of the rising `ages`, whose cumulative hazards are `hazards`.

    The search is on log H against log age, which is nearly a straight line.
    """
    reached = hazards >= _B10_HAZARD
    if not reached.any():
        return None
    first = int(np.argmax(reached))
    if first == 0:
        return float(ages[0])

    def log_hazard_ratio(log_age: Array) -> Array:
        return np.log(law.cumulative_hazard(np.exp(log_age)) / _B10_HAZARD)

    low, high = np.log(ages[[first - 1, first]])
    at_low, at_high = np.log(hazards[[first - 1, first]] / _B10_HAZARD)
    return math.exp(find_root(log_hazard_ratio, low, high, _B10_TOLERANCE, (at_low, at_high)))


def curve_times(system: System) -> Array:
    """Evenly spaced times from 0 to twice the mission, which is the middle one. A large system gets fewer."""
    if not system.mission:
        return np.zeros(1)
    count = next(
        points for limit, points in _CURVE_POINTS_BY_SIZE if system.assembly.module_tree.size < limit
    )
    return np.linspace(0.0, 2 * system.mission, count)


@ignore_float_errors
def system_curves(system: System, times: Array, confidence: float) -> SystemCurves:
    """Compute the life curves at `times`, with a band on the reliability where parts are fitted."""
    band = reliability_band(system, times, confidence)
    lower, upper = (None, None) if band is None else map(_curve_values, band)
    if system.is_instantaneous:
        (reliability, unreliability), density = system.law.chances(times), np.full_like(times, np.nan)
    else:
        reliability, unreliability, density = system.law.chances_and_density(times)
    axis = tuple(times.tolist())
    return SystemCurves(
        Curve(axis, _curve_values(reliability), lower, upper),
        Curve(axis, _curve_values(unreliability)),
        Curve(axis, _curve_values(density)),
        Curve(axis, _curve_values(density / reliability)),
    )


def _curve_values(values: Array) -> tuple[float | None, ...]:
    """Convert to plain floats, with None where a value is not finite."""
    return tuple(map(finite_or_none, values.tolist()))
