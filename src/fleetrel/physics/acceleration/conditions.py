"""The `arrhenius` and `cox` entries of a file, as factors over age."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fleetrel.base.arrays import floats, ignore_float_errors
from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.acceleration.laws import ABSOLUTE_ZERO, Steps, arrhenius_factor
from fleetrel.physics.interval_parameters import Figure, Figures, Point

MAX_STEPS = 10_000
_LARGEST_FACTOR = 1e30

Factor = Callable[[Point], Steps]


@dataclass(frozen=True)
class _Profile:
    starts: list[float]
    values: list[Figure]
    period: float | None = None

    def __call__(self, point: Point) -> Steps:
        return Steps(floats(self.starts), floats([value(point) for value in self.values]), self.period)


def read_arrhenius(node: Node, figures: Figures, owner: str = "") -> Factor:
    """How much faster a part ages at `temperature` than at the `reference` that its law is for."""
    keys = ("activation_energy", "reference", "temperature")
    given = node.mapping(keys, required=keys)
    energy = figures.number(f"{owner} activation_energy".lstrip(), given["activation_energy"])
    reference = figures.number(f"{owner} reference".lstrip(), given["reference"], above=ABSOLUTE_ZERO)
    label = f"{owner} temperature".lstrip()
    profile = _read_profile(given["temperature"], figures, label, ("profile", "period"), above=ABSOLUTE_ZERO)

    def factor(point: Point) -> Steps:
        heat = profile(point)
        speeds = arrhenius_factor(energy(point), reference(point), heat.values)
        remedy = "Give activation_energy in eV (1 eV is 96.5 kJ/mol) and temperatures in °C."
        return _checked(Steps(heat.starts, speeds, heat.period), node, remedy)

    return factor


def read_cox(node: Node, figures: Figures, owner: str = "") -> Factor:
    """exp(Σ coefficient × (value - reference)), from {NAME: {coefficient, value, reference}}."""
    terms = []
    for name, entry in node.mapping().items():
        given = entry.mapping(("coefficient", "value", "reference"), required=("coefficient", "value"))
        label = f"{owner} {name}".lstrip()
        coefficient = figures.number(f"{label} coefficient", given["coefficient"])
        reference = figures.number(f"{label} reference", given.get("reference", Node("0")))
        terms.append((coefficient, reference, _read_profile(given["value"], figures, label, ("profile",))))
    if not terms:
        raise node.error("cox names no covariate", "Write it like {load: {coefficient: 0.8, value: 1.2}}.")
    starts = floats(sorted({start for _, _, profile in terms for start in profile.starts}))

    @ignore_float_errors
    def factor(point: Point) -> Steps:
        exponent = sum(b(point) * (z(point).at(starts) - z0(point)) for b, z0, z in terms)
        remedy = "Give each covariate the `reference` value at which the part's law holds."
        return _checked(Steps(starts, np.exp(exponent)), node, remedy)

    return factor


@dataclass(frozen=True)
class Harshness:
    """A steady change of conditions: age runs `speed` times as fast, at `factor` times the hazard."""

    KEYS: ClassVar = ("factor", "arrhenius", "cox")

    speed: Figure
    factor: Figure

    @property
    def description(self) -> str:
        speed, factor = self.speed({}), self.factor({})
        words = [f"ageing {speed:.3g} times as fast"] if speed != 1 else []
        return " ".join(words if words and factor == 1 else [*words, f"at {factor:.3g} times the hazard"])


def read_harshness(node: Node, figures: Figures, owner: str) -> Harshness:
    """The `factor`, `arrhenius` and `cox` among a mapping's keys. The caller checks the others."""
    given = node.mapping()
    if not given.keys() & Harshness.KEYS:
        raise node.error(f"{node.name} has no effect", f"Add one of: {', '.join(Harshness.KEYS)}.")

    def steady(key: str, read: Callable[[Node, Figures, str], Factor]) -> Figure:
        if key not in given:
            return lambda _: 1.0
        steps = read(given[key], figures, owner)
        if steps({}).values.size > 1:
            raise given[key].error(f"{key} cannot follow a profile here", "Give one value, or an interval.")
        return lambda point: float(steps(point).values[0])

    plain = figures.number(
        f"{owner} factor", given.get("factor", Node("1")), above=0, at_most=_LARGEST_FACTOR
    )
    cox = steady("cox", read_cox)
    return Harshness(steady("arrhenius", read_arrhenius), lambda point: plain(point) * cox(point))


def _checked(factor: Steps, node: Node, remedy: str) -> Steps:
    if not ((factor.values < _LARGEST_FACTOR) & (factor.values > 1 / _LARGEST_FACTOR)).all():
        raise node.error(f"{node.name} changes the life by a factor beyond {_LARGEST_FACTOR:g}", remedy)
    return factor


def _read_profile(
    node: Node, figures: Figures, label: str, keys: tuple[str, ...], **limits: float
) -> _Profile:
    """A number, an interval, or {profile: [[age, value], ...]}."""
    if not isinstance(node.value, dict):
        if any(isinstance(item.value, list) for item in node.items()):
            raise node.error(f"{node.name} is a list of lists", "Write {profile: [[age, value], ...]}.")
        return _Profile([0.0], [figures.number(label, node, **limits)])
    given = node.mapping(keys, required=("profile",))
    steps = given["profile"].items()
    if not 0 < len(steps) <= MAX_STEPS:
        raise given["profile"].error(f"a profile has 1 to {MAX_STEPS:,} steps", "Merge or add steps.")
    starts: list[float] = []
    values = []
    for step in steps:
        if len(pair := step.items()) != 2:
            raise step.error("a step of a profile is not a pair", "Write it as [age, value].")
        starts.append(pair[0].number(at_least=0))
        if starts[0] != 0 or (len(starts) > 1 and starts[-1] <= starts[-2]):
            raise step.error("the ages of a profile must start at 0 and rise", "Put the steps in order.")
        values.append(figures.number(f"{label} from age {starts[-1]:g}", pair[1], **limits))
    return _Profile(starts, values, given["period"].number(above=starts[-1]) if "period" in given else None)
