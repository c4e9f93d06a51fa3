import itertools
import math
from random import Random

import numpy as np
import pytest
from support.systems import TruthTable, advised, grid_links, random_block, system_document

from fleetrel.base.errors import InputError
from fleetrel.system.redundancy.allocation import pareto_sets, plans, solver
from fleetrel.system.redundancy.allocation.designs import WorkExhausted

RESOURCES = ("cost", "weight", "volume")


def random_problem(seed):
    random = Random(seed)
    names = [f"p{i}" for i in range(random.randint(2, 5))]
    structure = {"series": names} if seed % 4 == 0 else random_block(random, names)
    resources, cents = RESOURCES[: random.randint(1, 3)], random.choice([1, 1, 100_000])

    def copy_type():
        uses = {key: random.randint(cents, 5 * cents) / cents for key in resources}
        return {"reliability": round(random.uniform(0.4, 0.95), 3), **uses}

    def component():
        options = {"options": {"a": copy_type(), "b": copy_type()}}
        entry = random.choice([copy_type(), copy_type(), options, copy_type() | options])
        return entry | {"max_copies": random.randint(1, 3)}

    components = {name: component() for name in TruthTable(structure).names}
    budget = {key: random.randint(2 * len(components), 6 * len(components)) for key in resources}
    return {"components": components, "structure": structure, "budget": budget}


def every_plan(problem):
    """The reliability and the use of resources of each plan, whatever it costs."""
    table, designs = TruthTable(problem["structure"]), []
    for name in table.names:
        part = problem["components"][name]
        placed = [part] if "reliability" in part else []
        copy_types = [*placed, *part.get("options", {}).values()]
        counts = range(1 - len(placed), part["max_copies"] + 1 - len(placed))
        mixes = [mix for n in counts for mix in itertools.combinations_with_replacement(copy_types, n)]
        designs.append(
            [
                [1 - math.prod(1 - copy_type["reliability"] for copy_type in [*placed, *mix])]
                + [sum(copy_type[key] for copy_type in mix) for key in problem["budget"]]
                for mix in mixes
            ]
        )
    chosen = np.array(list(itertools.product(*designs)))
    up = chosen[:, None, :, 0]
    reliabilities = np.where(table.states[table.works], up, 1 - up).prod(axis=2).sum(axis=1)
    return reliabilities, chosen[..., 1:].sum(axis=1)


def reliability_of_purchases(problem, plan):
    """A plan's reliability, from what it says to buy."""
    chances = {}
    for name, part in problem["components"].items():
        options = plan.options.get(name, {})
        own = 1 + plan.added[name] - sum(options.values())
        fails = math.prod((1 - part["options"][key]["reliability"]) ** n for key, n in options.items())
        chances[name] = 1 - fails * (1 - part.get("reliability", 0)) ** own
    return TruthTable(problem["structure"]).reliability(chances)


def check_against_every_plan(seed):
    problem = random_problem(seed)
    reliabilities, uses = every_plan(problem)
    fits = uses <= np.array(list(problem["budget"].values())) + 1e-9
    if not fits.all(axis=1).any():
        with pytest.raises(InputError, match="no plan"):
            advised(problem)
        return None
    target = float(np.quantile(reliabilities, 0.7, method="lower")) - 1e-9
    result = advised(problem, target=target)
    plan, best = result.plan, reliabilities[fits.all(axis=1)].max()
    assert plan.reliability == pytest.approx(reliability_of_purchases(problem, plan), abs=1e-12)
    assert all(plan.spent[key] <= limit for key, limit in problem["budget"].items())
    assert plan.reliability - 1e-12 <= best <= plan.reliability + plan.gap + 1e-11
    enough = fits[:, 1:].all(axis=1) & (reliabilities >= target)
    assert (result.target_plan is not None) == enough.any()
    if cheap := result.target_plan:
        assert reliability_of_purchases(problem, cheap) >= target
        assert cheap.spent["cost"] - cheap.gap - 1e-9 <= uses[enough, 0].min() <= cheap.spent["cost"] + 1e-9
        assert cheap.optimal == (cheap.gap == 0)
    for point in result.cost_curve.points if result.cost_curve.optimal else ():
        within = fits.all(axis=1) & (uses[:, 0] <= point.spent + 1e-9)
        assert point.reliability == pytest.approx(reliabilities[within].max(), abs=1e-12)
    return result


def test_best_plans_cheapest_plans_and_curves_agree_with_trying_every_plan():
    results = list(filter(None, map(check_against_every_plan, range(80))))
    assert len(results) > 60
    assert all(r.plan.optimal and r.cost_curve.optimal and r.plan.gap == 0 for r in results)
    assert all(r.target_plan.optimal for r in results if r.target_plan)


def exhaust_work(*_):
    raise WorkExhausted


def test_branch_and_bound_alone_finds_and_proves_the_best_plan(monkeypatch):
    monkeypatch.setattr(pareto_sets, "module_pareto_set", exhaust_work)
    results = list(filter(None, map(check_against_every_plan, range(30))))
    assert all(result.plan.optimal and not result.cost_curve.optimal for result in results)


def test_a_search_that_runs_out_of_work_is_marked_and_its_gap_holds_the_best_plan(monkeypatch):
    links = grid_links(3)
    random = Random(3)
    components = {
        name: {"reliability": random.uniform(0.6, 0.9), "cost": random.randint(1, 5), "max_copies": 3}
        for _, _, name in links
    }
    problem = {"components": components, "structure": {"network": {"source": 0, "sink": 8, "links": links}}}
    exact = advised(problem, budget={"cost": 20}).plan
    monkeypatch.setattr(solver, "WORK_LIMIT", 300)
    rough = advised(problem, budget={"cost": 20}).plan
    assert (exact.optimal, rough.optimal) == (True, False)
    assert rough.reliability - 1e-12 <= exact.reliability <= rough.reliability + rough.gap < 1


def test_decimal_costs_fill_a_budget_exactly():
    components = {"a": {"reliability": 0.5, "cost": 0.1}, "b": {"reliability": 0.5, "cost": 0.2}}
    plan = advised({"components": components, "structure": {"series": ["a", "b"]}}, budget={"cost": 0.3}).plan
    assert (plan.added, plan.spent) == ({"a": 1, "b": 1}, {"cost": 0.3})


def test_copies_in_a_plan_are_new_and_do_not_escape_a_common_cause():
    aged = "{mission: 500, components: {a: {weibull: {shape: 2, scale: 1000}, age: 800}}, structure: a}"
    expected = 1 - (1 - math.exp(0.64 - 1.69)) * (1 - math.exp(-0.25)) ** 2
    assert advised(aged, budget={"copies": 2}).plan.reliability == pytest.approx(expected)
    struck = """{mission: 1, components: {a: {exponential: {rate: 1}}},
        structure: {parallel: [{copies: 2, of: a}]}, common_cause: [{of: a, beta: 0.2}]}"""
    expected = math.exp(-0.2) * (1 - (1 - math.exp(-0.8)) ** 5)
    assert advised(struck, budget={"copies": 3}).plan.reliability == pytest.approx(expected)


def test_a_plan_may_duplicate_a_part_inside_a_standby_block():
    problem = """{mission: 2, budget: {cost: 1}, structure: {standby: [a, b]},
        components: {a: {exponential: {rate: 1}, cost: 1}, b: {exponential: {rate: 2}, cost: 1}}}"""
    plan = advised(problem).plan
    # A pair of a lasts Exp(2) + Exp(1), so the block lasts Gamma(2, rate 2) + Exp(1).
    expected = 4 * math.exp(-2) - 7 * math.exp(-4)
    assert (plan.added, plan.optimal, plan.reliability) == (
        {"a": 1, "b": 0},
        True,
        pytest.approx(expected, rel=1e-6),
    )


def test_the_cheapest_plan_through_a_standby_block_is_proved():
    problem = """{mission: 2, structure: {standby: [a, b]},
        components: {a: {exponential: {rate: 1}, cost: 1}, b: {exponential: {rate: 2}, cost: 1}}}"""
    plan = advised(problem, target=0.5).target_plan
    assert (plan.added, plan.optimal) == ({"a": 2, "b": 0}, True)


def test_a_plan_says_when_the_usual_cap_on_copies_holds_it_back():
    part = {"reliability": 0.01, "cost": 1}
    capped = advised(system_document("a", a=part), budget={"cost": 300})
    assert capped.plan.added == {"a": 99}
    assert any("max_copies" in warning for warning in capped.warnings)
    free = advised(system_document("a", a=part | {"max_copies": 1000}), budget={"cost": 300})
    assert (free.plan.reliability, free.warnings) == (pytest.approx(1 - 0.99**301), ())


def test_too_many_priced_parts_refuse_a_plan_but_keep_their_gains(monkeypatch):
    monkeypatch.setattr(plans, "MAX_CANDIDATES", 2)
    many = system_document({"series": [{"copies": 3, "of": "a"}]}, a={"reliability": 0.9, "cost": 1})
    result = advised(many)
    assert (result.exact.pick, result.cost_curve, "no cost curve" in result.warnings[0]) == (
        "a#1",
        None,
        True,
    )
    with pytest.raises(InputError, match="work limit of a plan"):
        advised(many, budget={"cost": 5})


TWO_PARTS = (
    "{components: {a: {reliability: 0.5, cost: 2}, b: {reliability: 0.9}}, structure: {series: [a, b]}}"
)


def test_a_target_out_of_reach_says_how_far_plans_can_go():
    result = advised(TWO_PARTS, target=0.95)
    assert result.target_plan is None
    assert "No plan meets the target of 0.95: none can pass 90" in result.warnings[0]


def test_a_target_that_is_met_exactly_costs_no_extra_copy():
    assert advised(TWO_PARTS, target=0.675).target_plan.spent == {"cost": 2}
    assert advised(TWO_PARTS, target=0.4).target_plan.spent == {"cost": 0}


def test_a_budget_for_a_resource_that_no_part_has_is_refused():
    with pytest.raises(InputError, match=r"budget for cots.*Did you mean 'cost'"):
        advised(TWO_PARTS, budget={"cots": 5})
