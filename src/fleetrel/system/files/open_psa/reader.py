"""Read an Open-PSA model, as the system that fails when its top event occurs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from fleetrel.system.assembly import Assembly, EventLeaf
from fleetrel.system.files.open_psa.ccf_groups import expand_group
from fleetrel.system.files.open_psa.definitions import Definition, Definitions
from fleetrel.system.files.open_psa.events import draw_events, event_law, fixed_event
from fleetrel.system.files.open_psa.expressions import Expression, ExpressionReader
from fleetrel.system.files.open_psa.gates import GateGraph, LogicBuilder, Subtree
from fleetrel.system.files.open_psa.includes import parse_model
from fleetrel.system.files.open_psa.xml_elements import XmlElement
from fleetrel.system.model import Part, System
from fleetrel.system.parts.law import PartLaw
from fleetrel.system.results import Block
from fleetrel.system.solver.decomposition import build_module_tree
from fleetrel.system.solver.logic import Logic
from fleetrel.system.wording import list_names

_STAND_IN_MISSION = 1.0  # with no mission, a model that needs one is read only to be refused for that
_SUBSTITUTIONS = (
    "The model's substitutions are applied: the top event counts only where each hypothesis is false or its "
    "target is true. That negates the events of the hypotheses."
)
_NOT_COHERENT = (
    "The tree has negated events, so it is taken as not coherent: a failure may end the top event. "
    "An importance or a gain can be negative, and no cut sets are given."
)


def read_fault_tree(paths: Sequence[Path], mission: float | None) -> System:
    """Build a system from the Open-PSA files that make up one model. The `mission` is in hours."""
    roots = parse_model(paths)
    definitions = Definitions(roots)
    graph, warnings = GateGraph(definitions), list[str]()
    top = _choose_top(graph, roots[0], warnings)
    rules = definitions.substitutions
    in_rules = (event for rule in rules for event in graph.referenced_events(rule.element, rule.scope))
    inputs_first = graph.sort_inputs_first([top, *in_rules])

    time = mission or _STAND_IN_MISSION
    expressions = ExpressionReader(definitions.parameters, time)
    leaves = _Leaves(definitions, set(inputs_first), expressions, warnings)
    builder = LogicBuilder(definitions, list(leaves.probabilities), leaves.causes_of)
    formula, logic = builder.build(inputs_first, top, rules), builder.logic
    parts, cause_laws, probabilities = leaves.parts, leaves.cause_laws, list(leaves.probabilities.values())
    uses_time = any(probability.uses_time for probability in probabilities)
    if isinstance(formula, bool):
        warnings.append(f"The house events settle that {top.name} {'always' if formula else 'never'} occurs.")
        parts, cause_laws, probabilities = {top.name: Part(fixed_event(occurs=formula))}, {}, []
        logic, formula = Logic(1), Subtree(0, Block(kind="part", name=top.name))
    is_uncertain = any(probability.is_uncertain for probability in probabilities)
    names = leaves.probabilities if probabilities else parts
    module_tree = build_module_tree(logic, formula.node)
    if rules:
        warnings.append(_SUBSTITUTIONS)
    if not module_tree.is_coherent:
        warnings.append(_NOT_COHERENT)
    return System(
        name=_model_name(roots, paths[0]),
        kind="fault_tree",
        file=str(paths[0]),
        time_unit="hours" if uses_time else None,
        mission=mission,
        parts=parts,
        assembly=Assembly(tuple(map(EventLeaf, names)), module_tree),
        structure=formula.block,
        group_causes=cause_laws,
        draw_events=partial(draw_events, probabilities, time) if is_uncertain else None,
        warnings=(*warnings, *expressions.warnings),
    )


class _Leaves:
    """The independent events under a top gate: its basic events, and the common causes of any of them."""

    def __init__(
        self, definitions: Definitions, used: set[Definition], reader: ExpressionReader, warnings: list[str]
    ) -> None:
        self.probabilities: dict[str, Expression] = {}  # of all the leaves
        self.parts: dict[str, Part] = {}
        self.cause_laws: dict[str, PartLaw] = {}
        self.causes_of: dict[str, list[str]] = {}  # for each member of a group
        basic = [
            event for event in definitions.events.by_name.values() if event.is_basic_event and event in used
        ]
        for event in basic:
            if event.group is None:
                probability = reader.read(event.element.only_child("probability"), event.scope)
                self.probabilities[event.name] = probability
                self.parts[event.name] = Part(event_law(probability))
            elif event.name not in self.parts:
                self._add_group(event.group, definitions.members[event.group], used, reader, warnings)

    def _add_group(
        self,
        group: Definition,
        members: list[Definition],
        used: set[Definition],
        reader: ExpressionReader,
        warnings: list[str],
    ) -> None:
        """Add the events of a common-cause group that strike any member in use."""
        in_use = {member.name for member in members if member in used}
        laws: dict[Expression, PartLaw] = {}  # the events of one level share a law
        for event in expand_group(group, members, reader, warnings):
            if in_use.isdisjoint(event.members):
                continue
            if event.probability not in laws:
                laws[event.probability] = event_law(event.probability, event.description)
            self.probabilities[event.name] = event.probability
            if len(event.members) == 1:
                self.parts[event.name] = Part(laws[event.probability])
                continue
            self.cause_laws[event.name] = laws[event.probability]
            for member in event.members:
                self.causes_of.setdefault(member, []).append(event.name)


def _choose_top(graph: GateGraph, root: XmlElement, warnings: list[str]) -> Definition:
    """Take the first gate that no other uses, with a warning if there are more."""
    tops = graph.top_gates()
    if not tops:
        remedy = "Add a <define-fault-tree> with <define-gate>s, or name the file that has them too."
        raise root.error("the model defines no gate", remedy)
    top, *others = tops
    if others:
        left_out = list_names([gate.name for gate in others])
        warnings.append(
            f"The top event is {top.name}, the first gate that no other uses; left out: {left_out}."
        )
    return top


def _model_name(roots: list[XmlElement], first_file: Path) -> str:
    """The name of the model's fault tree if it has just one, and otherwise that of its first file."""
    trees = (child for root in roots for child in root.children if child.tag == "define-fault-tree")
    names = {tree.attributes.get("name") for tree in trees}
    return (names.pop() if len(names) == 1 else None) or first_file.stem
