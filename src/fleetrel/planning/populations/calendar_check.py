"""Check that a difference between vintages is not due to the calendar, or to repeated repairs.

A hard year hits the later vintage at younger ages than the earlier one, and so looks like a difference
between them. So does a log in which the units that fail most supply most of the later lives. Here the
vintages are compared only within short periods of the calendar, with allowance for age and for a position's
earlier failures:

    failures of a cell ~ Poisson(exposure × period effect × age effect × repairs effect × vintage effect)

The period effects are profiled out, which leaves Cox's model on the calendar. Exposure is measured in the
group's Weibull hazard, so that the classes of age need only correct that law.
"""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.numerics.newton import Derivatives, Optimum, maximise
from fleetrel.planning.batching import select_rows
from fleetrel.planning.dated_lives import DatedLives
from fleetrel.planning.forecast.fit_uncertainty import TINY

_FAILURES_AN_AGE_CLASS, _MAX_AGE_CLASSES = 25, 10
_FAILURES_A_PERIOD, _MAX_PERIODS = 10, 40
_EVEN_PERIODS = 12  # further cuts, for the stretches of the calendar that have few failures
_REPAIR_CLASS_STARTS = (1, 2, 3, 5, 9, 17)  # in earlier failures at the position
_MAX_ROWS = 50_000  # the exposure of more lives is measured on an even sample of them
_RIDGE = 0.01  # keeps finite the effect of a class with no failures


class AdjustedChange(NamedTuple):
    """The later vintage against the earlier, within periods of the calendar."""

    log_ratio: float
    z: float  # the signed root of the likelihood ratio
    # In log-likelihood: by how much the vintages alone beat the best single shift of the calendar alone.
    lead_over_shift: float


@dataclass(frozen=True)
class _CellLikelihood:
    """The log-likelihood of the effects of age, repairs and vintage: an objective for `maximise`."""

    failures: Array  # (models, periods, cells), as is the exposure
    exposure: Array
    design: Array  # (cells, effects), with the vintage last

    def take(self, groups: Indices) -> "_CellLikelihood":
        return _CellLikelihood(self.failures[groups], self.exposure[groups], self.design)

    def __call__(self, point: Array) -> Derivatives:
        log_rates, by_period, by_cell = (
            point @ self.design.T,
            self.failures.sum(axis=2),
            self.failures.sum(axis=1),
        )
        risk = self.exposure * np.exp(log_rates)[:, None]
        total_risk = np.maximum(risk.sum(axis=2), TINY)
        share = risk / total_risk[..., None]
        fitted, means = (by_period[..., None] * share).sum(axis=1), share @ self.design
        value = (log_rates * by_cell).sum(axis=1) + special.xlogy(by_period, by_period / total_risk).sum(
            axis=1
        )
        gradient = (by_cell - fitted) @ self.design - _RIDGE * point
        between = (means * by_period[..., None]).transpose(0, 2, 1) @ means
        within = (self.design.T * fitted[:, None]) @ self.design
        hessian = between - within - _RIDGE * np.eye(point.shape[1])
        return value - _RIDGE * (point**2).sum(axis=1) / 2, gradient, hessian

    def fit(self, has_vintage: Mask) -> Optimum:
        """Fit each model, holding its vintage effect at 0 unless it has one."""
        limits = np.full((len(has_vintage), self.design.shape[1]), np.inf)
        limits[~has_vintage, -1] = 0.0
        return maximise(self, np.zeros(limits.shape), -limits, limits)


@ignore_float_errors
def adjust_for_calendar(
    dated: DatedLives, is_later: Mask, earlier_failures: Array, law: ParametricLaw
) -> AdjustedChange:
    """Compare the vintages of one group, whose rows are in order of installation and all have dates.

    `earlier_failures` are those at each life's position before it began, and `law` is that of the whole
    group.
    """
    repair_class = np.searchsorted(_REPAIR_CLASS_STARTS, earlier_failures, "right")
    _, repair_class = np.unique(repair_class, return_inverse=True)
    failures, exposure = _tabulate(dated, 2 * repair_class + is_later, law)
    kind, age = np.indices(failures.shape[1:]).reshape(2, -1)
    design = floats(np.column_stack([_indicators(age), _indicators(kind // 2), kind % 2]))
    tables = [each.reshape(len(each), -1) for each in (failures * (exposure > 0), exposure)]

    failures, exposure = (np.stack([table, table]) for table in tables)
    nested = _CellLikelihood(failures, exposure, design).fit(has_vintage=np.array([False, True]))
    log_ratio, gain = nested.point[1, -1], np.nan_to_num(nested.value[1] - nested.value[0])

    # Each model has two periods, parted at another date. In the last the second is empty: it has no shift.
    so_far = [table.cumsum(axis=0) for table in tables]
    failures, exposure = (np.stack([before, before[-1] - before], axis=1) for before in so_far)
    is_last = np.arange(len(failures)) == len(failures) - 1
    rivals = _CellLikelihood(failures, exposure, design).fit(has_vintage=is_last)
    lead = rivals.value[-1] - rivals.value[:-1].max(initial=-np.inf)
    return AdjustedChange(
        float(log_ratio), float(np.sign(log_ratio) * np.sqrt(2 * max(gain, 0.0))), float(lead)
    )


def _indicators(classes: Indices) -> Array:
    """Return a column of 0 and 1 for each class but the first."""
    return floats(classes[:, None] == np.arange(1, classes.max() + 1))


def _tabulate(dated: DatedLives, kind: Indices, law: ParametricLaw) -> tuple[Array, Array]:
    """Return the failures and the exposure, each as (periods, kinds of life, classes of age)."""
    lives, failed = dated.lives, dated.lives.upper < np.inf
    end = np.where(failed, (lives.lower + lives.upper) / 2, lives.lower)
    count, dates = lives.count[failed], dated.ended[failed]
    # The later vintage is the younger, so the ages of its own failures get cuts too.
    ages, is_later = end[failed], kind[failed] % 2 == 1
    age_cuts = _equal_failure_cuts(ages, count, _FAILURES_AN_AGE_CLASS, _MAX_AGE_CLASSES)
    if count[is_later].sum() >= 2 * _FAILURES_AN_AGE_CLASS:
        later_cuts = _equal_failure_cuts(
            ages[is_later], count[is_later], _FAILURES_AN_AGE_CLASS, _MAX_AGE_CLASSES
        )
        age_cuts = np.union1d(age_cuts, later_cuts[later_cuts < age_cuts[0]])
    # Failures may have been recorded for only a part of the time, so that part gets cuts at both ends.
    even_cuts = np.linspace(dates.min() - 1, dates.max(), _EVEN_PERIODS + 1)
    date_cuts = np.union1d(_equal_failure_cuts(dates, count, _FAILURES_A_PERIOD, _MAX_PERIODS), even_cuts)
    # A cut is moved back to a date on which some life ended, as monthly records know no others.
    known = np.union1d(dated.ended, even_cuts[:1])
    date_cuts = np.unique(known[np.searchsorted(known, date_cuts, "right") - 1])
    # A period that ended at the first failure would have no length, and so a boundless failure rate.
    date_cuts = date_cuts[(date_cuts != dates.min()) | (date_cuts == dates.max())]
    kinds = 2 * (kind.max() // 2 + 1)
    failures, exposure = np.zeros((2, len(date_cuts) - 1, kinds, len(age_cuts) + 1))
    cells = np.searchsorted(date_cuts, dates) - 1, kind[failed], np.searchsorted(age_cuts, end[failed])
    np.add.at(failures, cells, count)

    step = -(-len(end) // _MAX_ROWS)
    rows = np.arange(len(end)) % step == 0
    sample, entered, ended = select_rows(lives, rows), dated.entered[rows], dated.ended[rows]
    hazard_edges = np.concatenate([[0.0], law.cumulative_hazard(age_cuts), [np.inf]])
    weights = (kind[rows] == np.arange(kinds)[:, None]) * sample.count

    def hazard_on(date: float) -> Array:
        elapsed = np.where(date >= ended, 1.0, np.clip((date - entered) / (ended - entered), 0.0, 1.0))
        return law.cumulative_hazard(sample.entry + elapsed * (end[rows] - sample.entry))

    for period, (before, after) in enumerate(pairwise(map(hazard_on, date_cuts))):
        exposure[period] = weights @ np.diff(np.clip(hazard_edges, before[:, None], after[:, None]))
    return failures, exposure


def _equal_failure_cuts(values: Array, count: Array, failures_a_class: int, max_classes: int) -> Array:
    """Return the distinct values that cut the failures into classes of about equal size."""
    order = np.argsort(values)
    so_far = count[order].cumsum()
    classes = int(np.clip(so_far[-1] // failures_a_class, 2, max_classes))
    return floats(
        np.unique(values[order][np.searchsorted(so_far, so_far[-1] * np.arange(1, classes) / classes)])
    )
