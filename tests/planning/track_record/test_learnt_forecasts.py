from datetime import datetime

import numpy as np
import polars as pl
import pytest
from scipy import stats
from support.command import answer
from support.dated_fleets import as_it_stood, forecast_of, forecast_results, renewed_fleet, spells_as_lives
from support.planning import weibull_fleet

from fleetrel.base.history import History
from fleetrel.planning.across_groups import finish_forecasts
from fleetrel.planning.options import PlanningOptions

DAYS = np.arange(1460)
STEADY = np.full(len(DAYS), 1.0)
TRIPLED = np.where(DAYS < 1200, 1.0, 3.0)


def test_a_steady_fleet_keeps_a_range_near_that_of_chance():
    spares = forecast_of(renewed_fleet(STEADY)).spares
    lower, upper = stats.poisson.interval(0.9, 90)
    assert spares.expected == pytest.approx(90, rel=0.1)
    assert 0.9 < (spares.upper - spares.lower) / (upper - lower) < 1.5


def test_the_forecast_follows_a_change_that_the_law_cannot_see():
    forecast = forecast_of(renewed_fleet(TRIPLED))
    assert forecast.basis == "track_record"
    assert forecast.spares.expected == pytest.approx(270, rel=0.15)
    assert forecast.track_record.by_law.upper < 200


def test_bursts_widen_the_range_to_their_own_variance():
    # Gamma days of mean 1 and variance 5 make the count's variance 6 times its mean.
    random = np.random.default_rng(1)
    fleets = [
        renewed_fleet(random.gamma(0.2, 5, len(DAYS)), k, fleet=str(k), component=str(k)) for k in range(12)
    ]
    records = [group.forecast.track_record for group in forecast_results(pl.concat(fleets)).groups]
    assert 5 < np.median([record.dispersion for record in records]) < 10
    assert 0.82 < sum(each.held for each in records) / sum(each.trials for each in records) < 0.98


def test_three_years_give_a_season_and_two_do_not():
    def daily(days):
        return 2 + 1.8 * np.sin(2 * np.pi * days / 365.25)

    forecast = forecast_of(renewed_fleet(daily(DAYS)))
    by_month = daily(np.arange(1460, 1550)).reshape(3, 30).sum(axis=1)
    assert [period.expected for period in forecast.spares.periods] == pytest.approx(by_month, rel=0.2)
    assert "season" not in forecast_of(renewed_fleet(daily(DAYS[:730]))).track_record.weights


def test_a_wave_of_wear_out_is_foreseen():
    lives = 1600 * np.random.default_rng(0).weibull(6, 2000)
    spells = pl.DataFrame({"start": 0.0, "end": np.minimum(lives, 1200), "failed": lives < 1200})
    forecast = forecast_of(spells_as_lives(spells.with_columns(in_service=~pl.col("failed"))), 180)
    law = stats.weibull_min(6, scale=1600)
    truth = (lives >= 1200).sum() * (1 - law.sf(1380) / law.sf(1200))
    assert truth > 1.7 * forecast.track_record.past[-1].observed
    assert forecast.spares.expected == pytest.approx(truth, rel=0.15)


def test_an_earlier_forecast_knows_nothing_of_what_followed():
    calm = renewed_fleet(STEADY[:900])
    day = np.linspace(811, 899, 400)
    outbreak = pl.DataFrame({"start": day, "end": day + 0.5, "failed": True, "in_service": False})
    rough = pl.concat([calm, spells_as_lives(outbreak)]).with_columns(fleet=pl.lit("all"))
    before, after = (forecast_of(lives).track_record.past[-1] for lives in (calm, rough))
    assert after.observed == before.observed + 400
    assert after.expected == pytest.approx(before.expected, rel=0.01)
    assert (before.held, after.held) == (True, False)


def test_an_earlier_forecast_is_the_one_that_the_records_then_gave():
    lives = renewed_fleet(TRIPLED)
    shown, then = forecast_of(lives).track_record.past[-1], forecast_of(as_it_stood(lives, 1370)).spares
    assert shown.expected == pytest.approx(then.expected, rel=0.03)
    assert (shown.lower, shown.upper) == pytest.approx((then.lower, then.upper), rel=0.08)


def test_the_past_periods_hold_the_failures_between_their_dates():
    lives = renewed_fleet(STEADY, whole_days=True)
    record, failed_on = forecast_of(lives).track_record, lives.filter(pl.col("upper").is_not_null())["ended"]
    for period in record.past:
        start, end = map(datetime.fromisoformat, (period.start, period.end))
        assert period.observed == failed_on.is_between(start, end, "right").sum()
        assert period.held in (None, period.expected and period.lower <= period.observed <= period.upper)
    assert (len(record.past), record.trials) == (12, 11)


def test_the_periods_and_the_fan_come_from_the_same_forecast():
    forecast = forecast_of(renewed_fleet(TRIPLED))
    spares, last = forecast.spares, forecast.track_record.ahead[-1]
    assert sum(period.expected for period in spares.periods) == pytest.approx(spares.expected)
    assert last.expected == pytest.approx(spares.expected)
    assert (last.lower, last.upper) == pytest.approx((spares.lower, spares.upper), abs=2)
    assert spares.lower < spares.expected < spares.upper <= spares.stock + 1


def test_a_horizon_longer_than_the_records_is_tried_shorter_and_allows_for_the_level():
    forecast = forecast_of(renewed_fleet(STEADY[:120]), 360)
    assert forecast.track_record.period_days == 40
    # A level from 120 days, carried over 360, has three times the variance of chance.
    assert forecast.track_record.dispersion >= 1 + 3 * 0.8
    assert forecast.spares.expected == pytest.approx(360, rel=0.25)


def test_a_sum_allows_for_bursts_that_its_groups_share():
    def dispersion_of_sum(is_shared):
        random = np.random.default_rng(2)
        shared = random.gamma(0.2, 5, len(DAYS))
        daily = [shared if is_shared else random.permutation(shared) for _ in range(8)]
        results = forecast_results(
            pl.concat(renewed_fleet(each, k, fleet=str(k)) for k, each in enumerate(daily))
        )
        [total] = results.forecast_totals
        assert total.spares.expected == pytest.approx(sum(g.forecast.spares.expected for g in results.groups))
        return total.track_record.dispersion

    # In theory they are 1 + 8 × 5 and 1 + 5.
    assert 25 < dispersion_of_sum(True) < 80
    assert 3 < dispersion_of_sum(False) < 12


def test_a_young_group_borrows_the_spread_of_its_like():
    random = np.random.default_rng(3)
    older = [renewed_fleet(random.gamma(0.05, 20, len(DAYS)), k, fleet=f"old {k}") for k in range(4)]
    later = [pl.col(name) + pl.duration(days=1360) for name in ("entered", "ended")]
    young = renewed_fleet(STEADY[:100], fleet="young").with_columns(later)

    def dispersion(component):
        lives = pl.concat([*older, young.with_columns(component=pl.lit(component))])
        return forecast_results(lives).groups[-1].forecast.track_record.dispersion

    assert dispersion("all") > 3 * dispersion("another")


def test_a_sum_of_dated_and_undated_groups_adds_both():
    undated = weibull_fleet(fleet="b", time_unit="days")
    results = forecast_results(pl.concat([renewed_fleet(TRIPLED, fleet="a"), undated]))
    [total], parts = results.forecast_totals, [group.forecast for group in results.groups]
    assert [part.basis for part in parts] == ["track_record", "law"]
    assert total.spares.expected == pytest.approx(sum(part.spares.expected for part in parts))
    assert total.track_record is None


def test_a_few_failures_leave_the_law_as_it_stands():
    forecast = forecast_of(renewed_fleet(np.full(len(DAYS), 0.003)))
    assert (forecast.basis, forecast.track_record) == ("law", None)


def test_finishing_twice_changes_nothing():
    lives = pl.concat(renewed_fleet(TRIPLED, k, fleet=str(k)) for k in range(2))
    results = forecast_results(lives)
    groups, [total] = finish_forecasts(lives, History(), results.groups, PlanningOptions(horizon=90), 0.9)
    assert groups == list(results.groups)
    assert total.spares.expected == pytest.approx(results.forecast_totals[0].spares.expected)


def test_the_order_of_the_rows_changes_nothing():
    lives = renewed_fleet(TRIPLED, whole_days=True)
    assert forecast_of(lives.sample(fraction=1, shuffle=True, seed=0)).spares == forecast_of(lives).spares


def test_ages_on_a_meter_get_the_calendar_that_their_dates_show():
    in_days = renewed_fleet(TRIPLED)
    in_km = in_days.with_columns(pl.col("lower", "upper") * 100, time_unit=pl.lit("km"))
    assert forecast_of(in_km, 9000).spares.expected == pytest.approx(
        forecast_of(in_days).spares.expected, rel=1e-3
    )


def test_the_stock_covers_planned_replacements_at_their_recent_pace():
    spares = forecast_of(renewed_fleet(STEADY, daily_planned=2.0)).spares
    assert spares.expected == pytest.approx(90, rel=0.15)
    assert (spares.planned_by, spares.planned) == ("records", pytest.approx(180, rel=0.12))
    assert spares.stock == pytest.approx(stats.poisson.ppf(0.95, 270), rel=0.1)


def test_units_that_retire_with_none_to_follow_need_no_spares():
    retired = pl.DataFrame(
        {"start": 0.0, "end": np.arange(10.0, 1400, 5), "failed": False, "in_service": False}
    )
    assert forecast_of(pl.concat([renewed_fleet(STEADY), spells_as_lives(retired)])).spares.planned is None


def test_a_log_counts_the_first_failure_of_each_unit_too(tmp_path):
    days = np.sort(np.random.default_rng(0).integers(0, 720, 1440))
    rows = [f"{np.datetime64('2020-01-01') + day},U{k % 1000}" for k, day in enumerate(days)]
    (tmp_path / "log.csv").write_text("\n".join(["date,unit", *rows]))
    flags = ["--shape", "events", "--horizon", "90", "--distribution", "exponential"]
    forecast = answer("fit", tmp_path / "log.csv", *flags)["groups"][0]["forecast"]
    assert forecast["spares"]["expected"] == pytest.approx(180, rel=0.2)
    assert min(period["observed"] for period in forecast["track_record"]["past"]) > 130


def forecasts_of_log(folder, days, components, *flags):
    """Forecast a log in which no unit fails twice, so that no age at failure is known."""
    rows = [
        f"{np.datetime64('2020-01-01') + day},U{k},{part}"
        for k, (day, part) in enumerate(zip(days, components, strict=True))
    ]
    (folder / "log.csv").write_text("\n".join(["date,unit,component", *rows]))
    groups = answer("fit", folder / "log.csv", "--shape", "events", "--distribution", "exponential", *flags)[
        "groups"
    ]
    return [group["forecast"]["spares"] for group in groups]


def test_a_log_with_no_law_and_a_part_that_is_new_in_it_go_by_their_level(tmp_path):
    days, parts = [*range(0, 1460, 4), *np.repeat(range(1380, 1460), 2)], ["old"] * 365 + ["new"] * 160
    new, old = forecasts_of_log(tmp_path, days, parts, "--horizon", "90")
    assert (new["expected"], old["expected"]) == pytest.approx((180, 22.5), rel=0.1)


def test_a_few_yearly_counts_give_a_level(tmp_path):
    days = np.repeat([0, 366, 731, 1096, 1461], 50)
    [spares] = forecasts_of_log(tmp_path, days, ["pipe"] * 250, "--horizon", "365", "--as-of", "2024-12-31")
    assert spares["expected"] == pytest.approx(50, rel=0.1)


def test_the_range_after_one_great_burst_still_holds_the_usual_level():
    spares = forecast_of(renewed_fleet(np.where(DAYS == 1440, 1500.0, 2.0), units=3000), 30).spares
    assert spares.lower < 60


def test_a_record_with_fewer_steps_than_a_trial_is_still_forecast(tmp_path):
    chart = tmp_path / "returns.csv"
    chart.write_text(
        "month,shipped,May 2021,Jun 2021,Jul 2021\nApr 2021,200,2,5,7\nMay 2021,180,,3,4\nJun 2021,220,,,3\n"
    )
    [group] = answer("fit", chart, "--shape", "nevada", "--rounded", "exact")["groups"]
    assert group["forecast"]["in_service"] == 576
