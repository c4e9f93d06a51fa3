"""`repair: fitted`: choosing which of the records' laws of repair times a part means."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.maintenance.results import Maintenance

MaintenanceLoader = Callable[[], Sequence[Maintenance]]  # returns the maintenance figures of the records

_STATE_IT = "Or state it, like repair: {exponential: {mean: 24}}."


@dataclass(frozen=True)
class ChosenRepair:
    """The repair times that a part names: their law, and the mean to which it is to be scaled."""

    law: Law
    mean: float
    time_unit: str
    label: str  # names the records in messages
    warnings: tuple[str, ...]


def is_fitted_repair(node: Node) -> bool:
    """Whether a `repair` entry asks for the law of the records, in either of its forms."""
    return node.value == "fitted" or (isinstance(node.value, dict) and "fitted" in node.value)


def named_in_repair(node: Node) -> dict[str, Node]:
    """The `fleet` and `component` that a fitted `repair` gives, if any."""
    return (
        {} if node.value == "fitted" else node.mapping(("fitted",))["fitted"].mapping(("fleet", "component"))
    )


def choose_repair(
    node: Node, fleets: Sequence[Maintenance], own_group: tuple[str, str] | None
) -> ChosenRepair:
    """Find the law that a fitted `repair` names. `own_group` is the fleet and component of a fitted part.

    An entry that names nothing means the part's own group, or the whole fleet where that has too few repairs.
    One that names only a fleet means all the repairs of that fleet.
    """
    given = named_in_repair(node)
    fleet = _find_fleet(node, given.get("fleet"), fleets, own_group[0] if own_group else None)
    laws = {law.component: law for law in fleet.repair_times}
    if None not in laws:
        raise _no_law_error(node, fleet)
    component = given["component"].text() if "component" in given else None
    if not given and own_group:
        component = own_group[1]
    known = [entry.name for entry in fleet.by_component] or ["all"]
    label, warnings = fleet.fleet, []
    if component in laws and component is not None:
        label = f"{fleet.fleet} / {component}"
    elif "component" in given and [component] != known:
        entry = given["component"]
        if component not in known:
            raise entry.error(f"{label} has no component '{component}'", suggest(entry.text(), known))
        cause = f"{label} / {component} has too few repairs of known length for a law"
        raise entry.error(cause, f"Remove `component` to use those of the whole fleet. {_STATE_IT}")
    elif component is not None and [component] != known:
        warnings.append(f"{label} / {component} has too few repairs for a law, so the whole fleet's is used.")
    law, unit = laws.get(component, laws[None]), fleet.downtime_unit or "hours"
    # Availability rests mostly on the mean, and the repairs' own is right even where the law fits badly.
    return ChosenRepair(
        LAWS[law.law](**law.parameters), law.observed_mean or law.mean, unit, label, tuple(warnings)
    )


def _find_fleet(
    node: Node, entry: Node | None, fleets: Sequence[Maintenance], own: str | None
) -> Maintenance:
    if not fleets:
        remedy = "Run `fleetrel run` on the records first, and name that project with --project."
        raise node.error("a fitted repair needs the maintenance figures of a run, and there are none", remedy)
    by_name = {fleet.fleet: fleet for fleet in fleets}
    name = entry.text() if entry else own
    if name is None:
        if len(fleets) > 1:
            cause = f"the records have {len(fleets)} fleets, and nothing says whose repairs are meant"
            raise node.error(cause, "Write repair: {fitted: {fleet: NAME}}.")
        return fleets[0]
    if name not in by_name:
        raise (entry or node).error(f"there are no maintenance figures of '{name}'", suggest(name, by_name))
    return by_name[name]


def _no_law_error(node: Node, fleet: Maintenance) -> InputError:
    if fleet.mttr is None or not fleet.mttr.value:
        cause = f"the records of {fleet.fleet} do not say how long repairs take"
        return node.error(cause, f"Read them as outages, or with --map downtime=COLUMN. {_STATE_IT}")
    return node.error(
        f"the records of {fleet.fleet} give too few single repairs for a law",
        f"Their mean is {fleet.mttr.value:.4g} {fleet.downtime_unit}: state it, like "
        "repair: {exponential: {mean: ...}}.",
    )
