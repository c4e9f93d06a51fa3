"""The best plan within a budget, the cheapest that meets a target, and the curve between them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from fleetrel.base.errors import InputError, suggest
from fleetrel.system.model import COPIES, MAX_COPIES, System, shortfall
from fleetrel.system.redundancy.candidates import Menus, is_candidate, kinds, takes
from fleetrel.system.redundancy.pareto_designs import Effort, Front, Spend, odds, reduce_fronts
from fleetrel.system.redundancy.plan_search import Search
from fleetrel.system.results import CostCurve, CostPoint, Plan
from fleetrel.system.wording import chance, some

EFFORT = 4e7  # designs tried for exact fronts, and as many again for a search: a few seconds each
MAX_POINTS = 200
MAX_CANDIDATES = 5000  # parts that a plan may add to; a search takes time as their square

_TRIES = 8  # budgets searched between one that meets a target and one that does not


@dataclass(frozen=True)
class _Solution:
    plans: Front
    floor: float  # no plan within the limits has a smaller unreliability
    proved: bool  # the best of the plans is the best there is
    whole: bool  # every unbeaten plan is among them


@dataclass(frozen=True)
class Planning:
    plan: Plan | None
    target_plan: Plan | None
    curve: CostCurve | None
    warnings: list[str]


def plan_redundancy(system: System, budget: Mapping[str, float], target: float | None) -> Planning:
    stated = dict.fromkeys(
        key for part in system.parts.values() for kind in kinds(part) for key in kind.resources
    )
    for key in budget:
        if key != COPIES and key not in stated:
            remedy = f"{suggest(key, stated)} Give parts a {key}, or cap the number of copies with copies=N."
            raise InputError(
                f"there is a budget for {key}, but no part has any", remedy.lstrip(), system.file
            )
    main = "cost" if "cost" in stated else next(iter([*budget, *stated, COPIES]))
    wanted = bool(budget) or target is not None
    priced = sum(is_candidate(part, [main, *budget]) for part in system.parts.values())
    if priced > MAX_CANDIDATES and (wanted or stated):
        cause = f"{priced:,} parts could be added to, and the work limit of a plan is {MAX_CANDIDATES:,}"
        if wanted:
            remedy = "Give a cost only to the parts worth duplicating, or give like parts in series one law."
            raise InputError(cause, remedy, system.file)
        return Planning(None, None, None, [f"There is no cost curve: {cause}."])
    plan = target_plan = curve = None
    warnings: list[str] = []
    if budget:
        menus = Menus(system, sorted(budget, key=lambda key: key != main))
        solution = _within(menus, budget)
        plan = _best(menus, solution, budget)
        curve = _curve(menus, solution)
    if target is not None or (stated and not budget):
        menus = Menus(system, [main, *(key for key in budget if key != main)])
        others = {key: limit for key, limit in budget.items() if key != main}
        if target is not None:
            target_plan, why_not = _cheapest(menus, others, target)
            warnings += [why_not] if why_not else []
        if not budget:
            reach = max(menus.amount(menus.one_each[0]), target_plan.spent[main] if target_plan else 0.0)
            curve = _curve(menus, _solve(menus, menus.limits({main: reach}), EFFORT / 10))
    if (plan or target_plan) and (left := [name for name in system.parts if name not in menus.kinds]):
        warnings.append(f"Plans add nothing to {some(left)}, for want of a {' or '.join(menus.resources)}.")
    if (plan or target_plan) and (free := menus.unpriced()):
        warnings.append(
            f"Plans take some copies of {some(free)} as free, for want of a {menus.resources[0]}."
        )
    if plan and (full := [name for name, added in plan.added.items() if _at_usual_cap(system, name, added)]):
        warnings.append(f"The plan stops at {MAX_COPIES} copies of {some(full)}; max_copies can allow more.")
    return Planning(plan, target_plan, curve, warnings)


def _at_usual_cap(system: System, name: str, added: int) -> bool:
    part = system.parts[name]
    return part.max_copies is None and added + part.in_place == MAX_COPIES


def _solve(menus: Menus, limits: Spend, effort: float) -> _Solution:
    """With no plans when none fits."""
    room = limits - menus.least
    nothing = Front(np.empty((0, len(limits)), dtype=np.int64), np.empty(0), np.empty(0))
    if (room < 0).any() or not all(map(len, leaves := menus.fronts(limits))):
        return _Solution(nothing, 1.0, True, True)
    circuit, fronts = reduce_fronts(menus.system.assembly.circuit, leaves, room, Effort(effort))
    if not all(map(len, fronts)):
        return _Solution(nothing, 1.0, True, True)
    if circuit is None:
        found = _Solution(fronts[0], float(fronts[0].down.min()), True, True)
    else:
        search = Search(circuit, fronts, room, effort)
        search.run()
        picks = np.array(search.path, dtype=np.intp).reshape(-1, len(fronts))
        spend = search.spend[search.starts + picks].sum(axis=1)
        plans = Front(spend, *search.chances(picks), tuple(fronts), picks) if len(picks) else nothing
        found = _Solution(plans, -math.expm1(-search.floor), search.proved, False)
    return found if menus.complete else _Solution(found.plans, 0.0, False, False)


def _within(menus: Menus, budget: Mapping[str, float]) -> _Solution:
    solution = _solve(menus, menus.limits(budget), EFFORT)
    if not len(solution.plans):
        least = ", ".join(
            f"{key} {menus.amount(menus.least[k], k):g}" for k, key in enumerate(menus.resources)
        )
        cause = "no plan " + ("fits" if solution.proved else "was found that fits")
        remedy = f"Raise it: taking each resource alone, that needs at least {least}."
        cause += " the budget and gives one copy to each part that has only options"
        raise InputError(cause, remedy, menus.system.file)
    return solution


def _best(menus: Menus, solution: _Solution, budget: Mapping[str, float]) -> Plan:
    plans = solution.plans
    design = int(np.lexsort((*plans.spend.T[::-1], -odds(plans.up, plans.down)))[0])
    gap = 0.0 if solution.proved else max(float(plans.down[design]) - solution.floor, 0.0)
    return _plan(menus, plans, design, solution.proved, gap, budget)


def _cheapest(menus: Menus, others: Mapping[str, float], target: float) -> tuple[Plan | None, str | None]:
    """Doubles the outlay until the target is met. Without whole fronts, then halves the doubt."""
    allowed, limits = shortfall(target), menus.limits(others)
    least, most = int(menus.least[0]), int(limits[0])
    too_little = failed = least - 1  # outlays that are proved not to be enough, and that were not found to be
    best: tuple[int, Front, int] | None = None
    limit, tries = min(least + max(int(menus.one_each[0]) // 4, 1), most), 0
    hopeless = cache(lambda: _out_of_reach(menus, limits, allowed))
    while tries < _TRIES:
        solution = _solve(menus, np.r_[limit, limits[1:]], EFFORT / 4)
        plans = solution.plans
        if len(enough := np.flatnonzero(plans.down <= allowed)):
            design = int(enough[np.lexsort((plans.down[enough], plans.spend[enough, 0]))[0]])
            best = least + int(plans.spend[design, 0]), plans, design
            too_little = best[0] - 1 if solution.whole else too_little
        else:
            failed, too_little = limit, limit if solution.floor > allowed else too_little
        if best is None and (limit == most or hopeless()):
            return None, _unreachable(menus, limits, target, solution if limit == most else None)
        if best is not None and best[0] - max(failed, too_little) <= 1:
            break
        tries += best is not None
        limit = min(2 * limit - least, most) if best is None else (failed + best[0]) // 2
    assert best is not None
    doubt = max(best[0] - too_little - 1, 0)
    return _plan(menus, best[1], best[2], doubt == 0, menus.amount(doubt), others), None


def _ceiling(menus: Menus, limits: Spend) -> tuple[float, float]:
    """Both chances with every leaf at the best it could be alone."""
    fronts = menus.fronts(limits)
    up, down = np.array([(front.up.max(initial=0.0), front.down.min(initial=1.0)) for front in fronts]).T
    working, failed = menus.system.assembly.circuit.evaluate(up, down)
    return float(working), float(failed)


def _out_of_reach(menus: Menus, limits: Spend, allowed: float) -> bool:
    return bool((limits < menus.least).any()) or _ceiling(menus, limits)[1] > allowed


def _unreachable(menus: Menus, limits: Spend, target: float, last: _Solution | None) -> str:
    if last is not None and len(last.plans):
        best = chance(float(last.plans.up.max()), float(last.plans.down.min()))
        found = "meets" if last.proved else "was found that meets"
        return f"No plan {found} the target of {target:g}: the best reaches {best}."
    reach = "" if (limits < menus.least).any() else f": none can pass {chance(*_ceiling(menus, limits))}"
    return f"No plan {'meets' if menus.complete else 'was found that meets'} the target of {target:g}{reach}."


def _plan(
    menus: Menus, plans: Front, design: int, optimal: bool, gap: float, budget: Mapping[str, float]
) -> Plan:
    counts = plans.added(design)
    bought = {name: list(zip(own, counts[name], strict=True)) for name, own in menus.kinds.items()}
    every = [pair for pairs in bought.values() for pair in pairs]
    named = dict.fromkeys([*menus.resources, *(key for kind, _ in every for key in kind.resources)])
    return Plan(
        reliability=float(plans.up[design]),
        unreliability=float(plans.down[design]),
        optimal=optimal,
        gap=gap,
        added={name: sum(counts[name]) for name in bought},
        options={
            name: {kind.name: count for kind, count in pairs if kind.name}
            for name, pairs in bought.items()
            if pairs[-1][0].name
        },
        spent={key: float(f"{math.fsum(takes(kind, key) * n for kind, n in every):.14g}") for key in named},
        budget={key: float(limit) for key, limit in budget.items()},
    )


def _curve(menus: Menus, solution: _Solution) -> CostCurve | None:
    plans = solution.plans
    if not len(plans):
        return None
    merit = odds(plans.up, plans.down)
    order = np.lexsort((-merit, plans.spend[:, 0]))
    rising = order[np.r_[True, merit[order][1:] > np.maximum.accumulate(merit[order])[:-1]]]
    shown = rising[np.unique(np.linspace(0, len(rising) - 1, MAX_POINTS).round().astype(int))]
    points = (
        CostPoint(menus.amount(menus.least[0] + plans.spend[i, 0]), float(plans.up[i]), float(plans.down[i]))
        for i in shown
    )
    return CostCurve(menus.resources[0], solution.whole, tuple(points))
