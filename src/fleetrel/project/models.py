"""The third stage: the files of systems/, each a system or a stress case."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from fleetrel.documents import Node, read_document
from fleetrel.errors import InputError
from fleetrel.physics.stress import evaluate_stress
from fleetrel.project.fingerprints import file_hash
from fleetrel.project.request import Scope
from fleetrel.project.run import Run
from fleetrel.system.study import read_system, study_system


class _NeedsFits(Exception):
    pass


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
    """As far as a file can be read before anything is fitted."""

    def no_fits() -> NoReturn:
        raise _NeedsFits

    if (stress := _stress_case(path)) is not None:
        evaluate_stress(stress)
        return
    with suppress(_NeedsFits):
        read_system(path, no_fits, mission)


def fitted_parts(path: Path) -> list[Scope]:
    """The groups that a file's `fitted` parts can mean."""
    try:
        return list(_fitted(read_document(path))) if _is_yaml(path) else []
    except InputError:
        return []  # evaluating it will say what is wrong


def _fitted(node: Node) -> Iterator[Scope]:
    if isinstance(node.value, list):
        for item in node.value:
            yield from _fitted(item)
    for key, value in node.value.items() if isinstance(node.value, dict) else ():
        yield from _fitted(value)
        if key == "fitted":
            given = value.mapping()
            fleet, component = (given[k].text() if k in given else None for k in ("fleet", "component"))
            yield Scope(fleet, component)


def _meet(scope: Scope, part: Scope) -> bool:
    pairs = ((scope.fleet, part.fleet), (scope.component, part.component))
    return all(None in pair or pair[0] == pair[1] for pair in pairs)


def _stress_case(path: Path) -> Node | None:
    root = read_document(path) if _is_yaml(path) else None
    return root if root and isinstance(root.value, dict) and "load" in root.value else None


def _is_yaml(path: Path) -> bool:
    return path.suffix.casefold() != ".xml"
