"""Compute the `service_plan` and the `service_ranking` of `fleetrel recommend`."""

from typing import NamedTuple

from fleetrel.base.arrays import ignore_float_errors
from fleetrel.base.errors import InputError
from fleetrel.system.model import System
from fleetrel.system.service.costs import long_run_errors, priced_long_run
from fleetrel.system.service.evaluate import long_run_warnings
from fleetrel.system.service.long_run import LongRun, LongRunSolver
from fleetrel.system.service.planning.plan import find_plan
from fleetrel.system.service.planning.ranking import rank_options
from fleetrel.system.service.plant import Plant, mended_parts, plant_of, unmended_parts
from fleetrel.system.service.simulation.design import Effort
from fleetrel.system.service_results import ServicePlan, ServiceRanking
from fleetrel.system.wording import list_names

# Plans are compared on short runs of the same histories. The winner has been lucky in those, so its own
# figures come from others.
_COMPARING = Effort(work=0.6e9, most_work=0.6e9, first_history=2**32)


class ServiceAdvice(NamedTuple):
    plan: ServicePlan | None = None
    ranking: ServiceRanking | None = None
    warnings: tuple[str, ...] = ()


@ignore_float_errors
def advise_on_service(system: System, target: float | None, centroid_pick: str | None) -> ServiceAdvice:
    """Plan a system's service for the least cost or a `target` availability, and rank single additions.

    `centroid_pick` is the part that the centroid rule would copy.
    """
    unmended = unmended_parts(system)
    if unmended or not mended_parts(system):
        cause = f"there is no repair for {list_names(unmended) or 'any part'}"
        if target is None:
            return ServiceAdvice(warnings=(f"No advice on service is given, because {cause}.",))
        remedy = "Give each part that ages a repair or an inspection, like repair: 24."
        raise InputError(f"no availability can be planned for, because {cause}", remedy, system.file)
    try:
        return _advise(system, target, centroid_pick)
    except InputError as error:  # the solver that raised it does not know the file
        raise InputError(error.cause, error.remedy, system.file) from None


def _advise(system: System, target: float | None, centroid_pick: str | None) -> ServiceAdvice:
    plant, terms, solver = plant_of(system), system.service_terms, LongRunSolver()
    now, comparer = solver.solve(plant), solver.with_effort(_COMPARING)
    warnings, plan = long_run_warnings(plant, now), None
    if target is not None or terms.downtime_cost:
        found = find_plan(plant, terms, target, comparer)
        warnings += found.warnings
        if found.plant:
            run = solver.solve(found.plant)
            plan = _plan_result(system, found.plant, run, target, is_proved=found.is_proved)
            warnings += _plan_warnings(plan)
            if plan.is_bound and _falls_short(plan):
                plan = None
    options, left_out = rank_options(system, plant, now.value(now.up), comparer)
    ranking = ServiceRanking(
        availability=now.value(now.up),
        unavailability=now.value(now.down),
        is_bound=now.is_bound,
        cost_rate=priced_long_run(plant, terms, now)[1],
        crews=plant.crew_count,
        stock=_stock(plant),
        inspection=plant.intervals,
        centroid_pick=system.parts[centroid_pick].upkeep.component if centroid_pick else None,
        options=tuple(options),
        left_out=left_out,
    )
    return ServiceAdvice(plan, ranking, tuple(warnings))


def _plan_result(
    system: System, plant: Plant, run: LongRun, target: float | None, *, is_proved: bool
) -> ServicePlan:
    costs, cost_rate = priced_long_run(plant, system.service_terms, run)
    return ServicePlan(
        crews=plant.crew_count,
        stock=_stock(plant),
        inspection=plant.intervals,
        cost_rate=cost_rate,
        costs=costs,
        availability=run.value(run.up),
        unavailability=run.value(run.down),
        throughput=1 - run.value(run.lost_output),
        target=target,
        method="simulated" if run.histories else "exact",
        is_bound=run.is_bound,
        optimal=is_proved,
        standard_errors=long_run_errors(run, system.service_terms),
    )


def _plan_warnings(plan: ServicePlan) -> list[str]:
    if plan.is_bound and _falls_short(plan):
        return ["No plan is given, because outages as rare as the target allows cannot be simulated."]
    warnings = []
    if plan.is_bound:
        warnings.append(
            "With the plan, outages are too rare to simulate: its figures are bounds, and less may do."
        )
    if _falls_short(plan):
        warnings.append(
            "On fresh simulated histories the plan falls just short of its target. Aim a little higher."
        )
    return warnings


def _falls_short(plan: ServicePlan) -> bool:
    return plan.target is not None and plan.unavailability > 1 - plan.target


def _stock(plant: Plant) -> dict[str, int]:
    return {name: store.stock for name, store in plant.stores.items()}
