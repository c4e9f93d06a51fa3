"""Everything that `fleetrel system` says of a system."""

from collections.abc import Sequence

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import finite
from fleetrel.life.results import Bounded
from fleetrel.system.assembly import Laws, Standby
from fleetrel.system.belief.bounds import bound_system, compare_interactions
from fleetrel.system.belief_results import NetSummary
from fleetrel.system.evaluation.fit_draws import has_fits, reliability_band, reliability_interval
from fleetrel.system.evaluation.importance import Importances
from fleetrel.system.evaluation.lifetime import curve_times, mean_and_b10, steady_availability, system_curves
from fleetrel.system.model import System, shortfall
from fleetrel.system.results import Block, Method, SystemResult

MAX_DRAWN = 5000  # blocks, with each shared one written out wherever it is used
MAX_DRAWN_DEPTH = 100

_NO_REPAIR = "Reliability, MTTF and B10 assume that nothing is repaired during the mission"
_ASSUMPTIONS = {
    "diagram": f"{_NO_REPAIR}.",
    "fault_tree": "Basic events are independent, and nothing is repaired during the mission.",
    "petri_net": "The figures include the repairs that the net models.",
}


@ignore_float_errors
def evaluate_system(system: System, confidence: float = 0.9) -> SystemResult:
    if not 0 < confidence < 1:
        raise InputError(
            f"the confidence must be between 0 and 1, but is {confidence:g}", "Write it like 0.9."
        )
    importances = Importances(system)
    singles, cut_sets, complete = importances.cut_sets()
    availability, availabilities, no_availability = steady_availability(system)
    nets = {name: spec.net() for name, spec in system.specs.items() if spec.net}
    warnings = [*system.warnings, *(warning for net in nets.values() for warning in net.warnings)]
    warnings += [no_availability] if no_availability else []
    if not complete:
        warnings.append("The search for cut sets stopped at its work limit, so likelier ones may be missing.")

    times = curve_times(system) if system.mission else np.zeros(1)
    interval = band = curves = density = mttf = b10 = None
    if has_fits(system):
        lower, upper = reliability_interval(system, floats([system.time]), confidence)[:, 0].tolist()
        interval = Bounded(
            importances.working, min(lower, importances.working), max(upper, importances.working)
        )
        band = reliability_band(system, times, confidence)
    if not system.timeless:
        curves = system_curves(system.law, times, band)
        density = curves.density.value[len(times) // 2]
        mttf, b10 = mean_and_b10(system)
    whole_net = system.kind == "petri_net"

    def reliability(laws: Laws, ages: Array) -> Array:
        return system.law_with(laws).chances(ages)[0]

    together = [cause.parts for cause in system.causes]
    bounds = bound_system(system.specs, reliability, system.time, times, together=together)
    interactions = compare_interactions(system.specs, reliability, system.time, times)
    warnings += [warning for found in (bounds, interactions) if found for warning in found.warnings]
    return SystemResult(
        name=system.name,
        kind=system.kind,
        time_unit=system.time_unit,
        mission=system.mission,
        method=_method(system, list(nets.values())),
        assumption=f"{_NO_REPAIR}, except within Petri nets."
        if nets and not whole_net
        else _ASSUMPTIONS[system.kind],
        reliability=importances.working,
        unreliability=importances.failed,
        interval=interval,
        confidence=confidence,
        density=density,
        hazard=None if density is None else finite(np.divide(density, importances.working)),
        mttf=nets[system.name].mttf if whole_net else mttf,
        b10=b10,
        availability=availability,
        target=system.target,
        meets_target=None if system.target is None else importances.failed <= shortfall(system.target),
        bounds=bounds,
        interactions=interactions,
        nets=nets,
        components=() if whole_net else importances.components(availabilities),
        common_causes=importances.common_causes(),
        single_points=() if whole_net else singles,
        cut_sets=() if whole_net else cut_sets,
        structure=system.structure if not whole_net and _is_drawable(system.structure) else None,
        curves=curves,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _method(system: System, nets: Sequence[NetSummary]) -> Method:
    if any(net.method == "simulated" for net in nets):
        return "simulated"
    by_quadrature = any(isinstance(leaf, Standby) for leaf in system.assembly.leaves)
    return "numerical" if by_quadrature or any(spec.numerical for spec in system.specs.values()) else "exact"


def _is_drawable(top: Block) -> bool:
    level, count = [top], 1
    for _ in range(MAX_DRAWN_DEPTH):
        if (count := count + sum(len(block.of) for block in level)) > MAX_DRAWN:
            return False
        level = [inner for block in level for inner in block.of]
    return not level
