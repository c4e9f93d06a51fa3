"""The greatest common divisor of numbers that need not be whole."""

from fractions import Fraction

import numpy as np

from fleetrel.base.arrays import Array

_MAX_STEPS = 10**7  # up to the greatest value; past this, floating point cannot tell multiples
_TOLERANCE = 1e-7  # of a step
_MAX_CHANCE = 1e-3


def common_step(values: Array) -> float | None:
    """Return the greatest number of which all the positive values are whole multiples, or None."""
    values = np.unique(values[values > 0])
    if not len(values):
        return None
    divisor = 1  # of the smallest value
    while values[-1] / (step := float(values[0]) / divisor) <= _MAX_STEPS:
        multiples = values / step
        uneven = multiples[np.abs(multiples - np.round(multiples)) > _TOLERANCE]
        if not len(uneven):
            return float(f"{step:.14g}")
        finer = Fraction(float(uneven[0])).limit_denominator(_MAX_STEPS // int(multiples[-1]) + 1).denominator
        if finer == 1:
            break
        divisor *= finer
    return None


def age_step(failure_ages: Array, other_ages: Array) -> float | None:
    """Return the step to which ages were rounded: the `common_step` of them all.

    Failures are often found at inspections while survivors' ages are known finely. So the failures' own step
    is taken if they have too many different ages to share it by chance.
    """
    of_failures = common_step(failure_ages)
    of_all = common_step(np.concatenate([failure_ages, other_ages]))
    if of_failures is None:
        return of_all
    # The first age sets a step, and each further one falls on it by chance with this probability.
    chance_of_each = (of_all or of_failures / _MAX_STEPS) / of_failures
    is_no_accident = chance_of_each ** (len(np.unique(failure_ages[failure_ages > 0])) - 1) < _MAX_CHANCE
    return of_failures if is_no_accident else of_all
