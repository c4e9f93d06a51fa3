"""Compute the result of `fleetrel recommend`: the exact gains, the centroid method and the plans."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fleetrel.base.errors import InputError
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.belief.advice_check import check_advice
from fleetrel.system.model import System, TimeWindow, law_when_new
from fleetrel.system.redundancy import advice, subsystems
from fleetrel.system.redundancy.allocation.plans import plan_redundancy
from fleetrel.system.redundancy.centroids import CentroidUnit, find_centroids, find_corridors
from fleetrel.system.redundancy.gains import active_copy_gains, find_gains
from fleetrel.system.results import Centroids, Corridor, Recommendation

MAX_LAWS_FOR_CENTROIDS = 5000  # distinct laws
MAX_LAWS_FOR_DEFAULT_WINDOWS = 200  # with more, only the mission's window is given unless the file asks

_DEFAULT_WINDOW_ENDS = (0.5, 1.0, 1.5, 2.0, math.inf)  # in missions
_CORRIDOR_UNITS = 4  # the farthest units, each of which gets a corridor with its copy
_CORRIDOR_POINTS = 51


class _PartCentroids(NamedTuple):
    """What the centroid method gives for a system's parts. It is empty where the method is not used."""

    over_mission: Centroids | None = None
    in_windows: tuple[Centroids, ...] = ()
    corridors: tuple[Corridor, ...] = ()


def recommend(
    system: System,
    budget: Mapping[str, float] | None = None,
    target: float | None = None,
    availability: float | None = None,
) -> Recommendation:
    """Advise which part of a system to duplicate, and plan copies for a budget or a target.

    `budget` maps resources to their limits, and overrides the file's resource by resource. `target` is a
    reliability at the mission, and `availability` one in the long run; each overrides the file's.
    """
    _check_request(system, budget or {}, target)
    if availability is not None and not 0 < availability < 1:
        cause = f"the availability must be between 0 and 1, but is {availability:g}"
        raise InputError(cause, "Write it like --availability 0.999.")
    target = system.target if target is None else target
    plans = plan_redundancy(system, {**system.budget, **(budget or {})}, target)
    warnings = [*system.warnings, *plans.warnings]

    blocks = subsystems.named_subsystems(system)
    if blocks and not subsystems.can_afford_copies(system, blocks):
        warnings.append("The system is too large to try a copy of each named subsystem.")
        blocks = []
    gains = find_gains(system, subsystems.subsystem_gains(system, blocks))

    centroid, windows, corridors = _part_centroids(system)
    subsystem_centroid = None
    if centroid and blocks and (units := subsystems.subsystem_units(system)):
        [subsystem_centroid] = find_centroids(units, [TimeWindow(0.0, system.mission_time)])

    reliability, unreliability = map(float, system.law.chances(system.mission_time))
    if plans.within_budget and not all(part.installed for part in system.parts.values()):
        sentence = advice.plan_advice(plans.within_budget)
    else:
        on_centroids = advice.centroid_clause(system, centroid, gains, MAX_LAWS_FOR_CENTROIDS)
        sentence = advice.duplication_advice(system, reliability, unreliability, gains, on_centroids)
    advice_check = check_advice(system, active_copy_gains, gains.pick)
    service_plan = service_ranking = None
    if system.plans_service or availability:
        from fleetrel.system.service.planning.advice import advise_on_service

        to_reach = availability or system.service_terms.availability
        centroid_pick = centroid.pick if centroid else None
        service_plan, service_ranking, on_service = advise_on_service(system, to_reach, centroid_pick)
        warnings += on_service
    return Recommendation(
        name=system.name,
        time_unit=system.time_unit,
        mission=system.mission,
        reliability=reliability,
        unreliability=unreliability,
        advice=sentence,
        agrees=advice.centroid_agrees(centroid, gains),
        centroid=centroid,
        windows=windows,
        subsystem_centroid=subsystem_centroid,
        corridors=corridors,
        exact=gains,
        across_intervals=advice_check,
        plan=plans.within_budget,
        target=target,
        target_plan=plans.for_target,
        cost_curve=plans.cost_curve,
        service_plan=service_plan,
        service_ranking=service_ranking,
        warnings=(*warnings, *advice.duplication_warnings(system, gains.pick)),
    )


def _check_request(system: System, budget: Mapping[str, float], target: float | None) -> None:
    """Refuse a Petri net, and a budget or a target that is out of range or cannot be planned for."""
    if system.kind == "petri_net":
        remedy = "Make the net a component of a diagram, or add tokens and run `fleetrel system` again."
        raise InputError("a Petri net has no parts to duplicate", remedy, system.file)
    if not system.is_coherent and (budget or target is not None):
        cause = "no plan can be made for a tree with negated events, where a copy may do harm"
        raise InputError(
            cause, "Leave out --budget and --target, for the gain from each single copy.", system.file
        )
    for key, limit in budget.items():
        if not 0 <= limit < math.inf:
            raise InputError(f"the budget for {key} must be 0 or more, but is {limit:g}", "Correct --budget.")
    if target is not None and not 0 < target < 1:
        raise InputError(f"the target must be between 0 and 1, but is {target:g}", "Write it like 0.95.")


def _part_centroids(system: System) -> _PartCentroids:
    """Apply the centroid method to the parts. One with a fixed reliability has no density, so no centroid."""
    if system.is_instantaneous:
        return _PartCentroids()
    # Identical parts get one object as their copy's law, so that their centroid is computed once.
    copy_laws = {id(law): law_when_new(law) for law in system.midpoint_laws.values()}
    units = {name: CentroidUnit(law, copy_laws[id(law)]) for name, law in system.midpoint_laws.items()}
    with_density = {name: unit for name, unit in units.items() if not isinstance(unit.law, FixedReliability)}
    if not with_density or len({id(unit.law) for unit in with_density.values()}) > MAX_LAWS_FOR_CENTROIDS:
        return _PartCentroids()

    mission = TimeWindow(0.0, system.mission_time)
    default_ends = _DEFAULT_WINDOW_ENDS if len(copy_laws) <= MAX_LAWS_FOR_DEFAULT_WINDOWS else (1.0,)
    shown = dict.fromkeys(system.windows or [TimeWindow(0.0, end * mission.end) for end in default_ends])
    windows = list(dict.fromkeys([mission, *shown]))
    by_window = dict(zip(windows, find_centroids(with_density, windows), strict=True))

    farthest_first = sorted(by_window[mission].components, key=lambda centroid: -(centroid.distance or 0.0))
    to_duplicate = [centroid.name for centroid in farthest_first[:_CORRIDOR_UNITS]]
    corridors = find_corridors(units, to_duplicate, np.linspace(0.0, 2 * mission.end, _CORRIDOR_POINTS))
    return _PartCentroids(by_window[mission], tuple(by_window[window] for window in shown), corridors)
