"""Whether the failure rate rises or falls over the months.

The model is a quasi-Poisson regression: a month's expected failures are its up-time × exp(a + b × date). The
test and the bounds compare the drop in the log-likelihood, over the dispersion, with Student's t.
"""

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.results import Bounded
from fleetrel.maintenance.months import MonthTable
from fleetrel.maintenance.numbering import optional_floats
from fleetrel.maintenance.results import MonthlyTrend
from fleetrel.numerics.roots import find_root
from fleetrel.numerics.segments import Segments

SIGNIFICANCE = 0.05
MIN_MONTHS = 4
MIN_FAILURES = 10

_MICROSECONDS_IN_YEAR = 365.25 * 86_400e6
_MAX_SLOPE = 30.0  # of the log rate over the whole window; a bound beyond it is no bound
_TOLERANCE = 1e-8
_MAX_CORRELATION = 0.8  # keeps the allowance for it finite


class _Regression:
    """The likelihood of the slope in each fleet, with dates scaled to run over a length of 1."""

    def __init__(self, fleets: Segments, date: Array, failures: Array, uptime: Array) -> None:
        self.fleets, self.failures, self.uptime = fleets, failures, uptime
        self.total, self.span = fleets.sum(failures), fleets.max(date) - fleets.min(date)
        # Counted from the failures' mean date, the dates drop out of the likelihood but for the up-time.
        date = (date - fleets.repeat(fleets.min(date))) / fleets.repeat(self.span)
        self.date = date - fleets.repeat(fleets.sum(failures * date) / self.total)

    def weights(self, slope: Array) -> Array:
        return np.asarray(self.uptime * np.exp(self.fleets.repeat(slope) * self.date))

    def log_likelihood(self, slope: Array) -> Array:
        return -self.total * np.log(self.fleets.sum(self.weights(slope)))

    def mean_date(self, slope: Array) -> Array:
        """The mean date of the expected failures, which is 0 at the estimate."""
        weights = self.weights(slope)
        return self.fleets.sum(weights * self.date) / self.fleets.sum(weights)

    def dispersion(self, slope: Array) -> tuple[Array, Array]:
        """By how much the variance of the slope exceeds Poisson's, and the degrees of freedom of that.

        It is Pearson's χ² over its degrees of freedom, times (1 + r) / (1 − r) for the correlation r of
        successive months, since a bad spell may outlast a month.
        """
        fleets, weights = self.fleets, self.weights(slope)
        expected = weights * fleets.repeat(self.total / fleets.sum(weights))
        residual = (self.failures - expected) / np.sqrt(expected)
        chi_square, freedom = fleets.sum(residual**2), floats(fleets.sizes - 2)
        previous = np.roll(residual, 1)
        previous[fleets.starts] = 0.0
        # Fitting a line lowers the correlation of the residuals by about 2 / months.
        correlation = np.nan_to_num(fleets.sum(residual * previous) / chi_square) + 2 / fleets.sizes
        correlation = np.clip(correlation, 0.0, _MAX_CORRELATION)
        lasting = (1 + correlation) / (1 - correlation)
        # Only the scatter beyond Poisson's can last from month to month.
        excess = np.maximum(chi_square / freedom - 1, 0.0)
        dispersion = 1 + excess * lasting
        # Months that move together count as fewer.
        return dispersion, np.maximum(freedom * (1 + excess) / dispersion, MIN_MONTHS - 2)


@ignore_float_errors
def monthly_trends(months: MonthTable, confidence: float) -> list[MonthlyTrend | None]:
    """Each fleet's trend; None with fewer than `MIN_MONTHS` of up-time or `MIN_FAILURES`."""
    is_used = months.uptime > 0
    enough = (months.of_fleets.filter(is_used).sizes >= MIN_MONTHS) & (
        months.of_fleets.sum(months.failures * is_used) >= MIN_FAILURES
    )
    trends: list[MonthlyTrend | None] = [None] * len(enough)
    if not enough.any():
        return trends
    is_used &= enough[months.of_fleets.group_of_row]
    fleets = Segments(months.of_fleets.filter(is_used).sizes[enough])
    model = _Regression(fleets, months.middle[is_used], months.failures[is_used], months.uptime[is_used])

    limit = np.full(len(fleets), _MAX_SLOPE)
    slope = find_root(model.mean_date, -limit, limit, _TOLERANCE)
    peak, (dispersion, freedom) = model.log_likelihood(slope), model.dispersion(slope)

    def t_statistic(other: Array) -> Array:
        return np.sqrt(np.maximum(2 * (peak - model.log_likelihood(other)), 0.0) / dispersion)

    p_values = 2 * special.stdtr(freedom, -t_statistic(np.zeros(len(fleets))))
    critical = special.stdtrit(freedom, (1 + confidence) / 2)
    slopes = [np.where(np.abs(slope) < _MAX_SLOPE, slope, np.nan)]
    for end in (-limit, limit):
        bound = find_root(lambda other: t_statistic(other) - critical, slope, end, _TOLERANCE)
        slopes.append(np.where(t_statistic(end) > critical, bound, np.nan))
    ratios = (optional_floats(np.exp(each * _MICROSECONDS_IN_YEAR / model.span)) for each in slopes)
    for fleet, rises, p_value, *ratio in zip(
        np.flatnonzero(enough), slope > 0, p_values.tolist(), *ratios, strict=True
    ):
        trends[fleet] = MonthlyTrend(
            direction="none" if p_value >= SIGNIFICANCE else "rising" if rises else "falling",
            yearly_ratio=Bounded(*ratio),
            p_value=p_value,
        )
    return trends
