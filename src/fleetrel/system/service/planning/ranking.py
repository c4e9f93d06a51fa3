"""One more copy, one more spare and one more crew, ranked by the downtime that each saves for the money.

All are priced over a span as long as the mission: a copy at its `cost`, and the rest at their running costs.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from fleetrel.system.blocks import blocks_in
from fleetrel.system.model import System
from fleetrel.system.results import Block
from fleetrel.system.service.figures import ESTIMATE, standard_error
from fleetrel.system.service.long_run import LongRun, LongRunSolver
from fleetrel.system.service.planning.levers import FREQUENCIES, levers_of
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.service.waiting import RoughLoads
from fleetrel.system.service_results import OptionKind, ServiceOption

_WORK = 15e9  # rough nanoseconds
_FEWEST_TRIED = 4
_CLEAR_ERRORS = 2  # a simulated saving is clear if it is so many standard errors
_ROUNDING = 1e-10  # of the loss: a smaller saving is none


class _Candidate(NamedTuple):
    kind: OptionKind
    name: str | None
    cost: float  # over the mission; 0 if it has no price
    promise: float  # a rough guess at what it saves, which only decides what is tried first


def rank_options(
    system: System, plant: Plant, availability: float, solver: LongRunSolver
) -> tuple[list[ServiceOption], int]:
    """Try each addition to a plant of this availability. Returns the ranking, and the number left out."""
    work_limit, now = solver.work + _WORK, solver.solve(plant)
    candidates = sorted(_candidates(system, plant, now), key=lambda each: _rank(each.promise, each.cost))
    options: list[ServiceOption] = []
    for candidate in candidates:
        if solver.work > work_limit and len(options) >= _FEWEST_TRIED:
            break
        with suppress(ServiceLimitError):
            run = solver.solve(_with_addition(plant, candidate, now))
            options.append(_option(system, candidate, availability, now, run))
    options.sort(key=lambda each: (not each.is_clear, *_rank(each.downtime_saved, each.cost)))
    return options, len(candidates) - len(options)


def _rank(saved: float, cost: float | None) -> tuple[bool, float]:
    """Sort by the saving for the money, and then what has no price by its saving alone."""
    return not cost, -saved / (cost or 1.0)


def _option(
    system: System, candidate: _Candidate, availability: float, now: LongRun, run: LongRun
) -> ServiceOption:
    """Compare the long runs without and with an addition, batch by batch where they are simulated."""
    cases = system.mission_time * (now.lost_output - run.lost_output)
    saved, error = float(cases[ESTIMATE]), standard_error(cases)
    if abs(saved) <= _ROUNDING * system.mission_time * now.lost_output[ESTIMATE]:
        saved = 0.0
    cost, price = candidate.cost, system.service_terms.downtime_cost
    gained = float(now.down[ESTIMATE] - run.down[ESTIMATE])
    unseen = system.mission_time * float(
        now.value(now.down) - now.down[ESTIMATE]
    )  # in outages too rare to meet
    is_rough = run.is_bound or availability + gained >= 1
    return ServiceOption(
        kind=candidate.kind,
        name=candidate.name,
        availability=run.value(run.up) if is_rough else availability + gained,
        downtime_saved=saved,
        downtime_saved_error=error,
        is_clear=error is None or abs(saved) > _CLEAR_ERRORS * error + unseen,
        cost=cost or None,
        saved_per_cost=saved / cost if cost else None,
        net_saving=price * saved - cost if cost and price else None,
    )


def _candidates(system: System, plant: Plant, now: LongRun) -> Iterator[_Candidate]:
    terms, span, loads = system.service_terms, system.mission_time, RoughLoads(plant)
    for lever in levers_of(plant, terms):
        if lever.kind != "crew" or plant.shared_crews:
            raised = FREQUENCIES.index(2) if lever.kind == "inspection" else lever.given + 1
            before, after = (lever.exposure(level, plant, loads) for level in (lever.given, raised))
            _, lost_output = lever.losses(plant, loads, now)
            cost = span * (lever.cost(raised) - lever.cost(lever.given))
            yield _Candidate(
                lever.kind, lever.name or None, cost, lost_output * (1 - after / before) if before else 0.0
            )
    for name, copies in plant.copies.items():
        part, upkeep = system.parts[plant.names[copies[0]]], plant.upkeep[name]
        if part.max_copies != 1:
            running = upkeep.inspection_cost / upkeep.inspection if upkeep.inspection else 0.0
            running += terms.crew_cost if upkeep.repair and plant.crews is None else 0.0  # it gets its own
            price = part.resources.get("cost")
            yield _Candidate(
                "copy", name, price + span * running if price else 0.0, now.regained[copies].sum()
            )


def _with_addition(plant: Plant, candidate: _Candidate, now: LongRun) -> Plant:
    if candidate.name is None:
        return replace(plant, crews=plant.crew_count + 1)
    name, upkeep = candidate.name, plant.upkeep[candidate.name]
    if candidate.kind == "spare":
        store = plant.stores[name]
        return plant.with_upkeep({name: upkeep._replace(store=store._replace(stock=store.stock + 1))})
    if candidate.kind == "inspection":
        return plant.with_upkeep({name: upkeep._replace(inspection=plant.intervals[name] / 2)})
    weakest = max(plant.copies[name], key=lambda index: now.critical[index] + now.regained[index])
    return with_copy(plant, plant.names[weakest])


def with_copy(plant: Plant, name: str) -> Plant:
    """Add a new copy of a part, which shares its store and its common causes.

    The copy joins the part's standby block, or a k-of-n block of like parts. Elsewhere it runs in parallel.
    """
    part, copy_name = plant.by_name[name], f"{name}+"
    while copy_name in plant.by_name:
        copy_name += "+"
    copy = Block(kind="part", name=copy_name)

    def is_original(block: Block) -> bool:
        return block.kind == "part" and block.name == name

    def is_alike(block: Block) -> bool:
        return (
            block.kind == "part" and plant.by_name[block.name or ""].upkeep.component == part.upkeep.component
        )

    holders = [block for block in blocks_in(plant.structure) for member in block.of if is_original(member)]
    holder = holders[0] if len(holders) == 1 else None
    joins = holder is not None and (
        holder.kind in ("standby", "parallel") or (holder.kind == "k_of_n" and all(map(is_alike, holder.of)))
    )
    pair = Block(kind="parallel", of=(Block(kind="part", name=name), copy))
    rebuilt: dict[int, Block] = {}

    def rebuild(block: Block) -> Block:
        if joins and block is holder:
            return rebuilt.setdefault(id(block), structs.replace(block, of=(*block.of, copy)))
        if id(block) not in rebuilt:
            rebuilt[id(block)] = (
                pair if is_original(block) else structs.replace(block, of=tuple(map(rebuild, block.of)))
            )
        return rebuilt[id(block)]

    return Plant(
        rebuild(plant.structure),
        {**plant.by_name, copy_name: part._replace(first_life=part.life)},
        plant.crews,
    )
