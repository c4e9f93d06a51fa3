import math

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.systems import evaluated, system_document

import fleetrel
from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node
from fleetrel.physics.stress.evaluate import evaluate_stress

LOGS = np.random.default_rng(3).normal(6.0, 0.1, 60)  # of simulated strengths
LOAD = {"lognormal": {"mu": 5.6, "sigma": 0.12}}


@pytest.fixture(scope="module")
def groups():
    frame = pl.DataFrame({"fleet": "bolts", "time": np.exp(LOGS), "failed": True})
    return fleetrel.fit(frame, distributions=["lognormal"])


def test_a_fitted_strength_gives_the_closed_form_and_the_delta_methods_interval(groups):
    document = Node.from_python({"load": LOAD, "strength": {"fitted": {"fleet": "bolts"}}})
    result = evaluate_stress(document, load_fits=lambda: groups)
    mu, sigma, count = LOGS.mean(), LOGS.std(), len(LOGS)
    spread = math.hypot(sigma, 0.12)
    margin = (mu - 5.6) / spread
    margin_error = math.hypot(
        sigma / spread / count**0.5, margin * (sigma / spread) ** 2 / (2 * count) ** 0.5
    )
    hazard = -stats.norm.logcdf(margin)
    log_error = margin_error * stats.norm.pdf(margin) / stats.norm.cdf(margin) / hazard
    assert result.failure_probability == pytest.approx(stats.norm.sf(margin), rel=1e-5)
    upper = -math.expm1(-hazard * math.exp(stats.norm.ppf(0.95) * log_error))
    assert result.failure_interval.upper == pytest.approx(upper, rel=1e-3)
    with pytest.raises(InputError, match="needs fitted records"):
        evaluate_stress(document)


def test_a_fitted_load_in_a_diagram_takes_its_bounds_from_the_fit(groups):
    def result(**keys):
        stress = {"load": {"fitted": {"fleet": "bolts", **keys}}, "strength": 500}
        return evaluated(system_document("hook", hook={"stress": stress}), lambda: groups)

    plain, bounded = result(), result(bounds=True)
    expected = stats.norm.cdf(math.log(500), LOGS.mean(), LOGS.std())
    assert plain.reliability == bounded.reliability == pytest.approx(expected, rel=1e-6)
    assert ("taken as exact" in plain.warnings[0], bounded.warnings) == (True, ())
    assert bounded.bounds.belief < expected < bounded.bounds.plausibility
