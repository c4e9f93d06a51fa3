import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.dated_fleets import START, as_it_stood, spells_as_lives

from fleetrel.life.groups import GroupedLives
from fleetrel.numerics.segments import Segments
from fleetrel.planning.dated_lives import DatedLives
from fleetrel.planning.track_record.refits import refit_at_origins
from fleetrel.planning.track_record.steps import DatedEvents, Window

FIRST_DAY = START.toordinal() - 719163  # in days since 1970


def renewal_process(shape, scale, units, days):
    ends = (scale * np.random.default_rng(0).weibull(shape, (units, int(6 * days / scale) + 20))).cumsum(
        axis=1
    )
    starts = np.pad(ends[:, :-1], ((0, 0), (1, 0)))
    spells = pl.DataFrame({"start": starts.ravel(), "end": ends.ravel(), "failed": True, "in_service": False})
    return as_it_stood(spells_as_lives(spells), days)


def refits_of(lives, days):
    dated = DatedLives.from_table(GroupedLives(lives).lives(np.array([0])), lives)
    return refit_at_origins(dated, FIRST_DAY + np.array(days, float))


@pytest.mark.parametrize("shape", [0.7, 1.0, 3.0])
def test_a_refit_is_the_fit_to_the_records_as_they_stood(shape):
    lives = renewal_process(shape, 700, 1500, 1000)
    refits = refits_of(lives, [500, 1000])
    known = as_it_stood(lives, 500)
    sample = stats.CensoredData.right_censored(known["lower"].to_numpy(), known["upper"].is_null().to_numpy())
    fitted_shape, _, fitted_scale = stats.weibull_min.fit(sample, floc=0)
    assert refits.shape[0, 0] == pytest.approx(fitted_shape, rel=0.02)
    assert refits.scale[0, 0] * lives["lower"].max() == pytest.approx(fitted_scale, rel=0.02)
    assert refits.units.sum(axis=-1) == pytest.approx(1500)


@pytest.mark.parametrize(("shape", "scale", "units"), [(3.0, 700, 20000), (0.7, 4, 100), (1.0, 60, 1500)])
def test_a_refit_forecasts_the_renewals_that_follow(shape, scale, units):
    lives = renewal_process(shape, scale, units, 800)
    day = (lives.filter(pl.col("upper").is_not_null())["ended"] - START).dt.total_seconds() / 86400
    came, _ = np.histogram(day, np.linspace(600, 800, 5))
    assert refits_of(lives, [600, 800]).forecast(200, 4)[0, 0] == pytest.approx(came, rel=0.12)


def test_units_installed_on_the_day_of_a_refit_are_not_expected_to_fail_at_once():
    refits = refits_of(renewal_process(2.0, 700, 100, 800), [0, 800])
    assert refits.units[0, 0].sum() == 100
    assert refits.forecast(200, 4)[0, 0].sum() < 1


def test_whole_days_are_spread_over_steps_that_cut_through_them():
    failures = DatedEvents(Segments(np.array([70])), np.arange(1.0, 71), np.full(70, 4.0))
    window = Window.around(failures, 0.0, 70.6)
    assert (window.resolution, window.end) == (1, 70)
    assert window.count(failures, 1.75, 40) == pytest.approx(7.0)


MONTHS = np.arange("2020-01", "2023-01", dtype="datetime64[M]").astype("datetime64[D]").astype(float)


@pytest.mark.parametrize("days_after", [0, 27, 30, 31])
def test_records_dated_on_the_first_of_the_month_end_with_no_empty_month(days_after):
    dates, counts = np.append(MONTHS, MONTHS[3] + 11), np.append(np.full(36, 5.0), 1.0)  # one exact date
    window = Window.around(
        DatedEvents(Segments(np.array([37])), dates, counts), MONTHS[0], MONTHS[-1] + days_after
    )
    assert (window.resolution, window.end) == (pytest.approx(30.44, abs=0.05), MONTHS[-1])


def test_dates_with_no_ties_are_taken_as_exact():
    assert DatedEvents(Segments(np.array([36])), MONTHS, np.ones(36)).resolution()[0] == 0
