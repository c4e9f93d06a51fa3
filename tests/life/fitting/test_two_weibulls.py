"""The search for a mixture or a bathtub, against SciPy's optimiser on a plainly written likelihood."""

import numpy as np
import polars as pl
import pytest
from support.composite_fleets import BATHTUB, MIXTURE, bathtub_lives, fleet_of, mixture_lives
from support.life_frames import watched_to
from support.life_reference import log_likelihood, nelder_mead_maximum

import fleetrel

TRUTHS = {"weibull_mixture": (mixture_lives, MIXTURE), "bathtub": (bathtub_lives, BATHTUB)}


def every_kind_of_row(draw_lives, seed, size=260):
    """Exact, left- and interval-censored failures and suspensions, with late entry and counts."""
    rng = np.random.default_rng(seed)
    life, entry = draw_lives(rng, size), rng.uniform(0, 500, size) * (rng.random(size) < 0.3)
    end, rough = entry + rng.uniform(0, 1300, size), rng.random(size) < 0.4
    lower = np.where(rough, np.maximum(life // 30 * 30, entry), life)
    upper = np.where(life > end, np.nan, np.where(rough, life // 30 * 30 + 30, life))
    columns = {"entry": entry, "lower": np.where(life > end, end, lower), "upper": upper}
    return pl.DataFrame(columns | {"count": rng.integers(1, 3, size)}).fill_nan(None).filter(life > entry)


def fit_of(frame, name):
    return fleetrel.fit(frame, distributions=[name])[0].fits[name]


@pytest.mark.parametrize("name", TRUTHS)
def test_the_fit_is_the_peak_of_the_likelihood_and_its_covariance_is_the_curvature(name):
    draw_lives, truth = TRUTHS[name]
    frame = every_kind_of_row(draw_lives, 1)
    fit, value = fit_of(frame, name), log_likelihood(name, frame)
    estimate = np.array(list(fit.parameters.values()))
    assert fit.log_likelihood == pytest.approx(value(*estimate), abs=1e-8)
    from_truth = nelder_mead_maximum(lambda logs: value(*np.exp(logs)), np.log(list(truth.values())))
    assert fit.log_likelihood >= from_truth - 1e-7

    steps = np.diag(1e-4 * estimate)
    differences = [
        [sum(i * j * value(*(estimate + i * a + j * b)) for i in (1, -1) for j in (1, -1)) for a in steps]
        for b in steps
    ]
    covariance = steps @ np.linalg.inv(-np.array(differences) / 4) @ steps
    assert np.array(fit.covariance) == pytest.approx(covariance, rel=5e-3)


@pytest.mark.parametrize("name", TRUTHS)
def test_groups_together_give_what_each_gives_alone_in_any_unit(name):
    frames = [every_kind_of_row(TRUTHS[name][0], seed, 60 + 100 * seed) for seed in range(3)]
    together = fleetrel.fit_groups(pl.concat(f.with_columns(fleet=k) for k, f in enumerate(frames)), name)
    for frame, row in zip(frames, together.iter_rows(named=True), strict=True):
        in_minutes = frame.with_columns(pl.col("entry", "lower", "upper") * 60, fleet=0).reverse()
        alone = fleetrel.fit_groups(in_minutes, name).row(0, named=True)
        assert (alone["shape1"], alone["scale2"] / 60) == pytest.approx((row["shape1"], row["scale2"]))


def test_the_parts_come_in_their_fixed_order():
    mixture = fit_of(fleet_of(mixture_lives), "weibull_mixture").parameters
    bathtub = fit_of(fleet_of(bathtub_lives), "bathtub").parameters
    assert mixture == pytest.approx(MIXTURE, rel=0.25)
    assert bathtub["shape1"] < 1 < bathtub["shape2"]


@pytest.mark.parametrize("name", TRUTHS)
def test_no_part_settles_on_tied_failures(name):
    rng = np.random.default_rng(4)
    ages = np.concatenate([1000 * rng.weibull(1.5, (20, 40)), np.full((20, 6), 2500.0)], axis=1)
    frame = pl.DataFrame({"fleet": np.arange(20).repeat(46), "time": ages.ravel(), "failed": True})
    fits = fleetrel.fit_groups(frame, name)
    on_the_tie = (pl.col("shape2") > 15) & pl.col("scale2").is_between(2400, 2600)
    assert fits.filter(on_the_tie).is_empty()
    assert fits["reason"].str.contains("spike").any() or (fits["status"] == "ok").all()


def test_too_few_failure_ages_give_no_estimate():
    frame = watched_to(np.repeat([1.0, 2, 3, 9], 30), 5.0)
    assert {fit_of(frame, name).status for name in TRUTHS} == {"no_estimate"}


def test_units_dead_at_the_first_inspection_put_the_bathtub_on_its_limit():
    edges = np.arange(0, 1300, 100.0)
    failures = np.round(-900 * np.diff(np.exp(-((edges / 1000) ** 4)))).astype(int)
    failures[0] += 100
    columns = {"lower": edges, "upper": [*edges[1:], None], "count": [*failures, 113]}
    fit = fit_of(pl.DataFrame(columns, strict=False), "bathtub")
    assert (fit.status, fit.standard_errors["shape1"]) == ("boundary", None)
    assert (fit.parameters["shape2"], fit.parameters["scale2"]) == pytest.approx((4, 1000), rel=0.05)
