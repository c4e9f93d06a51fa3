"""Records dated by the month or the quarter have no more scatter or trend than their counts."""

import numpy as np
import pytest
from scipy import stats
from support.maintenance import fleet_of_files


def month(number, day=1):
    """A date so many months after January 2021. Day 0 is the last of the month."""
    return str(np.datetime64("2021-01") + number + (day == 0) + np.timedelta64(day - 1, "D"))


def steady_chart(columns, step):
    """Shipments of 10,000, of each of which 20 come back in every later period."""
    header = ["month", "shipped", *(month(step * (k + 1)) for k in range(columns))]
    rows = [[month(step * k), "10000", *[""] * k, *["20"] * (columns - k)] for k in range(columns)]
    return "\n".join(map(",".join, [header, *rows]))


def assert_steady(fleet):
    poisson_width = stats.chi2.ppf(0.95, 2 * fleet.failures + 2) / stats.chi2.ppf(0.05, 2 * fleet.failures)
    assert fleet.mtbf.upper / fleet.mtbf.lower == pytest.approx(poisson_width, rel=0.01)
    assert fleet.trend.direction == "none"
    assert sum(each.uptime for each in fleet.by_month) == pytest.approx(fleet.uptime)


@pytest.mark.parametrize(("columns", "step"), [(9, 1), (17, 1), (7, 3)])
def test_a_steady_nevada_chart_has_poisson_bounds_and_no_trend(tmp_path, columns, step):
    fleet = fleet_of_files(tmp_path, {"returns.csv": steady_chart(columns, step)}, shape="nevada")
    assert_steady(fleet)
    assert (fleet.by_month[0].name, fleet.by_month[0].failures) == (month(step)[:7], 20)


@pytest.mark.parametrize("day", [1, 15, 0])
@pytest.mark.parametrize("months", [8, 18])
def test_a_steady_log_dated_by_the_month_has_poisson_bounds_and_no_trend(tmp_path, months, day):
    rows = [f"P{unit},{month(k, day)}" for k in range(months) for unit in range(60)]
    fleet = fleet_of_files(tmp_path, {"log.csv": "\n".join(["asset,failure date", *rows])}, shape="events")
    assert_steady(fleet)


@pytest.mark.parametrize("step", [1, 3, 12])
@pytest.mark.parametrize("day", [1, 15, 0])
def test_months_add_up_where_only_the_failures_are_dated_coarsely(tmp_path, step, day):
    random = np.random.default_rng(step)
    installed = np.datetime64("2020-12-10") + random.integers(0, 20, 60)
    failed = [month(step * k, day) if k < 5 else "" for k in random.integers(0, 8, 60)]
    rows = [f"N{k},{installed[k]},{failed[k]}" for k in range(60)]
    fleet = fleet_of_files(tmp_path, {"pumps.csv": "\n".join(["serial,installed,failure date", *rows])})
    by_month = {each.name: each.failures for each in fleet.by_month if each.failures}
    assert by_month == {date[:7]: failed.count(date) for date in failed if date}
    assert sum(each.uptime for each in fleet.by_month) == pytest.approx(fleet.uptime)


def test_returns_in_the_month_of_shipment_make_no_trend(tmp_path):
    """Units shipped through a month are at risk for half of it."""
    header = ["month", "shipped", *map(month, range(9))]
    rows = [[month(k), "10000", *[""] * k, "25", *["50"] * (8 - k)] for k in range(9)]
    fleet = fleet_of_files(tmp_path, {"returns.csv": "\n".join(map(",".join, [header, *rows]))})
    assert_steady(fleet)


@pytest.mark.parametrize("day", [1, 0])
def test_a_log_dated_by_the_month_is_told_the_window_that_gives_its_true_mtbf(tmp_path, day):
    rows = [f"P{unit},{month(k, day)}" for k in range(8) for unit in range(60)]
    files = {"log.csv": "\n".join(["asset,failure date", *rows])}
    [warning] = fleet_of_files(tmp_path, files, shape="events").warnings
    assert "--observed-from 2021-01-01 --as-of 2021-09-01" in warning
    fleet = fleet_of_files(tmp_path, files, shape="events", observed_from="2021-01-01", as_of="2021-09-01")
    assert (fleet.mtbf.value, fleet.warnings) == (pytest.approx(243 / 8), ())
