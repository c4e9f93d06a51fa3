"""Under-reporting: a fall in the last weeks of the records that is too sharp to be chance.

Work orders are often closed weeks after the work, and an export may end before the date that it is taken to
stand for. Either leaves the last weeks short, and a forecast that follows recent failures would fall too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats
from fleetrel.numerics.segments import Segments
from fleetrel.planning.track_record.steps import DatedEvents, Steps, Window
from fleetrel.planning.track_record.trials import miss

_SPANS = (7, 14, 21, 28, 42)  # days; whole weeks, so that a weekend is no fall
_USUAL_SPANS = 4  # the spans before one, whose mean it is compared with
_MIN_COMPARISONS = 4
_YEAR = 365.25
_LOOK_BACK = 2 * _YEAR
_MAX_REPORTED = 0.6  # as a share of the usual count
_P_VALUE = 0.001  # for each span
_CHANCE_OF_REAL_FALL = 0.2


@dataclass(frozen=True)
class Shortfall:
    """The last days of a window, in which only a share of the usual failures was recorded."""

    days: int
    reported_share: float

    @property
    def doubt(self) -> float:
        """The relative variance that a forecast gains because the fall may be real."""
        return _CHANCE_OF_REAL_FALL * (1 - self.reported_share) ** 2

    def recorded_and_missing(self, failures: DatedEvents, window: Window) -> tuple[Array, Array]:
        """Return each group's failures in these days, and those missing by its own usual count."""
        counts = window.count(failures, self.days, _USUAL_SPANS + 1)
        return counts[:, -1], counts[:, :-1].mean(axis=1) * (1 - self.reported_share)

    def share_by_step(self, steps: Steps) -> Array:
        """Return the share of these days that lies in each step."""
        return floats(np.diff(np.maximum(1 - (steps.window.end - steps.origins) / self.days, 0.0)))


def find_shortfall(failures: DatedEvents, window: Window) -> Shortfall | None:
    """Test the sum of the groups, since the delay is the source's. Return the clearest shortfall, if any."""
    summed = DatedEvents(Segments(np.array([len(failures.date)])), failures.date, failures.count)
    tests = [test for days in _SPANS if days >= window.resolution and (test := _test(summed, window, days))]
    return max(tests, key=lambda test: test[0])[1] if tests else None


def _test(failures: DatedEvents, window: Window, days: int) -> tuple[float, Shortfall] | None:
    """Compare the last span with those before it, and judge its fall by the earlier spans' own changes."""
    spans = int(min(window.end - window.start, _LOOK_BACK) // days)
    if spans <= _USUAL_SPANS + _MIN_COMPARISONS:
        return None
    [counts] = window.count(failures, days, spans)
    usual = np.convolve(counts[:-1], np.full(_USUAL_SPANS, 1 / _USUAL_SPANS), "valid")
    falls = -miss(counts[_USUAL_SPANS:], usual)
    fall, earlier = falls[-1], falls[:-1]
    deviation = np.sqrt(max(float(np.mean(earlier**2)), 1 + 1 / _USUAL_SPANS))
    is_clear = special.stdtr(len(earlier), -fall / deviation) < _P_VALUE
    # A holiday or a yearly shutdown gave the same fall a year ago.
    year = round(_YEAR / days)
    is_yearly = len(earlier) > year and earlier[-year - 1 : -year + 2].max() > fall / 2
    if not is_clear or is_yearly or counts[-1] > _MAX_REPORTED * usual[-1]:
        return None
    return float(fall), Shortfall(days, float(counts[-1] / usual[-1]))
