"""The small-sample bias of the Weibull shape, by Cox and Snell's expansion on the group's own time at risk.

Tabled factors assume one kind of censoring, and over-correct field data by a tenth. This one gives a
relative bias of 1.38 / failures for a complete sample and 1 / failures for a short test, as theory does.

The expansion needs averages over the time at risk, measured in u, the fitted cumulative hazard. With
v = log u - (its average), variance = average of v² and third_moment = average of v³, the relative bias is

    (dependence - third_moment / (2 × variance)) / (variance × failures)
"""

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw

_COMPLETE_SAMPLE_BIAS = 1.3795  # bias × failures in closed form, when every life is seen whole
_MAX_BIAS = 0.75  # a first-order correction larger than this is not trusted

# Polynomials in v for the integrals ∫ v^k du = u P_k(v), k = 0 to 3, and ∫ u v^k du = u² Q_k(v).
_P = ([1], [1, -1], [1, -2, 2], [1, -3, 6, -6])
_Q1, _Q3_MINUS_Q2 = [1 / 2, -1 / 4], [1 / 2, -5 / 4, 5 / 4, -5 / 8]


@ignore_float_errors
def shape_correction(lives: Lives, weibull: ParametricLaw) -> Array:
    """The factor that removes the bias from each group's fitted shape; NaN where the bias is too large."""
    groups, failed = lives.groups, lives.upper < np.inf
    exit_age = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
    # Like all that follows from it, u has shape (2, rows): each life's value at its entry and at its exit.
    u = weibull.take(groups.group_of_row).cumulative_hazard([lives.entry, exit_age])

    def entry_to_exit(antiderivative: Array) -> Array:
        at_entry, at_exit = antiderivative
        return floats(at_exit - at_entry)

    total_hazard = groups.sum(lives.count * entry_to_exit(u))

    def average(integrals: Array) -> Array:
        return groups.sum(lives.count * integrals) / total_hazard

    log_u = np.where(u > 0, np.log(u), 0.0)
    v = log_u - groups.repeat(average(entry_to_exit(u * (log_u - 1))))
    p0, p1, p2, p3 = (u * np.polyval(polynomial, v) for polynomial in _P)
    variance, third_moment = average(entry_to_exit(p2)), average(entry_to_exit(p3))
    # A failure ends its unit's time at risk, which makes the information depend on the score.
    (p0_at_entry, _), (p1_at_entry, _) = p0, p1
    first = entry_to_exit(u * u * np.polyval(_Q1, v)) - p0_at_entry * entry_to_exit(p1)
    second = entry_to_exit(u * u * np.polyval(_Q3_MINUS_Q2, v)) - p1_at_entry * entry_to_exit(p2)
    dependence = average(first) + average(second) / variance

    is_complete = groups.max(floats(~failed | (lives.entry > 0))) == 0
    expansion = (dependence - third_moment / (2 * variance)) / variance
    bias = np.where(is_complete, _COMPLETE_SAMPLE_BIAS, expansion) / groups.sum(lives.count * failed)
    return np.where(np.abs(bias) < _MAX_BIAS, 1 - bias, np.nan)
