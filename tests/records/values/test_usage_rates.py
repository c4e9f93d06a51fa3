"""Reading a usage from --usage, a column, a register or a meter."""

import pytest
from support.records import day, load, table, write

from fleetrel.base.errors import InputError

MONTH, YEAR = 365.25 / 12, 365.25


def ages_in(unit):
    return table("age,status", [(f"100 {unit}", "F"), (f"200 {unit}", "S")])


def usages(loaded):
    return loaded.lives["usage"].to_list()


@pytest.mark.parametrize(
    ("text", "unit", "a_day"),
    [
        ("300 hours/month", "h", 300 / MONTH),
        ("8 h per day", "h", 8),
        ("7,5h/d", "min", 450),
        ("40 hrs a week", "h", 40 / 7),
        ("12000 km/year", "km", 12000 / YEAR),
        ("12,000 miles per annum", "km", 12000 * 1.609344 / YEAR),
        ("12 000 km/a", "km", 12000 / YEAR),
        ("15000 km p.a.", "km", 15000 / YEAR),
        ("900 operating hours every 3 months", "h", 300 / MONTH),
        ("1e4 cycles yearly", "cycles", 1e4 / YEAR),
        ("300/month", "cycles", 300 / MONTH),
        ("200 days/year", "days", 200 / YEAR),
    ],
)
def test_ordinary_spellings(tmp_path, text, unit, a_day):
    assert usages(load(tmp_path, ages_in(unit), usage=text)) == pytest.approx([a_day] * 2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("300", "names no day"),
        ("300 hours", "names no day"),
        ("0 h/day", "above 0"),
        ("-3 h/day", "above 0"),
        ("300 h/day", "no unit can run"),
        ("12.000 km/year", "thousands or decimals"),
        ("12000 km/year", "ages are in hours"),
        ("hours/month", "no number"),
    ],
)
def test_a_usage_that_cannot_be_right_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, ages_in("h"), usage=text)


@pytest.mark.parametrize("header", ["Hours per month", "hours/month", "Usage (h/month)", "Avg monthly hours"])
def test_a_column_is_found_by_its_header(tmp_path, header):
    rows = table(f"hours,status,{header}", [(5, "F", 300), (6, "S", 0), (7, "S", "8 h/day"), (8, "S", None)])
    assert usages(load(tmp_path, rows)) == pytest.approx([300 / MONTH, 0, 8, None])
    assert usages(load(tmp_path, rows, usage="2 h/day"))[-1] == 2


def test_a_bad_cell_loses_no_life(tmp_path):
    loaded = load(tmp_path, table("hours,status,h/day", [(5, "F", "lots"), (6, "S", 30), (7, "S", 3)]))
    assert usages(loaded) == [None, None, 3]
    assert any("'lots' on line 2" in warning for warning in loaded.reading.warnings)


def test_a_column_with_no_period_needs_one_named(tmp_path):
    rows, mapped = table("hours,status,load", [(5, "F", 70), (6, "S", 14)]), {"usage": "load"}
    with pytest.raises(InputError, match="--usage hours/month"):
        load(tmp_path, rows, map=mapped)
    assert usages(load(tmp_path, rows, map=mapped, usage="hours/week")) == [10, 2]


def test_a_register_gives_each_unit_its_usage(tmp_path):
    register = write(tmp_path, table("unit,annual mileage", [("A", 7305), ("B", 3652.5)]), "register.csv")
    rows = table("unit,km,status", [("B", 5, "F"), ("A", 6, "S")])
    assert usages(load(tmp_path, rows, register=register)) == pytest.approx([10, 20])


def test_each_kind_of_age_takes_its_own_usage_and_days_take_none(tmp_path):
    rows = table("component,age,status", [("a", "5 h", "S"), ("b", "6 km", "S"), ("c", "7 days", "S")])
    assert usages(load(tmp_path, rows, usage=["8 h/day", "70 km/week"])) == [8, 10, None]


def test_ages_from_dates_take_no_usage(tmp_path):
    rows = table("installed,removed,status", [(day(0), day(9), "F")])
    assert usages(load(tmp_path, rows, usage="8 h/day", time_unit="hours")) == [None]


def test_a_meter_with_dates_shows_the_usage(tmp_path):
    rows = [(day(k), name, 0, 500 + pace * k) for name, pace in (("A", 40), ("B", 90)) for k in range(11)]
    loaded = load(tmp_path, table("date,unit,failure,meter", rows), shape="snapshots", time_unit="km")
    assert usages(loaded) == [40, 90]


def test_cells_are_spelt_as_the_other_numbers_are(tmp_path):
    rows = "km;status;km/Tag\n5,5;F;7,5\n6;S;1 200\n7;S;12 km\n8;S;N/A\n9;S;7305 km/Jahr\n"
    loaded = load(tmp_path, rows)
    assert (usages(loaded), loaded.reading.warnings) == (pytest.approx([7.5, 1200, 12, None, 20]), ())


def test_an_empty_column_gives_no_usage(tmp_path):
    assert usages(load(tmp_path, table("hours,status,h/day", [(5, "F", None), (6, "S", None)]))) == [None] * 2


def test_a_stated_usage_that_fits_no_age_is_not_dropped_silently(tmp_path):
    text = table("km,status,km per month", [(100, "F", 30), (200, "S", 40), (300, "S", "")])
    reading = load(tmp_path, text, usage="300 hours/month").reading
    assert any("--usage in hours applies to none" in warning for warning in reading.warnings)
