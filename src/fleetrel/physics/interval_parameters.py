"""The parameters of a model, any of which a file may give as an interval [low, high].

A model with intervals is read into functions of a `Point`, which chooses a value inside each interval. The
empty point `{}` stands for the midpoints.
"""

from collections.abc import Callable, Mapping

from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.spec import LawSpec

Intervals = Mapping[str, tuple[float, float]]  # (low, high) by label
Point = Mapping[str, float]  # values by label; an interval that is left out stands at its midpoint
Parameter = Callable[[Point], float]  # gives one parameter's value at a point


class IntervalRegistry:
    """Collects the intervals of one model while it is read, each under a label that is shown to the user."""

    def __init__(self) -> None:
        self.intervals: dict[str, tuple[float, float]] = {}

    def read_parameter(self, label: str, node: Node, **limits: float | None) -> Parameter:
        """Read a number or an interval from `node`, and add it. `limits` are those of `Node.number`."""
        return self.add(label, *node.interval(**limits))

    def add(self, label: str, low: float, high: float) -> Parameter:
        """Return the parameter that ranges from `low` to `high`, and record its interval if they differ.

        A label that is already taken gets a prime (′) added.
        """
        if low == high:
            return lambda _: low
        while label in self.intervals:
            label += "′"
        self.intervals[label] = low, high
        return lambda point: point.get(label, (low + high) / 2)

    def add_law(self, spec: LawSpec, owner: str = "") -> Callable[[Point], ParametricLaw]:
        """Add a law's intervals, labelled "<owner> <parameter>", and return the law as a function."""
        varying = {name: self.add(f"{owner} {name}".lstrip(), *ends) for name, ends in spec.intervals.items()}
        return lambda point: spec.law(**{name: parameter(point) for name, parameter in varying.items()})


def describe_range(low: float, high: float) -> str:
    """Write an interval as "2 to 3", or as "2" if its ends are equal."""
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def describe_law(spec: LawSpec) -> str:
    """Write a law as its file gives it, such as "Weibull (shape 2 to 3, scale 500)"."""
    parameters = ", ".join(f"{name} {describe_range(*ends)}" for name, ends in spec.ranges.items())
    return f"{spec.law().title} ({parameters})"
