"""The small-sample bias of the Weibull shape, by Cox and Snell's expansion on the group's own time at risk.

Tabled factors assume one kind of censoring, and over-correct field data by a tenth. This one gives
1.38 / failures for a complete sample and 1 / failures for a short test, as theory does.
"""

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw

_COMPLETE = 1.3795  # the expansion in closed form, when every life is seen whole

# ∫ v^k du = u p_k(v) and ∫ u v^k du = u² q_k(v), where u is the cumulative hazard and v = log u - mean.
_P = ([1], [1, -1], [1, -2, 2], [1, -3, 6, -6])
_Q1, _Q3_LESS_Q2 = [1 / 2, -1 / 4], [1 / 2, -5 / 4, 5 / 4, -5 / 8]


@ignore_float_errors
def unbiasing_factor(lives: Lives, weibull: ParametricLaw) -> Array:
    """What to multiply each group's fitted shape by; NaN where the bias is too large to correct."""
    groups, law = lives.groups, weibull.take(lives.groups.owner)
    failed = lives.upper < np.inf
    u = law.cumulative_hazard([lives.entry, np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)])
    log_u = np.where(u > 0, np.log(u), 0.0)
    total = groups.sum(lives.count * (u[1] - u[0]))

    def mean(by_row: Array) -> Array:
        return groups.sum(lives.count * by_row) / total

    v = log_u - groups.spread(mean(np.diff(u * (log_u - 1), axis=0)[0]))
    p = [u * np.polyval(polynomial, v) for polynomial in _P]
    across = [end - start for start, end in p]
    variance, skew = mean(across[2]), mean(across[3])
    # A failure ends its unit's time at risk, which ties the score to the information.
    first, second = (np.diff(u * u * np.polyval(q, v), axis=0)[0] for q in (_Q1, _Q3_LESS_Q2))
    tie = mean(first - p[0][0] * across[1]) + mean(second - p[1][0] * across[2]) / variance
    complete = groups.max(floats(~failed | (lives.entry > 0))) == 0
    bias = np.where(complete, _COMPLETE, (tie - skew / (2 * variance)) / variance) / groups.sum(
        lives.count * failed
    )
    return np.where(np.abs(bias) < 0.75, 1 - bias, np.nan)
