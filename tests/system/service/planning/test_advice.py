"""Plans against an enumeration of every plan, and the ranking against systems that are written out."""

import itertools
import math

import numpy as np
import pytest
from scipy import optimize
from support.service import exponential, serviced
from support.systems import advised, read_model

from fleetrel.base.errors import InputError
from fleetrel.system.service.long_run import LongRunSolver
from fleetrel.system.service.planning import advice, search
from fleetrel.system.service.plant import plant_of
from fleetrel.system.service.simulation.design import Effort


def station(crews=1, pumps=1, fans=0, copies=2, prices=True):
    def stocked(life, stock, holding):
        spares = {"stock": stock, "lead_time": exponential(200), "holding_cost": holding * prices}
        return exponential(life) | {"repair": exponential(60), "spares": spares, "cost": 3000}

    top = {"crews": crews, "crew_cost": 2 * prices, "downtime_cost": 100 * prices}
    structure = {"series": [{"parallel": [{"copies": copies, "of": "pump"}]}, "fan"]}
    return serviced(structure, 1000, top, pump=stocked(400, pumps, 1.0), fan=stocked(900, fans, 1.5))


def unavailability(document):
    return LongRunSolver().solve(plant_of(read_model(document))).down[0]


@pytest.fixture(scope="module")
def every_plan():
    return {plan: unavailability(station(*plan)) for plan in itertools.product((1, 2, 3), range(5), range(4))}


@pytest.mark.parametrize("target", [None, 0.9, 0.915])
def test_the_plan_is_the_cheapest_of_all(every_plan, target):
    costs = {
        (crews, pumps, fans): 2 * crews + pumps + 1.5 * fans + 100 * down
        for (crews, pumps, fans), down in every_plan.items()
        if 1 - down >= (target or 0)
    }
    plan = advised(station(), availability=target).service_plan
    assert (plan.crews, plan.stock["pump"], plan.stock["fan"]) == min(costs, key=costs.get)
    assert (plan.cost_rate, plan.optimal) == (pytest.approx(min(costs.values())), True)


def test_what_has_no_price_is_raised_only_for_a_target(every_plan):
    assert advised(station(prices=False)).service_plan is None
    assert advised(station(prices=False), availability=0.5).service_plan.stock == {"pump": 1, "fan": 0}
    plan = advised(station(prices=False), availability=0.9).service_plan
    fewest = min(sum(levels) for levels, down in every_plan.items() if down <= 0.1 and levels[1] >= 1)
    assert (plan.crews + sum(plan.stock.values()), plan.cost_rate) == (fewest, None)
    assert not plan.optimal  # with no prices, a crew cannot be weighed against a spare


def test_a_target_out_of_reach_says_what_can_be_had():
    result = advised(station(), availability=0.99)
    best = 900 / 960 * (1 - (60 / 460) ** 2)
    assert result.service_plan is None
    assert any(f"no more than {100 * best:.2f}%" in warning for warning in result.warnings)


def test_the_ranking_sets_a_copy_a_spare_and_a_crew_side_by_side(every_plan):
    ranking, now = advised(station()).service_ranking, every_plan[1, 1, 0]
    options = {(option.kind, option.name): option for option in ranking.options}
    expected = {
        ("crew", None): (every_plan[2, 1, 0], 2000),
        ("spare", "pump"): (every_plan[1, 2, 0], 1000),
        ("spare", "fan"): (every_plan[1, 1, 1], 1500),
        ("copy", "pump"): (unavailability(station(copies=3)), 3000),
    }
    for key, (down, cost) in expected.items():
        assert (options[key].downtime_saved, options[key].cost) == pytest.approx((1000 * (now - down), cost))
    merits = [option.downtime_saved / option.cost for option in ranking.options]
    assert (merits, len(merits), ranking.centroid_pick) == (sorted(merits, reverse=True), 5, "fan")


def test_a_starved_store_is_not_taken_for_the_best(monkeypatch):
    """With far too few spares, one more gains less than it costs. Branch and bound must not be needed."""
    monkeypatch.setattr(search, "_MAX_PROVED_LEVERS", 0)
    spares = {"stock": 0, "lead_time": exponential(2000), "holding_cost": 0.5}
    pump = exponential(1000) | {"repair": exponential(5), "spares": spares}
    plan = advised(
        serviced({"series": [{"copies": 6, "of": "pump"}]}, top={"downtime_cost": 100}, pump=pump)
    ).service_plan
    assert plan.stock["pump"] > 12  # the mean number of orders under way
    assert plan.availability > 0.9


def test_a_plan_for_many_stores_is_close_to_the_lagrangian_bound():
    def store(index, stock):
        spares = {"stock": stock, "lead_time": exponential(600), "holding_cost": 0.1 + index * 7 % 10 / 10}
        return exponential(1500 + 700 * index) | {"repair": exponential(10), "spares": spares}

    def pair(name):
        return {"parallel": [{"copies": 2, "of": name}]}

    parts = {f"p{index}": store(index, 0) for index in range(10)}
    plan = advised(serviced({"series": list(map(pair, parts))}, **parts), availability=0.995).service_plan
    downs = [
        [unavailability(serviced(pair("p"), p=store(index, stock))) for stock in range(6)]
        for index in range(10)
    ]
    losses, outlays = (
        -np.log1p(-np.array(downs)),
        np.outer([part["spares"]["holding_cost"] for part in parts.values()], range(6)),
    )
    prices = np.geomspace(10, 1e5, 200)
    bound = max((outlays + price * losses).min(axis=1).sum() + price * math.log(0.995) for price in prices)
    assert plan.availability >= 0.995
    assert bound <= plan.cost_rate < 1.05 * bound


def hidden_downtime(interval):
    return 1 + math.expm1(-interval / 50_000) * 50_000 / interval


@pytest.mark.parametrize("target", [0.9, 0.999, 0.999999])
def test_the_longest_interval_that_reaches_a_target(target):
    plan = advised(
        serviced("valve", valve=exponential(50_000) | {"inspection": 8760}), availability=target
    ).service_plan
    expected = optimize.brentq(lambda interval: hidden_downtime(interval) - (1 - target), 0.01, 1e5)
    assert plan.inspection["valve"] == pytest.approx(expected, rel=1e-4)
    assert plan.unavailability <= 1 - target


def test_priced_inspections_are_weighed_against_downtime():
    valve = exponential(50_000) | {"inspection": {"interval": 8760, "cost": 500}}
    plan = advised(serviced("valve", top={"downtime_cost": 100}, valve=valve)).service_plan
    best = optimize.minimize_scalar(
        lambda every: 500 / every + 100 * hidden_downtime(every), bounds=(10, 1e4)
    )
    assert best.fun <= plan.cost_rate < 1.02 * best.fun


def test_a_simulated_plan_is_nearly_as_cheap_as_the_exact_one(every_plan, monkeypatch):
    """A Weibull shape of 1.0001 is exponential for all purposes, but must be simulated."""
    effort = Effort(work=0.1e9, most_work=0.1e9)
    monkeypatch.setattr(advice, "LongRunSolver", lambda: LongRunSolver(effort))
    monkeypatch.setattr(advice, "_COMPARING", effort._replace(first_history=2**32))
    document = station()
    document["components"]["fan"]["repair"] = {"weibull": {"shape": 1.0001, "mean": 60}}
    plan = advised(document).service_plan
    costs = {(c, p, f): 2 * c + p + 1.5 * f + 100 * down for (c, p, f), down in every_plan.items()}
    assert (plan.method, plan.optimal) == ("simulated", False)
    assert costs[plan.crews, plan.stock["pump"], plan.stock["fan"]] < 1.03 * min(costs.values())


def test_an_availability_needs_repairs_and_must_be_a_share():
    with pytest.raises(InputError, match="no repair for a"):
        advised(serviced("a", a=exponential(10)), availability=0.9)
    with pytest.raises(InputError, match="between 0 and 1"):
        advised(station(), availability=99.9)


def test_the_longest_interval_is_found_however_short_the_one_in_the_file():
    valve = exponential(50_000) | {"inspection": 24}
    plan = advised(serviced("valve", valve=valve), availability=0.9).service_plan
    expected = 50_000 * optimize.brentq(lambda x: -math.expm1(-x) / x - 0.9, 0.01, 1)
    assert plan.inspection["valve"] == pytest.approx(expected, rel=1e-6)
