"""Put a recommendation into words: what to add, and whether the centroid rule agrees."""

from fleetrel.system.model import System
from fleetrel.system.results import Centroids, Gains, RedundancyPlan
from fleetrel.system.wording import format_reliability, list_names


def duplication_advice(
    system: System, reliability: float, unreliability: float, gains: Gains, on_centroids: str
) -> str:
    """The sentence that says which part to duplicate. `on_centroids` comes from `centroid_clause`."""
    before = format_reliability(reliability, unreliability)
    if gains.pick is None:
        return f"Add nothing: no single copy of a part raises the reliability from {before}."
    gain = gains.components[0].reliability_gain
    if not gain:
        on_uptime = f"a copy of {gains.pick} adds the most uptime"
        return f"No single copy raises the reliability from {before}; {on_uptime}."
    # Where a copy takes away all but the last digits of the risk, the subtraction says nothing of them.
    after = format_reliability(reliability + gain, max(unreliability - gain, unreliability * 1e-12))
    ties = f" (or {list_names(gains.tied, 3, 'or')}, for the same gain)" if gains.tied else ""
    unit = f" {system.time_unit}" if system.time_unit else ""
    when = "" if system.is_static else f" at {system.mission_time:,g}{unit}"
    main_clause = f"Duplicate {gains.pick}{ties}, which raises the reliability{when} from {before} to {after}"
    return "; ".join([main_clause, on_centroids, *_other_criteria_clauses(gains)]) + "."


def centroid_agrees(centroid: Centroids | None, gains: Gains) -> bool | None:
    """Whether the centroid rule picks a part with the highest exact gain.

    It is None when either method has no pick, or the rule ties between a best part and another.
    """
    if centroid is None or centroid.pick is None or gains.pick is None:
        return None
    centroid_picks, best = {centroid.pick, *centroid.tied}, {gains.pick, *gains.tied}
    if centroid_picks <= best:
        return True
    return False if centroid_picks.isdisjoint(best) else None


def centroid_clause(system: System, centroid: Centroids | None, gains: Gains, max_laws: int) -> str:
    """The clause that compares the centroid rule, which is not used past `max_laws`, with the exact gains."""
    if centroid is None and not (system.is_static or system.is_instantaneous):
        return f"the centroid rule is left out past {max_laws:,} unlike laws"
    if centroid is None or centroid.pick is None:
        return "the centroid rule does not apply, for want of a failure density"
    agrees = centroid_agrees(centroid, gains)
    if agrees is None:
        return f"the centroid rule cannot choose between {list_names([centroid.pick, *centroid.tied], 3)}"
    if agrees:
        return "the centroid rule agrees"
    return f"the centroid rule picks {centroid.pick}, which gains less"


def _other_criteria_clauses(gains: Gains) -> list[str]:
    """One clause for each other part that would be picked for uptime or for cost."""
    merits: dict[str, list[str]] = {}
    for name, merit in ((gains.uptime_pick, "the most uptime"), (gains.cost_pick, "the most for its cost")):
        if name is not None and name != gains.pick:
            merits.setdefault(name, []).append(merit)
    return [f"{name} would add {list_names(of_part)}" for name, of_part in merits.items()]


def plan_advice(plan: RedundancyPlan) -> str:
    """The sentence for a system with parts that start empty, where the plan is the advice."""
    spent = list_names([f"{key} {plan.spent[key]:,g}" for key in plan.budget])
    quality = "the best there is" if plan.optimal else f"within {plan.gap:.2g} of the best there is"
    return (
        f"Install the plan's {sum(plan.added.values()):,} copies, for {spent}: its reliability of "
        f"{format_reliability(plan.reliability, plan.unreliability)} is {quality}, "
        "and the centroid rule does not choose among options."
    )


def duplication_warnings(system: System, pick: str | None) -> list[str]:
    """Warn if the picked part may not be copied, and of copies whose gain an interaction may overstate."""
    warnings = []
    if pick is not None and system.parts[pick].max_copies == 1:
        warnings.append(
            f"A copy of {pick} would gain the most, but its max_copies of 1 keeps it out of plans."
        )
    if affected := [name for name, spec in system.specs.items() if "interaction" in spec.modifiers]:
        warnings.append(
            f"A copy of {list_names(affected)} is given an onset of its own; a shared onset would gain less."
        )
    return warnings
