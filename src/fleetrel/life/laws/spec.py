"""A law as a file gives it: by its parameters or its mean, any figure of which may be an interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import ParametricLaw

_LIMITS: dict[str, dict[str, float | None]] = {
    "mu": {},
    "alpha": {"at_least": 0},
    "location": {"at_least": 0},
    "fraction": {"above": 0, "at_most": 1},
}
_BY_MEAN: dict[str, tuple[tuple[str, ...], ...]] = {
    "exponential": (("mean",),),
    **dict.fromkeys(("weibull", "gamma", "loglogistic"), (("mean", "shape"), ("mean", "sd"))),
    "lognormal": (("mean", "sigma"), ("mean", "sd")),
    "normal": (("mean", "sigma"), ("mean", "sd")),
    "weibull3": (("mean", "shape", "location"), ("mean", "sd", "location")),
    "chalabi": (("mean", "alpha", "beta"),),
    "chalabi4": (("mean", "alpha", "beta", "location"),),
}
# An expert's range may start at "never fails", which these two laws can stand for.
_FROM_ZERO = {("exponential", "rate"), ("weibull_defective", "fraction")}


@dataclass(frozen=True)
class LawSpec:
    """`figures` holds (low, high) for each figure given; a plain number has both ends equal."""

    name: str
    figures: Mapping[str, tuple[float, float]]

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {name: ends for name, ends in self.figures.items() if ends[0] < ends[1]}

    def law(self, **chosen: float) -> ParametricLaw:
        """The law at the chosen figures, and at the midpoints of the rest."""
        figures = {name: (low + high) / 2 for name, (low, high) in self.figures.items()} | chosen
        kind = LAWS[self.name]
        if "sd" in figures and "location" not in figures:
            return kind.from_moments(**figures)
        return kind.from_mean(**figures) if "mean" in figures else kind(**figures)


def read_law(name: str, node: Node) -> LawSpec:
    """The law `name` with the figures in `node`, such as {shape: 1.8, scale: 7700}."""
    if name not in LAWS:
        raise node.error(f"'{name}' is not a law", suggest(name, LAWS))
    forms = (LAWS[name].parameter_names(), *_BY_MEAN.get(name, ()))
    given = node.mapping(dict.fromkeys(key for form in forms for key in form))
    if not any(set(form) == set(given) for form in forms):
        choice = "; or ".join(" and ".join(form) for form in forms)
        raise node.error(f"{name} is not fixed by {' and '.join(given) or 'nothing'}", f"Give {choice}.")
    figures = {key: _figure(name, key, value) for key, value in given.items()}
    if figures.keys() >= {"mean", "location"} and figures["mean"][0] <= figures["location"][1]:
        raise given["mean"].error("the mean must be above the location", "Give the mean of the whole life.")
    if name == "loglogistic" and "mean" in figures and figures.get("shape", (math.inf,))[0] <= 1:
        raise node.error("a log-logistic law with a shape of 1 or less has no mean", "Give shape and scale.")
    return LawSpec(name, figures)


def _figure(law: str, key: str, node: Node) -> tuple[float, float]:
    limits = {} if (law, key) == ("normal", "mean") else _LIMITS.get(key, {"above": 0})
    if (law, key) in _FROM_ZERO and node.interval()[1] > 0:
        limits = {**limits, "above": None, "at_least": 0}
    return node.interval(**limits)


def find_law(node: Node) -> LawSpec | None:
    """The law among a mapping's keys, as in {weibull: {...}, cost: 900}. The caller checks the other keys."""
    named = [(key, value) for key, value in node.mapping().items() if key in LAWS]
    if len(named) > 1:
        raise named[1][1].error(f"{node.name} has two laws, {named[0][0]} and {named[1][0]}", "Keep one.")
    return read_law(*named[0]) if named else None
