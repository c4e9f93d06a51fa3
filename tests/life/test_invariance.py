"""Results do not depend on the unit, the row order, counts against repeated rows, or the other groups."""

import numpy as np
import polars as pl
import pytest
from support.life_reference import REFERENCE, simulated_lives

import fleetrel

FRAME = simulated_lives(np.random.default_rng(2), 80, late=True, intervals=0.1)


@pytest.fixture(scope="module")
def plain():
    return fleetrel.fit(FRAME)[0]


def test_row_order_changes_nothing(plain):
    assert fleetrel.fit(FRAME.sample(fraction=1.0, shuffle=True, seed=1)) == [plain]


def test_counts_equal_repeated_rows(plain):
    [repeated] = fleetrel.fit(FRAME[np.arange(len(FRAME)).repeat(FRAME["count"])].drop("count"))
    assert repeated.order_statistics == plain.order_statistics
    for name, fit in plain.fits.items():
        other = repeated.fits[name]
        assert (other.parameters, other.b10, other.chi_square) == (fit.parameters, fit.b10, fit.chi_square)
    assert repeated.fits["weibull"].corrected_shape == pytest.approx(plain.fits["weibull"].corrected_shape)


@pytest.mark.parametrize("factor", [1e-9, 3600, 1e12])
def test_the_time_unit_only_scales_the_answers(plain, factor):
    [scaled] = fleetrel.fit(FRAME.with_columns(pl.col("entry", "lower", "upper") * factor))
    assert (scaled.best, scaled.pattern) == (plain.best, plain.pattern)
    for name, fit in plain.fits.items():
        other = scaled.fits[name]
        assert other.status == fit.status
        if fit.parameters:
            assert other.b10.value / factor == pytest.approx(fit.b10.value, rel=1e-4)
            assert other.b10.lower / factor == pytest.approx(fit.b10.lower, rel=1e-3)
            assert other.chi_square.statistic == pytest.approx(fit.chi_square.statistic, rel=1e-3)


@pytest.mark.parametrize("name", REFERENCE)
def test_a_batch_equals_its_groups_one_by_one(name):
    rng = np.random.default_rng(3)
    frames = [
        simulated_lives(rng, size, shape, late=size % 2).with_columns(fleet=size)
        for size, shape in [(1, 1), (7, 0.5), (30, 3), (91, 1)]
    ]
    together = fleetrel.fit_groups(pl.concat(frames), name)
    assert together.equals(pl.concat(fleetrel.fit_groups(frame, name) for frame in frames))


def test_groups_split_over_chunks_and_threads_keep_their_own_results():
    rng = np.random.default_rng(4)
    frame = pl.DataFrame(
        {"fleet": rng.integers(0, 50, 400_000), "time": rng.exponential(size=400_000), "failed": 1}
    )
    rates = frame.group_by("fleet").agg(1 / pl.col("time").mean()).sort("fleet")
    found = fleetrel.fit_groups(frame, "exponential")
    assert found["fleet"].equals(rates["fleet"])
    assert found["rate"].to_numpy() == pytest.approx(rates[:, 1].to_numpy(), rel=1e-10)
