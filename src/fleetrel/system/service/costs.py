"""What a plant costs in a unit of time, and the errors of a long run's figures."""

from msgspec.structs import astuple

from fleetrel.system.parts.upkeep import ServiceTerms
from fleetrel.system.service.figures import standard_error
from fleetrel.system.service.long_run import LongRun
from fleetrel.system.service.plant import Plant
from fleetrel.system.service_results import ServiceCosts, ServiceErrors


def running_costs(plant: Plant, terms: ServiceTerms, lost_output: float = 0.0) -> ServiceCosts:
    """Price the crews, the stock, the inspections, and this share of the output lost."""
    return ServiceCosts(
        crews=terms.crew_cost * plant.crew_count,
        stock=sum((store.stock * store.holding_cost for store in plant.stores.values()), 0.0),
        inspections=sum(
            (
                len(plant.copies[name]) * plant.upkeep[name].inspection_cost / every
                for name, every in plant.intervals.items()
            ),
            0.0,
        ),
        downtime=terms.downtime_cost * lost_output,
    )


def total_cost(costs: ServiceCosts) -> float:
    return float(sum(astuple(costs)))


def priced_long_run(
    plant: Plant, terms: ServiceTerms, run: LongRun
) -> tuple[ServiceCosts | None, float | None]:
    """Return the costs of a long run and their total, or None for both if the file gives no price at all."""
    prices = [terms.crew_cost, terms.downtime_cost, *(store.holding_cost for store in plant.stores.values())]
    if not any(prices) and not any(upkeep.inspection_cost for upkeep in plant.upkeep.values()):
        return None, None
    costs = running_costs(plant, terms, run.value(run.lost_output))
    return costs, total_cost(costs)


def long_run_errors(run: LongRun, terms: ServiceTerms) -> ServiceErrors | None:
    """Return the standard errors of a long run, or None if it is exact or only a bound."""
    if not run.histories or run.is_bound:
        return None
    return ServiceErrors(
        availability=standard_error(run.down),
        outage_rate=standard_error(run.outage_rate),
        throughput=standard_error(run.lost_output),
        cost_rate=standard_error(terms.downtime_cost * run.lost_output) if terms.downtime_cost else None,
    )
