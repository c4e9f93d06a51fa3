"""The mean cumulative function, the trend tests and Crow-AMSAA, against textbook formulas."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize
from support.planning import fit_groups, plan_group, weibull_fleet

from fleetrel.base.lives import conform_to_schema
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.per_group import plan_groups


def repair_records(histories, name="all"):
    """Each history is (first watched, ages at failure, last watched or None if the last failure ends it)."""
    rows = []
    for unit, (start, ages, end) in enumerate(histories):
        previous, entry = 0.0, float(start)
        for age in ages:
            gap = float(age - previous)
            rows.append((name, f"u{unit}", entry, gap, gap or 0.5, float(age)))
            previous, entry = age, 0.0
        if end is not None:
            rows.append((name, f"u{unit}", entry, float(end - previous), None, float(end)))
    columns = ["fleet", "unit", "entry", "lower", "upper", "unit_age"]
    return conform_to_schema(pl.DataFrame(rows, columns, orient="row", infer_schema_length=None))


def irregular_histories(seed, step):
    """Late entries, ties between units, twin repairs, and watching that ends on a failure's age."""
    random, histories = np.random.default_rng(seed), []
    for _ in range(25):
        start, end = random.integers(0, 5) * random.integers(0, 2), random.integers(8, 20)
        ages = np.sort(random.integers(start + 1, end + 1, random.poisson(3)))
        histories.append((start * step, ages * step, end * step))
    return histories


def test_the_mean_cumulative_function_by_hand():
    found = plan_group(repair_records([(0, [5, 15], 20), (0, [10], 12), (0, [], 30)])).recurrence
    assert (found.units, found.failures, found.oldest) == (3, 3, 30)
    assert [(point.time, point.value) for point in found.mcf] == [
        (5, 1 / 3),
        (10, 2 / 3),
        (15, 2 / 3 + 1 / 2),
    ]


@pytest.mark.parametrize(("seed", "step"), [(0, 1.0), (1, 0.1), (2, 1 / 3)])
def test_its_bounds_use_the_variance_of_lawless_and_nadeau(seed, step):
    histories = irregular_histories(seed, step)
    mcf = plan_group(repair_records(histories)).recurrence.mcf
    times = np.unique(np.concatenate([ages for _, ages, _ in histories]))
    seen = np.array([(start < times) & (times <= end) for start, _, end in histories])
    events = np.array([(ages[:, None] == times).sum(axis=0) for _, ages, _ in histories])
    steps = events.sum(axis=0) / seen.sum(axis=0)
    error = np.linalg.norm((seen * (events - steps) / seen.sum(axis=0)).cumsum(axis=1), axis=0)
    mean = steps.cumsum()
    assert [point.value for point in mcf] == pytest.approx(mean)
    assert [point.upper for point in mcf] == pytest.approx(mean * np.exp(1.6448536 * error / mean))


def test_one_unit_has_the_textbook_laplace_score_and_crow_estimate():
    ages = np.array([177, 242, 293, 336, 368, 395, 410])
    found = plan_group(repair_records([(0, ages, None)])).recurrence
    shape = 7 / np.log(410 / ages).sum()
    assert found.laplace == pytest.approx((ages[:-1].mean() - 205) / (410 / np.sqrt(12 * 6)))
    assert (found.crow_amsaa.shape.value, found.crow_amsaa.scale) == pytest.approx(
        (shape, 410 / 7 ** (1 / shape))
    )
    assert found.crow_amsaa.rate_now.value == pytest.approx(7 * shape / 410)
    assert (found.trend, found.gaps_alike) == ("worsening", False)
    assert found.mcf[-1].lower < 7 < found.mcf[-1].upper


def test_the_same_gaps_in_reverse_are_an_improvement():
    found = plan_group(repair_records([(0, [15, 42, 74, 117, 168, 233, 410], None)]))
    assert found.recurrence.trend == "improving"
    assert "wrong to treat the gaps as lives" in found.warnings[0]


def test_the_power_law_of_many_windows_is_at_the_peak_of_its_likelihood():
    histories = irregular_histories(3, 1.0)
    starts, ends = (np.array([history[k] for history in histories]) for k in (0, 2))
    ages = np.concatenate([ages for _, ages, _ in histories])

    def cost(shape):
        return -len(ages) * np.log(shape / (ends**shape - starts**shape).sum()) - shape * np.log(ages).sum()

    shape = optimize.minimize_scalar(cost, bounds=(0.2, 5)).x
    assert plan_group(repair_records(histories)).recurrence.crow_amsaa.shape.value == pytest.approx(
        shape, rel=1e-4
    )


@pytest.mark.parametrize(("shape", "units", "end"), [(3.0, 40, 2.0), (0.6, 40, 3.0), (1.0, 3, 30.0)])
def test_gaps_that_are_lives_of_one_law_are_seldom_warned_of(shape, units, end):
    times = np.random.default_rng(4).weibull(shape, (100, units, 80)).cumsum(axis=2)
    lives = pl.concat(
        [repair_records([(0, t[t < end], end) for t in each], f"{k:03}") for k, each in enumerate(times)]
    )
    plans = plan_groups(lives, fit_groups(lives, "exponential"), PlanningOptions(), 0.9)
    assert sum(not each.recurrence.gaps_alike for each in plans) <= 5


def test_a_fleet_that_wears_is_warned_of_and_its_curve_is_thinned():
    times = np.sqrt(np.random.default_rng(5).standard_exponential((30, 40)).cumsum(axis=1))
    found = plan_group(repair_records([(0, t[t < 3], 3) for t in times])).recurrence
    assert (found.trend, found.gaps_alike, len(found.mcf)) == ("worsening", False, 100)
    shape = 1 / np.log(3 / times[times < 3]).mean()
    upper = shape * np.exp(1.6448536 / np.sqrt((times < 3).sum()))
    assert (found.crow_amsaa.shape.value, found.crow_amsaa.shape.upper) == pytest.approx((shape, upper))
    assert found.mcf[-1].value == pytest.approx((times < 3).sum() / 30)


def test_long_silences_at_the_end_are_a_trend_that_the_gaps_order_does_not_show():
    times = np.random.default_rng(6).standard_exponential((3, 100)).cumsum(axis=1)
    found = plan_group(repair_records([(0, t, 200) for t in times])).recurrence
    assert (found.trend, found.gaps_alike) == ("improving", False)


def test_a_failure_on_delivery_and_unnamed_survivors_both_count():
    survivors = conform_to_schema(
        pl.DataFrame({"lower": [10.0], "upper": [None], "unit_age": [10.0], "count": [8]})
    )
    found = plan_group(repair_records([(0, [0, 4], 10), (0, [], 10)]).vstack(survivors)).recurrence
    assert found.units == 10
    assert [point.value for point in found.mcf] == pytest.approx([0.1, 0.2])
    assert (found.trend, found.gaps_alike) == (None, None)


def test_lives_with_no_unit_age_have_no_recurrence():
    assert plan_group(weibull_fleet()).recurrence is None
