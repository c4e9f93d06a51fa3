"""The figures of a model, any of which may be an interval."""

from collections.abc import Callable, Mapping

from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.spec import LawSpec

Point = Mapping[str, float]  # values for some of the intervals; the rest stand at their midpoints
Intervals = Mapping[str, tuple[float, float]]
Figure = Callable[[Point], float]


class Figures:
    """Collects the intervals of one model while it is read, each under a label that a user can place."""

    def __init__(self) -> None:
        self.intervals: dict[str, tuple[float, float]] = {}

    def number(self, label: str, node: Node, **limits: float | None) -> Figure:
        return self.add(label, *node.interval(**limits))

    def add(self, label: str, low: float, high: float) -> Figure:
        if low == high:
            return lambda _: low
        while label in self.intervals:
            label += "′"
        self.intervals[label] = low, high
        return lambda point: point.get(label, (low + high) / 2)

    def law(self, spec: LawSpec, owner: str = "") -> Callable[[Point], ParametricLaw]:
        chosen = {name: self.add(f"{owner} {name}".lstrip(), *ends) for name, ends in spec.intervals.items()}
        return lambda point: spec.law(**{name: figure(point) for name, figure in chosen.items()})


def describe_range(low: float, high: float) -> str:
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def describe_law(spec: LawSpec) -> str:
    figures = ", ".join(f"{name} {describe_range(*ends)}" for name, ends in spec.figures.items())
    return f"{spec.law().title} ({figures})"
