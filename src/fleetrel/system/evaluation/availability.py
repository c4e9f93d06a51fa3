"""A system's availability: from its service where parts are repaired, or else from its Petri nets alone."""

from typing import NamedTuple

from fleetrel.base.arrays import floats
from fleetrel.system.model import System, law_when_new
from fleetrel.system.service.plant import fixed_chances, mended_parts, unmended_parts
from fleetrel.system.service_results import ServiceResult
from fleetrel.system.wording import list_names


class SteadyAvailability(NamedTuple):
    """Availabilities. If parts are repaired but the system has no figure, a warning says why."""

    of_system: float | None
    of_parts: dict[str, float]
    warnings: tuple[str, ...] = ()
    service: ServiceResult | None = None


def steady_availability(system: System, unrepaired_mttf: float | None) -> SteadyAvailability:
    """Compute the long-run share of time for which the system and each of its parts work.

    `unrepaired_mttf` is the system's mean life with no repairs.
    """
    mended = mended_parts(system)
    has_repairing_net = any(spec.net_summary and fixed_chances(spec) for spec in system.specs.values())
    if not mended and not has_repairing_net:
        is_meant = system.plans_service or any(part.upkeep.capacity for part in system.parts.values())
        unused = "No part has a repair, so crews, capacities and the cost of downtime have no effect."
        return SteadyAvailability(None, {}, (unused,) if is_meant else ())
    unmended, is_tied = unmended_parts(system), system.common_causes or system.has_standby
    warnings: tuple[str, ...] = ()
    if mended and not unmended:
        from fleetrel.system.service.evaluate import evaluate_service

        service, of_parts, warnings = evaluate_service(system, unrepaired_mttf)
        if service:
            return SteadyAvailability(service.availability, of_parts, warnings, service)
        if is_tied:  # otherwise the availability follows from the parts' own, even past the limits of service
            return SteadyAvailability(None, of_parts, warnings)

    fixed = {name: chances for name, spec in system.specs.items() if (chances := fixed_chances(spec))}
    of_parts = {name: chances.working for name, chances in fixed.items()} | _lone_availabilities(
        system, mended
    )
    if unmended:
        why = f"there is no repair for {list_names(unmended)}"
    elif is_tied:
        why = "standby and common cause tie one net's repairs to another's. Model that block as one petri_net"
    else:
        names = [leaf.events[0] for leaf in system.assembly.leaves]
        up = floats([of_parts[name] for name in names])
        down = floats([fixed[name].failed if name in fixed else 1 - of_parts[name] for name in names])
        working, _ = system.assembly.module_tree.evaluate(up, down)
        return SteadyAvailability(float(working), of_parts, warnings)
    return SteadyAvailability(None, of_parts, (f"No availability is given, because {why}.",))


def _lone_availabilities(system: System, names: list[str]) -> dict[str, float]:
    """Return MTTF / (MTTF + MTTR) for those of these parts that never wait to be repaired."""
    availabilities = {}
    for name in names:
        upkeep = system.parts[name].upkeep
        if upkeep.repair and not (upkeep.store or upkeep.inspection or system.service_terms.crews):
            mttf = float(law_when_new(system.specs[name].law).mean())
            availabilities[name] = 1 / (1 + upkeep.repair.mean / mttf)
    return availabilities
