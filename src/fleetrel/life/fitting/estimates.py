"""One law's estimates for a batch of groups, and the verdict on each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum, auto

import numpy as np

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Status


class Verdict(IntEnum):
    """Those from NO_FAILURES on are no estimate; those between it and OK are boundaries."""

    OK = 0
    ZERO_START = auto()
    NO_PLATEAU = auto()
    INSTANT_PLATEAU = auto()
    ZERO_PLATEAU = auto()
    ALL_DEFECTIVE = auto()
    EARLIEST_LOCATION = auto()
    LATEST_LOCATION = auto()
    NO_FAILURES = auto()
    NO_SURVIVAL = auto()
    ONE_AGE = auto()
    FEW_AGES = auto()
    SPIKE = auto()
    RUNAWAY = auto()

    @property
    def status(self) -> Status:
        return "ok" if self == Verdict.OK else "boundary" if self < Verdict.NO_FAILURES else "no_estimate"

    @property
    def reason(self) -> str | None:
        return _REASONS.get(self)


_REASONS = {
    Verdict.ZERO_START: "The failure rate starts at zero (alpha = 0), the limit of this law.",
    Verdict.NO_PLATEAU: (
        "The failure rate changes in a straight line and has not levelled off. The fit holds within the "
        "data, but its rate is no plateau."
    ),
    Verdict.INSTANT_PLATEAU: (
        "The early phase is too short for the data to show: beta is at its cap, and the failure rate is "
        "constant almost from the start."
    ),
    Verdict.ZERO_PLATEAU: (
        "The failure rate falls towards zero with no floor in sight: alpha is at its cap. The fit holds "
        "within the data."
    ),
    Verdict.ALL_DEFECTIVE: "Every unit can fail (fraction = 1), so this is the plain Weibull law.",
    Verdict.EARLIEST_LOCATION: "The data show no failure-free period: the location is at its lower limit.",
    Verdict.LATEST_LOCATION: (
        "The location rests on the first failure, so it is no evidence of a failure-free period."
    ),
    Verdict.NO_FAILURES: "There are no failures.",
    Verdict.NO_SURVIVAL: "Every unit had failed when first looked at, so the rate has no upper limit.",
    Verdict.ONE_AGE: (
        "All failures could lie at one age that no unit outlived, so the data do not show how lives scatter."
    ),
    Verdict.FEW_AGES: "There are fewer distinct failure ages than this law has parameters.",
    Verdict.SPIKE: (
        "The likelihood only rises as the location nears the first failure; such a spike is no estimate."
    ),
    Verdict.RUNAWAY: "The likelihood has no peak: it keeps rising as the parameters run to their limits.",
}


@dataclass(frozen=True)
class Estimates:
    """Every array has the groups on its first axis."""

    parameters: Array
    covariance: Array
    log_likelihood: Array
    held: Mask  # the parameters that rest on a limit
    verdict: Indices

    @classmethod
    def of(
        cls,
        parameters: Sequence[Array],
        jacobian: Sequence[Sequence[Array | float]],
        working: Array,
        value: Array,
    ) -> "Estimates":
        """From the covariance of the `working` coordinates and the parameters' derivatives in them."""
        slopes = np.empty((len(value), len(jacobian), working.shape[1]))
        for i, row in enumerate(jacobian):
            for j, slope in enumerate(row):
                slopes[:, i, j] = slope
        covariance = np.einsum("gij,gjk,glk->gil", slopes, working, slopes)
        stacked = np.stack(parameters, axis=1)
        return cls(stacked, covariance, value, np.zeros(stacked.shape, bool), np.zeros(len(value), np.intp))

    @classmethod
    def join(cls, parts: Sequence["Estimates"]) -> "Estimates":
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    @classmethod
    def refused(cls, verdict: Indices, size: int) -> "Estimates":
        blank = np.full((len(verdict), size, size), np.nan)
        return cls(blank[:, 0].copy(), blank, blank[:, 0, 0].copy(), blank[:, 0] > 0, verdict)

    @property
    def found(self) -> Mask:
        return self.verdict < Verdict.NO_FAILURES

    def take(self, groups: Indices) -> "Estimates":
        return Estimates(*(column[groups] for column in vars(self).values()))

    def put(self, groups: Indices, others: "Estimates") -> "Estimates":
        order = np.arange(len(self.verdict))
        order[groups] = len(order) + np.arange(len(groups))
        return Estimates.join([self, others]).take(order)

    def judged(self, where: Mask, verdict: Verdict, holding: int | None = None) -> "Estimates":
        """With this verdict on the groups `where`, unless they already have no estimate."""
        held = self.held.copy()
        if holding is not None:
            held[:, holding] |= where
        return replace(self, held=held, verdict=np.where(where & self.found, verdict, self.verdict))

    def widened(self, parameter: Array) -> "Estimates":
        """With one more parameter, taken as known."""
        return replace(
            self,
            parameters=np.column_stack([self.parameters, parameter]),
            covariance=floats(np.pad(self.covariance, ((0, 0), (0, 1), (0, 1)))),
            held=np.pad(self.held, ((0, 0), (0, 1))),
        )

    def fitted(self, kind: type[ParametricLaw]) -> FittedLaw:
        return FittedLaw(kind(*self.parameters.T), self.covariance)
