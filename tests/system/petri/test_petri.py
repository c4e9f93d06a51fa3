import math

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats
from support.uncertainty import net

from fleetrel.base.errors import InputError
from fleetrel.system.petri import first_passage, simulation


@pytest.fixture(autouse=True)
def _fewer_histories(monkeypatch):
    monkeypatch.setattr(simulation, "_MAX_HISTORIES", 40_000)
    monkeypatch.setattr(simulation, "_WORK", 2e6)


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def move(source, target, timing):
    return f"from: {{{source}: 1}}, to: {{{target}: 1}}, {timing}"


def rate(value):
    return f"exponential: {{rate: {value}}}"


def crew(units, fail, mend, down=None, mission=1000.0):
    transitions = {"fail": move("up", "down", f"{fail}, servers: infinite"), "mend": move("down", "up", mend)}
    return net(f"{{up: {units}, down: 0}}", transitions, f"{{down: {down or units}}}", mission)


def birth_death_mttf(births, deaths):
    """The sum of the times from each state to the next."""
    total = step = 0.0
    for birth, death in zip(births, deaths, strict=True):
        step = (1 + death * step) / birth
        total += step
    return total


def test_two_pumps_and_one_crew_follow_the_textbook():
    pumps = crew(2, rate(1e-3), rate(0.05))
    ages = np.array([0.0, 3.0, 1e4, 1e6])
    expected = [linalg.expm(np.array([[-2e-3, 2e-3], [0.05, -0.051]]) * age)[0] for age in ages]
    assert pumps.law.reliability(ages) == close(np.sum(expected, axis=1))
    assert pumps.law.density(ages) == close(np.array(expected)[:, 1] * 1e-3)
    summary = pumps.net_summary()
    assert (summary.method, summary.markings) == ("exact", 3)
    assert (summary.mttf, summary.availability) == close((26500, 1.04 / 1.0408))


def test_rates_twelve_orders_apart_keep_their_digits():
    triple = crew(3, rate(1e-9), rate(1e3))
    mttf = birth_death_mttf([3e-9, 2e-9, 1e-9], [0, 1e3, 1e3])
    assert triple.net_summary().mttf == close(mttf)
    assert mttf > 1e32
    assert triple.law.unreliability([1e9, mttf]) == close([1e9 / mttf, 1 - 1 / math.e])


@pytest.mark.parametrize(("units", "down"), [(300, 280), (1500, 1490)])
def test_a_long_chain_without_repair_is_an_order_statistic(units, down):
    law = net(
        f"{{up: {units}, down: 0}}",
        {"f": move("up", "down", f"{rate(1e-3)}, servers: infinite")},
        f"{{down: {down}}}",
    ).law
    ages = np.array([2200.0, 3000.0, 4200.0, 5000.0])
    expected = stats.binom.sf(down - 1, units, -np.expm1(-1e-3 * ages))
    assert law.unreliability(ages) == pytest.approx(expected, rel=1e-7, abs=1e-20)


def test_a_long_repairable_chain_has_its_mttf_and_availability():
    summary = crew(900, rate(1e-3), rate(0.5), down=460).net_summary()
    births = 1e-3 * np.arange(900, 0, -1)
    assert summary.mttf == close(birth_death_mttf(births[:460], [0] + [0.5] * 459), 1e-8)
    shares = special.softmax(np.append(0, np.cumsum(np.log(births / 0.5))))
    assert summary.availability == close(shares[:460].sum())


def independent_units(count, mend):
    places = {name: tokens for k in range(count) for name, tokens in ((f"u{k}", 1), (f"d{k}", 0))} | {"n": 0}
    transitions = {}
    for k in range(count):
        transitions[f"f{k}"] = f"from: {{u{k}: 1}}, to: {{d{k}: 1, n: 1}}, {rate(0.01)}"
        transitions[f"m{k}"] = f"from: {{d{k}: 1, n: 1}}, to: {{u{k}: 1}}, {rate(mend)}"
    return net(places, transitions, "{n: 7}")


def test_thousands_of_markings_agree_with_the_same_units_counted_as_tokens():
    wide, lumped = independent_units(13, 0.1), crew(13, rate(0.01), f"{rate(0.1)}, servers: infinite", down=7)
    ages = [5.0, 300.0, 1e5, 1e6]
    assert wide.law.cumulative_hazard(ages) == close(lumped.law.cumulative_hazard(ages), 1e-8)
    assert wide.law.hazard(ages) == close(lumped.law.hazard(ages), 1e-8)
    summary = wide.net_summary()
    assert summary.markings == 2**13
    assert summary.availability == close(stats.binom.cdf(6, 13, 1 / 11))
    assert summary.mttf == close(birth_death_mttf(0.01 * np.arange(13, 6, -1), 0.1 * np.arange(7)), 1e-7)


def test_a_chain_past_the_work_limit_is_simulated_but_keeps_its_exact_mttf(monkeypatch):
    exact = crew(1300, rate(1e-3), rate(0.1), down=1150, mission=3200.0)
    monkeypatch.setattr(first_passage, "_MAX_TICK_WORK", 1e7)
    limited = crew(1300, rate(1e-3), rate(0.1), down=1150, mission=3200.0)
    summary = limited.net_summary()
    assert (exact.net_summary().method, summary.method, summary.mttf) == (
        "exact",
        "simulated",
        exact.net_summary().mttf,
    )
    assert limited.law.reliability(3200.0) == pytest.approx(
        exact.law.reliability(3200.0), abs=4 * summary.reliability_error
    )


def standby(life):
    return net(
        "{duty: 1, call: 0, spare: 1, lost: 0}",
        {
            "fail": move("duty", "call", life),
            "start": "from: {call: 1, spare: 1}, to: {duty: 1}, immediate: {weight: 9, priority: 2}",
            "stall": "from: {call: 1, spare: 1}, to: {lost: 1}, immediate: {weight: 1, priority: 2}",
            "none": move("call", "lost", "immediate: true"),
        },
        "[{lost: 1}, {call: 1}]",
    )


def test_immediate_transitions_go_by_priority_then_weight_and_take_no_time():
    block = standby(rate(1e-3))
    assert block.law.reliability(1000.0) == close(1.9 / math.e)
    assert block.net_summary().mttf == close(1900)
    assert block.net_summary().availability is None


def test_read_arcs_inhibitor_arcs_and_speeds_say_the_same():
    places, wear = "{sound: 1, worn: 0, up: 1, down: 0}", move("sound", "worn", rate(1e-3))
    arcs = {
        "cool": move("up", "down", f"unless: {{worn: 1}}, {rate(2e-4)}"),
        "hot": move("up", "down", f"needs: {{worn: 1}}, {rate(6e-4)}"),
    }
    speed = {"fail": move("up", "down", f"{rate(2e-4)}, speed: [{{when: {{worn: 1}}, factor: 3}}]")}
    expected = math.exp(-1.2) + (math.exp(-0.6) - math.exp(-1.2)) / 0.6
    for transitions in (arcs, speed):
        assert net(places, {"wear": wear} | transitions, "{down: 1}").law.reliability(1000.0) == close(
            expected
        )


def test_a_net_that_may_end_safe_has_no_mttf_and_shares_its_long_run():
    block = net(
        "{new: 1, safe: 0, up: 0, down: 0}",
        {
            "cure": move("new", "safe", rate(3)),
            "sour": move("new", "up", rate(1)),
            "fail": move("up", "down", rate(1)),
            "mend": move("down", "up", rate(4)),
        },
        "{down: 1}",
    )
    assert block.law.reliability([1e3, 1e200]) == close([0.75, 0.75])
    assert block.net_summary().mttf is None
    assert block.net_summary().availability == close(0.75 + 0.25 * 0.8)


def test_a_net_that_cannot_fail_says_so():
    block = net("{up: 1, down: 0}", {"fail": move("up", "down", rate(1))}, "{down: 2}")
    assert block.law.reliability(50.0) == 1
    assert "never fails" in block.net_summary().warnings[0]


def random_net(seed, timing):
    random = np.random.default_rng(seed)
    transitions = {}
    for k, (source, target) in enumerate(["ab", "bc", "ca", "ba", "cb", "ac"]):
        extra = random.choice(
            ["servers: infinite", "servers: 2", "speed: [{when: {b: 1}, factor: 3}]", "memory: true"]
        )
        guard = random.choice(["needs: {a: 1}", "unless: {c: 2}"]) if k > 2 else "needs: {}"
        transitions[f"t{k}"] = move(source, target, f"{timing % random.uniform(0.5, 3)}, {extra}, {guard}")
    transitions["either"] = "from: {b: 3}, to: {a: 2, c: 1}, immediate: {weight: 2}"
    transitions["or"] = "from: {b: 3}, to: {a: 1, c: 2}, immediate: true"
    return net("{a: 3, b: 0, c: 0}", transitions, "{c: 2}", mission=2.0)


@pytest.mark.parametrize("seed", range(6))
def test_simulation_agrees_with_the_exact_solution_on_exponential_nets(seed):
    exact = random_net(seed, "exponential: {mean: %s}")
    simulated = random_net(seed, "weibull: {shape: 1, scale: %s}")
    truth, found = exact.net_summary(), simulated.net_summary()
    assert (truth.method, found.method) == ("exact", "simulated")
    assert simulated.law.reliability(2.0) == pytest.approx(
        exact.law.reliability(2.0), abs=4 * found.reliability_error
    )
    assert found.mttf == pytest.approx(truth.mttf, abs=4 * found.mttf_error)
    assert found.availability == pytest.approx(truth.availability, abs=4 * found.availability_error)
    ages = np.linspace(0, 4 * truth.mttf, 30)
    assert simulated.law.reliability(ages) == pytest.approx(exact.law.reliability(ages), abs=0.015)


def test_a_weibull_standby_is_the_convolution_and_the_seed_fixes_it():
    life = stats.weibull_min(2, scale=700)
    expected = life.sf(1000) + 0.9 * integrate.quad(lambda u: life.pdf(u) * life.sf(1000 - u), 0, 1000)[0]
    block, again = (standby("weibull: {shape: 2, scale: 700}") for _ in range(2))
    assert block.law.reliability(1000.0) == pytest.approx(
        expected, abs=4 * block.net_summary().reliability_error
    )
    assert block.net_summary() == again.net_summary()


def test_each_server_keeps_its_own_age():
    transitions = {"fail": move("up", "down", "weibull: {shape: 3, scale: 1100}, servers: infinite")}
    block = net("{up: 3, down: 0}", transitions, "{down: 2}")
    expected = stats.binom.cdf(1, 3, stats.weibull_min(3, scale=1100).cdf(1000))
    assert block.law.reliability(1000.0) == pytest.approx(
        expected, abs=4 * block.net_summary().reliability_error
    )


@pytest.mark.parametrize(("memory", "mttf"), [("true", 13 + 2 * 7), ("false", None)])
def test_a_clock_with_memory_goes_on_where_it_stopped(memory, mttf):
    transitions = {
        "stop": move("on", "off", "delay: 5"),
        "go": move("off", "on", "delay: 7"),
        "fail": move("up", "down", f"delay: 13, needs: {{on: 1}}, memory: {memory}"),
    }
    block = net("{on: 1, off: 0, up: 1, down: 0}", transitions, "{down: 1}", mission=30.0)
    assert block.net_summary().mttf == mttf
    assert block.law.reliability([26.9, 27.1]) == pytest.approx([1, 0 if mttf else 1])


def test_availability_of_one_unit_depends_on_its_means_alone():
    summary = crew(1, "weibull: {shape: 3, mean: 90}", "lognormal: {mean: 10, sd: 8}").net_summary()
    assert summary.availability == pytest.approx(0.9, abs=4 * summary.availability_error)
    assert not summary.warnings


def test_a_net_too_reliable_to_simulate_says_what_is_not_known():
    summary = crew(3, "weibull: {shape: 2, scale: 1000}", "delay: 0.1").net_summary()
    assert summary.mttf is None
    assert any("MTTF" in text for text in summary.warnings)
    assert any("Only 0 of" in text for text in summary.warnings)


def test_growth_that_an_inhibitor_arc_stops_is_not_unbounded():
    block = net("{jobs: 0}", {"come": f"to: {{jobs: 1}}, unless: {{jobs: 40}}, {rate(2)}"}, "{jobs: 40}")
    assert block.net_summary().mttf == close(20)


@pytest.mark.parametrize(
    ("transitions", "message"),
    [
        ({"t": f"needs: {{a: 1}}, to: {{b: 1}}, {rate(1)}"}, "unbounded.*'b'"),
        (
            {"t": f"from: {{a: 1}}, to: {{b: 1, c: 1}}, {rate(1)}", "u": move("b", "a", "delay: 1")},
            "unbounded.*'c'",
        ),
        ({"t": "to: {c: 1}, immediate: true"}, "unbounded.*'c'"),
        (
            {"t": move("a", "b", "immediate: true"), "u": move("b", "a", "immediate: true")},
            "line 5.*loop: t, u",
        ),
        ({"t": "needs: {a: 1}, immediate: true"}, "loop: t"),
        ({"t": move("a", "bb", rate(1))}, "'bb' is not a place"),
        ({"t": move("a", "b", "immediate: true, weight: 2")}, "inside `immediate`"),
        ({"t": "from: {a: 1}"}, "has no timings"),
        ({"t": move("a", "b", f"{rate(1)}, delay: 2")}, "has 2 timings"),
        ({"t": move("a", "b", f"{rate(1)}, servers: many")}, "whole number or `infinite`"),
        ({"t": move("a", "b", "immediate: true, servers: 2")}, "does not apply"),
        ({n: f"to: {{{n}: 1}}, unless: {{{n}: 90}}, {rate(1)}" for n in "abc"}, "too large"),
    ],
)
def test_a_net_that_cannot_be_solved_is_refused_with_its_cause(transitions, message):
    with pytest.raises(InputError, match=message):
        net("{a: 1, b: 0, c: 0}", transitions, "{b: 1}")
