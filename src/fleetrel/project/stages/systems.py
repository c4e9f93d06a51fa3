"""The third stage: the files of systems/, each a system or a stress case."""

from collections.abc import Iterator
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP
from fleetrel.base.yaml_nodes import Node, read_document
from fleetrel.physics.stress.evaluation import evaluate_stress, read_stress
from fleetrel.project.fingerprints import file_hash
from fleetrel.project.request import Scope
from fleetrel.project.run import Run
from fleetrel.system.study import read_system, study_system

_OF_USERS_NAMES = ("components", "subsystems", "options", "transitions")


def evaluate_model(run: Run, path: Path) -> None:
    """A file with a mistake is left out, and the report says so."""
    scope, confidence = run.request.scope, run.plan.options.life.confidence
    if scope.is_partial and not any(_meet(scope, part) for part in fitted_parts(path)):
        return
    run.say(f"Evaluating {path.name}")
    try:
        run.models[f"systems/{path.name}"] = file_hash(path)
        if (stress := _stress_case(path)) is None:
            system = study_system(path, run.groups_in_order, confidence, scope.mission)
            if any(system.name == other.name for other in run.systems):
                raise InputError(f"another system is named '{system.name}'", "Give it its own name.", path)
            run.systems.append(system)
        elif run.request.kind != "redundancy":
            run.stresses.append(evaluate_stress(stress, confidence))
    except InputError as error:
        run.leave_out(path, error)


def check_model(path: Path, mission: float | None) -> None:
    """As far as a file can be read before anything is fitted: with any law in place of the fitted ones."""
    if not _is_yaml(path):
        read_system(path, mission=mission)
    elif (stress := _stress_case(path)) is not None:
        read_stress(stress)
    else:
        root = read_document(path)
        for entry in list(_fitted_entries(root)):
            if entry.pop("fitted", None):  # an alias brings the same entry up again
                entry["exponential"] = Node.of({"rate": 1e-6})
        read_system(root, mission=mission)


def fitted_parts(path: Path) -> list[Scope]:
    """The groups that a file's `fitted` parts can mean."""
    try:
        entries = _fitted_entries(read_document(path)) if _is_yaml(path) else ()
        wanted = [entry["fitted"].mapping() for entry in entries]
        names = [[each[key].text() if key in each else None for key in GROUP] for each in wanted]
        return [Scope(fleet, component) for fleet, component in names]
    except InputError:
        return []  # evaluating it will say what is wrong


def _fitted_entries(node: Node) -> Iterator[dict[str, Node]]:
    entry = node.value if isinstance(node.value, dict) and node.name not in _OF_USERS_NAMES else {}
    if "fitted" in entry and not isinstance(entry["fitted"].value, str | list):
        yield entry
    elif not isinstance(node.value, str | None):
        for inner in node.value.values() if isinstance(node.value, dict) else node.value:
            yield from _fitted_entries(inner)


def _meet(scope: Scope, part: Scope) -> bool:
    pairs = ((scope.fleet, part.fleet), (scope.component, part.component))
    return all(None in pair or pair[0] == pair[1] for pair in pairs)


def _stress_case(path: Path) -> Node | None:
    root = read_document(path) if _is_yaml(path) else None
    return root if root and isinstance(root.value, dict) and "load" in root.value else None


def _is_yaml(path: Path) -> bool:
    return path.suffix.casefold() != ".xml"
