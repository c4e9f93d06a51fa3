"""Everything that `fleetrel recommend` says: the centroid rule beside the exact gains, and the plans."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from fleetrel.base.errors import InputError
from fleetrel.physics.derived_laws import FixedChance
from fleetrel.system.belief.advice_check import check_advice
from fleetrel.system.model import System, when_new
from fleetrel.system.redundancy.centroids import Unit, find_centroids, find_corridors
from fleetrel.system.redundancy.gains import active_gains, find_gains
from fleetrel.system.redundancy.plans import plan_redundancy
from fleetrel.system.redundancy.subsystems import (
    are_affordable,
    named_subsystems,
    subsystem_gains,
    subsystem_units,
)
from fleetrel.system.results import Centroids, Corridor, Gains, Plan, Recommendation
from fleetrel.system.wording import chance, some

MAX_WINDOWED = 200  # unlike laws; with more, only the mission's window is given unless others are asked for
MAX_CENTROIDS = 5000  # unlike laws

_USUAL_WINDOWS = (0.5, 1.0, 1.5, 2.0, math.inf)  # their ends, in missions
_CORRIDORS = 4


def recommend(
    system: System, budget: Mapping[str, float] | None = None, target: float | None = None
) -> Recommendation:
    """`budget` overrules the file's resource by resource, and `target` the file's target."""
    _check(system, budget or {}, target)
    target = system.target if target is None else target
    planning = plan_redundancy(system, {**system.budget, **(budget or {})}, target)
    warnings = [*system.warnings, *planning.warnings]
    with_subsystems = bool(named_subsystems(system)) and are_affordable(system)
    if named_subsystems(system) and not with_subsystems:
        warnings.append("The system is too large to try a copy of each named subsystem.")
    gains = find_gains(system, subsystem_gains(system) if with_subsystems else ())
    centroid, windows, corridors = _centroid_method(system)
    by_subsystem = None
    if centroid and with_subsystems and (units := subsystem_units(system)):
        [by_subsystem] = find_centroids(units, [(0.0, system.time)])
    agrees = _agrees(centroid, gains)
    working, failed = map(float, system.law.chances(system.time))
    starts_empty = planning.plan and not all(part.in_place for part in system.parts.values())
    return Recommendation(
        name=system.name,
        time_unit=system.time_unit,
        mission=system.mission,
        reliability=working,
        unreliability=failed,
        advice=_plan_sentence(planning.plan)
        if planning.plan and starts_empty
        else _sentence(system, working, failed, gains, centroid, agrees),
        agrees=agrees,
        centroid=centroid,
        windows=windows,
        subsystem_centroid=by_subsystem,
        corridors=corridors,
        exact=gains,
        across_intervals=check_advice(
            system.specs,
            partial(active_gains, system),
            gains.pick,
            system.time,
            together=[cause.parts for cause in system.causes],
        ),
        plan=planning.plan,
        target=target,
        target_plan=planning.target_plan,
        cost_curve=planning.curve,
        warnings=(*warnings, *_cautions(system, gains.pick)),
    )


def _check(system: System, budget: Mapping[str, float], target: float | None) -> None:
    if system.kind == "petri_net":
        remedy = "Make the net a component of a diagram, or add tokens and run `fleetrel system` again."
        raise InputError("a Petri net has no parts to duplicate", remedy, system.file)
    for key, limit in budget.items():
        if not 0 <= limit < math.inf:
            raise InputError(f"the budget for {key} must be 0 or more, but is {limit:g}", "Correct --budget.")
    if target is not None and not 0 < target < 1:
        raise InputError(f"the target must be between 0 and 1, but is {target:g}", "Write it like 0.95.")


def _centroid_method(system: System) -> tuple[Centroids | None, tuple[Centroids, ...], tuple[Corridor, ...]]:
    """A part with the same reliability at every time has no density, and so no centroid."""
    new = {id(law): when_new(law) for law in system.midpoint_laws.values()}
    every: dict[str, Unit] = {name: (law, new[id(law)]) for name, law in system.midpoint_laws.items()}
    units = {name: unit for name, unit in every.items() if not isinstance(unit[0], FixedChance)}
    if not units or len({id(law) for law, _ in units.values()}) > MAX_CENTROIDS:
        return None, (), ()
    mission = (0.0, system.time)
    usual = [(0.0, end * system.time) for end in _USUAL_WINDOWS] if len(new) <= MAX_WINDOWED else [mission]
    wanted = list(dict.fromkeys(system.windows or usual))
    windows = list(dict.fromkeys([mission, *wanted]))
    found = dict(zip(windows, find_centroids(units, windows), strict=True))
    farthest = sorted(found[mission].components, key=lambda centroid: -(centroid.distance or 0.0))[
        :_CORRIDORS
    ]
    times = np.linspace(0.0, 2 * system.time, 51)
    corridors = find_corridors(every, [centroid.name for centroid in farthest], times)
    return found[mission], tuple(found[window] for window in wanted), corridors


def _agrees(centroid: Centroids | None, gains: Gains) -> bool | None:
    """None when either has no pick, or the centroid rule cannot choose between a best part and another."""
    if centroid is None or centroid.pick is None or gains.pick is None:
        return None
    best = {gains.pick, *gains.tied}
    right = [name in best for name in (centroid.pick, *centroid.tied)]
    return all(right) if len(set(right)) == 1 else None


def _sentence(
    system: System,
    working: float,
    failed: float,
    gains: Gains,
    centroid: Centroids | None,
    agrees: bool | None,
) -> str:
    if gains.pick is None:
        return f"Add nothing: no single copy of a part raises the reliability from {chance(working, failed)}."
    gain = gains.components[0].reliability_gain
    if not gain:
        return (
            f"No single copy raises the reliability from {chance(working, failed)}; "
            f"a copy of {gains.pick} adds the most uptime."
        )
    # Where a copy takes away all but the last digits of the risk, the subtraction says nothing of them.
    after = chance(working + gain, max(failed - gain, failed * 1e-12))
    alike = f" (or {some(gains.tied, 3, 'or')}, for the same gain)" if gains.tied else ""
    when = (
        "" if system.timeless else f" at {system.time:,g}{f' {system.time_unit}' if system.time_unit else ''}"
    )
    clauses = [
        f"Duplicate {gains.pick}{alike}, which raises the reliability{when} "
        f"from {chance(working, failed)} to {after}"
    ]
    if centroid is None and not system.timeless:
        clauses.append(f"the centroid rule is left out past {MAX_CENTROIDS:,} unlike laws")
    elif centroid is None or centroid.pick is None:
        clauses.append("the centroid rule does not apply, for want of a failure density")
    elif agrees is None:
        clauses.append(f"the centroid rule cannot choose between {some([centroid.pick, *centroid.tied], 3)}")
    else:
        clauses.append(
            "the centroid rule " + ("agrees" if agrees else f"picks {centroid.pick}, which gains less")
        )
    merits = [(gains.uptime_pick, "the most uptime"), (gains.cost_pick, "the most for its cost")]
    for rival in dict.fromkeys(name for name, _ in merits if name not in (None, gains.pick)):
        clauses.append(f"{rival} would add {some([merit for name, merit in merits if name == rival])}")
    return "; ".join(clauses) + "."


def _plan_sentence(plan: Plan) -> str:
    spent = some([f"{key} {plan.spent[key]:,g}" for key in plan.budget])
    best = "the best there is" if plan.optimal else f"within {plan.gap:.2g} of the best there is"
    return (
        f"Install the plan's {sum(plan.added.values()):,} copies, for {spent}: its reliability of "
        f"{chance(plan.reliability, plan.unreliability)} is {best}, "
        "and the centroid rule does not choose among options."
    )


def _cautions(system: System, pick: str | None) -> list[str]:
    cautions = []
    if pick is not None and system.parts[pick].max_copies == 1:
        cautions.append(
            f"A copy of {pick} would gain the most, but its max_copies of 1 keeps it out of plans."
        )
    if tied := [name for name, spec in system.specs.items() if "interaction" in spec.modifiers]:
        cautions.append(
            f"A copy of {some(tied)} is given an onset of its own; a shared onset would gain less."
        )
    return cautions
