"""Read a system file in YAML, which holds a block diagram or a Petri net."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from fleetrel.base.units import canonical_unit
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.results import LifeResult
from fleetrel.system.assembly import assemble
from fleetrel.system.blocks import blocks_in, parts_in
from fleetrel.system.files.common_causes import read_common_causes
from fleetrel.system.files.components import ComponentReader
from fleetrel.system.files.structure import StructureReader
from fleetrel.system.files.upkeep import SERVICE_KEYS, read_service_terms
from fleetrel.system.model import CommonCause, Part, System, TimeWindow, causes_by_part
from fleetrel.system.parts.fitted_repair import MaintenanceLoader
from fleetrel.system.parts.reader import PartReader
from fleetrel.system.results import Block
from fleetrel.system.wording import list_names

FitLoader = Callable[[], Sequence[LifeResult]]  # returns the fitted groups that `fitted` parts can name

MAX_WINDOWS = 20

_GENERAL_KEYS = ("name", "time_unit", "mission", "target")
_DIAGRAM_KEYS = ("components", "subsystems", "structure", "common_cause", "budget", "windows", *SERVICE_KEYS)
_EMPTY = Node(None)  # stands in for an entry that is left out


class _SystemBody(NamedTuple):
    """A system's parts and how they are joined, with warnings of likely slips in the file."""

    parts: dict[str, Part]
    structure: Block
    common_causes: tuple[CommonCause, ...] = ()
    warnings: Sequence[str] = ()


def read_yaml_system(
    root: Node,
    load_fits: FitLoader,
    mission: float | None,
    load_maintenance: MaintenanceLoader = tuple,
    budgeted: Collection[str] = (),
) -> System:
    """Build a system from a parsed YAML document. A `mission` overrides the document's.

    `budgeted` names the resources of any budgets beside the document's.
    """
    if not isinstance(root.value, dict):
        raise root.error("the file holds no system", "Give it `components` and a `structure`.")
    if "load" in root.value:
        raise root.error("this is a stress file, not a system", "Evaluate it with `fleetrel stress`.")
    entries = root.mapping((*_GENERAL_KEYS, *_DIAGRAM_KEYS, "petri_net"))
    file_mission = entries["mission"].number(above=0) if "mission" in entries else None
    time_unit = canonical_unit(entries["time_unit"].text()) if "time_unit" in entries else None
    name = entries["name"].text() if "name" in entries else Path(root.file or "system").stem
    budget = {key: node.number(at_least=0) for key, node in entries.get("budget", _EMPTY).mapping().items()}
    law_reader = PartReader(time_unit, mission or file_mission, load_fits, load_maintenance)
    in_service, is_net = any(key in entries for key in SERVICE_KEYS), "petri_net" in entries
    reader = ComponentReader(law_reader, [*budget, *budgeted], in_service=in_service)
    body = _read_petri_net(root, name, reader) if is_net else _read_diagram(root, reader)
    return System(
        name=name,
        kind="petri_net" if is_net else "diagram",
        file=root.file,
        time_unit=law_reader.time_unit,
        mission=law_reader.mission,
        parts=body.parts,
        assembly=assemble(body.structure, causes_by_part(body.common_causes)),
        structure=body.structure,
        common_causes=body.common_causes,
        budget=budget,
        target=_read_target(entries["target"]) if "target" in entries else None,
        windows=_read_windows(entries.get("windows", _EMPTY)),
        service_terms=read_service_terms(entries),
        warnings=(*law_reader.warnings, *body.warnings),
    )


def _read_petri_net(root: Node, name: str, reader: ComponentReader) -> _SystemBody:
    """Read a file that is one Petri net, as a diagram of one part with the system's name."""
    entries = root.mapping()
    for key in _DIAGRAM_KEYS:
        if key in entries:
            remedy = "To use the net in a diagram, make it a component: NAME: {petri_net: ...}."
            raise entries[key].error(f"a file that is a Petri net cannot have {key}", remedy)
    component = Node({"petri_net": entries["petri_net"]}, name, root.file, root.line)
    return _SystemBody({name: reader.read(component)}, Block(kind="part", name=name))


def _read_diagram(root: Node, reader: ComponentReader) -> _SystemBody:
    """Read a block diagram. Only the components that its structure uses become parts."""
    entries = root.mapping(required=("components", "structure"))
    components = {name: reader.read(node) for name, node in entries["components"].mapping().items()}
    structure = StructureReader(components, entries.get("subsystems", _EMPTY).mapping())
    top = structure.read(entries["structure"])
    instances: dict[str, list[str]] = {}  # the parts that each component stands for: itself and its copies
    for part in parts_in(top):
        instances.setdefault(structure.original_name[part], []).append(part)
    parts = {part: component for name, component in components.items() for part in instances.get(name, ())}
    causes = read_common_causes(entries.get("common_cause", _EMPTY), parts, instances)
    structure.check_standby_blocks(top, causes)
    unused = [name for name in components if name not in instances]
    unused += [name for name in structure.subsystems if name not in structure.subsystem_blocks]
    warnings = _component_warnings(parts, unused, list(reader.unbudgeted_resources))
    warnings += filter(None, map(_block_warning, blocks_in(top)))
    return _SystemBody(parts, top, causes, list(dict.fromkeys(warnings)))


def _component_warnings(parts: Mapping[str, Part], unused: list[str], unbudgeted: list[str]) -> list[str]:
    """Warn of what is allowed among the components, but is more often a slip than meant."""
    without_law = [name for name, part in parts.items() if not part.installed]
    cases = (
        ("Defined but not in the structure, so left out:", unused),
        ("Read as resources for a budget, with no effect on reliability:", unbudgeted),
        ("Outside a plan, one copy of the first option stands in for", without_law),
    )
    return [f"{opening} {list_names(names)}." for opening, names in cases if names]


def _block_warning(block: Block) -> str | None:
    """Warn of a dead end in a network, or of a name that any other block lists twice."""
    if block.kind == "network":
        links_at = Counter(junction for link in block.links for junction in (link.start, link.end))
        terminals = block.source, block.sink
        if dead_ends := [name for name, count in links_at.items() if count == 1 and name not in terminals]:
            return f"Only one link touches the junction {list_names(dead_ends)}: check the spelling."
    elif block.of:
        mentions = Counter(child.name for child in block.of if child.name)
        if repeated := [name for name, count in mentions.items() if count > 1]:
            return (
                f"Listed twice in one {block.kind} block, and taken as the same physical part: "
                f"{list_names(repeated)}. For separate like parts write {{copies: 2, of: NAME}}."
            )
    return None


def _read_target(node: Node) -> float:
    target = node.number()
    if not 0 < target < 1:
        cause = f"target must be between 0 and 1, but is {target:g}"
        raise node.error(cause, "Write a reliability, like 0.95.")
    return target


def _read_windows(node: Node) -> tuple[TimeWindow, ...]:
    if len(node.sequence()) > MAX_WINDOWS:
        raise node.error(f"there are more than {MAX_WINDOWS} windows", "Keep the ones that matter.")
    return tuple(map(_read_window, node.sequence()))


def _read_window(node: Node) -> TimeWindow:
    """Read a window that is written as its end alone, or as [start, end]."""
    *start_nodes, end_node = node.sequence() or [node]
    start = start_nodes[0].number(at_least=0) if start_nodes else 0.0
    is_infinite = str(end_node.value).casefold() in ("inf", ".inf", "infinite", "infinity")
    end = math.inf if is_infinite else end_node.number(above=0)
    if len(start_nodes) > 1 or start >= end:
        raise node.error("this is not a window", "Write its end, or [start, end]; the end may be inf.")
    return TimeWindow(start, end)
