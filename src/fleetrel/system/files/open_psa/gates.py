"""Turn the gates of a fault tree into the solver's logic.

A fault tree says when things fail and a block diagram when they work, so an `or` gate becomes a series
block, an `and` gate a parallel block, and "at least m of n fail" becomes "at least n - m + 1 of n work".
The other gates are built from these and negation.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

from msgspec.structs import replace

from fleetrel.system.files.open_psa.definitions import Definition, Definitions, Scope
from fleetrel.system.files.open_psa.xml_elements import XmlElement, unsupported_error
from fleetrel.system.results import Block
from fleetrel.system.solver.logic import Logic
from fleetrel.system.wording import list_names

_REFERENCE_TAGS = ("gate", "basic-event", "house-event", "event")
_CONNECTIVES = ("and", "or", "atleast", "not", "nand", "nor", "xor", "iff", "imply", "cardinality", "null")
_INPUT_COUNTS = {"not": 1, "null": 1, "imply": 2}  # the others take any number


class Subtree(NamedTuple):
    """A piece of the tree in both of its forms: a node of the solver's logic, and a block to draw."""

    node: int
    block: Block


Formula = Subtree | bool  # a bool where house events decide whether it occurs


class GateGraph:
    """Which events each gate of a model uses."""

    def __init__(self, definitions: Definitions) -> None:
        self._events = definitions.events
        gates = (event for event in self._events.by_name.values() if event.is_gate)
        self._inputs = {gate: list(self.referenced_events(gate.element, gate.scope)) for gate in gates}

    def top_gates(self) -> list[Definition]:
        """The gates that no other gate uses, in the order of the files."""
        used = {event for inputs in self._inputs.values() for event in inputs}
        tops = [gate for gate in self._inputs if gate not in used]
        # If every gate is used there is a cycle. Sorting from all of them is sure to find and refuse it.
        return tops or self.sort_inputs_first(self._inputs)

    def sort_inputs_first(self, events: Iterable[Definition]) -> list[Definition]:
        """List these events and all those under them, each after its inputs. Refuse a cycle.

        The walk is depth first and not recursive, since a tree may be deeper than Python's stack.
        """
        done: dict[Definition, None] = {}  # an ordered set
        for start in events:
            # The events from `start` down to the current one, each with the inputs it has yet to visit.
            path = {start: iter(self._inputs.get(start, ()))}
            while path:
                current = next(reversed(path))
                event = next(path[current], None)
                if event is None:
                    del path[current]
                    done[current] = None
                elif event in path:
                    between = [gate.name for gate in list(path)[list(path).index(event) + 1 :] or [event]]
                    cause = f"the gate {event.name} depends on itself, through {list_names(between)}"
                    raise event.element.error(cause, "Break the circle.")
                elif event not in done:
                    path[event] = iter(self._inputs.get(event, ()))
        return list(done)

    def referenced_events(self, formula: XmlElement, scope: Scope) -> Iterator[Definition]:
        """Yield the events that are named within an element, and refuse one that is not defined."""
        for child in formula.children:
            if child.tag in _REFERENCE_TAGS:
                yield self._events.find(child, scope)
            else:
                yield from self.referenced_events(child, scope)


class LogicBuilder:
    """Builds formulas in the solver's `logic`."""

    def __init__(
        self, definitions: Definitions, leaves: Sequence[str], causes: Mapping[str, list[str]]
    ) -> None:
        """`leaves` names the independent events, and `causes` the common causes of each group member."""
        self._events, self._causes = definitions.events, causes
        self._leaves = {
            name: Subtree(node, Block(kind="part", name=name)) for node, name in enumerate(leaves)
        }
        self._built: dict[Definition, Formula] = {}
        self.logic = Logic(len(leaves))

    def build(self, inputs_first: Sequence[Definition], top: Definition, rules: list[Definition]) -> Formula:
        """Build the events in their order. Return the top's formula, under the substitutions in `rules`."""
        for event in inputs_first:
            self._built[event] = self._build_event(event)
        return (
            self._all([self._built[top], *map(self._build_substitution, rules)])
            if rules
            else self._built[top]
        )

    def _build_event(self, event: Definition) -> Formula:
        """Build a basic event, a house event (false unless it has a value) or a gate."""
        if event.is_basic_event:
            own = self._leaves[event.name]
            causes = (self._leaves[name].node for name in self._causes.get(event.name, ()))
            return Subtree(self.logic.series([*causes, own.node]), own.block)
        if not event.is_gate:
            return bool(event.element.children) and _read_constant(event.element.only_child("value"))
        formula = self._build_formula(event.element.only_child("formula"), event.scope)
        if isinstance(formula, bool) or formula.block.name is not None:
            return formula
        return Subtree(formula.node, replace(formula.block, name=event.name))

    def _build_substitution(self, rule: Definition) -> Formula:
        """Build the constraint that a substitution's hypothesis implies its target."""
        if any(child.tag == "source" for child in rule.element.children):
            remedy = "One with a <source> edits cut sets, and has no exact meaning. Write it into the gates."
            raise unsupported_error(rule.element, remedy)
        hypothesis, target = (
            self._build_formula(rule.element.child(tag).only_child("formula"), rule.scope)
            for tag in ("hypothesis", "target")
        )
        return self._any([self._not(hypothesis), target])

    def _build_formula(self, element: XmlElement, scope: Scope) -> Formula:
        """Build a reference, a constant or a gate's formula."""
        if element.tag in _REFERENCE_TAGS:
            return self._built[self._events.find(element, scope)]
        if element.tag == "constant":
            return _read_constant(element)
        if element.tag not in _CONNECTIVES:
            raise unsupported_error(element, f"Use one of: {', '.join(_CONNECTIVES)}.")
        count = len(element.children)
        if not count:
            raise element.error(f"<{element.tag}> has no inputs", "List its gates and events.")
        if count != (wanted := _INPUT_COUNTS.get(element.tag, count)):
            raise element.error(f"<{element.tag}> has {count} inputs", f"Give it {wanted}.")
        return self._connect(element, [self._build_formula(child, scope) for child in element.children])

    def _connect(self, gate: XmlElement, inputs: list[Formula]) -> Formula:
        count, why = len(inputs), f"the gate has {len(inputs)} inputs"
        match gate.tag:
            case "and":
                return self._all(inputs)
            case "or" | "null":
                return self._any(inputs)
            case "nand":
                return self._not(self._all(inputs))
            case "nor" | "not":
                return self._not(self._any(inputs))
            case "xor":
                return reduce(self._differ, inputs)
            case "iff":
                return reduce(lambda one, other: self._not(self._differ(one, other)), inputs)
            case "imply":
                return self._any([self._not(inputs[0]), inputs[1]])
            case "atleast":
                return self._at_least(gate.whole_number("min", 1, count, why), inputs)
        least = gate.whole_number("min", 0, count, why)
        most = gate.whole_number("max", least, count, f"min is {least} and {why}")
        return self._all([self._at_least(least, inputs), self._not(self._at_least(most + 1, inputs))])

    def _all(self, inputs: list[Formula]) -> Formula:
        return self._at_least(len(inputs), inputs)

    def _any(self, inputs: list[Formula]) -> Formula:
        return self._at_least(1, inputs)

    def _differ(self, one: Formula, other: Formula) -> Formula:
        return self._any([self._all([one, self._not(other)]), self._all([self._not(one), other])])

    def _not(self, formula: Formula) -> Formula:
        if isinstance(formula, bool):
            return not formula
        return Subtree(self.logic.negation(formula.node), Block(kind="not", of=(formula.block,)))

    def _at_least(self, must_fail: int, formulas: list[Formula]) -> Formula:
        """Build the formula that occurs if so many of these do. Those that are constant are folded away."""
        inputs = [formula for formula in formulas if isinstance(formula, Subtree)]
        must_fail -= sum(formula is True for formula in formulas)
        if must_fail <= 0:
            return True
        if must_fail > len(inputs):
            return False
        must_work, blocks = len(inputs) - must_fail + 1, tuple(subtree.block for subtree in inputs)
        if 1 < must_work < len(inputs):
            block = Block(kind="k_of_n", k=must_work, of=blocks)
        else:
            block = Block(kind="series" if must_fail == 1 else "parallel", of=blocks)
        return Subtree(self.logic.vote(must_work, [subtree.node for subtree in inputs]), block)


def _read_constant(element: XmlElement) -> bool:
    if element.tag not in ("constant", "bool"):
        raise element.error("this is not a constant", 'Write <constant value="true"/> or "false".')
    return element.boolean_value()
