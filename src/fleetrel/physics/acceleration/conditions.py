"""Read the `arrhenius` and `cox` entries of a file as factors that may change with age.

Each reader adds its intervals to a registry, under labels that start with the name of their `owner`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fleetrel.base.arrays import floats, ignore_float_errors
from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.acceleration.laws import ABSOLUTE_ZERO, StepFunction, arrhenius_factor
from fleetrel.physics.interval_parameters import IntervalRegistry, Parameter, Point

MAX_STEPS = 10_000
_MAX_FACTOR = 1e30  # a factor beyond this, either way, is taken for a mistake in the units

Profile = Callable[[Point], StepFunction]  # gives a value over age, at a point of the intervals


def read_arrhenius(node: Node, registry: IntervalRegistry, owner: str = "") -> Profile:
    """Read how many times as fast a part ages at `temperature` as at the `reference` that its law is for."""
    keys = ("activation_energy", "reference", "temperature")
    given = node.mapping(keys, required=keys)
    labels = {key: f"{owner} {key}".lstrip() for key in keys}
    energy = registry.read_parameter(labels["activation_energy"], given["activation_energy"])
    reference = registry.read_parameter(labels["reference"], given["reference"], above=ABSOLUTE_ZERO)
    temperature_profile = _read_profile(
        given["temperature"], registry, labels["temperature"], may_repeat=True, above=ABSOLUTE_ZERO
    )

    def speed_at(point: Point) -> StepFunction:
        temperature = temperature_profile(point)
        speeds = arrhenius_factor(energy(point), reference(point), temperature.values)
        remedy = "Give activation_energy in eV (1 eV is 96.5 kJ/mol) and temperatures in °C."
        return _check_factor(StepFunction(temperature.starts, speeds, temperature.period), node, remedy)

    return speed_at


def read_cox(node: Node, registry: IntervalRegistry, owner: str = "") -> Profile:
    """Read {NAME: {coefficient: b, value: z, reference: z0}, ...} as the hazard factor exp(Σ b (z - z0))."""
    terms = []
    for name, entry in node.mapping().items():
        given = entry.mapping(("coefficient", "value", "reference"), required=("coefficient", "value"))
        label = f"{owner} {name}".lstrip()
        coefficient = registry.read_parameter(f"{label} coefficient", given["coefficient"])
        reference = registry.read_parameter(f"{label} reference", given.get("reference", Node("0")))
        terms.append((coefficient, _read_profile(given["value"], registry, label), reference))
    if not terms:
        raise node.error("cox names no covariate", "Write it like {load: {coefficient: 0.8, value: 1.2}}.")
    starts = np.unique(np.concatenate([profile({}).starts for _, profile, _ in terms]))

    @ignore_float_errors
    def factor_at(point: Point) -> StepFunction:
        exponent = sum(b(point) * (z(point).at(starts) - z0(point)) for b, z, z0 in terms)
        remedy = "Give each covariate the `reference` value at which the part's law holds."
        return _check_factor(StepFunction(starts, np.exp(exponent)), node, remedy)

    return factor_at


@dataclass(frozen=True)
class ConditionFactors:
    """A change of conditions: age runs `speed` times as fast, at `factor` times the hazard."""

    KEYS: ClassVar = ("factor", "arrhenius", "cox")

    speed_profile: Profile  # over the time since the change
    factor: Parameter

    def speed(self, point: Point) -> float:
        """The speed at the change, which is the only one unless it was read as one that may vary."""
        return float(self.speed_profile(point).values[0])

    @property
    def description(self) -> str:
        speeds, factor = self.speed_profile({}).values, self.factor({})
        speed_range = " to ".join(dict.fromkeys(f"{end:.3g}" for end in (speeds.min(), speeds.max())))
        ageing, hazard = f"ageing {speed_range} times as fast", f"at {factor:.3g} times the hazard"
        if (speeds == 1).all():
            return hazard
        return ageing if factor == 1 else f"{ageing} {hazard}"


def read_condition_factors(
    node: Node, registry: IntervalRegistry, owner: str, *, speed_may_vary: bool = False
) -> ConditionFactors:
    """Read the `factor`, `arrhenius` and `cox` among a mapping's keys. The caller checks the other keys."""
    given = node.mapping()
    if not given.keys() & ConditionFactors.KEYS:
        raise node.error(f"{node.name} has no effect", f"Add one of: {', '.join(ConditionFactors.KEYS)}.")

    def read_key(key: str, read: Callable[[Node, IntervalRegistry, str], Profile], may_vary: bool) -> Profile:
        if key not in given:
            return lambda _: StepFunction.constant(1.0)
        profile = read(given[key], registry, owner)
        if profile({}).values.size > 1 and not may_vary:
            raise given[key].error(f"{key} cannot follow a profile here", "Give one value, or an interval.")
        return profile

    factor = registry.read_parameter(
        f"{owner} factor", given.get("factor", Node("1")), above=0, at_most=_MAX_FACTOR
    )
    cox = read_key("cox", read_cox, may_vary=False)
    speed = read_key("arrhenius", read_arrhenius, speed_may_vary)
    return ConditionFactors(speed, lambda point: factor(point) * float(cox(point).values[0]))


def _check_factor(factor: StepFunction, node: Node, remedy: str) -> StepFunction:
    """Return the factor, or raise an error at `node` if it is absurdly large or small."""
    if not ((factor.values < _MAX_FACTOR) & (factor.values > 1 / _MAX_FACTOR)).all():
        raise node.error(f"{node.name} changes the life by a factor beyond {_MAX_FACTOR:g}", remedy)
    return factor


def _read_profile(
    node: Node, registry: IntervalRegistry, label: str, *, may_repeat: bool = False, **limits: float
) -> Profile:
    """Read a number, an interval, or {profile: [[age, value], ...]}, with a `period` if it `may_repeat`."""
    if not isinstance(node.value, dict):
        if any(isinstance(item.value, list) for item in node.sequence()):
            raise node.error(f"{node.name} is a list of lists", "Write {profile: [[age, value], ...]}.")
        constant = registry.read_parameter(label, node, **limits)
        return lambda point: StepFunction.constant(constant(point))
    given = node.mapping(("profile", "period") if may_repeat else ("profile",), required=("profile",))
    steps = given["profile"].sequence()
    if not 0 < len(steps) <= MAX_STEPS:
        raise given["profile"].error(f"a profile has 1 to {MAX_STEPS:,} steps", "Merge or add steps.")
    starts: list[float] = []
    values = []
    for step in steps:
        if len(step.sequence()) != 2:
            raise step.error("a step of a profile is not a pair", "Write it as [age, value].")
        age_node, value_node = step.sequence()
        start = age_node.number(at_least=0)
        is_in_order = start > starts[-1] if starts else start == 0
        if not is_in_order:
            raise step.error("the ages of a profile must start at 0 and rise", "Put the steps in order.")
        starts.append(start)
        values.append(registry.read_parameter(f"{label} from age {start:g}", value_node, **limits))
    period = given["period"].number(above=starts[-1]) if "period" in given else None
    return lambda point: StepFunction(floats(starts), floats([value(point) for value in values]), period)
