"""A fault tree in the Open-PSA exchange format, read as the system that fails when its top event occurs."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from fleetrel.base.errors import suggest
from fleetrel.system.assembly import Assembly, Event
from fleetrel.system.files.open_psa_events import fixed_event, read_event, unsupported
from fleetrel.system.files.xml_elements import Element, parse_xml
from fleetrel.system.model import Part, System
from fleetrel.system.results import Block
from fleetrel.system.solver.logic import Logic
from fleetrel.system.solver.modules import compile_logic
from fleetrel.system.wording import some

_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("gate", "basic-event", "house-event")
_REFERENCES = (*_EVENTS, "event")
_GATES = "Only and, or and atleast gates are read, so that no failure can ever mend the system."

# A formula is a node of the logic with the block that draws it, or is known to occur or not.
_Formula = tuple[int, Block] | bool


def read_fault_tree(raw: bytes, path: Path, mission: float | None) -> System:
    root = parse_xml(raw, path)
    if root.tag != "opsa-mef":
        raise root.error(f"<{root.tag}> is not an Open-PSA model", "Its outermost tag must be <opsa-mef>.")
    tree = _Tree(root)
    top, *others = tree.tops()
    formula = tree.build(top)
    parts = {name: Part(read_event(tree.events[name], tree.parameters)) for name in tree.leaves}
    logic, warnings = tree.logic, []
    if others:
        warnings.append(
            f"The top event is {top}, the first gate that no other uses; left out: {some(others)}."
        )
    if isinstance(formula, bool):
        warnings.append(f"The house events settle that {top} {'always' if formula else 'never'} occurs.")
        parts = {top: Part(fixed_event(float(not formula), float(formula)))}
        logic, formula = Logic(1), (0, Block(kind="part", name=top))
    trees = [child for child in root.children if child.tag == "define-fault-tree"]
    timed = b"system-mission-time" in raw.replace(b"\0", b"")
    return System(
        name=(trees[0].attributes.get("name") if len(trees) == 1 else None) or path.stem,
        kind="fault_tree",
        file=str(path),
        time_unit="hours" if timed else None,
        mission=mission,
        parts=parts,
        assembly=Assembly(tuple(map(Event, parts)), compile_logic(logic, formula[0])),
        structure=formula[1],
        warnings=tuple(warnings),
    )


class _Tree:
    def __init__(self, root: Element) -> None:
        self.root = root
        self.events: dict[str, Element] = {}
        self.parameters: dict[str, Element] = {}
        self._collect(root)
        gates = {name: item for name, item in self.events.items() if item.tag == "define-gate"}
        self.inputs = {name: list(self._references(gate)) for name, gate in gates.items()}
        self.built: dict[str, _Formula] = {}
        self.leaves: dict[str, int] = {}
        self.logic = Logic(0)

    def tops(self) -> list[str]:
        if not self.inputs:
            raise self.root.error(
                "the file defines no gate", "Add a <define-fault-tree> with <define-gate>s."
            )
        used = {name for inputs in self.inputs.values() for name in inputs}
        # With every gate in use there is a circle, which building from any of them may miss.
        return [name for name in self.inputs if name not in used] or self._order(list(self.inputs))

    def build(self, top: str) -> _Formula:
        order = self._order([top])
        reached = set(order)
        basic = [n for n, item in self.events.items() if item.tag == "define-basic-event" and n in reached]
        self.leaves = {name: place for place, name in enumerate(basic)}
        self.logic = Logic(len(basic))
        for name in order:
            definition = self.events[name]
            if name in self.leaves:
                self.built[name] = self.leaves[name], Block(kind="part", name=name)
            elif definition.tag == "define-house-event":
                self.built[name] = bool(definition.children) and _constant(definition.only_child("value"))
            else:
                found = self._formula(definition.only_child("formula"))
                if not isinstance(found, bool) and found[1].name is None:
                    found = found[0], replace(found[1], name=name)
                self.built[name] = found
        return self.built[top]

    def _collect(self, container: Element) -> None:
        for item in container.children:
            if item.tag in _CONTAINERS:
                self._collect(item)
                continue
            if item.tag.removeprefix("define-") not in (*_EVENTS, "parameter") or "define-" not in item.tag:
                remedy = "Keep to fault trees with gates, basic events, house events and parameters."
                raise unsupported(item, remedy)
            known = self.parameters if item.tag == "define-parameter" else self.events
            if (name := item.get("name")) in known:
                raise item.error(f"'{name}' is defined twice, first on line {known[name].line}", "Keep one.")
            known[name] = item

    def _references(self, element: Element) -> Iterator[str]:
        for child in element.children:
            if child.tag not in _REFERENCES:
                yield from self._references(child)
            elif (name := child.get("name")) in self.events:
                yield name
            else:
                raise child.error(f"the {child.tag} '{name}' is not defined", suggest(name, self.events))

    def _order(self, tops: list[str]) -> list[str]:
        """The events under these gates, inputs first."""
        done: dict[str, None] = {}
        path: dict[str, Iterator[str]] = {"": iter(tops)}
        while path:
            name = next(path[current := next(reversed(path))], None)
            if name is None:
                del path[current]
                done[current] = None
            elif name in path:
                circle = [*path][[*path].index(name) :]
                cause = f"the gate {name} depends on itself, through {some(circle[1:] or circle)}"
                raise self.events[name].error(cause, "Break the circle.")
            elif name not in done:
                path[name] = iter(self.inputs.get(name, ()))
        return list(done)[:-1]

    def _formula(self, element: Element) -> _Formula:
        if element.tag in _REFERENCES:
            return self.built[element.get("name")]
        if element.tag == "constant":
            return _constant(element)
        if element.tag not in ("and", "or", "atleast"):
            raise unsupported(element, _GATES)
        if not element.children:
            raise element.error(f"<{element.tag}> has no inputs", "List its gates and events.")
        found = [self._formula(child) for child in element.children]
        inputs = [formula for formula in found if not isinstance(formula, bool)]
        failures = _failures(element) - sum(formula is True for formula in found)
        if not 0 < failures <= len(inputs):
            return failures <= 0
        needs, blocks = len(inputs) - failures + 1, tuple(block for _, block in inputs)
        if 1 < needs < len(inputs):
            block = Block(kind="k_of_n", k=needs, of=blocks)
        else:
            block = Block(kind="series" if failures == 1 else "parallel", of=blocks)
        return self.logic.vote(needs, [node for node, _ in inputs]), block


def _constant(element: Element) -> bool:
    if element.tag != "constant" or element.get("value") not in ("true", "false", "1", "0"):
        raise element.error("this is not a constant", 'Write <constant value="true"/> or "false".')
    return element.get("value") in ("true", "1")


def _failures(gate: Element) -> int:
    """How many of a gate's inputs must occur."""
    count = len(gate.children)
    if gate.tag != "atleast":
        return count if gate.tag == "and" else 1
    least = gate.get("min")
    if not (least.isdecimal() and len(least) < 10 and 1 <= int(least) <= count):
        raise gate.error(f"min is '{least[:60]}', but the gate has {count} inputs", f"Give 1 to {count}.")
    return int(least)
