"""What planning is asked for, and how fleetrel.yaml says it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.base.units import SPELLINGS, unit_name
from fleetrel.base.yaml_nodes import Node

KEYS = ("forecast", "costs")  # at the top of fleetrel.yaml
MOST_PERIODS = 120
HORIZONS = (1e-12, 1e15)
SERVICE_LEVELS = (0.5, 0.9999)


class Costs(Result, frozen=True):
    """What one replacement costs. With no fleet or no component, it holds for all of them."""

    planned: float
    unplanned: float
    fleet: str | None = None
    component: str | None = None

    def __post_init__(self) -> None:
        if not (0 < self.planned < math.inf and 0 < self.unplanned < math.inf):
            raise InputError("a cost must be above 0", "Correct the planned and unplanned costs.")


class PlanningOptions(Result, frozen=True):
    horizon: float | None = None  # None: chosen for each group
    horizon_unit: str | None = None  # None: each group's own
    periods: int | None = None  # None: a number that divides the horizon evenly
    service_level: float = 0.95
    costs: tuple[Costs, ...] = ()

    def __post_init__(self) -> None:
        if self.horizon is not None and not HORIZONS[0] <= self.horizon <= HORIZONS[1]:
            cause = f"the horizon must be above 0 and at most {HORIZONS[1]:g}, but is {self.horizon:g}"
            raise InputError(cause, "Give it in the records' time unit, such as --horizon 365.")
        if self.periods is not None and not 1 <= self.periods <= MOST_PERIODS:
            raise InputError(f"the periods must number from 1 to {MOST_PERIODS}", "Correct the value.")
        if not SERVICE_LEVELS[0] <= self.service_level <= SERVICE_LEVELS[1]:
            cause = f"the service level must be from 0.5 to 0.9999, but is {self.service_level:g}"
            raise InputError(cause, "Give it as a share, such as 0.95.")

    def costs_of(self, groups: Iterable[tuple[str, str]]) -> list[Costs | None]:
        """For each fleet and component the closest entry: both named, the component, the fleet, neither."""
        entries = {(each.fleet, each.component): each for each in self.costs}
        return [
            entries.get((fleet, component))
            or entries.get((None, component))
            or entries.get((fleet, None))
            or entries.get((None, None))
            for fleet, component in groups
        ]

    def unused_costs(self, groups: Iterable[tuple[str, str]]) -> list[str]:
        """A warning for each entry that names no group of the records."""
        known = dict.fromkeys(groups)
        fleets, components = (dict.fromkeys(key[k] for key in known) for k in (0, 1))
        warnings = []
        for each in self.costs:
            if each.component is not None and each.component not in components:
                fault = f"no component is named '{each.component}'. {suggest(each.component, components)}"
            elif each.fleet is not None and each.fleet not in fleets:
                fault = f"no fleet is named '{each.fleet}'. {suggest(each.fleet, fleets)}"
            elif each.fleet and each.component and (each.fleet, each.component) not in known:
                fault = f"the fleet '{each.fleet}' has no component '{each.component}'."
            else:
                continue
            warnings.append(f"An entry of costs is not used: {fault}".strip())
        return warnings


def read_planning(settings: Mapping[str, Node]) -> PlanningOptions:
    """From the top-level keys of fleetrel.yaml, of which it reads `KEYS`."""
    forecast = settings.get("forecast", Node(None)).mapping(("horizon", "periods", "service_level"))
    horizon, unit = _horizon(forecast["horizon"]) if "horizon" in forecast else (None, None)
    periods = forecast["periods"].integer(at_least=1, at_most=MOST_PERIODS) if "periods" in forecast else None
    level = PlanningOptions().service_level
    if "service_level" in forecast:
        level = forecast["service_level"].number(at_least=SERVICE_LEVELS[0], at_most=SERVICE_LEVELS[1])
    return PlanningOptions(horizon, unit, periods, level, _costs(settings.get("costs", Node(None))))


def _horizon(node: Node) -> tuple[float, str | None]:
    """A number, or a number and a unit: `90 days`."""
    number, _, unit = node.text().strip().partition(" ")
    horizon = replace(node, value=number).number(above=0, at_least=HORIZONS[0], at_most=HORIZONS[1])
    if unit and unit_name(unit) not in SPELLINGS:
        remedy = suggest(unit, dict.fromkeys(SPELLINGS.values()))
        raise node.error(f"'{unit}' is not a unit", f"{remedy} With no unit, the records' own is used.")
    return horizon, unit_name(unit) or None


def _costs(node: Node) -> tuple[Costs, ...]:
    found: dict[tuple[str | None, ...], Costs] = {}
    for entry in node.items():
        fields = entry.mapping(("fleet", "component", "planned", "unplanned"), ("planned", "unplanned"))
        fleet, component = (fields[key].text() if key in fields else None for key in ("fleet", "component"))
        if (fleet, component) in found:
            raise entry.error(
                "these costs are for the same groups as an earlier entry", "Remove one of them."
            )
        planned, unplanned = (fields[key].number(above=0) for key in ("planned", "unplanned"))
        found[fleet, component] = Costs(planned, unplanned, fleet, component)
    return tuple(found.values())
