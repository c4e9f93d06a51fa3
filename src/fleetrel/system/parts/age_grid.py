"""Grids of ages that follow a law wherever its failures lie. They are the edges of panels for integrals."""

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law

FOREVER = 1e300  # an age by which all that will ever fail has failed

_FIRST_GRID = 10.0 ** np.array([-300, -100, -30, -10, -3, 0, 2, 4, 6, 10, 30, 100, 300])
_UNDERFLOW_HAZARD = 690.0  # the cumulative hazard at which a reliability is about to underflow
_DEFECTIVE_END = 30.0  # if some units never fail, the grid ends with e⁻³⁰ of the rise in H still to come
_MIN_RATIO = 1 + 1e-15  # of a panel's two edges; floats can hardly split a narrower one
_MAX_RATIO = 1e3  # of the edges of a panel that holds any failures
_MAX_HALVINGS = 64  # enough to narrow the widest first panel to `_MIN_RATIO`
_MAX_AGES = 2000


@ignore_float_errors
def age_grid(law: Law, step: float, first_share: float) -> Array:
    """Return rising ages between which the log of the cumulative hazard rises by at most `step`.

    They run from where `first_share` of the law's failures have come to where all have. They are found by
    halving panels in log age, so a law need have no quantiles. One that does not change with age has no grid.
    """
    ages = _FIRST_GRID
    hazards = law.cumulative_hazard(np.r_[0.0, ages])
    at_zero, whole_rise = hazards[0], hazards[-1] - hazards[0]
    if not whole_rise > 0:
        return np.empty(0)

    def clipped_log(hazards: Array) -> Array:
        """Return log(H - H(0)), held constant outside the range that the grid covers."""
        risen = np.clip(hazards - at_zero, 0.0, min(whole_rise, _UNDERFLOW_HAZARD))
        if whole_rise > _UNDERFLOW_HAZARD:
            return floats(np.log(np.maximum(risen, first_share)))
        # Some units never fail, so H levels off. Follow the share of its rise that is left instead.
        return floats(np.log(np.clip(-np.log1p(-risen / whole_rise), first_share, _DEFECTIVE_END)))

    logs = clipped_log(hazards[1:])
    for _ in range(_MAX_HALVINGS):
        ratios, rises = ages[1:] / ages[:-1], np.diff(logs)
        too_steep, too_wide = (rises > step) & (ratios > _MIN_RATIO), (rises > 0) & (ratios > _MAX_RATIO)
        panels = np.flatnonzero(too_steep | too_wide)
        if not len(panels) or len(ages) > _MAX_AGES:
            break
        middles = np.sqrt(ages[panels]) * np.sqrt(ages[panels + 1])
        ages = np.insert(ages, panels + 1, middles)
        logs = np.insert(logs, panels + 1, clipped_log(law.cumulative_hazard(middles)))
    has_failures = np.diff(logs) > 0
    return np.union1d(ages[:-1][has_failures], ages[1:][has_failures])


def panel_chances(hazards: Array) -> Array:
    """Return the chance of failing in each panel, from the cumulative hazards at the edges (last axis)."""
    return floats(np.exp(-hazards[..., :-1]) * -np.expm1(-np.diff(hazards)))
