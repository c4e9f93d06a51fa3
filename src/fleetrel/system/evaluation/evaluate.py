"""Compute the result of `fleetrel system`."""

from collections.abc import Mapping

import numpy as np
from msgspec.structs import replace

from fleetrel.base.arrays import ignore_float_errors
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.targets import allowed_unreliability
from fleetrel.system.belief.bounds import bound_system, compare_interactions
from fleetrel.system.belief_results import NetSummary
from fleetrel.system.evaluation.availability import steady_availability
from fleetrel.system.evaluation.deviate_draws import analyse_deviates
from fleetrel.system.evaluation.fit_draws import mission_interval
from fleetrel.system.evaluation.importance import ImportanceAnalysis
from fleetrel.system.evaluation.lifetime import curve_times, mttf_and_b10, system_curves
from fleetrel.system.model import System
from fleetrel.system.results import Block, Method, SystemResult

MAX_DRAWN_BLOCKS = 5000  # with each shared block written out wherever it is used
MAX_DRAWN_DEPTH = 100


@ignore_float_errors
def evaluate_system(system: System, confidence: float = 0.9) -> SystemResult:
    """Compute a system's reliability at its mission, its life curves, importance measures and cut sets.

    `confidence` is the two-sided level of the interval that comes from the uncertainty of fitted parts,
    or from the deviates of a fault tree.
    """
    if not 0 < confidence < 1:
        cause = f"the confidence must be between 0 and 1, but is {confidence:g}"
        raise InputError(cause, "Write it like 0.9.")
    importance = ImportanceAnalysis(system)
    reliability, unreliability, target = importance.reliability, importance.unreliability, system.target
    cut_sets = importance.cut_sets()
    nets = {name: spec.net_summary() for name, spec in system.specs.items() if spec.net_summary}
    interval = mission_interval(system, reliability, confidence) if system.has_fitted_parts else None
    deviates = analyse_deviates(system, reliability, confidence)

    times = curve_times(system)
    curves = density = mttf = b10 = None
    if not system.is_static:
        curves = system_curves(system, times, confidence)
        density = curves.density.value[len(times) // 2]  # the middle time is the mission
        mttf, b10 = (None, None) if system.is_instantaneous else mttf_and_b10(system)
    availability = steady_availability(system, mttf)

    bounds, interactions = bound_system(system, times), compare_interactions(system, times)

    warning_sources = (system, *nets.values(), availability, cut_sets, deviates, bounds, interactions)
    warnings = (warning for source in warning_sources if source for warning in source.warnings)
    result = SystemResult(
        name=system.name,
        kind=system.kind,
        time_unit=system.time_unit,
        mission=system.mission,
        method=_solution_method(system, nets),
        assumption=_repair_assumption(system, has_nets=bool(nets)),
        reliability=reliability,
        unreliability=unreliability,
        interval=deviates.interval if deviates else interval,
        top_event=deviates.spread if deviates else None,
        coherent=system.is_coherent,
        instantaneous=system.is_instantaneous,
        confidence=confidence,
        density=density,
        hazard=None if density is None else finite_or_none(np.divide(density, reliability)),
        mttf=mttf,
        b10=b10,
        availability=availability.of_system,
        service=availability.service,
        target=target,
        meets_target=None if target is None else unreliability <= allowed_unreliability(target),
        bounds=bounds,
        interactions=interactions,
        nets=nets,
        components=importance.components(availability.of_parts),
        common_causes=importance.common_causes(),
        single_points=cut_sets.single_points,
        cut_sets=cut_sets.leading,
        structure=system.structure if _is_drawable(system.structure) else None,
        curves=curves,
        warnings=tuple(dict.fromkeys(warnings)),
    )
    if system.kind != "petri_net":
        return result
    # The net was evaluated as a diagram of one part, whose structure would tell the user nothing.
    mttf = nets[system.name].mttf
    return replace(result, mttf=mttf, components=(), single_points=(), cut_sets=(), structure=None)


def _solution_method(system: System, nets: Mapping[str, NetSummary]) -> Method:
    """The least exact method that any piece of the system needs."""
    if any(net.method == "simulated" for net in nets.values()):
        return "simulated"
    uses_quadrature = system.has_standby or any(spec.is_numerical for spec in system.specs.values())
    return "numerical" if uses_quadrature else "exact"


def _repair_assumption(system: System, has_nets: bool) -> str:
    """The sentence that tells the user what the figures assume about repair."""
    if system.kind == "petri_net":
        return "The figures include the repairs that the net models."
    if system.kind == "fault_tree":
        events = "Basic events are independent" + (
            " but for their common causes" if system.group_causes else ""
        )
        if system.is_instantaneous:
            return f"{events}. The figures are for the end of the mission, not for lasting through it."
        return f"{events}, and nothing is repaired during the mission."
    exception = ", except within Petri nets" if has_nets else ""
    return f"Reliability, MTTF and B10 assume that nothing is repaired during the mission{exception}."


def _is_drawable(top: Block) -> bool:
    """Whether the structure is small and shallow enough to be written out, and holds no negation."""
    level, count = [top], 1
    for _ in range(MAX_DRAWN_DEPTH):
        count += sum(len(block.of) for block in level)
        if count > MAX_DRAWN_BLOCKS or any(block.kind == "not" for block in level):
            return False
        level = [child for block in level for child in block.of]
    return not level
