"""The package's entry points: read a system file or a fault tree, evaluate it, and advise on redundancy."""

import math
from collections.abc import Collection, Sequence
from pathlib import Path

from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node, read_document, read_limited
from fleetrel.life.targets import allowed_unreliability
from fleetrel.system.evaluation.evaluate import evaluate_system
from fleetrel.system.files.open_psa.reader import read_fault_tree
from fleetrel.system.files.yaml_system import FitLoader, read_yaml_system
from fleetrel.system.model import System
from fleetrel.system.parts.fitted_repair import MaintenanceLoader
from fleetrel.system.redundancy.recommendation import recommend
from fleetrel.system.results import Recommendation, SystemResult
from fleetrel.system.solver.logic import WorkLimitError

__all__ = ["evaluate_system", "read_system", "recommend", "study_system", "with_advice"]

_BYTE_ORDER_MARKS_AND_SPACE = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"


def read_system(
    source: Path | Node | Sequence[Path],
    load_fits: FitLoader = tuple,
    mission: float | None = None,
    load_maintenance: MaintenanceLoader = tuple,
    budgeted: Collection[str] = (),
) -> System:
    """Read a system from a YAML file, one or several Open-PSA files, or a parsed YAML document.

    `load_fits` returns the fitted groups of records, and is called only if a part is `fitted`; by default
    there are none. `load_maintenance` likewise returns their maintenance figures, for a fitted `repair`.
    `mission` is in the file's time unit, and overrides the file's own. `budgeted` names the resources of
    any budgets beside the file's.
    """
    if mission is not None and not 0 < mission < math.inf:
        raise InputError(f"the mission must be a time above 0, but is {mission:g}", "Correct --mission.")
    try:
        system = _read_any_format(source, load_fits, mission, load_maintenance, budgeted)
    except WorkLimitError as error:  # the solver that raised it does not know the file
        file = source.file if isinstance(source, Node) else _as_paths(source)[0]
        raise InputError(error.cause, error.remedy, file) from None
    if system.mission is None and not system.is_static:
        hint = " in hours" if system.kind == "fault_tree" else ", or add 'mission: T'"
        cause = "the reliability depends on time, but no mission is given"
        raise InputError(cause, f"Give --mission T{hint}.", system.file)
    return system


def study_system(
    source: Path | Node,
    load_fits: FitLoader = tuple,
    confidence: float = 0.9,
    mission: float | None = None,
    load_maintenance: MaintenanceLoader = tuple,
) -> SystemResult:
    """Read and evaluate a system, and add advice on redundancy unless it is a Petri net.

    The arguments are those of `read_system` and `evaluate_system`.
    """
    system = read_system(source, load_fits, mission, load_maintenance)
    result = evaluate_system(system, confidence)
    return result if system.kind == "petri_net" else replace(result, recommendation=recommend(system))


def with_advice(system: System, advice: Recommendation) -> SystemResult:
    """Evaluate a system against the target of some advice on it, and join the two for a report."""
    result = evaluate_system(system)
    if advice.target is not None:
        meets_target = result.unreliability <= allowed_unreliability(advice.target)
        result = replace(result, target=advice.target, meets_target=meets_target)
    return replace(result, recommendation=advice)


def _read_any_format(
    source: Path | Node | Sequence[Path],
    load_fits: FitLoader,
    mission: float | None,
    load_maintenance: MaintenanceLoader,
    budgeted: Collection[str],
) -> System:
    """Choose the reader by the file's content, whatever its extension."""
    if isinstance(source, Node):
        return read_yaml_system(source, load_fits, mission, load_maintenance, budgeted)
    paths = _as_paths(source)
    others = [path for path in paths if not _is_xml(read_limited(path))]
    if not others:
        return read_fault_tree(paths, mission)
    if len(paths) > 1:
        cause = "this is not an Open-PSA file, and only those can be joined into one model"
        raise InputError(cause, "Give one YAML file at a time.", others[0])
    return read_yaml_system(read_document(paths[0]), load_fits, mission, load_maintenance, budgeted)


def _as_paths(source: Path | Sequence[Path]) -> Sequence[Path]:
    if not source:
        raise InputError("no file is given", "Name a system file or a fault tree.")
    return [source] if isinstance(source, Path) else source


def _is_xml(raw: bytes) -> bool:
    """Whether a file in UTF-8 or UTF-16 opens with a tag. "<<" is YAML's merge key."""
    start = raw.lstrip(_BYTE_ORDER_MARKS_AND_SPACE)[:4].replace(b"\0", b"")
    return start.startswith(b"<") and not start.startswith(b"<<")
