"""Simulated figures, against exact ones and against the plain simulation in support/service.py."""

import math

import numpy as np
import pytest
from support.service import exponential, plain_estimates, random_system, service_of, serviced
from support.systems import read_model

from fleetrel.system.service import evaluate
from fleetrel.system.service.figures import ESTIMATE, standard_error
from fleetrel.system.service.long_run import LongRunSolver
from fleetrel.system.service.plant import plant_of
from fleetrel.system.service.simulation import from_new
from fleetrel.system.service.simulation.design import Effort
from fleetrel.system.service.simulation.long_run import simulate_long_run

QUICK = Effort(work=0.1e9, most_work=0.1e9)
ERRORS = 4  # standard errors within which figures must agree


@pytest.fixture(autouse=True)
def quick_simulations(monkeypatch):
    monkeypatch.setattr(evaluate, "LongRunSolver", lambda: LongRunSolver(QUICK))
    monkeypatch.setattr(from_new, "_WORK", 0.03e9)
    monkeypatch.setattr(from_new, "_MOST_WORK", 0.5e9)


@pytest.mark.parametrize("seed", range(8))
def test_the_simulation_agrees_with_the_exact_answer(seed):
    exact, plant = service_of(random_system(seed)), plant_of(read_model(random_system(seed)))
    figures, _ = simulate_long_run(plant, QUICK)
    output = sum(level * chance for level, chance in figures.output.items())
    assert exact.method == "exact"
    for cases, expected in (
        (figures.down, exact.unavailability),
        (figures.outage_rate, exact.outage_rate),
        (output, exact.throughput),
    ):
        assert cases[ESTIMATE, 0] == pytest.approx(expected, abs=ERRORS * standard_error(cases[:, 0]))
    for part in exact.parts:
        copies = plant.copies[part.name]
        assert figures.blame[copies].sum() / figures.blame.sum() == pytest.approx(
            part.downtime_share, abs=0.05
        )
        assert figures.parts.failure_rate[copies].sum() == pytest.approx(part.failure_rate, rel=0.08)
    first = from_new.simulate_first_outage(plant, exact.outage_rate)
    assert first.mean == pytest.approx(exact.mttf, abs=ERRORS * first.error)


@pytest.mark.parametrize(
    ("seed", "markov"),
    [*((seed, True) for seed in range(16, 24, 2)), *((seed, False) for seed in range(32, 40))],
)
def test_the_figures_agree_with_a_plain_simulation(seed, markov):
    document = random_system(seed, markov)
    service = service_of(document)
    fill_rates = {part.name: (part.fill_rate, part.fill_rate_error) for part in service.parts}
    for name, (expected, plain_error) in plain_estimates(
        document, histories=25, length=3000, seed=seed
    ).items():
        value, error = fill_rates.get(name) or (
            getattr(service, name),
            getattr(service.standard_errors, name.replace("unavail", "avail"), None),
        )
        assert value == pytest.approx(expected, abs=ERRORS * math.hypot(plain_error, error or 0) + 1e-12), (
            name
        )


def test_a_fixed_repair_with_one_crew_is_seeded_and_its_error_is_honest():
    pump = exponential(1000) | {"repair": 384}
    document = serviced({"parallel": [{"copies": 2, "of": "pump"}]}, top={"crews": 1}, pump=pump)
    survives = math.exp(-0.384)  # the other pump, through a repair
    expected = (384 - 1000 * (1 - survives)) / (384 + survives * 500)
    assert service_of(document) == service_of(document)
    plant, effort = plant_of(read_model(document)), Effort(work=1, most_work=1)
    runs = [
        simulate_long_run(plant, effort._replace(first_history=1024 * run))[0].down[:, 0] for run in range(16)
    ]
    scores = np.array([(cases[ESTIMATE] - expected) / standard_error(cases) for cases in runs])
    assert abs(scores.mean()) < 0.8
    assert 0.55 < scores.std() < 1.6


def test_a_chance_too_small_to_simulate_gets_a_bound_and_a_warning():
    pump = exponential(1e5) | {"repair": 1}
    system = read_model(serviced({"parallel": [{"copies": 3, "of": "pump"}]}, top={"crews": 1}, pump=pump))
    service, _, warnings = evaluate.evaluate_service(system, None)
    assert service.is_bound
    assert 1e-15 < service.unavailability < 1e-6  # the truth is about (1e-5)³
    assert service.outage_rate > 0
    assert service.mission_availability < 1
    assert (service.mttf, service.mttf_at_least > 1e5) == (None, True)
    assert "too rare to simulate" in warnings[0]


def test_a_rare_piece_does_not_spoil_the_figures_of_a_weak_one():
    pump = {"weibull": {"shape": 2, "mean": 1e5}, "repair": 1}
    structure = {"series": ["fan", {"standby": [{"copies": 3, "of": "pump"}]}]}
    service = service_of(serviced(structure, pump=pump, fan=exponential(99) | {"repair": 1}))
    assert (service.is_bound, service.unavailability) == (False, pytest.approx(0.01))


def test_a_plant_of_many_slow_parts_starts_in_its_long_run():
    """With crews to spare the parts are independent, so their means give the answer."""
    lives = np.geomspace(500, 50_000, 40)
    parts = {
        f"p{n}": {"weibull": {"shape": 4, "mean": float(life)}, "repair": float(life) / 100}
        for n, life in enumerate(lives)
    }
    service = service_of(serviced({"series": list(parts)}, top={"crews": 20}, **parts))
    assert service.method == "simulated"
    assert service.availability == pytest.approx(1.01**-40, abs=ERRORS * service.standard_errors.availability)
