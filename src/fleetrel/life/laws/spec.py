"""Read a law from YAML, given by its parameters or by its mean. Any number may be an interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.composite.competing_modes import MAX_COMPETING_MODES, CompetingModes
from fleetrel.life.laws.protocol import ParametricLaw

# The allowed range of each key. A key that is not listed must be above 0.
_LIMITS: dict[str, dict[str, float | None]] = {
    "mu": {},
    "alpha": {"at_least": 0},
    "location": {"at_least": 0},
    "fraction": {"above": 0, "at_most": 1},
}
# The sets of keys that may be given in place of a law's own parameters.
_OTHER_FORMS: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",),),
    **dict.fromkeys(("weibull", "gamma", "loglogistic"), (("mean", "shape"), ("mean", "sd"))),
    **dict.fromkeys(("lognormal", "normal"), (("mean", "sigma"), ("mean", "sd"))),
    "weibull3": (("mean", "shape", "location"), ("mean", "sd", "location")),
    "chalabi": (("mean", "alpha", "beta"),),
    "chalabi4": (("mean", "alpha", "beta", "location"),),
    "competing_modes": tuple(
        CompetingModes.parameter_names()[: 2 * modes] for modes in range(2, MAX_COMPETING_MODES)
    ),
}
# An expert's interval may start at "never fails", which is a 0 in one of these.
_MAY_START_AT_ZERO = {("exponential", "rate"), ("weibull_defective", "fraction")}


@dataclass(frozen=True)
class LawSpec:
    """A law as a file gives it: its name, and the numbers that fix it."""

    name: str
    ranges: Mapping[str, tuple[float, float]]  # (low, high) by key; a plain number has both ends equal

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """The keys that were given as intervals, with their ends."""
        return {key: (low, high) for key, (low, high) in self.ranges.items() if low < high}

    def law(self, **chosen: float) -> ParametricLaw:
        """Build the law with the `chosen` values, and the midpoints of the other keys."""
        values = {key: (low + high) / 2 for key, (low, high) in self.ranges.items()} | chosen
        law_class = LAWS[self.name]
        if "sd" in values and "location" not in values:
            return law_class.from_moments(**values)
        return law_class.from_mean(**values) if "mean" in values else law_class(**values)


def read_law(name: str, node: Node) -> LawSpec:
    """Read the law `name` from a mapping such as {shape: 1.8, scale: 7700}, or raise `InputError`."""
    if name not in LAWS:
        raise node.error(f"'{name}' is not a law", suggest(name, LAWS))
    forms = (LAWS[name].parameter_names(), *_OTHER_FORMS.get(name, ()))
    given = node.mapping(dict.fromkeys(key for form in forms for key in form))
    if not any(set(form) == set(given) for form in forms):
        choices = "; or ".join(" and ".join(form) for form in forms)
        if name == CompetingModes.name:
            choices = f"shape1, scale1, shape2, scale2 and so on, for 2 to {MAX_COMPETING_MODES} modes"
        raise node.error(f"{name} is not fixed by {' and '.join(given) or 'nothing'}", f"Give {choices}.")
    ranges = {key: _read_range(name, key, value) for key, value in given.items()}
    if "mean" in ranges and "location" in ranges and min(ranges["mean"]) <= max(ranges["location"]):
        raise given["mean"].error("the mean must be above the location", "Give the mean of the whole life.")
    if name == "loglogistic" and "mean" in ranges and min(ranges.get("shape", [math.inf])) <= 1:
        raise node.error("a log-logistic law with a shape of 1 or less has no mean", "Give shape and scale.")
    return LawSpec(name, ranges)


def find_law(node: Node) -> LawSpec | None:
    """Read the law among a mapping's keys, as in {weibull: {...}, cost: 900}; None if there is none.

    The caller checks the other keys.
    """
    law_nodes = {key: value for key, value in node.mapping().items() if key in LAWS}
    if not law_nodes:
        return None
    name, *others = law_nodes
    if others:
        raise law_nodes[others[0]].error(f"{node.name} has two laws, {name} and {others[0]}", "Keep one.")
    return read_law(name, law_nodes[name])


def read_parameter(name: str, node: Node) -> float:
    """Read one value of a law's parameter, checked against its limits."""
    return node.number(**_LIMITS.get(name, {"above": 0}))


def _read_range(law_name: str, key: str, node: Node) -> tuple[float, float]:
    """Read a number or an interval as (low, high), checked against the limits of its key."""
    limits = {} if (law_name, key) == ("normal", "mean") else _LIMITS.get(key, {"above": 0})
    if (law_name, key) in _MAY_START_AT_ZERO and max(node.interval()) > 0:
        limits = {**limits, "above": None, "at_least": 0}
    return node.interval(**limits)
