"""Read a fault tree in the Open-PSA exchange format, as the system that fails when its top event occurs.

A fault tree says when things fail and a block diagram when they work, so an `or` gate becomes a series
block, an `and` gate a parallel block, and "at least m of n fail" becomes "at least n - m + 1 of n work".
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from fleetrel.base.errors import suggest
from fleetrel.system.assembly import Assembly, EventLeaf
from fleetrel.system.files.open_psa_events import fixed_event, read_basic_event, unsupported_error
from fleetrel.system.files.xml_elements import XmlElement, parse_xml
from fleetrel.system.model import Part, System
from fleetrel.system.results import Block
from fleetrel.system.solver.decomposition import build_module_tree
from fleetrel.system.solver.logic import Logic
from fleetrel.system.wording import list_names

_CONTAINER_TAGS = ("define-fault-tree", "define-component", "model-data")
_DEFINITION_TAGS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")
_REFERENCE_TAGS = ("gate", "basic-event", "house-event", "event")


class _Subtree(NamedTuple):
    """A piece of the tree in both of its forms: a node of the solver's logic, and a block to draw."""

    node: int
    block: Block


_Formula = _Subtree | bool  # a bool where house events decide whether it occurs


def read_fault_tree(raw: bytes, path: Path, mission: float | None) -> System:
    """Build a system from the bytes of the Open-PSA file at `path`. The `mission` is in hours."""
    root = parse_xml(raw, path)
    if root.tag != "opsa-mef":
        raise root.error(f"<{root.tag}> is not an Open-PSA model", "Its outermost tag must be <opsa-mef>.")
    definitions = _TreeDefinitions(root)
    top, *other_tops = definitions.top_gates()
    builder = _TreeBuilder(definitions, top)
    formula, logic = builder.build(), builder.logic
    parts = {
        name: Part(read_basic_event(definitions.events[name], definitions.parameters))
        for name in builder.leaf_index
    }
    warnings = []
    if other_tops:
        left_out = list_names(other_tops)
        warnings.append(f"The top event is {top}, the first gate that no other uses; left out: {left_out}.")
    if isinstance(formula, bool):
        warnings.append(f"The house events settle that {top} {'always' if formula else 'never'} occurs.")
        parts = {top: Part(fixed_event(float(not formula), float(formula)))}
        logic, formula = Logic(1), _Subtree(0, Block(kind="part", name=top))
    trees = [child for child in root.children if child.tag == "define-fault-tree"]
    uses_mission_time = b"system-mission-time" in raw.replace(b"\0", b"")  # in UTF-16 too
    return System(
        name=(trees[0].attributes.get("name") if len(trees) == 1 else None) or path.stem,
        kind="fault_tree",
        file=str(path),
        time_unit="hours" if uses_mission_time else None,
        mission=mission,
        parts=parts,
        assembly=Assembly(tuple(map(EventLeaf, parts)), build_module_tree(logic, formula.node)),
        structure=formula.block,
        warnings=tuple(warnings),
    )


class _TreeDefinitions:
    """The events (gates, basic events and house events) and the parameters of a file, by name."""

    def __init__(self, root: XmlElement) -> None:
        self.root = root
        self.events: dict[str, XmlElement] = {}
        self.parameters: dict[str, XmlElement] = {}
        self._collect(root)
        gates = {name: event for name, event in self.events.items() if event.tag == "define-gate"}
        self.gate_inputs = {name: list(self._referenced_events(gate)) for name, gate in gates.items()}

    def top_gates(self) -> list[str]:
        """The gates that no other gate uses, in the order of the file."""
        if not self.gate_inputs:
            remedy = "Add a <define-fault-tree> with <define-gate>s."
            raise self.root.error("the file defines no gate", remedy)
        used = {name for inputs in self.gate_inputs.values() for name in inputs}
        tops = [name for name in self.gate_inputs if name not in used]
        # If every gate is used there is a cycle. Sorting from all of them is sure to find and refuse it.
        return tops or self.sort_inputs_first(list(self.gate_inputs))

    def sort_inputs_first(self, gates: list[str]) -> list[str]:
        """List these gates and all the events under them, each after its inputs. Refuse a cycle.

        The walk is depth first and not recursive, since a tree may be deeper than Python's stack.
        """
        done: dict[str, None] = {}  # an ordered set
        # The events from an unnamed root down to the current one, each with the inputs it has yet to visit.
        path: dict[str, Iterator[str]] = {"": iter(gates)}
        while path:
            current = next(reversed(path))
            name = next(path[current], None)
            if name is None:
                del path[current]
                done[current] = None
            elif name in path:
                between = list(path)[list(path).index(name) + 1 :]
                cause = f"the gate {name} depends on itself, through {list_names(between or [name])}"
                raise self.events[name].error(cause, "Break the circle.")
            elif name not in done:
                path[name] = iter(self.gate_inputs.get(name, ()))
        del done[""]
        return list(done)

    def _collect(self, container: XmlElement) -> None:
        """File each definition in a container under its name, and refuse any other element."""
        for element in container.children:
            if element.tag in _CONTAINER_TAGS:
                self._collect(element)
                continue
            if element.tag not in _DEFINITION_TAGS:
                remedy = "Keep to fault trees with gates, basic events, house events and parameters."
                raise unsupported_error(element, remedy)
            defined = self.parameters if element.tag == "define-parameter" else self.events
            name = element.required_attribute("name")
            if name in defined:
                cause = f"'{name}' is defined twice, first on line {defined[name].line}"
                raise element.error(cause, "Keep one.")
            defined[name] = element

    def _referenced_events(self, formula: XmlElement) -> Iterator[str]:
        """Yield the names of the events that a formula refers to, and refuse one that is not defined."""
        for child in formula.children:
            if child.tag not in _REFERENCE_TAGS:
                yield from self._referenced_events(child)
            elif (name := child.required_attribute("name")) in self.events:
                yield name
            else:
                raise child.error(f"the {child.tag} '{name}' is not defined", suggest(name, self.events))


class _TreeBuilder:
    """Turns the events under one top gate into the solver's `logic`, whose leaves are the basic events."""

    def __init__(self, definitions: _TreeDefinitions, top: str) -> None:
        self._events, self._top = definitions.events, top
        self._order = definitions.sort_inputs_first([top])
        used = set(self._order)
        basic = [name for name, e in self._events.items() if e.tag == "define-basic-event" and name in used]
        self.leaf_index = {name: index for index, name in enumerate(basic)}
        self.logic = Logic(len(basic))
        self._built: dict[str, _Formula] = {}

    def build(self) -> _Formula:
        """Build every event after its inputs, and return the top gate's formula."""
        for name in self._order:
            self._built[name] = self._build_event(name, self._events[name])
        return self._built[self._top]

    def _build_event(self, name: str, definition: XmlElement) -> _Formula:
        """Build a basic event, a house event (false unless it has a value) or a gate."""
        if name in self.leaf_index:
            return _Subtree(self.leaf_index[name], Block(kind="part", name=name))
        if definition.tag == "define-house-event":
            return bool(definition.children) and _read_constant(definition.only_child("value"))
        formula = self._build_formula(definition.only_child("formula"))
        if isinstance(formula, bool) or formula.block.name is not None:
            return formula
        return _Subtree(formula.node, replace(formula.block, name=name))

    def _build_formula(self, element: XmlElement) -> _Formula:
        """Build a reference, a constant or a gate's formula. Inputs that are constant are folded away."""
        if element.tag in _REFERENCE_TAGS:
            return self._built[element.required_attribute("name")]
        if element.tag == "constant":
            return _read_constant(element)
        if element.tag not in ("and", "or", "atleast"):
            remedy = "Only and, or and atleast gates are read, so that no failure can ever mend the system."
            raise unsupported_error(element, remedy)
        if not element.children:
            raise element.error(f"<{element.tag}> has no inputs", "List its gates and events.")
        formulas = [self._build_formula(child) for child in element.children]
        inputs = [formula for formula in formulas if isinstance(formula, _Subtree)]
        must_fail = _failure_threshold(element) - sum(formula is True for formula in formulas)
        if must_fail <= 0:
            return True
        if must_fail > len(inputs):
            return False
        must_work, blocks = len(inputs) - must_fail + 1, tuple(subtree.block for subtree in inputs)
        if 1 < must_work < len(inputs):
            block = Block(kind="k_of_n", k=must_work, of=blocks)
        else:
            block = Block(kind="series" if must_fail == 1 else "parallel", of=blocks)
        return _Subtree(self.logic.vote(must_work, [subtree.node for subtree in inputs]), block)


def _read_constant(element: XmlElement) -> bool:
    if element.tag != "constant" or element.required_attribute("value") not in ("true", "false", "1", "0"):
        raise element.error("this is not a constant", 'Write <constant value="true"/> or "false".')
    return element.required_attribute("value") in ("true", "1")


def _failure_threshold(gate: XmlElement) -> int:
    """The number of a gate's inputs that must occur for the gate to occur."""
    count = len(gate.children)
    if gate.tag != "atleast":
        return count if gate.tag == "and" else 1
    text = gate.required_attribute("min")
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= count):  # int() refuses very long text
        raise gate.error(f"min is '{text[:60]}', but the gate has {count} inputs", f"Give 1 to {count}.")
    return int(text)
