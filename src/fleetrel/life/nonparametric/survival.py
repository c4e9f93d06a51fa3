"""The survival curve that assumes no law: Kaplan-Meier, or Turnbull's estimate where intervals overlap."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.nonparametric.risk_table import RiskTable
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.nonparametric.turnbull import turnbull_table


@dataclass(frozen=True)
class SurvivalCurve(RiskTable):
    """A risk table of the ages at which the curve steps, with d failures among n units at risk at each.

    With late entry the curve is conditional on survival to the first entry.
    """

    method: str

    @property
    def reliability(self) -> Array:
        """The product-limit estimate, R = Π (1 - d / n)."""
        return floats(np.cumprod(1 - self.failures / self.at_risk))

    @property
    def cumulative_hazard(self) -> Array:
        """The Nelson-Aalen estimate, H = Σ d / n."""
        return np.cumsum(self.failures / self.at_risk)

    @ignore_float_errors
    def bounds(self, confidence: float) -> Array:
        """Greenwood's bounds on R, (2, ages), on the log(-log R) scale: Var(log R) = Σ d / (n (n - d)).

        They are NaN for Turnbull's estimate, whose failures are shared out and not observed.
        """
        if self.method == "Turnbull":
            return np.full((2, len(self.ages)), np.nan)
        log_reliability = np.log(self.reliability)
        variance = np.cumsum(self.failures / self.at_risk / (self.at_risk - self.failures))
        half_width = special.ndtri((1 + confidence) / 2) * (np.sqrt(variance) / -log_reliability)
        return floats(np.exp(log_reliability * np.exp([half_width, -half_width])))


def survival_curve(sample: Sample) -> SurvivalCurve:
    """Estimate one group's survival by the method that its data need."""
    lives, method = sample.lives, "Kaplan-Meier"
    if not sample.has_intervals:
        steps = sample.risk_table.at_failures
    elif sample.is_inside_an_interval(np.concatenate([lives.entry, lives.lower, sample.last_seen])).any():
        steps, method = turnbull_table(sample), "Turnbull"
    else:
        # Nothing happens inside any interval, so Turnbull's estimate is Kaplan-Meier at their ends.
        steps = RiskTable.from_lives(lives.entry, sample.last_seen, sample.failed, lives.count).at_failures
    return SurvivalCurve(steps.ages, steps.failures, steps.at_risk, method)
