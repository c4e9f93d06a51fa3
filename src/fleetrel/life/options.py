"""The options of a life-data analysis."""

import math

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.grammar import join_words
from fleetrel.base.json_result import Result
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import COMPOSITE_LAWS, LAWS, TWO_PART_LAWS
from fleetrel.life.laws.spec import read_parameter

MIN_B_LIFE, MAX_B_LIFE = 1e-6, 99.9999  # percent
# What books and other tools call Weibull's parameters. Two of these names are also Chalabi's.
_WEIBULL_NAMES = {"beta": "shape", "slope": "shape", "eta": "scale", "alpha": "scale"}


class LifeOptions(Result, frozen=True):
    """Which laws to fit and what to report of them. A wrong value raises `InputError`."""

    distributions: tuple[str, ...] = ()  # names of laws; empty means all
    confidence: float = 0.9  # two-sided
    at: tuple[float, ...] = ()  # ages at which to give each law's reliability
    b_lives: tuple[float, ...] = ()  # percentages failed at which to give each law's age
    fixed: dict[str, float] | None = None  # parameters held at these values, in every law that has them

    def __post_init__(self) -> None:
        for name in self.distributions:
            if name not in LAWS:
                raise InputError(f"'{name}' is not a distribution", suggest(name, LAWS))
        if not 0.5 <= self.confidence <= 0.9999:
            cause = f"the confidence must be from 0.5 to 0.9999, but is {self.confidence:g}"
            raise InputError(cause, "Give it as a share, such as --confidence 0.95.")
        if not all(0 <= age < math.inf for age in self.at):
            raise InputError("an age for the reliability must be 0 or more", "Correct --at.")
        for percent in self.b_lives:
            if not MIN_B_LIFE <= percent <= MAX_B_LIFE:
                cause = f"a B-life must be from {MIN_B_LIFE:f} to {MAX_B_LIFE} percent, but is {percent:g}"
                raise InputError(cause, "Give the percentage failed, such as --b-life 1 for B1.")
        for name, value in (self.fixed or {}).items():
            self._require_parameter(name)
            read_parameter(name, Node.from_python(float(value), f"the fixed {name}"))

    def _require_parameter(self, name: str) -> None:
        """Refuse to fix a parameter that none of the laws to fit has, or that may be meant for Weibull's."""
        known = dict.fromkeys(key for law in self.laws for key in LAWS[law].parameter_names())
        means_chalabi = name in known and (self.distributions or "rate" in (self.fixed or {}))
        if name in _WEIBULL_NAMES and "weibull" in self.laws and not means_chalabi:
            remedy = f"For Weibull's {name}, fix '{_WEIBULL_NAMES[name]}'."
            if name in LAWS["chalabi"].parameter_names():
                remedy += " For Chalabi's, add --distribution chalabi."
            raise InputError(f"'{name}' is not the name of a parameter of the Weibull law here", remedy)
        if name in known:
            return
        owners = [law for law in LAWS if name in LAWS[law].parameter_names()]
        cause = f"no law that is to be fitted has a parameter '{name}' to fix"
        if owners:
            raise InputError(cause, f"Add --distribution {owners[0]}, or fix {join_words(known, 20, 'or')}.")
        raise InputError(cause, suggest(name, known))

    def fixed_in(self, law: str) -> dict[str, float]:
        """The fixed values that are parameters of this law, in the law's order."""
        fixed = self.fixed or {}
        return {name: fixed[name] for name in LAWS[law].parameter_names() if name in fixed}

    @property
    def laws(self) -> list[str]:
        """The names of the laws to fit to every group, simplest first."""
        if self.distributions:
            return [name for name in LAWS if name in self.distributions]
        # Only the two-part laws have numbered parameters, so to fix one is to ask for those laws.
        asked = TWO_PART_LAWS if any(name[-1:].isdigit() for name in self.fixed or ()) else ()
        return [name for name in LAWS if name not in COMPOSITE_LAWS or name in asked]
