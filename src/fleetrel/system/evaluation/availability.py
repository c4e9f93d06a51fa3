"""Steady-state availability, with every part repaired independently of the others.

A part's availability is MTTF / (MTTF + MTTR). The system's follows from its structure as reliability does.
"""

import math
from typing import NamedTuple

from fleetrel.base.arrays import floats
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.model import System, law_when_new
from fleetrel.system.wording import list_names


class SteadyAvailability(NamedTuple):
    """Availabilities. If parts are repaired but the system has no figure, a warning says why."""

    of_system: float | None
    of_parts: dict[str, float]
    warnings: tuple[str, ...] = ()


def steady_availability(system: System) -> SteadyAvailability:
    """Compute the long-run share of time for which the system and each of its parts work."""
    up_and_down: dict[str, tuple[float, float]] = {}  # both shares, so that a tiny one keeps its digits
    any_repair = False
    for name, part in system.parts.items():
        law, mttr = part.spec.law, part.mean_repair_time
        if isinstance(law, FixedReliability):
            up_and_down[name] = law.working, law.failed
        elif part.spec.net_summary and (net_availability := part.spec.net_summary().availability) is not None:
            up_and_down[name] = net_availability, 1 - net_availability
            any_repair = True
        elif mttr is not None:
            mttf = float(law_when_new(law).mean())
            cycle = mttf + mttr
            up_and_down[name] = (mttf / cycle, mttr / cycle) if mttf < math.inf else (1.0, 0.0)
            any_repair = True
    if not any_repair:
        return SteadyAvailability(None, {})
    of_parts = {name: up for name, (up, _) in up_and_down.items()}
    if unrepaired := [name for name in system.parts if name not in of_parts]:
        why = f"there is no repair for {list_names(unrepaired)}"
    elif system.common_causes or system.has_standby:
        why = "standby and common cause tie one part's repairs to another's. Model that block as a petri_net"
    else:
        up, down = floats([up_and_down[leaf.events[0]] for leaf in system.assembly.leaves]).T
        return SteadyAvailability(float(system.assembly.module_tree.evaluate(up, down)[0]), of_parts)
    return SteadyAvailability(None, of_parts, (f"No availability is given, because {why}.",))
