"""A system file in YAML, read into a model."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from fleetrel.base.units import unit_name
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.results import LifeResult
from fleetrel.system.assembly import assemble, blocks_in, parts_in
from fleetrel.system.files.components import ComponentReader, read_causes
from fleetrel.system.files.structure import StructureReader
from fleetrel.system.model import Cause, Part, System, Window, causes_by_part
from fleetrel.system.parts.part_law import PartReader
from fleetrel.system.results import Block
from fleetrel.system.wording import some

Groups = Callable[[], Sequence[LifeResult]]

MAX_WINDOWS = 20

_HEAD = ("name", "time_unit", "mission", "target")
_DIAGRAM = ("components", "subsystems", "structure", "common_cause", "budget", "windows")


def read_yaml_system(root: Node, groups: Groups, mission: float | None) -> System:
    if isinstance(root.value, dict) and "load" in root.value:
        raise root.error("this is a stress file, not a system", "Evaluate it with `fleetrel stress`.")
    if not isinstance(root.value, dict):
        raise root.error("the file holds no system", "Give it `components` and a `structure`.")
    given = root.mapping((*_HEAD, *_DIAGRAM, "petri_net"))
    written = given["mission"].number(above=0) if "mission" in given else None
    unit = unit_name(given["time_unit"].text()) if "time_unit" in given else None
    laws = PartReader(unit, mission or written, groups)
    name = given["name"].text() if "name" in given else Path(root.file or "system").stem
    budget = {key: node.number(at_least=0) for key, node in given.get("budget", Node(None)).mapping().items()}
    notes: list[str] = []
    causes: tuple[Cause, ...] = ()
    if "petri_net" in given:
        for key in (key for key in _DIAGRAM if key in given):
            remedy = "To use the net in a diagram, make it a component: NAME: {petri_net: ...}."
            raise given[key].error(f"a file that is a Petri net cannot have {key}", remedy)
        net = Node({"petri_net": given["petri_net"]}, name, root.file, root.line)
        parts, top = {name: ComponentReader(laws, ()).read(net)}, Block(kind="part", name=name)
    else:
        root.mapping(required=("components", "structure"))
        reader = ComponentReader(laws, budget)
        components = {key: reader.read(node) for key, node in given["components"].mapping().items()}
        structure = StructureReader(components, given.get("subsystems", Node(None)).mapping())
        top = structure.read(given["structure"])
        copies = defaultdict(list)
        for part in parts_in(top):
            copies[structure.origin[part]].append(part)
        parts = {part: entry for key, entry in components.items() for part in copies.get(key, ())}
        causes = read_causes(given.get("common_cause", Node(None)), parts, copies)
        structure.check_standbys(top, causes)
        unused = [key for key in components if key not in copies]
        unused += [key for key in structure.subsystems if key not in structure.named]
        notes += _notes(top, parts, unused, reader.unbudgeted)
    return System(
        name=name,
        kind="petri_net" if "petri_net" in given else "diagram",
        file=root.file,
        time_unit=laws.time_unit,
        mission=laws.mission,
        parts=parts,
        assembly=assemble(top, causes_by_part(causes)),
        structure=top,
        causes=causes,
        budget=budget,
        target=_target(given["target"]) if "target" in given else None,
        windows=_windows(given["windows"]) if "windows" in given else (),
        warnings=(*laws.warnings, *notes),
    )


def _notes(top: Block, parts: dict[str, Part], unused: list[str], resources: Iterable[str]) -> list[str]:
    """What is allowed, but more often a slip than meant."""
    notes = []
    if unused:
        notes.append(f"Defined but not in the structure, so left out: {some(unused)}.")
    if others := list(resources):
        notes.append(f"Read as resources for a budget, with no effect on reliability: {some(others)}.")
    if empty := [name for name, part in parts.items() if not part.in_place]:
        notes.append(f"Outside a plan, one copy of the first option stands in for {some(empty)}.")
    for block in blocks_in(top):
        if block.kind == "network":
            ends = Counter(junction for link in block.links for junction in (link.start, link.end))
            if loose := [
                j for j, count in ends.items() if count == 1 and j not in (block.source, block.sink)
            ]:
                notes.append(f"Only one link touches the junction {some(loose)}: check the spelling.")
        elif block.of:
            names = Counter(inner.name for inner in block.of if inner.name)
            if twice := [name for name, count in names.items() if count > 1]:
                notes.append(
                    f"Listed twice in one {block.kind} block, and taken as the same physical part: "
                    f"{some(twice)}. For separate like parts write {{copies: 2, of: NAME}}."
                )
    return list(dict.fromkeys(notes))


def _target(node: Node) -> float:
    if not 0 < (target := node.number()) < 1:
        raise node.error(
            f"target must be between 0 and 1, but is {target:g}", "Write a reliability, like 0.95."
        )
    return target


def _windows(node: Node) -> tuple[Window, ...]:
    if len(node.items()) > MAX_WINDOWS:
        raise node.error(f"there are more than {MAX_WINDOWS} windows", "Keep the ones that matter.")
    windows = []
    for item in node.items():
        *start, end = item.items() or [item]
        endless = str(end.value).casefold() in ("inf", ".inf", "infinite", "infinity")
        window = start[0].number(at_least=0) if start else 0.0, math.inf if endless else end.number(above=0)
        if len(start) > 1 or window[0] >= window[1]:
            raise item.error("this is not a window", "Write its end, or [start, end]; the end may be inf.")
        windows.append(window)
    return tuple(windows)
