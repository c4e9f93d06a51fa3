import numpy as np
import pytest
from scipy import stats
from support.uncertainty import LOAD, STRENGTH, stress


@pytest.mark.parametrize(
    "more",
    [
        "loads: 300",
        "load_rate: 0.5\nmission: 900",
        "loads: 200\ndegradation: {threshold: 350, loss: 3}",
        "load_rate: 1\nmission: 300\ndegradation: {threshold: 400, loss: 60}",
        "load_rate: 10\nmission: 1000\nfatigue: {exponent: 6, cycles: 1000}",
    ],
)
def test_the_simulation_agrees_with_the_quadrature_and_its_scatter_shows_the_failures(more):
    result = stress(LOAD, STRENGTH, more + "\nsimulation: {trials: 40000, seed: 3}")
    run = result.simulation
    assert abs(run.failure_probability.value - result.failure_probability) < 4 * run.standard_error
    shown = (np.array(run.loads) > run.strengths).sum()
    assert stats.binomtest(int(shown), 1000, result.failure_probability).pvalue > 1e-4


def test_the_seed_fixes_the_simulation():
    first, again, other = (
        stress(LOAD, STRENGTH, f"simulation: {{trials: 50, seed: {n}}}") for n in (1, 1, 2)
    )
    assert first == again
    assert first.simulation.loads != other.simulation.loads
