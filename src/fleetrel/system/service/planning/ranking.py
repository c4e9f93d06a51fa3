"""One more copy, one more spare and one more crew, ranked by the downtime that each saves for the money.

All are priced over a span as long as the mission: a copy at its `cost`, and the rest at their running costs.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from fleetrel.system.blocks import blocks_in
from fleetrel.system.model import System
from fleetrel.system.results import Block
from fleetrel.system.service.costs import running_costs, total_cost
from fleetrel.system.service.figures import ESTIMATE, standard_error
from fleetrel.system.service.long_run import LongRun, LongRunSolver
from fleetrel.system.service.plant import Plant, ServiceLimitError
from fleetrel.system.service_results import OptionKind, ServiceOption

_WORK = 15e9  # rough nanoseconds
_FEWEST_TRIED = 4
_CLEAR_ERRORS = 2  # a simulated saving is clear if it is so many standard errors
_ROUNDING = 1e-10  # of the loss: a smaller saving is none


class _Candidate(NamedTuple):
    kind: OptionKind
    name: str | None = None


def rank_options(
    system: System, plant: Plant, availability: float, solver: LongRunSolver
) -> tuple[list[ServiceOption], int]:
    """Try each addition to a plant of this availability. Returns the ranking, and the number left out."""
    work_limit, now = solver.work + _WORK, solver.solve(plant)
    terms, span = system.service_terms, system.mission_time
    candidates = list(_candidates(system, plant, now))
    options: list[ServiceOption] = []
    for candidate in candidates:
        if solver.work > work_limit and len(options) >= _FEWEST_TRIED:
            break
        changed = _with_addition(plant, candidate, now)
        try:
            run = solver.solve(changed)
        except ServiceLimitError:
            continue
        saved = span * (now.lost_output - run.lost_output)
        estimate, error = float(saved[ESTIMATE]), standard_error(saved)
        if abs(estimate) <= _ROUNDING * span * now.lost_output[ESTIMATE]:
            estimate = 0.0
        cost = span * (total_cost(running_costs(changed, terms)) - total_cost(running_costs(plant, terms)))
        if candidate.kind == "copy":
            price = system.parts[plant.names[plant.copies[candidate.name or ""][0]]].resources.get("cost")
            cost = cost + price if price else 0.0
        options.append(
            ServiceOption(
                kind=candidate.kind,
                name=candidate.name,
                availability=min(
                    availability + float(now.down[ESTIMATE] - run.down[ESTIMATE]),
                    run.value(run.up) if run.is_bound else 1.0,
                ),
                downtime_saved=estimate,
                downtime_saved_error=error,
                is_clear=error is None or (abs(estimate) > _CLEAR_ERRORS * error and not now.is_bound),
                cost=cost or None,
                saved_per_cost=estimate / cost if cost else None,
                net_saving=terms.downtime_cost * estimate - cost if cost and terms.downtime_cost else None,
            )
        )
    options.sort(
        key=lambda each: (not each.is_clear, each.cost is None, -(each.saved_per_cost or each.downtime_saved))
    )
    return options, len(candidates) - len(options)


def _candidates(system: System, plant: Plant, now: LongRun) -> Iterator[_Candidate]:
    """Yield the additions to try, those for the components that lose the most first."""
    if plant.shared_crews:
        yield _Candidate("crew")
    losses = now.critical + now.regained
    for name, copies in sorted(plant.copies.items(), key=lambda item: -losses[item[1]].sum()):
        if name in plant.stores:
            yield _Candidate("spare", name)
        if system.parts[plant.names[copies[0]]].max_copies != 1:
            yield _Candidate("copy", name)
        if name in plant.intervals:
            yield _Candidate("inspection", name)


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

    holder, *others = [
        block for block in blocks_in(plant.structure) for member in block.of if is_original(member)
    ] or [copy]
    joins = not others and (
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
