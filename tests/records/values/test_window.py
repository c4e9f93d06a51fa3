"""The window of observation, and how it and --where bear on the gate."""

import pytest
from support.records import day, load, set_aside, spans, table, write

from fleetrel.base.errors import InputError
from fleetrel.records.load import SourceRefused

DATED = "unit,installed,removed,status"


def test_the_latest_date_is_the_sources_even_in_a_row_that_is_not_kept(tmp_path):
    rows = [("a", day(0), "x"), ("a", day(10), "x"), ("b", day(25), "y"), ("b", "2190-01-01", "y")]
    loaded = load(tmp_path, table("unit,date,kind", rows), where=["kind=x"])
    assert spans(loaded) == [(10, 10), (15, None)]


def test_rows_that_are_not_kept_settle_the_date_order_but_cannot_stop_the_load(tmp_path):
    text = "unit,date,kind\na,01/02/2020,x\na,11/02/2020,x\na,21/02/2020,y\n"
    assert spans(load(tmp_path, text, where=["kind=x"])) == [(10, 10), (10, None)]
    text = "unit,date,kind\na,13/02/2020,x\na,23/02/2020,x\na,02/21/2020,y\n"
    assert spans(load(tmp_path, text, where=["kind=x"])) == [(0, None), (10, 10)]


def test_a_filter_may_leave_no_failure(tmp_path):
    text = "hours,status,site\n10,moved,x\n20,worn,y\n"
    assert spans(load(tmp_path, text, where=["site=x"], failed=["worn"])) == [(10, None)]


def test_a_bad_row_after_the_end_of_observation_is_filtered(tmp_path):
    rows = [("a", day(0), day(10), "F"), ("b", day(60), day(50), "F"), ("c", day(60), None, "F")]
    loaded = load(tmp_path, table(DATED, [*rows, ("d", day(60), day(5), "F")]), as_of=day(20), max_rejected=1)
    assert set_aside(loaded) == {5: "removed_after_installed"}
    assert loaded.reading.counts.filtered == 2

    register = write(tmp_path, table("unit,installed", [("a", day(0))]), "assets.csv")
    log = table("unit,date", [("a", day(10)), ("newcomer", day(60))])
    loaded = load(tmp_path, log, register=register, as_of=day(25))
    assert (spans(loaded), loaded.reading.counts.filtered) == ([(10, 10), (15, None)], 1)


def test_the_gates_limit_is_a_share_of_all_rows_read(tmp_path):
    rows = [(10, "F", "x")] * 3 + [(-1, "F", "x")]
    loaded = load(tmp_path, table("hours,status,site", rows + [(5, "F", "y")] * 6), where=["site=x"])
    assert "Of the 4 rows not filtered, 1 break a rule." in loaded.reading.warnings
    with pytest.raises(SourceRefused, match="1 of 9 rows"):
        load(tmp_path, table("hours,status,site", rows + [(5, "F", "y")] * 5), where=["site=x"])


def test_a_unit_with_snapshots_on_both_sides_of_the_window_is_watched_through_it(tmp_path):
    rows = [(day(n), "a", 0, 100 + n) for n in (0, 7, 14)] + [(day(7), "b", 0, 50)]
    text = table("date,serial,failure,age (days)", rows)
    loaded = load(tmp_path, text, shape="snapshots", observed_from=day(3), as_of=day(10))
    assert sorted(loaded.lives.select("entry", "lower", "in_service").rows()) == [
        (50, 51, False),
        (103, 111, True),
    ]


def test_a_spell_in_quarantine_does_not_condemn_the_next(tmp_path):
    rows = [("a", day(0), day(10), "F"), ("a", day(4), day(90), "F"), ("a", day(11), day(14), "F")]
    loaded = load(tmp_path, table(DATED, rows), max_rejected=1)
    assert (spans(loaded), set_aside(loaded)) == ([(3, 3), (10, 10)], {3: "no_overlap"})


def test_mains_laid_before_1900_are_plausible_and_excels_empty_date_is_not(tmp_path):
    rows = [("a", "1880-01-01", "1881-01-01", "F"), ("b", "1899-12-30", "1901-01-01", "F")]
    loaded = load(tmp_path, table(DATED, rows), max_rejected=1)
    assert (spans(loaded), set_aside(loaded)) == ([(366, 366)], {3: "date_plausible"})


def test_the_first_doubtful_date_is_always_the_one_cited(tmp_path):
    text = table(DATED, [("a", "05/06/2020", "03/04/2021", "F"), ("b", "01/02/2020", "05/06/2020", "F")])
    for _ in range(20):
        with pytest.raises(InputError, match="line 2: '05/06/2020'"):
            load(tmp_path, text)


@pytest.mark.parametrize(("year", "typo"), [(2024, 2204), (2024, 2042), (1996, 2019), (2061, 2091)])
def test_a_mistyped_year_is_told_by_the_other_dates_and_not_by_the_clock(tmp_path, year, typo):
    rows = [(n, f"{year}-03-01", f"{year}-03-{n:02}", "F") for n in range(2, 22)]
    text = table(
        DATED, [*rows, ("x", f"{year}-03-01", f"{typo}-03-05", "F"), ("y", f"{year}-03-01", "", "S")]
    )
    loaded = load(tmp_path, text)
    assert (set_aside(loaded), loaded.reading.as_of) == ({22: "date_plausible"}, f"{year}-03-21")
    assert (20, None) in spans(loaded)


def test_a_lone_date_a_few_years_late_is_kept_with_a_warning(tmp_path):
    rows = [(n, day(0), day(n), "F") for n in (*range(1, 21), 1500)]
    loaded = load(tmp_path, table(DATED, rows))
    assert spans(loaded)[-1] == (1500, 1500)
    assert any("lies far beyond" in warning for warning in loaded.reading.warnings)
