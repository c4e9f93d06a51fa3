"""The cheapest crews, stock and inspection intervals, or the cheapest that reach an availability.

What has no price stays as the file has it, unless the target cannot be reached without more of it. Free
inspections are the exception: with a target they are made as seldom as it allows.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fleetrel.base.arrays import Array
from fleetrel.numerics.roots import find_root
from fleetrel.system.parts.upkeep import ServiceTerms
from fleetrel.system.service.costs import running_costs, total_cost
from fleetrel.system.service.long_run import LongRunSolver
from fleetrel.system.service.planning.levers import Lever, levers_of, with_intervals_times
from fleetrel.system.service.planning.search import LeverSearch, assured_unavailability
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.wording import format_reliability, list_names

# While crews and stock are chosen, free inspections are made so many times as often as the file says.
_OFTEN, _VERY_OFTEN = 2**6, 2**24
_LONGEST_EXACT, _LONGEST_SIMULATED = 10_000, 100  # the longest intervals tried, as multiples of the file's
_EXACT_TOLERANCE, _SIMULATED_TOLERANCE = 1e-9, 0.02  # on the logarithm of an interval


class FoundPlan(NamedTuple):
    plant: Plant | None  # None if the target is out of reach
    is_proved: bool
    warnings: list[str]


def find_plan(plant: Plant, terms: ServiceTerms, target: float | None, solver: LongRunSolver) -> FoundPlan:
    """Find the cheapest way to run a plant, or the cheapest that reaches the `target` availability."""
    levers = levers_of(plant, terms)
    priced = [lever for lever in levers if lever.price]
    if target is None:
        found, is_proved = LeverSearch(plant, priced, terms.downtime_cost, 1.0, solver).cheapest()
        return FoundPlan(found, is_proved, _unpriced_warnings(plant, levers))

    inspects_freely = bool(plant.intervals) and not any(lever.kind == "inspection" for lever in priced)
    if inspects_freely:
        levers = [lever for lever in levers if lever.kind != "inspection"]
    least = 1.0
    for start, free_to_move in _attempts(plant, levers, terms, inspects_freely=inspects_freely):
        search = LeverSearch(start, free_to_move, terms.downtime_cost, 1 - target, solver)
        if (least := search.least_unavailability()) <= 1 - target:
            break
    else:
        warning = (
            f"No plan reaches an availability of {format_reliability(target, 1 - target)}: with ample "
            f"crews, spares and inspections no more than {format_reliability(1 - least, least)} can be "
            "shown. It takes another copy of a part, or quicker repairs."
        )
        return FoundPlan(None, False, [warning])

    found, is_proved = search.cheapest()
    warnings = _unpriced_warnings(plant, levers)
    if plant.intervals:
        name = next(iter(plant.intervals))
        longest = _LONGEST_SIMULATED if solver.solve(found).histories else _LONGEST_EXACT
        most = longest * plant.intervals[name] / found.intervals[name]
        stretch = _longest_stretch(found, 1 - target, most, solver)
        stretched = with_intervals_times(found, stretch)
        if inspects_freely or _cost(stretched, terms, solver) < _cost(found, terms, solver):
            found = stretched
        if inspects_freely and stretch == most:
            warnings.append(
                f"Even {longest:,} times the intervals reach the target; no longer ones were tried."
            )
        if inspects_freely and (priced or terms.downtime_cost):
            warnings.append(
                "Inspections have no price, so the plan first saves on crews and stock, and then inspects "
                "as seldom as the target allows. To weigh them too, write inspection: {interval: T, cost: C}."
            )
    return FoundPlan(found, is_proved and free_to_move == priced, warnings)


def _attempts(
    plant: Plant, levers: list[Lever], terms: ServiceTerms, *, inspects_freely: bool
) -> Iterator[tuple[Plant, list[Lever]]]:
    """Yield the plant to start from and the levers to move, with more freedom each time."""
    priced = [lever for lever in levers if lever.price]
    stand_in = min((lever.price for lever in priced), default=terms.downtime_cost or 1.0)
    everything = [
        lever if lever.price else lever._replace(price=stand_in, lowest=lever.given) for lever in levers
    ]
    start = with_intervals_times(plant, 1 / _OFTEN) if inspects_freely else plant
    yield start, priced
    yield start, everything
    if inspects_freely:
        yield with_intervals_times(plant, 1 / _VERY_OFTEN), everything


def _longest_stretch(plant: Plant, allowed: float, most: float, solver: LongRunSolver) -> float:
    """Find the greatest factor on the intervals, from 1 to `most`, that keeps the unavailability allowed."""
    is_simulated = False

    def margin(log_factor: Array | float) -> float:
        nonlocal is_simulated
        try:
            run = solver.solve(with_intervals_times(plant, math.exp(float(log_factor))))
        except ServiceLimitError:
            return -math.inf
        is_simulated |= run.histories > 0
        down = assured_unavailability(run)
        return math.log(allowed / down) if down else math.inf

    low, at_low = 0.0, margin(0.0)
    while at_low >= 0:
        high = min(low + math.log(4), math.log(most))
        if (at_high := margin(high)) < 0:
            tolerance = _SIMULATED_TOLERANCE if is_simulated else _EXACT_TOLERANCE
            return math.exp(float(find_root(margin, low, high, tolerance, (at_low, at_high))))
        if high == math.log(most):
            return most
        low, at_low = high, at_high
    return 1.0


def _cost(plant: Plant, terms: ServiceTerms, solver: LongRunSolver) -> float:
    run = solver.solve(plant)
    return total_cost(running_costs(plant, terms, run.value(run.lost_output)))


def _unpriced_warnings(plant: Plant, levers: list[Lever]) -> list[str]:
    phrases = {
        "crew": "the crews (crew_cost)",
        "spare": "the stock of {} (holding_cost)",
        "inspection": "inspecting {} (its cost)",
    }
    # With no `crews` in the file, nobody has asked how many there should be.
    unpriced = [lever for lever in levers if not lever.price and (lever.kind != "crew" or plant.crews)]
    names = list_names([phrases[lever.kind].format(lever.name) for lever in unpriced])
    return (
        [f"There is no price for {names}, so the plan keeps to the file there unless a target needs more."]
        if names
        else []
    )
