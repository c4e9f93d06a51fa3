"""When a group gets a mixture, a bathtub or competing modes, and what its result then says."""

import msgspec
import numpy as np
import polars as pl
import pytest
from scipy import optimize, stats
from support.composite_fleets import bathtub_lives, fleet_of, fleet_with_modes, mixture_lives
from support.life_frames import watched_to
from support.life_reference import log_likelihood

import fleetrel
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.results import LifeResult


def test_plain_weibull_fleets_are_seldom_tried_and_hardly_ever_given_two_parts():
    rng = np.random.default_rng(0)
    fleet = np.arange(150).repeat(80)
    groups = fleetrel.fit(
        watched_to(1000 * rng.weibull(1.8, 12_000), rng.uniform(0, 1500, 12_000), fleet=fleet)
    )
    assert 0 < np.mean(["bathtub" in group.fits for group in groups]) < 0.16
    assert np.mean([group.best in ("bathtub", "weibull_mixture") for group in groups]) < 0.04


def test_weak_units_do_not_hide_wear_out():
    [group] = fleetrel.fit(fleet_of(mixture_lives))
    assert group.fits["weibull"].bounds["shape"].upper < 1
    assert (group.best, group.trend) == ("weibull_mixture", "wear_out")
    assert [phase.direction for phase in group.phases] == ["falls", "rises"]
    law = fleetrel.law(group.best, **group.fits[group.best].parameters)
    trough = optimize.minimize_scalar(law.hazard, bounds=(20, 500)).x
    assert group.phases[0].end == pytest.approx(trough, rel=0.05)


def test_the_bounds_on_a_b_life_are_where_those_on_reliability_cross_it():
    frame = fleet_of(mixture_lives)
    b10 = fleetrel.fit(frame, distributions="weibull_mixture")[0].fits["weibull_mixture"].b10
    [group] = fleetrel.fit(frame, distributions="weibull_mixture", at=[b10.lower, b10.upper])
    early, late = group.fits["weibull_mixture"].reliability
    assert (early.lower, late.upper) == pytest.approx((0.9, 0.9), abs=1e-6)


def test_named_modes_add_up_to_the_best_law():
    frame = fleet_with_modes()
    [group] = fleetrel.fit(frame)
    fit = group.fits["competing_modes"]
    assert (group.best, group.trend, fit.combined.names) == (
        "competing_modes",
        "wear_out",
        ("wear", "solder"),
    )
    for k, mode in enumerate(fit.combined.names, start=1):
        failed = (frame["mode"] == mode) & frame["upper"].is_not_null()
        ages = stats.CensoredData.right_censored(frame["lower"], ~failed)
        shape, _, scale = stats.weibull_min.fit(ages, floc=0)
        assert (fit.parameters[f"shape{k}"], fit.parameters[f"scale{k}"]) == pytest.approx(
            (shape, scale), rel=1e-3
        )
    assert fit.log_likelihood == pytest.approx(
        log_likelihood("competing_modes", frame)(*fit.parameters.values())
    )
    assert 2 < fit.combined.effective_parameters < 4
    assert msgspec.json.decode(msgspec.json.encode(group), type=LifeResult) == group


def test_modes_of_one_shape_leave_the_plain_law_best():
    rng = np.random.default_rng(1)
    frame = watched_to(1000 * rng.weibull(2, 400), 900.0, mode=rng.choice(["a", "b"], 400))
    [group] = fleetrel.fit(frame)
    assert group.fits["competing_modes"].combined.p_value > 0.01
    assert len(group.fits[group.best].parameters) == 2


def test_rare_modes_share_a_part_and_groups_with_unlike_numbers_of_modes_share_a_batch():
    many = fleet_with_modes(fleet="a").with_row_index()
    renamed = pl.when(pl.col("index") % 4 == 0).then(pl.format("rare {}", "index")).otherwise("mode")
    many = many.with_columns(mode=renamed).drop("index")
    two = fleet_with_modes(1, fleet="b")
    fits = [
        group.fits["competing_modes"]
        for group in fleetrel.fit(pl.concat([many, two]), distributions="competing_modes")
    ]
    assert [len(fit.parameters) for fit in fits] == [6, 4]
    assert fits[0].combined.names[2].endswith("more")
    alone = fleetrel.fit(two, distributions="competing_modes")[0].fits["competing_modes"]
    assert (fits[1].bounds, fits[1].b10, fits[1].aicc) == (alone.bounds, alone.b10, alone.aicc)
    one_by_one = [fleetrel.law("competing_modes", **fit.parameters).reliability(700) for fit in fits]
    assert FittedLaw.stack("competing_modes", fits).law.reliability(700) == pytest.approx(one_by_one)


def test_modes_found_at_inspections_are_not_biased_by_each_other():
    frame = fleet_with_modes(units=20_000).filter(pl.col("upper").is_not_null() | (pl.col("lower") > 100))
    step = (pl.col("lower") // 100) * 100
    frame = frame.with_columns(lower=step, upper=(pl.col("upper") // 100 + 1) * 100)
    fit = fleetrel.fit(frame, distributions="competing_modes")[0].fits["competing_modes"]
    assert fit.parameters["shape1"] == pytest.approx(5, rel=0.06)
    assert fit.parameters["shape2"] == pytest.approx(0.5, rel=0.15)


def test_competing_modes_asked_for_without_modes_has_no_estimate():
    [group] = fleetrel.fit(fleet_of(bathtub_lives), distributions="competing_modes")
    assert group.best is None
    assert "two named failure modes" in group.best_reason


@pytest.mark.parametrize(
    ("failures", "best"),
    [([800, 900, 1000], "weibull"), ([940, 1000], "weibull"), ([100, 450, 1000], "exponential")],
)
def test_a_few_failures_overrule_a_constant_rate_only_if_they_reject_it(failures, best):
    ages = np.array([*failures, *[300] * 10, *[500] * 10, *[700] * 10, *[850] * 5], float)
    [group] = fleetrel.fit(pl.DataFrame({"time": ages, "failed": np.arange(len(ages)) < len(failures)}))
    assert group.best == best


def test_small_fleets_with_a_constant_rate_seldom_lose_it():
    lives = np.random.default_rng(2).exponential(size=(500, 8))
    third_failure = np.sort(lives)[:, [2]] + 0 * lives
    groups = fleetrel.fit(watched_to(lives.ravel(), third_failure.ravel(), fleet=np.arange(500).repeat(8)))
    assert np.mean([group.best != "exponential" for group in groups]) < 0.06
