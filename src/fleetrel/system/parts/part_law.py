"""A component's entry as a law, at the midpoints or anywhere else inside its intervals."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cache, cached_property

import numpy as np

from fleetrel.base.errors import InputError
from fleetrel.base.units import conversion
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import read_law
from fleetrel.life.results import LifeResult
from fleetrel.physics.acceleration.conditions import read_arrhenius, read_cox
from fleetrel.physics.acceleration.laws import Accelerated, Proportional, Steps
from fleetrel.physics.derived_laws import Aged, FixedChance
from fleetrel.physics.interval_parameters import Figures, Intervals, Point, describe_law, describe_range
from fleetrel.physics.stress.case import read_stress_case
from fleetrel.system.belief_results import NetSummary
from fleetrel.system.parts.fitted import choose_fit
from fleetrel.system.parts.interaction import read_interaction

SOURCES = (*LAWS, "reliability", "fitted", "stress", "petri_net")
MODIFIERS = ("arrhenius", "cox", "age", "interaction")
LAW_KEYS = (*SOURCES, *MODIFIERS)  # the keys of an entry that are read here

Modifier = Callable[[Law, Point], Law]


@dataclass(frozen=True, eq=False)
class PartLaw:
    description: str
    base: Callable[[Point], Law]
    intervals: Intervals
    modifiers: Mapping[str, Modifier] = field(default_factory=dict)  # applied in order
    signature: str = ""  # the same for entries that spell the same law
    fitted: FittedLaw | None = None  # in the records' time unit and before any modifier: see `drawn`
    fit_key: tuple[str, str, str] | None = None  # fleet, component and law: equal keys share their draws
    oldest: float | None = None  # the greatest age in a fit's records, in the system's unit
    net: Callable[[], NetSummary] | None = None
    numerical: bool = False  # whether its law comes from a quadrature
    budget: int = 4000  # how many laws a search of the intervals can afford
    sketch: Callable[[Point], Law] | None = None  # a quicker, rougher `base` where that is simulated

    @cached_property
    def law(self) -> Law:
        """The law at the midpoints, or at a fit's estimate."""
        return self.at({})

    @property
    def constant(self) -> bool:
        """Whether its reliability is the same at every time."""
        return isinstance(self.law, FixedChance)

    def without(self, key: str) -> "PartLaw":
        """The part less one of its MODIFIERS: without its `age`, it is a new copy."""
        if key not in self.modifiers:
            return self
        kept = {name: modifier for name, modifier in self.modifiers.items() if name != key}
        return replace(self, modifiers=kept, signature=f"{self.signature} without {key}")

    def at(self, point: Point) -> Law:
        return self.drawn(self.base(point), point)

    def drawn(self, base: Law, point: Point | None = None) -> Law:
        """The part's law with another in place of its base, such as `fitted.draws(...)`."""
        for modify in self.modifiers.values():
            base = modify(base, point or {})
        return base


class PartReader:
    """Reads the parts of one system file.

    Afterwards `warnings` holds what to tell the user, and `time_unit` is that of the fitted parts if the
    file named none. A simulated net spends its effort on the ages up to `mission`.
    """

    def __init__(
        self,
        time_unit: str | None = None,
        mission: float | None = None,
        groups: Callable[[], Sequence[LifeResult]] = tuple,
    ) -> None:
        self.time_unit, self.mission = time_unit, mission
        self.warnings: list[str] = []
        self._unit_named = time_unit is not None
        self._groups = cache(groups)

    def read(self, node: Node) -> PartLaw | None:
        """The law among an entry's keys, or None when it has none. The caller checks the other keys."""
        given = {key: value for key, value in node.mapping().items() if key in LAW_KEYS}
        sources = [key for key in given if key in SOURCES]
        if not given:
            return None
        if not sources:
            remedy = "Add one beside it, such as weibull: {shape: 2, scale: 5000}."
            raise node.error(f"{node.name} has {next(iter(given))} but no law", remedy)
        if len(sources) > 1:
            cause = f"{node.name} has two laws, {sources[0]} and {sources[1]}"
            raise given[sources[1]].error(cause, "Keep one.")
        figures = Figures()
        part = self._source(sources[0], given[sources[0]], figures)
        part = replace(part, signature=_spelling(Node(given)))
        for key in (key for key in MODIFIERS if key in given):
            if part.constant:
                cause = f"{key} needs a life law, but {node.name} has the same reliability at every time"
                raise given[key].error(cause, f"Give it a life law, or remove {key}.")
            if part.net:
                cause = f"{key} cannot be put on a whole Petri net"
                raise given[key].error(cause, "Write it inside the net, as a `speed` of its transitions.")
            part = self._modified(part, key, given[key], figures)
        if "interaction" in given and "arrhenius" in given["interaction"].mapping() and _has_profile(node):
            cause = "an interaction that speeds up age cannot be joined to a profile over age"
            raise given["interaction"].error(cause, "Give the interaction a `factor` in place of arrhenius.")
        reached = (self.mission or 0.0) + (given["age"].interval()[1] if "age" in given else 0.0)
        if part.oldest is not None and reached > part.oldest:
            self._warn(
                f"{node.name} reaches an age of {reached:,g}, but the oldest in its records is "
                f"{part.oldest:,g}: its law is extrapolated."
            )
        return part

    def _source(self, kind: str, node: Node, figures: Figures) -> PartLaw:
        if kind == "reliability":
            ends = node.interval(at_least=0, at_most=1)
            chance = figures.add(kind, *ends)
            # From the decimal as written: in floats, 1 - 0.999999999999 has only four right digits.
            plain = FixedChance(ends[0], float(1 - Decimal(repr(ends[0])))) if ends[0] == ends[1] else None
            return PartLaw(
                f"reliability {describe_range(*ends)}",
                lambda point: plain or FixedChance(chance(point), 1 - chance(point)),
                figures.intervals,
            )
        if kind == "fitted":
            return self._fitted(node, figures)
        if kind == "stress":
            case = read_stress_case(node, figures)
            return PartLaw(case.description, case.law, figures.intervals, numerical=True, budget=case.budget)
        if kind == "petri_net":
            return self._net(node, figures)
        spec = read_law(kind, node)
        return PartLaw(describe_law(spec), figures.law(spec), figures.intervals)

    def _net(self, node: Node, figures: Figures) -> PartLaw:
        from fleetrel.system.petri.solution import SolvedNet

        net = SolvedNet(node, figures, self.mission)
        return PartLaw(
            net.description,
            net.law,
            figures.intervals,
            net=cache(net.summary),
            budget=net.budget,
            sketch=net.sketch if net.simulated else None,
        )

    def _modified(self, part: PartLaw, key: str, node: Node, figures: Figures) -> PartLaw:
        if key == "arrhenius":
            speed = read_arrhenius(node, figures)
            words = f"ageing {_times(speed({}))} as fast"
            return _with(part, key, words, lambda law, point: Accelerated(law, speed(point)))
        if key == "cox":
            factor = read_cox(node, figures)
            words = f"at {_times(factor({}))} the hazard"
            return _with(part, key, words, lambda law, point: Proportional(law, factor(point)))
        if key == "interaction":
            interaction = read_interaction(node, figures)
            return _with(replace(part, numerical=True), key, f"affected by {interaction.cause}", interaction)
        ends = node.interval(at_least=0)
        age = figures.add(key, *ends)
        if not np.isfinite(part.law.cumulative_hazard(ends[1])):
            raise node.error(f"no part of this law lives to an age of {ends[1]:g}", "Check the age's unit.")
        return _with(part, key, f"aged {describe_range(*ends)}", lambda law, point: Aged(law, age(point)))

    def _fitted(self, node: Node, figures: Figures) -> PartLaw:
        chosen = choose_fit(node, self._groups(), figures)
        self._warn(*chosen.warnings)
        group, law = chosen.group, chosen.fitted.law
        estimates = {name: float(value) for name, value in law.parameters.items()}
        scale = self._conversion(node, group, chosen.label)
        return PartLaw(
            f"{law.title} fitted to {chosen.label}",
            lambda point: type(law)(**{key: point.get(key, value) for key, value in estimates.items()}),
            figures.intervals,
            {} if scale == 1 else {"unit": lambda base, _: Accelerated(base, Steps.constant(1 / scale))},
            fitted=chosen.fitted,
            fit_key=(group.fleet, group.component, chosen.key),
            oldest=group.oldest * scale,
        )

    def _conversion(self, node: Node, group: LifeResult, label: str) -> float:
        """What turns the group's ages into the system's."""
        unit = group.time_unit
        if unit is None:
            if self.time_unit is not None:
                self._warn(
                    f"The records of {label} name no unit, so their ages are taken as {self.time_unit}."
                )
            return 1.0
        if not self._unit_named and self.time_unit not in (None, unit):
            cause = f"the fitted parts have ages in {self.time_unit} and in {unit}"
            raise node.error(cause, "Add time_unit to this file, to say which the mission is in.")
        self.time_unit = self.time_unit or unit
        try:
            return conversion(unit, self.time_unit)
        except InputError as error:
            raise node.error(f"for {label}, {error.cause}", error.remedy) from None

    def _warn(self, *warnings: str) -> None:
        self.warnings.extend(warning for warning in warnings if warning not in self.warnings)


def _with(part: PartLaw, key: str, words: str, modifier: Modifier) -> PartLaw:
    modifiers = {**part.modifiers, key: modifier}
    return replace(part, description=f"{part.description}, {words}", modifiers=modifiers)


def _has_profile(node: Node) -> bool:
    entries = node.value if isinstance(node.value, dict) else {}
    return "profile" in entries or any(_has_profile(entry) for entry in entries.values())


def _times(factor: Steps) -> str:
    low, high = (float(f"{end:.3g}") for end in (factor.values.min(), factor.values.max()))
    return f"{describe_range(low, high)} times"


def _spelling(node: Node) -> str:
    """An entry with its keys in order and its numbers in one form."""
    if isinstance(node.value, dict):
        return repr(sorted((key, _spelling(value)) for key, value in node.value.items()))
    if isinstance(node.value, list):
        return repr([_spelling(item) for item in node.value])
    try:
        return str(node.value) if node.name in ("fleet", "component") else repr(float(str(node.value)))
    except ValueError:
        return str(node.value)
