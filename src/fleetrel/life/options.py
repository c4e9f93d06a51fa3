"""The options of a life-data analysis."""

import math

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.life.laws import COMPOSITE_LAWS, LAWS


class LifeOptions(Result, frozen=True):
    """Which laws to fit and what to report of them. A wrong value raises `InputError`."""

    distributions: tuple[str, ...] = ()  # names of laws; empty means all
    confidence: float = 0.9  # two-sided
    at: tuple[float, ...] = ()  # ages at which to give each law's reliability

    def __post_init__(self) -> None:
        for name in self.distributions:
            if name not in LAWS:
                raise InputError(f"'{name}' is not a distribution", suggest(name, LAWS))
        if not 0.5 <= self.confidence <= 0.9999:
            cause = f"the confidence must be from 0.5 to 0.9999, but is {self.confidence:g}"
            raise InputError(cause, "Give it as a share, such as --confidence 0.95.")
        if not all(0 < age < math.inf for age in self.at):
            raise InputError("an age for the reliability must be above 0", "Correct --at.")

    @property
    def laws(self) -> list[str]:
        """The names of the laws to fit to every group, simplest first."""
        if self.distributions:
            return [name for name in LAWS if name in self.distributions]
        return [name for name in LAWS if name not in COMPOSITE_LAWS]
