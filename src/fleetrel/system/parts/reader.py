"""Reading the laws of life and of repair in a component's entry of a system file."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cache

from fleetrel.base.errors import InputError
from fleetrel.base.units import conversion_factor, measures_time
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.spec import find_law, read_law
from fleetrel.life.results import LifeResult
from fleetrel.physics.acceleration.laws import AcceleratedLife, StepFunction
from fleetrel.physics.chosen_fit import choose_fit
from fleetrel.physics.interval_parameters import IntervalRegistry, describe_law, describe_range
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.physics.stress.case import read_stress_case
from fleetrel.system.parts.fitted_repair import MaintenanceLoader, choose_repair, is_fitted_repair
from fleetrel.system.parts.law import PartLaw
from fleetrel.system.parts.modifiers import MODIFIER_KEYS, add_modifiers
from fleetrel.system.parts.upkeep import Duration

_BASE_KEYS = (*LAWS, "reliability", "fitted", "stress", "petri_net")  # an entry has one of these
LAW_KEYS = (*_BASE_KEYS, *MODIFIER_KEYS)  # all the keys of an entry that are read here


class PartReader:
    """Reads the laws of the parts in one system file.

    `groups` loads the fitted records and `maintenance` their repair times, each only if a part needs them. A
    simulated Petri net spends its effort on the ages up to `mission`. Afterwards `warnings` holds what to
    tell the user, and `time_unit` is that of the fitted parts if the file named none.
    """

    def __init__(
        self,
        time_unit: str | None = None,
        mission: float | None = None,
        groups: Callable[[], Sequence[LifeResult]] = tuple,
        maintenance: MaintenanceLoader = tuple,
    ) -> None:
        self.time_unit, self.mission = time_unit, mission
        self.warnings: list[str] = []
        self._file_names_unit = time_unit is not None
        self._groups, self._maintenance = cache(groups), cache(maintenance)

    def read(self, node: Node) -> PartLaw | None:
        """Return the law among an entry's keys, or None if it has none. The caller checks the other keys."""
        given = {key: value for key, value in node.mapping().items() if key in LAW_KEYS}
        if not given:
            return None
        key = _base_key(node, given)
        parameters = (
            IntervalRegistry()
        )  # the part shares its dict of intervals, so the modifiers' are added to it too
        part = self._read_base(key, given[key], parameters)
        part = add_modifiers(replace(part, signature=_canonical_text(Node(given))), node, parameters)
        _, starting_age = given["age"].interval() if "age" in given else (0.0, 0.0)
        final_age = (self.mission or 0.0) + starting_age
        if part.oldest_age is not None and final_age > part.oldest_age:
            self._warn(
                f"{node.name} reaches an age of {final_age:,g}, but the oldest in its records is "
                f"{part.oldest_age:,g}: its law is extrapolated."
            )
        return part

    def read_repair(self, node: Node, part: PartLaw) -> Duration:
        """Read the time under a part's `repair`, in the system's time unit."""
        return (
            self._read_fitted_repair(node, part) if is_fitted_repair(node) else read_duration(node, "fitted")
        )

    def _read_fitted_repair(self, node: Node, part: PartLaw) -> Duration:
        chosen = choose_repair(node, self._maintenance(), part.fit_key[:2] if part.fit_key else None)
        self._warn(*chosen.warnings)
        cause = f"the repairs of {chosen.label} are in {chosen.time_unit}"
        # A law that is stated in the file has a unit only if the file names one.
        if self.time_unit is None or not (self._file_names_unit or part.fit_key):
            raise node.error(f"{cause}, but this part's life has no unit", "Add time_unit to this file.")
        if not measures_time(self.time_unit):
            remedy = f"State the repair, as the {self.time_unit} that the part would have run meanwhile."
            raise node.error(f"{cause}, which cannot be converted to {self.time_unit}", remedy)
        mean = chosen.mean * conversion_factor(chosen.time_unit, self.time_unit)
        return Duration(
            mean, AcceleratedLife(chosen.law, StepFunction.constant(float(chosen.law.mean()) / mean))
        )

    def _read_base(self, key: str, node: Node, parameters: IntervalRegistry) -> PartLaw:
        """Read the value of one of `_BASE_KEYS`, and add its intervals to `parameters`."""
        if key == "reliability":
            return _read_fixed_reliability(node, parameters)
        if key == "fitted":
            return self._read_fitted(node, parameters)
        if key == "stress":
            return self._read_stress(node, parameters)
        if key == "petri_net":
            return self._read_petri_net(node, parameters)
        spec = read_law(key, node)
        return PartLaw(describe_law(spec), parameters.add_law(spec), parameters.intervals)

    def _read_stress(self, node: Node, parameters: IntervalRegistry) -> PartLaw:
        case = read_stress_case(node, parameters, self._groups)
        for name, fit in case.fits.items():
            self._warn(*fit.warnings)
            if not any(f"{name} {key}" in parameters.intervals for key in fit.fitted.law.parameters):
                self._warn(
                    f"The {name} fitted to {fit.label} is taken as exact. Add bounds: true to its `fitted` "
                    "for the effect of the fit's error."
                )
        return PartLaw(
            case.description,
            case.law,
            parameters.intervals,
            is_numerical=True,
            search_budget=case.search_budget,
        )

    def _read_petri_net(self, node: Node, parameters: IntervalRegistry) -> PartLaw:
        from fleetrel.system.petri.solution import SolvedNet

        solved = SolvedNet(node, parameters, self.mission)
        return PartLaw(
            solved.description,
            solved.law,
            parameters.intervals,
            net_summary=cache(solved.summary),
            search_budget=solved.search_budget,
            rough_law=solved.rough_law if solved.is_simulated else None,
        )

    def _read_fitted(self, node: Node, parameters: IntervalRegistry) -> PartLaw:
        """Read a `fitted` entry. If the records are in another time unit, a first modifier converts them."""
        chosen = choose_fit(node, self._groups(), parameters)
        self._warn(*chosen.warnings)
        group, law = chosen.group, chosen.fitted.law
        estimates = {name: float(value) for name, value in law.parameters.items()}
        scale = self._unit_factor(node, group.time_unit, chosen.label)
        return PartLaw(
            f"{law.title} fitted to {chosen.label}",
            lambda point: type(law)(**{name: point.get(name, value) for name, value in estimates.items()}),
            parameters.intervals,
            {}
            if scale == 1
            else {"unit": lambda base, _: AcceleratedLife(base, StepFunction.constant(1 / scale))},
            fitted=chosen.fitted,
            fit_key=(group.fleet, group.component, chosen.key),
            oldest_age=group.oldest * scale,
        )

    def _unit_factor(self, node: Node, unit: str | None, label: str) -> float:
        """Return the factor from the records' `unit` to the system's, which becomes `unit` if it has none."""
        if unit is None:
            if self.time_unit is not None:
                self._warn(
                    f"The records of {label} name no unit, so their ages are taken as {self.time_unit}."
                )
            return 1.0
        if not self._file_names_unit and self.time_unit not in (None, unit):
            cause = f"the fitted parts have ages in {self.time_unit} and in {unit}"
            raise node.error(cause, "Add time_unit to this file, to say which the mission is in.")
        self.time_unit = self.time_unit or unit
        try:
            return conversion_factor(unit, self.time_unit)
        except InputError as error:
            raise node.error(f"for {label}, {error.cause}", error.remedy) from None

    def _warn(self, *warnings: str) -> None:
        self.warnings.extend(warning for warning in warnings if warning not in self.warnings)


def read_duration(node: Node, *other_keys: str) -> Duration:
    """Read a number, which is a fixed time, or a law. An error offers the `other_keys` too."""
    remedy = f"Write it like {node.name}: 24, or {node.name}: {{exponential: {{mean: 24}}}}."
    if isinstance(node.value, str):
        try:
            return Duration(node.number(above=0))
        except InputError as error:
            raise node.error(error.cause, remedy) from None
    spec = find_law(node) if isinstance(node.value, dict) and node.mapping((*LAWS, *other_keys)) else None
    duration = Duration.of(spec.law()) if spec else Duration(math.nan)
    if not 0 < duration.mean < math.inf:
        raise node.error(f"{node.name} needs a time, or a law with a mean", remedy)
    return duration


def _base_key(entry: Node, given: dict[str, Node]) -> str:
    """Return the one key among those given that states a base law. None, or several, is an error."""
    keys = [key for key in given if key in _BASE_KEYS]
    if not keys:
        remedy = "Add one beside it, such as weibull: {shape: 2, scale: 5000}."
        raise entry.error(f"{entry.name} has {next(iter(given))} but no law", remedy)
    if len(keys) > 1:
        raise given[keys[1]].error(f"{entry.name} has two laws, {keys[0]} and {keys[1]}", "Keep one.")
    return keys[0]


def _read_fixed_reliability(node: Node, parameters: IntervalRegistry) -> PartLaw:
    low, high = node.interval(at_least=0, at_most=1)
    description = f"reliability {describe_range(low, high)}"
    if low == high:
        # From the decimal as written: in floats, 1 - 0.999999999999 has only four right digits.
        law = FixedReliability(low, float(1 - Decimal(repr(low))))
        return PartLaw(description, lambda _: law, parameters.intervals)
    chance = parameters.add("reliability", low, high)
    return PartLaw(
        description, lambda point: FixedReliability(chance(point), 1 - chance(point)), parameters.intervals
    )


def _canonical_text(node: Node) -> str:
    """Write an entry with sorted keys and numbers in one form, so that equal entries read the same."""
    if isinstance(node.value, dict):
        return repr(sorted((key, _canonical_text(value)) for key, value in node.value.items()))
    if isinstance(node.value, list):
        return repr([_canonical_text(item) for item in node.value])
    text = str(node.value)
    try:
        return text if node.name in ("fleet", "component") else repr(float(text))  # names are never numbers
    except ValueError:
        return text
