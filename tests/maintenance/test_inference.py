"""Bounds, marks, the trend and the law of repairs, against SciPy and by seeded simulation."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, stats
from support.maintenance import event, fleet_of, fleet_of_files, fleet_of_lives, watched

from fleetrel.maintenance.standing_out import judge
from fleetrel.numerics.false_discovery import find_discoveries

study = SimpleNamespace(
    **runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/maintenance_calibration.py"))
)
YEAR = 8784


def poisson_mtbf_bounds(uptime, failures):
    return 2 * uptime / stats.chi2.ppf(0.95, 2 * failures + 2), 2 * uptime / stats.chi2.ppf(
        0.05, 2 * failures
    )


def evenly(unit, failures, **fields):
    return [event(unit, (k + 0.5) * YEAR / failures, **fields) for k in range(failures)]


def test_failures_that_scatter_no_more_than_chance_get_the_exact_poisson_bounds():
    fleet = fleet_of(evenly("a", 12) + evenly("b", 12), [watched(unit, end=YEAR) for unit in "ab"])
    assert (fleet.mtbf.lower, fleet.mtbf.upper) == pytest.approx(poisson_mtbf_bounds(2 * YEAR, 24))
    assert fleet.dispersion == 1


def test_with_no_failure_the_mtbf_has_only_a_lower_bound():
    mtbf = fleet_of([], [watched("a")]).mtbf
    assert (mtbf.value, mtbf.lower, mtbf.upper) == (None, pytest.approx(-1000 / np.log(0.05)), None)


@pytest.mark.parametrize(
    "name",
    [
        "Poisson, 3 failures in all",
        "Poisson, 1 unit",
        "Unlike units, 5",
        "Bursts, 1 unit",
        "The same, 20 failures",
    ],
)
def test_bounds_cover_and_are_never_narrower_than_the_exact_ones(name):
    plant = study.COVERAGE[name]
    results = study.analysed(plant, 300)
    shares = study.coverage(plant, results)
    del shares["poisson"]
    assert 0.83 < min(shares.values()) <= max(shares.values()) < 0.995
    for fleet in (fleet for fleet in results if fleet.failures):
        lower, upper = poisson_mtbf_bounds(fleet.uptime, fleet.failures)
        assert fleet.mtbf.lower <= lower * (1 + 1e-9) < upper <= fleet.mtbf.upper * (1 + 1e-9)
        lower, upper = 2 * fleet.downtime / stats.chi2.ppf([0.95, 0.05], 2 * fleet.failures)
        assert fleet.mttr.lower <= lower * (1 + 1e-9) < upper <= fleet.mttr.upper * (1 + 1e-9)
        assert 0 < fleet.availability_bounds.lower < fleet.availability < fleet.availability_bounds.upper <= 1


def test_bounds_cover_where_poisson_bounds_fail():
    plant = study.Plant(units=15, failures=6, unit_spread=0.7, burst=2, shock_spread=0.5)
    shares = study.coverage(plant, study.analysed(plant, 200))
    assert shares.pop("poisson") < 0.6
    assert min(shares.values()) > 0.85


def test_bursts_on_like_units_seldom_raise_a_mark_or_a_trend():
    assert max(study.alarms(study.analysed(study.Plant(units=12, burst=3), 200)).values()) < 0.09


def test_undated_lives_with_early_failures_are_allowed_for():
    results = study.undated_lives(0.6, True, 150)
    assert study.alarms(results)["unit"] < 0.1
    assert min(study.mtbf_coverage(each) for each in (results, study.undated_lives(0.6, False, 150))) > 0.83


def test_each_row_of_counts_is_one_observation(tmp_path):
    counts = [2, 40, 11, 0, 25, 70, 5, 19]
    text = "days,failures\n" + "".join(f"100,{count}\n" for count in counts)
    fleet = fleet_of_files(
        tmp_path, {"c.csv": text}, shape="counts", map={"exposure": "days", "failed": "failures"}
    )
    assert fleet.dispersion == pytest.approx(np.var(counts, ddof=1) / np.mean(counts))
    assert (fleet.units, fleet.by_unit) == (8, ())


@pytest.mark.parametrize(("copies", "is_told"), [(1, True), (10, False)])
def test_bounds_that_are_wide_for_want_of_units_come_with_the_poisson_ones(tmp_path, copies, is_told):
    text = "years,failures\n" + "10,3\n20,5\n30,1\n" * copies
    fleet = fleet_of_files(
        tmp_path, {"c.csv": text}, shape="counts", map={"exposure": "years", "failed": "failures"}
    )
    told = "between {:.3g} and {:.3g} years".format(*poisson_mtbf_bounds(60, 9))
    assert [told in each for each in fleet.warnings] == [True] * is_told


def test_discoveries_are_scipys_in_each_family():
    random = np.random.default_rng(0)
    p_values, family = random.random(600) ** 4, random.integers(30, size=600)
    found = find_discoveries(p_values, family, np.bincount(family).astype(float), 0.05)
    for each in range(30):
        assert list(found[family == each]) == list(
            stats.false_discovery_control(p_values[family == each]) <= 0.05
        )


def test_with_no_bursts_a_mark_is_the_exact_binomial_test():
    random = np.random.default_rng(2)
    exposure = random.uniform(1, 3, 60)
    failures = random.poisson(exposure * random.choice([3, 9], 60, p=[0.8, 0.2])).astype(float)
    verdicts = judge(np.zeros(60, np.intp), failures, exposure, np.ones(60), 1)
    p_values = stats.binom.sf(failures - 1, failures.sum(), exposure / exposure.sum())
    assert verdicts.stands_out.any()
    assert list(verdicts.stands_out) == list(stats.false_discovery_control(p_values) <= 0.05)


@pytest.mark.parametrize(("size", "marked"), [(1.0, ["a"]), (5.0, [])])
def test_a_bad_unit_is_marked_unless_its_size_explains_it(size, marked):
    events = evenly("a", 40) + [each for unit in "bcde" for each in evenly(unit, 8)]
    fleet = fleet_of(events, [watched(unit, end=YEAR, size=size if unit == "a" else 1.0) for unit in "abcde"])
    assert [unit.name for unit in fleet.by_unit if unit.stands_out] == marked
    assert fleet.by_unit[0].expected == pytest.approx(8 * size)


@pytest.mark.parametrize(("leaking", "marked"), [("abcdef", ["leak"]), ("a", [])])
def test_a_mode_is_marked_only_if_it_is_frequent_across_units(leaking, marked):
    events = [
        each for unit in "abcdef" for mode in ("jam", "wear", "short") for each in evenly(unit, 2, mode=mode)
    ]
    events += [each for unit in leaking for each in evenly(unit, 60 // len(leaking), mode="leak")]
    fleet = fleet_of(events, [watched(unit, end=YEAR) for unit in "abcdef"])
    assert [mode.name for mode in fleet.by_mode if mode.stands_out] == marked


def test_components_of_a_life_table_are_compared_by_their_time_at_risk():
    fleet = fleet_of_lives(
        component=["many", "few", "none"], lower=[100, 5, 100], upper=[100, 5, None], count=[200, 20, 1]
    )
    assert [(each.name, each.stands_out) for each in fleet.by_component] == [
        ("many", False),
        ("few", True),
        ("none", False),
    ]


def test_the_trend_is_the_poisson_regression_on_months_with_their_up_time():
    hours = YEAR * np.sqrt(np.linspace(0.01, 0.9, 150))
    fleet = fleet_of([event("a", hour) for hour in hours], [watched("a", 500, 8400)])
    failures, uptime = np.array([(month.failures, month.uptime) for month in fleet.by_month]).T
    years = (np.cumsum(uptime) - uptime / 2) / 8766
    fit = optimize.minimize(
        lambda b: -stats.poisson.logpmf(failures, uptime * np.exp(b[0] + b[1] * years)).sum(), [-4, 0]
    )
    ratio = fleet.trend.yearly_ratio
    assert (fleet.trend.direction, ratio.value) == ("rising", pytest.approx(np.exp(fit.x[1]), rel=1e-4))
    assert 1 < ratio.lower < ratio.value < ratio.upper


def test_part_months_make_no_trend():
    fleet = fleet_of([event("a", hour) for hour in range(700, 4400, 2)], [watched("a", 700, 4400)])
    assert (fleet.trend.direction, fleet.trend.yearly_ratio.value) == ("none", pytest.approx(1, abs=0.01))


def repairs_of(lengths, **fields):
    return [event("a", 10 * k, length, **fields) for k, length in enumerate(lengths)]


@pytest.mark.parametrize("repairs", [300, 20_000])
def test_the_law_of_lognormal_repairs_is_found_with_or_without_classes(repairs):
    logs = np.random.default_rng(4).normal(1, 0.8, repairs)
    [law] = fleet_of(repairs_of(np.exp(logs)), [watched("a", end=10 * repairs)]).repair_times
    assert (law.law, law.repairs, law.is_binned) == ("lognormal", repairs, repairs > 5000)
    assert law.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()}, rel=5e-4)
    assert law.percentile_90 == pytest.approx(np.exp(stats.norm.ppf(0.9, logs.mean(), logs.std())), rel=1e-3)
    assert law.p_value > 0.01


def test_a_law_that_misses_the_mean_is_passed_over():
    lengths = np.concatenate([np.linspace(3e-4, 2e-3, 45), np.linspace(1, 8, 35)])
    [law] = fleet_of(repairs_of(lengths), [watched("a")]).repair_times
    assert law.mean == pytest.approx(lengths.mean(), rel=0.5)


def test_components_have_laws_of_their_own_and_repairs_of_no_length_count():
    events = repairs_of([0, 1, 2, 5], component="pump") + repairs_of([7, 7, 7], component="fan")
    laws = fleet_of([*events, event("a", 500, 1, component="belt")], [watched("a")]).repair_times
    assert [(law.component, law.repairs, law.observed_mean) for law in laws] == [
        (None, 8, 3.75),
        ("fan", 3, 7),
        ("pump", 4, 2),
    ]
