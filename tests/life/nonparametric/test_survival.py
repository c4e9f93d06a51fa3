"""Kaplan-Meier and Turnbull's estimate, against SciPy and data solved by hand."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.life_frames import life_table, lives
from support.life_reference import simulated_lives


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_and_its_bounds_match_scipy():
    rng = np.random.default_rng(2)
    times, failed = (
        np.append(rng.integers(1, 30, 80), 40).astype(float),
        np.append(rng.random(80) < 0.6, False),
    )
    found = life_table(lives(times, failed), "survival")
    reference = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    place = np.searchsorted(reference.quantiles, found["time"])
    assert found["reliability"].to_list() == pytest.approx(reference.probabilities[place])
    band = reference.confidence_interval(0.9, method="log-log")
    assert found["lower"].to_list() == pytest.approx(band.low.probabilities[place])
    assert found["upper"].to_list() == pytest.approx(band.high.probabilities[place])


def test_a_late_entry_joins_the_risk_set_after_its_age():
    found = life_table(
        lives([4.0, 6, 9, 10], [1, 1, 1, 0]).with_columns(entry=pl.Series([0, 0, 4, 5])), "survival"
    )
    assert found["at_risk"].to_list() == [2, 3, 2]
    assert found["reliability"].to_list() == pytest.approx([1 / 2, 1 / 3, 1 / 6])
    assert found["cumulative_hazard"].to_list() == pytest.approx([1 / 2, 5 / 6, 4 / 3])


def test_turnbull_on_single_inspections_is_the_isotonic_share_failed():
    ages, inspected, failed = (
        np.arange(1.0, 7),
        np.array([20, 30, 10, 40, 25, 15]),
        np.array([2, 9, 1, 20, 10, 12]),
    )
    frame = pl.DataFrame(
        {"lower": [*0 * ages, *ages], "upper": [*ages, *[None] * 6], "count": [*failed, *inspected - failed]}
    )
    found = life_table(frame, "survival")
    steps = found["reliability"].to_numpy()[np.searchsorted(found["time"], ages, "right") - 1]
    assert 1 - steps == pytest.approx(
        optimize.isotonic_regression(failed / inspected, weights=inspected).x, abs=1e-5
    )


def test_no_step_curve_beats_turnbulls_with_late_entry():
    frame = simulated_lives(np.random.default_rng(4), 25, late=True, intervals=0.7)
    entry, lower, upper, count = frame.to_numpy().T
    exact, ages = lower == upper, np.unique(np.concatenate([entry, lower, upper[upper > 0]]))

    def likelihood(hazard):
        def alive(at, side="right"):
            return np.cumprod(np.append(1, 1 - hazard))[np.searchsorted(ages, at, side)]

        chance = np.where(exact, alive(lower, "left"), alive(lower)) - np.where(upper > 0, alive(upper), 0)
        return count @ np.log(chance / alive(entry))

    found, hazard = life_table(frame, "survival"), np.zeros(len(ages))
    hazard[np.searchsorted(ages, found["time"])] = (found["failures"] / found["at_risk"]).clip(0, 1 - 1e-9)
    limits = [(1e-9, 1 - 1e-9)] * len(ages)
    best = optimize.minimize(
        lambda h: -likelihood(h), np.full(len(ages), 0.03), bounds=limits, method="SLSQP"
    )
    assert likelihood(hazard) == pytest.approx(-best.fun, abs=1e-3)
