"""The options of planning, and how they are read from fleetrel.yaml."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.base.units import SPELLINGS, canonical_unit
from fleetrel.base.yaml_nodes import Node

KEYS = ("forecast", "costs")  # the top-level keys of fleetrel.yaml that planning reads
MAX_PERIODS = 120
MIN_HORIZON, MAX_HORIZON = 1e-12, 1e15
MIN_SERVICE_LEVEL, MAX_SERVICE_LEVEL = 0.5, 0.9999
_NUMBER_AND_UNIT = re.compile(r"(.*[\d.])\s*([^\W\d]+)")


class Costs(Result, frozen=True):
    """The cost of one planned replacement and of one failure.

    An entry that names no fleet, or no component, holds for all of them.
    """

    planned: float
    unplanned: float
    fleet: str | None = None
    component: str | None = None

    def __post_init__(self) -> None:
        if not (0 < self.planned < math.inf and 0 < self.unplanned < math.inf):
            raise InputError("a cost must be above 0", "Correct the planned and unplanned costs.")


class PlanningOptions(Result, frozen=True):
    """The settings of the forecast, and the costs that advice on replacement needs."""

    horizon: float | None = None  # None: chosen for each group
    horizon_unit: str | None = None  # None: each group's own
    periods: int | None = None  # None: a number that divides the horizon evenly
    service_level: float = 0.95  # the probability with which the stock of spares must suffice
    costs: tuple[Costs, ...] = ()

    def __post_init__(self) -> None:
        if self.horizon is not None and not MIN_HORIZON <= self.horizon <= MAX_HORIZON:
            cause = f"the horizon must be above 0 and at most {MAX_HORIZON:g}, but is {self.horizon:g}"
            raise InputError(cause, "Give it like --horizon 365 or --horizon '6 months'.")
        if self.periods is not None and not 1 <= self.periods <= MAX_PERIODS:
            raise InputError(f"the periods must number from 1 to {MAX_PERIODS}", "Correct the value.")
        if not MIN_SERVICE_LEVEL <= self.service_level <= MAX_SERVICE_LEVEL:
            cause = f"the service level must be from 0.5 to 0.9999, but is {self.service_level:g}"
            raise InputError(cause, "Give it as a share, such as 0.95.")

    def costs_of(self, groups: Iterable[tuple[str, str]]) -> list[Costs | None]:
        """Return the most specific entry of costs for each (fleet, component), or None where none applies."""
        entries = {(entry.fleet, entry.component): entry for entry in self.costs}
        return [
            entries.get((fleet, component))
            or entries.get((None, component))
            or entries.get((fleet, None))
            or entries.get((None, None))
            for fleet, component in groups
        ]

    def unused_costs(self, groups: Iterable[tuple[str, str]]) -> list[str]:
        """Return a warning for each entry of costs that matches none of the (fleet, component) pairs."""
        known = dict.fromkeys(groups)
        fleets = dict.fromkeys(fleet for fleet, _ in known)
        components = dict.fromkeys(component for _, component in known)
        warnings = []
        for entry in self.costs:
            if entry.component is not None and entry.component not in components:
                fault = f"no component is named '{entry.component}'. {suggest(entry.component, components)}"
            elif entry.fleet is not None and entry.fleet not in fleets:
                fault = f"no fleet is named '{entry.fleet}'. {suggest(entry.fleet, fleets)}"
            elif entry.fleet and entry.component and (entry.fleet, entry.component) not in known:
                fault = f"the fleet '{entry.fleet}' has no component '{entry.component}'."
            else:
                continue
            warnings.append(f"An entry of costs is not used: {fault}".strip())
        return warnings


def read_planning(settings: Mapping[str, Node]) -> PlanningOptions:
    """Read the options from the top-level mapping of fleetrel.yaml. A wrong value raises `InputError`."""
    forecast = settings.get("forecast", Node(None)).mapping(("horizon", "periods", "service_level"))
    horizon, unit = _read_horizon(forecast["horizon"]) if "horizon" in forecast else (None, None)
    periods = forecast["periods"].integer(at_least=1, at_most=MAX_PERIODS) if "periods" in forecast else None
    level = PlanningOptions().service_level
    if "service_level" in forecast:
        level = forecast["service_level"].number(at_least=MIN_SERVICE_LEVEL, at_most=MAX_SERVICE_LEVEL)
    return PlanningOptions(horizon, unit, periods, level, _read_costs(settings.get("costs", Node(None))))


def _read_horizon(node: Node) -> tuple[float, str | None]:
    """Read a horizon and its unit from a bare number, or from a number and a unit such as `90 days`."""
    text = node.text().strip()
    found = _NUMBER_AND_UNIT.fullmatch(text)
    number, unit = found.groups() if found else (text, "")
    horizon = replace(node, value=number).number(above=0, at_least=MIN_HORIZON, at_most=MAX_HORIZON)
    if unit and canonical_unit(unit) not in SPELLINGS:
        remedy = suggest(unit, dict.fromkeys(SPELLINGS.values()))
        raise node.error(f"'{unit}' is not a unit", f"{remedy} With no unit, the records' own is used.")
    return horizon, canonical_unit(unit) or None


def parse_horizon(given: float | str) -> tuple[float, str | None]:
    """Read a horizon from a flag or a parameter. The constructor of the options checks a bare number."""
    try:
        return float(given), None
    except ValueError:
        return _read_horizon(Node(str(given), "the horizon"))


def _read_costs(node: Node) -> tuple[Costs, ...]:
    """Read the entries of `costs`, and refuse two for the same fleet and component."""
    costs: dict[tuple[str | None, ...], Costs] = {}
    for entry in node.sequence():
        fields = entry.mapping(("fleet", "component", "planned", "unplanned"), ("planned", "unplanned"))
        fleet, component = (fields[key].text() if key in fields else None for key in ("fleet", "component"))
        if (fleet, component) in costs:
            cause = "these costs are for the same groups as an earlier entry"
            raise entry.error(cause, "Remove one of them.")
        planned, unplanned = (fields[key].number(above=0) for key in ("planned", "unplanned"))
        costs[fleet, component] = Costs(planned, unplanned, fleet, component)
    return tuple(costs.values())
