"""The way in: read a system file or a fault tree, evaluate it, and advise on it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node, read_bytes, read_document
from fleetrel.system.evaluation.evaluate import evaluate_system
from fleetrel.system.files.open_psa import read_fault_tree
from fleetrel.system.files.yaml_system import Groups, read_yaml_system
from fleetrel.system.model import System
from fleetrel.system.redundancy.recommendation import recommend
from fleetrel.system.results import SystemResult
from fleetrel.system.solver.logic import WorkLimit

__all__ = ["evaluate_system", "read_system", "recommend", "study_system"]

_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def read_system(source: Path | Node, groups: Groups = tuple, mission: float | None = None) -> System:
    """`groups` is called only if a part is fitted. A `mission` overrules the file's."""
    if mission is not None and not 0 < mission < math.inf:
        raise InputError(f"the mission must be a time above 0, but is {mission:g}", "Correct --mission.")
    with _naming(source if isinstance(source, Path) else source.file):
        if isinstance(source, Node):
            system = read_yaml_system(source, groups, mission)
        elif _is_xml(raw := read_bytes(source)):
            system = read_fault_tree(raw, source, mission)
        else:
            system = read_yaml_system(read_document(source), groups, mission)
    if system.mission is None and not system.timeless:
        remedy = "Give --mission T" + (
            " in hours." if system.kind == "fault_tree" else ", or add 'mission: T'."
        )
        raise InputError("the reliability depends on time, but no mission is given", remedy, system.file)
    return system


def study_system(
    source: Path | Node, groups: Groups = tuple, confidence: float = 0.9, mission: float | None = None
) -> SystemResult:
    """The system's figures, with advice on redundancy unless it is a Petri net."""
    system = read_system(source, groups, mission)
    result = evaluate_system(system, confidence)
    return result if system.kind == "petri_net" else replace(result, recommendation=recommend(system))


def _is_xml(raw: bytes) -> bool:
    start = raw.lstrip(_MARKS_AND_SPACE)[:4].replace(b"\0", b"")
    return start.startswith(b"<") and not start.startswith(b"<<")


@contextmanager
def _naming(file: Path | str | None) -> Iterator[None]:
    """The solvers know nothing of files."""
    try:
        yield
    except WorkLimit as error:
        raise InputError(error.cause, error.remedy, file) from None
