"""Read the keys of a system file on service: crews, spares, inspections, capacities and their prices."""

from collections.abc import Collection, Mapping
from contextlib import suppress

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node
from fleetrel.system.parts.law import PartLaw
from fleetrel.system.parts.reader import PartReader, read_duration
from fleetrel.system.parts.upkeep import ServiceTerms, SpareStore, Upkeep

SERVICE_KEYS = ("crews", "crew_cost", "downtime_cost", "availability")  # at the top of a file
UPKEEP_KEYS = ("spares", "inspection", "capacity")  # of a component, beside its `repair`

MAX_STOCK = 10_000


def read_service_terms(entries: Mapping[str, Node]) -> ServiceTerms:
    """Read the `SERVICE_KEYS` among the entries at the top of a file."""
    crews = entries["crews"].integer(at_least=1) if "crews" in entries else None
    target = entries["availability"].number() if "availability" in entries else None
    if target is not None and not 0 < target < 1:
        cause = f"availability must be between 0 and 1, but is {target:g}"
        raise entries["availability"].error(cause, "Write the availability to reach, like 0.999.")
    return ServiceTerms(crews, _price(entries, "crew_cost"), _price(entries, "downtime_cost"), target)


def upkeep_keys_of(component: Node, budgeted: Collection[str]) -> frozenset[str]:
    """Pick those of a component's `UPKEEP_KEYS` that are about its upkeep. The others are resources.

    A plain number is a resource if a budget names its key, if it is under `spares`, or if it is a `capacity`
    above 1.
    """

    def is_resource(key: str, node: Node) -> bool:
        with suppress(InputError):
            amount = node.number()
            return key in budgeted or key == "spares" or (key == "capacity" and amount > 1)
        return False

    entries = component.mapping()
    return frozenset(key for key in UPKEEP_KEYS if key in entries and not is_resource(key, entries[key]))


def read_upkeep(component: Node, keys: Collection[str], spec: PartLaw, law_reader: PartReader) -> Upkeep:
    """Read a component's `repair`, and the `keys` that `upkeep_keys_of` picked."""
    entries = {key: node for key, node in component.mapping().items() if key in keys or key == "repair"}
    for key in ("spares", "inspection"):
        if key in entries and (spec.is_constant or spec.net_summary):
            what = "a Petri net, which holds its own repairs" if spec.net_summary else "never seen to fail"
            cause = f"{key} needs a life law, but {component.name} is {what}"
            raise entries[key].error(cause, f"Give it a law such as exponential, or remove {key}.")
    interval, cost = _read_inspection(entries["inspection"]) if "inspection" in entries else (None, 0.0)
    upkeep = Upkeep(
        component=component.name,
        repair=law_reader.read_repair(entries["repair"], spec) if "repair" in entries else None,
        store=_read_store(entries["spares"]) if "spares" in entries else None,
        inspection=interval,
        inspection_cost=cost,
        capacity=entries["capacity"].number(at_least=0) if "capacity" in entries else None,
    )
    if upkeep.store and not upkeep.is_mended:
        cause = f"{component.name} has spares but no repair"
        raise entries["spares"].error(cause, "Add the time that it takes to fit one, like repair: 8.")
    return upkeep


def _read_store(node: Node) -> SpareStore:
    entries = node.mapping(("stock", "lead_time", "holding_cost"), required=("stock", "lead_time"))
    stock = entries["stock"].integer(at_least=0, at_most=MAX_STOCK)
    return SpareStore(stock, read_duration(entries["lead_time"]), _price(entries, "holding_cost"))


def _read_inspection(node: Node) -> tuple[float, float]:
    """Read an interval, or {interval: T, cost: C}, as the interval and the cost."""
    if not isinstance(node.value, dict):
        return node.number(above=0), 0.0
    entries = node.mapping(("interval", "cost"), required=("interval",))
    return entries["interval"].number(above=0), _price(entries, "cost")


def _price(entries: Mapping[str, Node], key: str) -> float:
    return entries[key].number(at_least=0) if key in entries else 0.0
