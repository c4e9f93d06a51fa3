"""Records that only look like something are not read as it, and a question offers commands that work."""

import json
import random
import shlex

import pytest
from support.command import fleetrel
from support.records import day, load, set_aside, table, write

from fleetrel.records.asking import explain, likely_readings
from fleetrel.records.question import Question


def question_of(folder, content, **settings):
    with pytest.raises(Question) as caught:
        load(folder, content, **settings)
    return caught.value


def offered(question):
    return [shlex.join(reading.flags) for reading in likely_readings(question)[0]]


def visits(cell, seed=0):
    """Rows of (truck, date, cell(visit, generator)) for ten visits by each of three trucks, a month apart."""
    rng = random.Random(seed)
    return [
        (f"T{truck}", day(30 * visit + truck), cell(visit, rng)) for visit in range(10) for truck in range(3)
    ]


def test_short_spans_under_plain_headers_are_outages_and_long_ones_are_spells(tmp_path):
    def spans_of(days):
        rows = [(f"P{n % 3}", day(30 * (n // 3)), day(30 * (n // 3) + days), "failed") for n in range(30)]
        return table("asset,start,end,status", rows)

    assert load(tmp_path, spans_of(1)).reading.shape == "outages"
    assert load(tmp_path, spans_of(28)).reading.shape == "dated"


def test_short_spans_under_headers_for_service_are_a_question_and_then_a_warning(tmp_path):
    rows = [(f"P{n % 3}", day(30 * (n // 3)), day(30 * (n // 3) + 2), "failed") for n in range(30)]
    text = table("asset,date in,date out,status", rows)
    assert offered(question_of(tmp_path, text)) == [
        "--shape outages --map 'start=date in' --map 'end=date out'",
        "--shape dated",
    ]
    assert any(
        "as outages are" in warning for warning in load(tmp_path, text, shape="dated").reading.warnings
    )


def test_brief_tests_of_different_specimens_are_still_lives(tmp_path):
    rows = [(n, day(20 * n), day(20 * n + 2), "failed" if n % 3 else "suspended") for n in range(30)]
    assert load(tmp_path, table("serial,start,end,status", rows)).reading.shape == "dated"


@pytest.mark.parametrize("header", ["Hours", "Actual hours", "Duration", "Stunden"])
def test_the_hours_of_a_job_are_no_ages_but_the_hours_between_failures_are(tmp_path, header):
    jobs = table(f"Truck,Opened,{header}", visits(lambda _, rng: rng.randrange(1, 9)))
    assert load(tmp_path, jobs).reading.shape == "events"
    gaps = table(f"Truck,Opened,{header}", visits(lambda _, rng: rng.randrange(200, 700)))
    assert load(tmp_path, gaps).reading.shape == "lives"


def test_a_meter_that_rises_from_visit_to_visit_is_a_question(tmp_path):
    text = table("Truck,Opened,Hours", visits(lambda visit, rng: 400 * visit + rng.randrange(1, 300)))
    assert "--shape recurrent --map unit=Truck" in offered(question_of(tmp_path, text))


@pytest.mark.parametrize("header", ["Year", "time", "Jahr", "end"])
def test_calendar_years_are_no_ages(tmp_path, header):
    with pytest.raises(Question):
        load(tmp_path, table(f"{header},status", [(1990 + n, "failed") for n in range(12)]))


def test_hours_that_happen_to_look_like_years_are_ages(tmp_path):
    assert len(load(tmp_path, table("hours,status", [(1990 + n, "failed") for n in range(12)])).lives) == 12


def test_assets_with_counts_are_not_deaths_but_age_classes_are(tmp_path):
    rows = [("CV-1", 400, 5), ("CV-2", 300, 0), ("CV-3", 800, 2)]
    assert load(tmp_path, table("Asset,Days,Failures", rows)).reading.shape == "counts"
    assert offered(question_of(tmp_path, table("Kit,Days,Failures", rows)))[0].startswith("--shape counts")
    classes = table("Days,Failures", [(100, 5), (200, 0), (300, 2)])
    assert load(tmp_path, classes).reading.shape == "lives"


def test_a_records_own_id_is_not_taken_for_the_unit(tmp_path):
    rows = [(f"C{7 * n}", day(n), 1000 + 37 * n * (n % 4), f"L{n % 3}") for n in range(12)]
    question = question_of(tmp_path, table("ID,Date,Odometer", [row[:3] for row in rows]))
    assert "--shape lives --map time=Odometer" in offered(question)
    loaded = load(tmp_path, table("ID,Date,Note,Functional location", rows))
    assert loaded.reading.files[0].columns["unit"] == "Functional location"


def register_and_log(folder, years_installed, log_days):
    register = table("unit,installed", [(f"u{n}", f"{year}-01-01") for n, year in enumerate(years_installed)])
    log = table("unit,date", [(f"u{n % len(years_installed)}", day(when)) for n, when in enumerate(log_days)])
    return log, write(folder, register, "units.csv")


@pytest.mark.parametrize(
    ("years", "days"),
    [(range(1950, 1990, 4), range(0, 2000, 300)), ([2015] * 10, range(0, 900, 3))],
    ids=["decades", "sudden"],
)
def test_a_log_that_starts_long_after_the_installations_is_a_question(tmp_path, years, days):
    log, register = register_and_log(tmp_path, years, days)
    assert offered(question_of(tmp_path, log, register=register))[0] == "--observed-from 2019-12-31"


@pytest.mark.parametrize("shape", [1, 3, 6])
def test_a_whole_log_of_a_fleet_that_wears_out_raises_no_question(tmp_path, shape):
    for seed in range(5):
        rng = random.Random(seed)
        log, register = register_and_log(
            tmp_path, [2020] * 60, [1 + int(rng.weibullvariate(1500, shape)) for _ in range(60)]
        )
        assert len(load(tmp_path, log, register=register).lives) == 120


def test_a_filter_on_the_records_leaves_the_register_whole(tmp_path):
    register = write(tmp_path, f"unit,installed,Status\na,{day(0)},ACTIVE\nb,{day(0)},ACTIVE\n", "units.csv")
    log = f"unit,date,Status\na,{day(5)},CLOSED\na,{day(9)},CANCELLED\n"
    loaded = load(tmp_path, log, register=register, shape="events", where="Status=CLOSED")
    assert sorted(loaded.history.service["unit"]) == ["a", "b"]


@pytest.mark.parametrize("late", [2, 6, 30, 400])
def test_moving_all_dates_by_28_years_changes_no_rows_fate(tmp_path, late):
    def fate(year):
        rows = [("a", f"{year}-03-{n:02}") for n in range(1, 29)] + [("a", f"{year + late}-01-01")]
        loaded = load(tmp_path, table("unit,date", rows))
        return set_aside(loaded), any("lies far beyond" in warning for warning in loaded.reading.warnings)

    expected = ({30: "date_plausible"}, False) if late >= 30 else ({}, True)
    assert [fate(year) for year in (1968, 1996, 2024, 2052, 2080, 2108)] == [expected] * 6


NAMES = {
    "cp1250": ["Łożysko główne", "Pompa próżniowa", "Řídicí jednotka", "Ložisko čerpadla"],
    "cp1252": [
        "Kühlpumpe Größe 2",
        "Réducteur à arbre",
        "Válvula señal",
        "Pumpe Ø50 80°C",
        "Søren/Müller/João",
    ],
    "cp1251": ["Насос", "Подшипник главный"],
    "cp1254": ["Soğutma pompası"],
    "cp932": ["冷却ポンプ", "送風機"],
    "gbk": ["冷却泵", "主轴承"],
    "cp949": ["냉각 펌프"],
}


@pytest.mark.parametrize(("page", "name"), [(page, name) for page, names in NAMES.items() for name in names])
def test_a_name_in_a_code_page_is_read_as_written_or_the_code_page_is_offered(tmp_path, page, name):
    content = f"component,hours\n{name},5\n{name},8\n".encode(page)
    try:
        loaded = load(tmp_path, content)
    except Question as question:
        assert page not in ("cp1252", "cp1250", "cp1251", "cp932")
        assert f"--encoding {page}" in offered(question)  # noqa: PT017
    else:
        assert set(loaded.lives["component"]) == {name}


UNFAMILIAR = table(
    "Kit,T0,T1,Why",
    [
        (
            f"K{n % 3}",
            f"0{n % 9 + 1}/0{n // 9 + 1}/2024 06:00",
            f"0{n % 9 + 1}/0{n // 9 + 1}/2024 08:00",
            "Cleaning" if n % 4 == 0 else "Belt's torn",
        )
        for n in range(36)
    ],
)


def test_one_message_shows_the_columns_and_all_that_is_open(tmp_path):
    text = explain(question_of(tmp_path, UNFAMILIAR))
    assert "Why  Cleaning, Belt's torn" in text
    assert "may have the day or the month first" in text
    assert "may tell failures from planned stops" in text


def test_the_first_command_that_is_offered_can_be_pasted(tmp_path):
    path = write(tmp_path, UNFAMILIAR, "my log.csv")
    asked = fleetrel("fit", path, "--json", "--distribution", "exponential", code=2)
    command = next(line for line in asked.stderr.splitlines() if line.startswith("  fleetrel fit"))
    answered = fleetrel(*shlex.split(command)[1:])
    [maintenance] = json.loads(answered.stdout)["maintenance"]
    assert (maintenance["failures"], maintenance["mttr"]["value"]) == (27, pytest.approx(2 / 24))


def test_a_number_at_risk_is_no_exposure_but_hours_at_risk_are(tmp_path):
    rows = [(100, 50, 5), (200, 45, 3), (300, 42, 2)]
    assert load(tmp_path, table("time,at risk,failures", rows)).reading.shape == "lives"
    assert load(tmp_path, table("no,hours at risk,failures", rows)).reading.shape == "counts"
