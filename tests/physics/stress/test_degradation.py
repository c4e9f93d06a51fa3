import numpy as np
import pytest
from scipy import stats
from support.uncertainty import LOAD, STRENGTH, close, part, stress


def load_by_load(strength, threshold, loss, loads):
    """The reliability after each load, from a chain over the number of damaging ones."""
    beyond = stats.norm(300, 40).sf
    breaks = beyond(strength - loss * np.arange(loads + 1))
    damages = np.maximum(beyond(threshold) - breaks, 0)
    state, found = np.eye(1, loads + 1)[0], [1.0]
    for _ in range(loads):
        state = state * (1 - breaks - damages) + np.append(0, (state * damages)[:-1])
        found.append(state.sum())
    return np.array(found)


@pytest.mark.parametrize(
    ("strengths", "threshold", "loss", "loads"),
    [([450], 340, 5, 100), ([330, 385, 500], 380, 50, 150), ([600], 400, 120, 500), ([560], 290, 0.1, 2500)],
)
def test_a_wearing_strength_agrees_with_a_load_by_load_chain(strengths, threshold, loss, loads):
    exact = np.mean([load_by_load(s, threshold, loss, 2 * loads) for s in strengths], axis=0)
    wear = f"degradation: {{threshold: {threshold}, loss: {loss}}}"
    counted = stress(LOAD, f"{{samples: {strengths}}}", f"{wear}\nloads: {loads}")
    assert counted.failure_probability == close(1 - exact[loads], 1e-5)
    assert 0.01 < exact[loads] < 0.99
    timed = part(f"stress: {{load: {LOAD}, strength: {{samples: {strengths}}}, {wear}, load_rate: 2}}").law
    assert timed.unreliability(loads / 2) == close(
        1 - stats.poisson.pmf(range(2 * loads + 1), loads) @ exact, 1e-5
    )


def test_a_wearing_strength_is_averaged_over_its_law():
    strengths = np.linspace(300, 700, 401)
    failed = [1 - load_by_load(s, 350, 4, 60)[-1] for s in strengths]
    expected = np.trapezoid(failed * stats.norm.pdf(strengths, 500, 30), strengths)
    result = stress(LOAD, STRENGTH, "degradation: {threshold: 350, loss: 4}\nloads: 60")
    assert result.failure_probability == close(expected, 1e-5)
