"""Exact figures, against closed forms and chains that are written out by hand."""

import math
from functools import partial

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from support.service import exponential, service_of, serviced
from support.systems import by_name, evaluated, grid_links, read_model

from fleetrel.base.errors import InputError
from fleetrel.system.service import long_run
from fleetrel.system.service.inspections import time_grid
from fleetrel.system.service.markov import chain
from fleetrel.system.service.markov.states import ChainTooLargeError
from fleetrel.system.service.plant import plant_of
from fleetrel.system.service.simulation.design import Effort
from fleetrel.system.service.single_parts import single_part_figures

PUMP = exponential(1000) | {"repair": exponential(50)}
LAMBDA, MU = 1 / 1000, 1 / 50


def copies(count, name="pump"):
    return [{"copies": count, "of": name}]


def birth_death(births, deaths):
    weights = np.cumprod([1.0, *np.divide(births, deaths)])
    return weights / weights.sum()


def test_independent_parts_need_only_their_means():
    a = {"weibull": {"shape": 2, "mean": 900}, "repair": 100, "capacity": 0.7}
    b = {"lognormal": {"mean": 80, "sd": 30}, "repair": {"gamma": {"mean": 20, "shape": 3}}, "capacity": 0.6}
    service = service_of(serviced({"series": [{"parallel": ["a", "b"]}, "c"]}, a=a, b=b, c=PUMP))
    c_up, pair_down = 1000 / 1050, 0.1 * 0.2
    assert (service.method, service.availability) == ("exact", pytest.approx(c_up * (1 - pair_down)))
    assert service.outage_rate == pytest.approx(c_up * (0.2 / 1000 + 0.1 / 100) + (1 - pair_down) / 1050)
    assert service.throughput == pytest.approx(c_up * (0.72 + 0.7 * 0.18 + 0.6 * 0.08))
    # While all three are down, c takes two thirds: it ends the service first in four of their six orders.
    all_down = (1 - c_up) * pair_down
    of_c = ((1 - c_up) * (1 - pair_down) + all_down * 2 / 3) / service.unavailability
    shares = [part.downtime_share for part in service.parts]
    assert shares == pytest.approx([(1 - of_c) / 2, (1 - of_c) / 2, of_c])


@pytest.mark.parametrize("top", [{}, {"crews": 2}], ids=["independent", "one chain"])
def test_an_outage_that_either_of_two_repairs_would_end_counts_once(top):
    pump = exponential(1000) | {"repair": exponential(10)}
    valve = exponential(100_000) | {"repair": exponential(10)}
    structure = {"series": [{"parallel": copies(2)}, "valve"]}
    service = service_of(serviced(structure, top=top, pump=pump, valve=valve))
    # The pair and the valve are each down for about one part in 10,000.
    assert [part.downtime_share for part in service.parts] == pytest.approx([0.5, 0.5], abs=0.01)


def inspected_chances(failure_rate, repair_rate, interval, phases):
    """The chance that an inspected part is down at each phase, by its chain: up, hidden, in repair."""
    rates = np.array([[-failure_rate, failure_rate, 0], [0, 0, 0], [repair_rate, 0, -repair_rate]])
    cycle = linalg.expm(rates * interval) @ np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    start = np.linalg.matrix_power(cycle, 2**14)[0]
    return 1 - start @ linalg.expm(rates * np.reshape(phases, (-1, 1, 1)))[:, :, 0].T


@pytest.mark.parametrize("repair", [1, 50, 300])
def test_an_inspected_part_with_a_random_repair_keeps_its_digits(repair):
    phases = np.linspace(0, 100, 2001)
    expected = integrate.simpson(inspected_chances(1 / 400, 1 / repair, 100, phases), x=phases) / 100
    document = serviced("valve", valve=exponential(400) | {"repair": exponential(repair), "inspection": 100})
    assert service_of(document).unavailability == pytest.approx(expected, rel=1e-8)
    # The integral that serves all other laws.
    [part] = plant_of(read_model(document)).parts
    assert single_part_figures(part, time_grid(100)).parts.down == pytest.approx([expected], rel=1e-6)


def test_weekly_monthly_and_yearly_inspections_are_followed_exactly():
    intervals = {"a": 7, "b": 30, "c": 365}
    parts = {name: exponential(5000) | {"inspection": every} for name, every in intervals.items()}
    service = service_of(serviced({"series": [*intervals]}, **parts))
    days = np.arange(math.lcm(*intervals.values()))
    at_dawn = np.exp(-sum(days % every for every in intervals.values()) / 5000)
    expected = 1 - at_dawn.mean() * -math.expm1(-3 / 5000) / (3 / 5000)
    assert (service.method, service.unavailability) == ("exact", pytest.approx(expected, rel=1e-7))


@pytest.mark.parametrize("side", [3, 4], ids=["output simulated", "too many junctions"])
def test_capacities_do_not_cost_independent_parts_their_exact_availability(side, monkeypatch):
    monkeypatch.setattr(chain, "MAX_STATES", 100)
    monkeypatch.setattr(long_run, "Effort", partial(Effort, work=2e8))
    links = grid_links(side)
    network = {"network": {"source": 0, "sink": side**2 - 1, "links": links}}
    result = evaluated(serviced(network, **{name: PUMP | {"capacity": 1} for _, _, name in links}))
    expected = evaluated(serviced(network, **{name: {"reliability": 1000 / 1050} for _, _, name in links}))
    assert result.availability == pytest.approx(expected.reliability, rel=1e-12)
    if side == 3:
        error = result.service.standard_errors.throughput
        assert result.service.throughput == pytest.approx(expected.reliability, abs=4 * error)
    else:
        assert result.service is None
        assert "up to 12 junctions" in result.warnings[0]


@pytest.mark.parametrize("key", ["inspection_interval", "test_interval", "repair_time"])
def test_a_likely_name_for_a_key_of_service_is_not_taken_for_a_resource(key):
    with pytest.raises(InputError, match=f"'{key}' is not a key of pump"):
        read_model(serviced("pump", top={"crews": 1}, pump=PUMP | {key: 720}))


def test_sixty_like_parts_and_three_crews_are_lumped_into_the_machine_repair_model():
    service = service_of(serviced({"k_of_n": {"k": 50, "of": copies(60)}}, top={"crews": 3}, pump=PUMP))
    chances = birth_death(LAMBDA * np.arange(60, 0, -1), MU * np.minimum(np.arange(1, 61), 3))
    assert service.states == 61
    assert service.unavailability == pytest.approx(chances[11:].sum(), rel=1e-9)
    assert service.outage_rate == pytest.approx(chances[10] * 50 * LAMBDA, rel=1e-9)


def test_a_tiny_unavailability_keeps_its_digits():
    service = service_of(
        serviced({"parallel": copies(6)}, top={"crews": 1}, pump=PUMP | {"repair": exponential(0.01)})
    )
    assert service.unavailability == pytest.approx(
        birth_death(LAMBDA * np.arange(6, 0, -1), [100] * 6)[-1], rel=1e-9, abs=0
    )


def test_a_pair_with_one_crew_from_new():
    service = service_of(serviced({"parallel": copies(2)}, 300, {"crews": 1}, pump=PUMP))
    generator = np.array([[-2 * LAMBDA, 2 * LAMBDA, 0], [MU, -MU - LAMBDA, LAMBDA], [0, MU, -MU]])

    def down(time):
        return linalg.expm(generator * time)[0, 2]

    assert service.mttf == pytest.approx((3 * LAMBDA + MU) / (2 * LAMBDA**2))
    assert 1 - np.array(service.curve.value) == pytest.approx(list(map(down, service.curve.time)), abs=1e-12)
    assert 1 - service.mission_availability == pytest.approx(integrate.quad(down, 0, 300)[0] / 300)


def test_a_large_chain_over_time_is_the_product_of_its_independent_halves():
    """With crews that all but never run out, two unlike blocks in one chain are independent."""
    blocks = [{"k_of_n": {"k": 16, "of": copies(18, name)}} for name in ("pump", "fan")]
    parts = {"pump": PUMP, "fan": exponential(2000) | {"repair": exponential(70)}}
    service = service_of(serviced({"series": blocks}, 200, {"crews": 35}, **parts))
    times, expected = np.array(service.curve.time), 1.0
    for failure, repair in ((LAMBDA, MU), (1 / 2000, 1 / 70)):
        expected *= stats.binom.cdf(
            2, 18, failure / (failure + repair) * -np.expm1(-(failure + repair) * times)
        )
    assert service.states > 300
    assert service.curve.value == pytest.approx(expected, abs=1e-8)


def test_a_switch_that_fails_leaves_the_block_down_until_a_repair():
    service = service_of(serviced({"standby": {"of": copies(2), "switch": 0.9}}, top={"crews": 1}, pump=PUMP))
    # Both sound; one in repair; one in repair and the other not switched in; both failed.
    rates = np.array([[0, 0.9 * LAMBDA, 0.1 * LAMBDA, 0], [MU, 0, 0, LAMBDA], [MU, 0, 0, 0], [0, MU, 0, 0]])
    [chances] = linalg.null_space((rates - np.diag(rates.sum(axis=1))).T).T
    assert service.unavailability == pytest.approx(chances[2:].sum() / chances.sum())


@pytest.mark.parametrize(
    "structure",
    [
        {"standby": {"of": copies(3), "switch": 0.9}},
        {"standby": {"of": copies(3), "dormancy": 0.3}},
        {"parallel": copies(3)},
    ],
)
def test_with_endless_repairs_the_first_outage_is_the_life_without_repair(structure):
    top = {"common_cause": [{"of": ["pump"], "beta": 0.1}]}
    result = evaluated(serviced(structure, top=top, pump=PUMP | {"repair": exponential(1e12)}))
    assert result.service.mttf == pytest.approx(result.mttf, rel=1e-5)


def test_fifty_stages_with_their_own_stores_are_solved_one_by_one():
    stocked = PUMP | {"spares": {"stock": 0, "lead_time": exponential(150)}}
    stages = {f"p{index}": stocked for index in range(50)}
    service = service_of(serviced({"series": [{"parallel": copies(2, name)} for name in stages]}, **stages))
    assert (service.method, service.parts[0].fill_rate) == ("exact", 0)
    assert service.availability == pytest.approx((1 - (200 / 1200) ** 2) ** 50)
    assert service.parts[0].mean_downtime == pytest.approx(200)


def test_a_part_with_a_fixed_reliability_inside_a_piece():
    trains = {"parallel": [{"copies": 2, "of": {"series": ["pump", "valve"]}}]}
    service = service_of(serviced(trains, top={"crews": 1}, pump=PUMP, valve={"reliability": 0.9}))
    _, one, both = birth_death([2 * LAMBDA, LAMBDA], [MU, MU])
    assert service.unavailability == pytest.approx(0.81 * both + 0.18 * (both + one / 2) + 0.01)


def test_a_shared_part_with_capacities_is_still_exact():
    trains = [{"series": ["power", name]} for name in "ab"]
    half = {"weibull": {"shape": 3, "mean": 90}, "repair": 10, "capacity": 0.5}
    service = service_of(serviced({"parallel": trains}, power=PUMP, a=half, b=half))
    assert (service.method, service.throughput) == ("exact", pytest.approx(0.9 * 1000 / 1050))


def test_a_vote_with_no_capacities_gives_all_or_nothing_beside_parts_that_have_them():
    structure = {"series": ["pump", {"k_of_n": {"k": 2, "of": copies(3, "sensor")}}]}
    sensor = exponential(90) | {"repair": 10}
    service = service_of(serviced(structure, pump=PUMP | {"capacity": 0.8}, sensor=sensor))
    assert service.throughput == pytest.approx(0.8 * 1000 / 1050 * stats.binom.sf(1, 3, 0.9))


def test_inspections_at_unlike_intervals_stay_in_step():
    parts = {"a": exponential(5000) | {"inspection": 200}, "b": exponential(3000) | {"inspection": 300}}

    def both_down(time):
        return math.expm1(-(time % 200) / 5000) * math.expm1(-(time % 300) / 3000)

    expected = integrate.quad(both_down, 0, 600, points=[200, 300, 400])[0] / 600
    assert service_of(serviced({"parallel": ["a", "b"]}, **parts)).unavailability == pytest.approx(
        expected, rel=1e-6
    )


def test_an_inspected_pair_with_a_common_cause():
    top = {"common_cause": [{"of": ["valve"], "beta": 0.1}]}
    valve = exponential(50_000) | {"inspection": 8760}
    service = service_of(serviced({"parallel": copies(2, "valve")}, top=top, valve=valve))

    def up(time):
        return math.exp(-0.1 * time / 50_000) * (1 - math.expm1(-0.9 * time / 50_000) ** 2)

    uptime = integrate.quad(up, 0, 8760)[0]
    assert (service.method, service.unavailability) == ("exact", pytest.approx(1 - uptime / 8760))
    assert service.outage_rate == pytest.approx((1 - up(8760)) / 8760)
    assert service.mttf == pytest.approx(uptime / (1 - up(8760)))


@pytest.mark.parametrize("shape", [0.6, 3])
@pytest.mark.parametrize("repair", [None, 30, 260, {"lognormal": {"mu": 3.5, "sigma": 0.8}}])
def test_an_inspected_part_with_any_laws_is_up_for_its_life_in_each_cycle(shape, repair):
    part = {"weibull": {"shape": shape, "scale": 400}, "inspection": 100} | (
        {"repair": repair} if repair else {}
    )
    service = service_of(serviced("a", a=part))
    life, levels = stats.weibull_min(shape, scale=400), (np.arange(2000) + 0.5) / 2000
    repairs = (
        stats.lognorm(0.8, scale=math.exp(3.5)).ppf(levels) if isinstance(repair, dict) else [repair or 0]
    )
    cycle = 100 * life.sf(100 * np.arange(600)[:, None] - repairs).sum(axis=0).mean()
    assert (service.method, service.availability) == ("exact", pytest.approx(life.mean() / cycle, rel=1e-4))
    assert service.outage_rate == pytest.approx(1 / cycle, rel=1e-4)


@pytest.mark.parametrize("repair", [0.01, 30.0])
def test_availability_from_new_by_the_renewal_equation(repair):
    """A gamma life of shape 2 is two exponential stages, so a small chain gives the answer."""
    part = {"gamma": {"shape": 2, "mean": 200}, "repair": exponential(repair)}
    service = service_of(serviced("a", 600, a=part))
    generator = np.array([[-0.01, 0.01, 0], [0, -0.01, 0.01], [1 / repair, 0, -1 / repair]])
    expected = [linalg.expm(generator * time)[0, 2] for time in service.curve.time]
    assert service.curve_method == "numerical"
    assert 1 - np.array(service.curve.value) == pytest.approx(expected, abs=2e-3 * max(expected))


def test_a_petri_net_lends_its_availability():
    transitions = {
        "fail": {"from": {"up": 1}, "to": {"down": 1}, **exponential(90)},
        "mend": {"from": {"down": 1}, "to": {"up": 1}, **exponential(10)},
    }
    net = {
        "petri_net": {"places": {"up": 1, "down": 0}, "transitions": transitions, "failed_when": {"down": 1}}
    }
    result = evaluated(serviced({"series": ["net", "pump"]}, net=net, pump=PUMP))
    assert (result.availability, result.service.outage_rate) == (pytest.approx(0.9 * 1000 / 1050), None)
    assert by_name(result.components)["net"].availability == pytest.approx(0.9)


@pytest.mark.parametrize(("count", "top"), [(14, {}), (8, {"crews": 1})])
def test_a_chain_that_cannot_fit_is_given_up_before_any_work(count, top):
    parts = {f"p{index}": PUMP | exponential(1000 + index) for index in range(count)}
    plant = plant_of(read_model(serviced({"parallel": [*parts]}, top=top, **parts)))
    with pytest.raises(ChainTooLargeError) as caught:
        chain.PlantChain(plant)
    assert caught.value.work == 0
