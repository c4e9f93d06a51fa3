"""Under-reporting: a fall in the last weeks of the records that is too sharp to be chance.

Work orders are often closed weeks after the work, and an export may end before the date that it is taken to
stand for. Either leaves the last weeks short, and a forecast that follows recent failures would fall too.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from fleetrel.base.arrays import Array, Indices, floats
from fleetrel.numerics.segments import Segments
from fleetrel.planning.track_record.steps import DatedEvents, Steps, Window
from fleetrel.planning.track_record.trials import miss

_SPANS = (7, 14, 21, 28, 42)  # days; whole weeks, so that a weekend is no fall
_USUAL_SPANS = 4  # the spans before one, with which it is compared
_MIN_COMPARISONS = 4
_YEAR = 365.25
_LOOK_BACK = 2 * _YEAR
_MAX_REPORTED = 0.6  # as a share of the usual count
_P_VALUE = 0.001  # for each span
_CHANCE_OF_REAL_FALL = 0.2


@dataclass(frozen=True)
class Shortfall:
    """The last days of a window, in which far fewer failures than usual were recorded."""

    days: int
    groups: Indices  # sorted
    by_group: Array  # (groups, 2): the failures recorded in those days, and those missing from them

    def share_by_step(self, steps: Steps) -> Array:
        """Return the share of these days that lies in each step."""
        return floats(np.diff(np.maximum(1 - (steps.window.end - steps.origins) / self.days, 0.0)))


def doubt_from(late_counts: Array) -> Array:
    """Return the relative variance that is added because a fall may be real, from rows like `by_group`."""
    recorded, missing = late_counts.T
    return floats(_CHANCE_OF_REAL_FALL * (missing / np.maximum(recorded + missing, 1.0)) ** 2)


def find_shortfall(failures: DatedEvents, groups: Indices, window: Window) -> Shortfall | None:
    """Return the clearest shortfall, if any, in the `failures` of these groups.

    Their sum is tested, since a delay is the source's. What it lacks is shared among the groups that fell.
    """
    summed = DatedEvents(Segments(np.array([len(failures.date)])), failures.date, failures.count)
    falls = {days: _clear_fall(summed, window, days) for days in _SPANS if days >= window.resolution}
    days = max(falls, key=falls.__getitem__, default=0)
    if not days or not falls[days]:
        return None
    counts = window.count(failures, days, _USUAL_SPANS + 1)
    recorded, before = counts[:, -1], counts[:, :-1]
    usual = before.mean(axis=1)
    lacking = np.where(recorded <= _MAX_REPORTED * usual, usual - recorded, 0.0)
    missing = min(float(np.median(before.sum(axis=0))) - recorded.sum(), lacking.sum())
    return Shortfall(days, groups, np.column_stack([recorded, missing * lacking / (lacking.sum() or 1.0)]))


def _usual(before: Array) -> Array:
    """Return the second lowest along the last axis, so that even two spans with a burst do not raise it."""
    return floats(np.sort(before, axis=-1)[..., 1])


def _clear_fall(failures: DatedEvents, window: Window, days: int) -> float:
    """Return the last span's fall from the usual, or 0 unless it is far beyond the earlier spans' changes."""
    spans = int(min(window.end - window.start, _LOOK_BACK) // days)
    if spans <= _USUAL_SPANS + _MIN_COMPARISONS:
        return 0.0
    [counts] = window.count(failures, days, spans)
    usual = _usual(sliding_window_view(counts[:-1], _USUAL_SPANS))
    falls = -miss(counts[_USUAL_SPANS:], usual)
    fall, earlier = falls[-1], falls[:-1]
    deviation = np.sqrt(max(float(np.mean(earlier**2)), 1 + 1 / _USUAL_SPANS))
    is_clear = special.stdtr(len(earlier), -fall / deviation) < _P_VALUE
    # A holiday or a yearly shutdown gave the same fall a year ago.
    year = round(_YEAR / days)
    is_yearly = len(earlier) > year and earlier[-year - 1 : -year + 2].max() > fall / 2
    return float(fall) if is_clear and not is_yearly and counts[-1] <= _MAX_REPORTED * usual[-1] else 0.0
