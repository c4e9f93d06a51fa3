"""Compute the `service` of `fleetrel system`."""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from msgspec.structs import replace

from fleetrel.base.arrays import ignore_float_errors
from fleetrel.base.errors import InputError
from fleetrel.base.json_result import finite_or_none
from fleetrel.system.blocks import blocks_in
from fleetrel.system.model import System
from fleetrel.system.service.costs import long_run_errors, priced_long_run
from fleetrel.system.service.figures import standard_error
from fleetrel.system.service.from_new import MissionAvailability, first_outage, mission_availability
from fleetrel.system.service.long_run import LongRun, LongRunSolver
from fleetrel.system.service.plant import Plant, ServiceLimitError, plant_of
from fleetrel.system.service.simulation.from_new import FirstOutage
from fleetrel.system.service_results import ServiceErrors, ServicePart, ServiceResult
from fleetrel.system.wording import list_names

_ROUGH = 0.1  # a standard error above this share of the downtime gets a warning

Figures = TypeVar("Figures")


class ServiceStudy(NamedTuple):
    """A system's service, with the availability of each part. If there is none, a warning says why."""

    service: ServiceResult | None
    of_parts: dict[str, float]
    warnings: tuple[str, ...]


@ignore_float_errors
def evaluate_service(system: System, unrepaired_mttf: float | None) -> ServiceStudy:
    """Evaluate a system that has no `unmended_parts`. `unrepaired_mttf` is its mean life with no repairs."""
    solver = LongRunSolver()
    try:
        plant = plant_of(system)
        run = solver.solve(plant)
    except InputError as error:
        if system.plans_service:
            raise InputError(error.cause, error.remedy, system.file) from None
        return ServiceStudy(None, {}, (f"No figures of service are given, because {error.cause}.",))

    warnings = long_run_warnings(plant, run)
    nets = {name: spec.net_summary() for name, spec in system.specs.items() if spec.net_summary}
    down, up, outage_rate = run.value(run.down), run.value(run.up), run.value(run.outage_rate)
    mission, first, is_exact = None, FirstOutage(), True
    if plant.is_independent:  # capacities would only tie parts together, and outages do not depend on them
        plant = plant.without_capacities()
    if nets:
        warnings.append(
            f"Of the net {list_names(list(nets))} only the availability is known, so outages are not counted."
        )
    else:
        mission = _within_limits(
            lambda: mission_availability(plant, system.mission_time, solver),
            "availability over time",
            warnings,
        )
        if all(block.kind in ("part", "series") for block in blocks_in(system.structure)):
            first = FirstOutage(unrepaired_mttf)  # the first failure is the first outage
        else:
            found = _within_limits(
                lambda: first_outage(plant, outage_rate, solver), "time to the first outage", warnings
            )
            first, is_exact = found or (first, True)
    warnings += _bound_warnings(mission, first)

    has_outages = outage_rate > 0 and not run.is_bound and not nets
    errors = replace(
        long_run_errors(run, system.service_terms) or ServiceErrors(),
        mttf=first.error,
        mission_availability=mission.error if mission else None,
    )
    costs, cost_rate = priced_long_run(plant, system.service_terms, run)
    is_simulated = run.histories or any(net.method == "simulated" for net in nets.values())
    service = ServiceResult(
        method="simulated" if is_simulated else "exact",
        availability=up,
        unavailability=down,
        is_bound=run.is_bound,
        outage_rate=None if nets else outage_rate,
        mean_outage=_time_per_outage(plant, down, outage_rate) if has_outages else None,
        mean_uptime=_time_per_outage(plant, up, outage_rate) if has_outages else None,
        throughput=1 - run.value(run.lost_output),
        cost_rate=cost_rate,
        costs=costs,
        crews=plant.crew_count,
        mttf=first.mean,
        mttf_at_least=first.at_least,
        mttf_method=None if first == FirstOutage() else "exact" if is_exact else "simulated",
        mission_availability=mission.mean if mission else None,
        curve=mission.curve if mission else None,
        curve_method=mission.method if mission else None,
        standard_errors=None if errors == ServiceErrors() else errors,
        states=run.states or None,
        histories=run.histories or None,
        parts=_components(system, plant, run),
    )
    return ServiceStudy(
        service, dict(zip(plant.names, (1 - run.parts.down).tolist(), strict=True)), tuple(warnings)
    )


def long_run_warnings(plant: Plant, run: LongRun) -> list[str]:
    """Warn of figures that are only bounds, are rough, or may not be those of the long run."""
    warnings, down = [], run.value(run.down)
    error = standard_error(run.down)
    if run.is_bound:
        warnings.append(
            "Outages are too rare to simulate, so the unavailability is known only to be below "
            f"{down:.2g}, and the other long-run figures are bounds too. With exponential times a small "
            "system is solved exactly."
        )
    elif error and error > _ROUGH * down:
        warnings.append(
            f"Few outages were simulated, so the unavailability has a standard error of {error / down:.0%}."
        )
    if not run.is_settled:
        warnings.append(
            "A standby block or a common cause is so much slower than the other parts that the simulated "
            "histories may not have reached its long run."
        )
    lasting = [
        part.upkeep.component for part in plant.parts if part.life.mean == math.inf and part.life.rate is None
    ]
    if lasting:
        warnings.append(
            f"The law of {list_names(list(dict.fromkeys(lasting)))} has no finite mean, so in the long "
            "run it is never down. Go by the availability over the mission, or choose another law."
        )
    return warnings


def _within_limits(compute: Callable[[], Figures], subject: str, warnings: list[str]) -> Figures | None:
    """Compute some figures. If they are past the limits, add a warning instead."""
    try:
        return compute()
    except ServiceLimitError as error:
        warnings.append(f"No {subject} is given, because {error.cause}.")
        return None


def _bound_warnings(mission: MissionAvailability | None, first: FirstOutage) -> list[str]:
    subjects = ["the availability over the mission"] if mission and mission.is_bound else []
    subjects += ["the time to the first outage"] if first.at_least else []
    return (
        [f"Too few outages were simulated to give more than a lower bound on {list_names(subjects)}."]
        if subjects
        else []
    )


def _time_per_outage(plant: Plant, share: float, outage_rate: float) -> float | None:
    """Divide a share of time among the outages. A part that may never work would make them endless."""
    return None if any(part.fixed and part.fixed.failed for part in plant.parts) else share / outage_rate


def _components(system: System, plant: Plant, run: LongRun) -> tuple[ServicePart, ...]:
    figures, shares, rows = run.parts, run.downtime_shares(), []
    for name in dict.fromkeys(part.upkeep.component for part in system.parts.values()):
        copies, upkeep = plant.copies[name], plant.upkeep[name]
        down, failure_rate = figures.down[copies].sum(), figures.failure_rate[copies].sum()
        share = np.nan if run.is_bound else shares[copies].sum()
        rows.append(
            ServicePart(
                name=name,
                copies=len(copies),
                availability=float(1 - down / len(copies)),
                failure_rate=float(failure_rate) if upkeep.is_mended else None,
                mean_downtime=finite_or_none(down / failure_rate),
                downtime_share=finite_or_none(share),
                stock=upkeep.store.stock if upkeep.store else None,
                fill_rate=finite_or_none(figures.fill_rate[copies[0]]),
                fill_rate_error=finite_or_none(figures.fill_rate_error[copies[0]]),
                inspection=upkeep.inspection,
            )
        )
    return tuple(rows)
