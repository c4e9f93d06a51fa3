"""One simulated fleet gives the same lives however it is written, and no bytes can crash a reader."""

import gzip
import io
import json
import random
import zipfile
from collections import Counter

import polars as pl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support.records import day, in_order, load, simulated_fleet, spans, table, write

from fleetrel.base.errors import InputError
from fleetrel.records.load import SourceRefused
from fleetrel.records.shapes import recognition

SEEDED = {"derandomize": True, "database": None, "deadline": None, "suppress_health_check": list(HealthCheck)}


def as_lives(lives, folder):
    return "days,status", [(life.age, int(life.failed)) for life in lives], {}


def as_counted_lives(lives, folder):
    counts = Counter((life.age, "F" if life.failed else "S") for life in lives)
    return "Number in State,State End Time,State F or S", [(n, *key) for key, n in counts.items()], {}


def as_intervals(lives, folder):
    return "lower,upper", [life.span for life in lives], {}


def as_dated(lives, folder):
    rows = [(x.unit, day(x.born), day(x.ended) if x.failed else None, int(x.failed)) for x in lives]
    return "unit,installed,removed,status", rows, {"as_of": day(90)}


def as_dated_with_moves(lives, folder):
    """Each part spends a first day in one place and the rest, after 1,000 days on a shelf, in another."""
    rows = []
    for serial, life in enumerate(lives):
        rows.append((serial, day(life.born - 1000), day(life.born - 999), "removed"))
        rows.append((serial, day(life.born + 1), day(life.ended), "failed" if life.failed else "running"))
    return "serial,installed,removed,status", rows, {}


def as_events(lives, folder):
    units = table("unit,installed", {(life.unit, day(life.commissioned)) for life in lives})
    flags = {"register": write(folder, units, "units.csv"), "as_of": day(90)}
    return "date,unit", [(day(life.ended), life.unit) for life in lives if life.failed], flags


def as_recurrent(lives, folder):
    rows = [(life.unit, life.ended - life.commissioned, int(life.failed)) for life in lives]
    return "unit,days,status", rows, {"shape": "recurrent"}


def as_snapshots(lives, folder):
    rows = [
        (day(today), serial, int(life.failed and today == life.ended - 1), today - life.born)
        for serial, life in enumerate(lives)
        for today in range(life.born, life.ended)
    ]
    return "date,serial,failure,meter", rows, {"time_unit": "days"}


def as_nevada(lives, folder):
    periods = range(1, 91)
    rows = [(day(x.born), 1, *(int(x.failed and x.ended == end) for end in periods)) for x in lives]
    return ",".join(["date", "shipped", *(str(day(end)) for end in periods)]), rows, {"rounded": "exact"}


SHAPES = [as_lives, as_counted_lives, as_intervals, as_dated, as_dated_with_moves]
SHAPES += [as_events, as_recurrent, as_snapshots, as_nevada]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shape", SHAPES)
def test_a_fleet_gives_the_same_lives_in_every_shape_and_row_order(tmp_path, shape, seed):
    lives = simulated_fleet(seed)
    header, rows, flags = shape(lives, tmp_path)
    random.Random(seed).shuffle(rows)
    loaded = load(tmp_path, table(header, rows), **flags)
    assert spans(loaded) == in_order([life.span for life in lives])
    assert loaded.lives.filter("in_service")["count"].sum() == 6
    assert loaded.lives["entry"].max() == 0
    assert loaded.reading.counts.accepted == loaded.reading.counts.read


def test_inspections_give_the_lives_of_the_intervals_that_they_stand_for(tmp_path):
    looks = [(age, 20, failed) for age, failed in ((10, 0), (30, 4), (60, 13))]
    expected = []
    for age, inspected, failed in looks:
        expected += [(0, age)] * failed + [(age, None)] * (inspected - failed)
    assert spans(load(tmp_path, table("days,inspected,failed", looks))) == in_order(expected)


def frame_of(text):
    return pl.read_csv(text.encode(), try_parse_dates=True, schema_overrides={"unit": pl.String})


def saved(method):
    def spell(text):
        getattr(frame_of(text), method)(buffer := io.BytesIO())
        return buffer.getvalue()

    return spell


def zipped(text):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("export.csv", text)
    return buffer.getvalue()


def each_line(change):
    return lambda text: "".join(change(line.split(",")) + "\n" for line in text.splitlines())


def as_html(text):
    return f"<html><body><table>{each_line(lambda cells: '<tr><td>' + '</td><td>'.join(cells))(text)}</table>"


SPELLINGS = {
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";"),
    "declared separator": lambda text: "sep=;\n" + text.replace(",", ";"),
    "SAP list": lambda text: (
        "-" * 30 + "\n" + each_line(lambda cells: f"| {' | '.join(cells)} |")(text) + "-" * 30
    ),
    "quoted": each_line(lambda cells: ",".join(f'"{cell}"' for cell in cells)),
    "padded": each_line(lambda cells: " , ".join(cells) + " "),
    "trailing separator": each_line(lambda cells: ",".join(cells) + ","),
    "capitals": str.upper,
    "Windows lines": lambda text: text.replace("\n", "\r\n"),
    "old Mac lines": lambda text: text.replace("\n", "\r"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n\n,,\n"),
    "title rows": lambda text: "Pump history, north site\nExported:,2024-03-01\n\n" + text,
    "totals and footer": lambda text: text + "Total,12345,\n\nGenerated by the CMMS on 1 March 2024\n",
    "repeated header": lambda text: text + text.splitlines()[0],
    "NA": each_line(lambda cells: ",".join(cell or "NA" for cell in cells)),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": zipped,
    "Excel": saved("write_excel"),
    "Parquet": saved("write_parquet"),
    "JSON Lines": saved("write_ndjson"),
    "JSON": lambda text: json.dumps({"rows": frame_of(text).to_dicts()}, indent=2, default=str),
    "HTML": as_html,
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("shape", [as_counted_lives, as_intervals, as_dated, as_events, as_recurrent])
def test_a_fleet_gives_the_same_lives_in_every_spelling(tmp_path, shape, spelling):
    lives = simulated_fleet(7)
    header, rows, flags = shape(lives, tmp_path)
    loaded = load(tmp_path, SPELLINGS[spelling](table(header, rows)), **flags)
    assert spans(loaded) == in_order([life.span for life in lives])
    assert loaded.reading.files[0].rows == len(rows)
    assert loaded.quarantine.is_empty()


def answer(folder, *contents, **flags):
    """A load either keeps the promises of the table of lives, or says what is wrong and what to do."""
    try:
        loaded = load(folder, *contents, **flags)
    except SourceRefused as refusal:
        loaded = refusal.loaded
    except InputError as error:
        return bool(error.cause and error.remedy and error.file)
    entry, lower, upper = map(pl.col, ("entry", "lower", "upper"))
    failure = upper.is_null() | (
        (upper >= lower) & (upper > entry) & upper.is_finite() & ~pl.col("in_service")
    )
    sound = (entry >= 0) & (lower >= entry) & lower.is_finite() & failure & (pl.col("count") > 0)
    named = (
        pl.col("fleet").is_not_null() & pl.col("component").is_not_null() & pl.col("in_service").is_not_null()
    )
    counts = loaded.reading.counts
    assert counts.accepted >= 0
    assert counts.quarantined == sum(rule.rows for rule in loaded.reading.rules)
    return loaded.lives.select((sound & named).fill_null(False).all()).item()


MAGIC = [
    b"",
    b"hours,status\n",
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"PAR1",
    b"\xff\xfe",
    b'{"',
    b"<table>",
    b"\xd0\xcf\x11\xe0",
]


@settings(max_examples=150, **SEEDED)
@given(
    start=st.sampled_from(MAGIC),
    rest=st.binary(max_size=200) | st.text('01,;"\n\r-.F', max_size=60).map(str.encode),
)
def test_any_bytes_get_a_result_or_a_clear_error(tmp_path, start, rest):
    assert answer(tmp_path, start + rest)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_damaged_file_gets_a_result_or_a_clear_error(tmp_path, spelling):
    header, rows, _ = as_dated(simulated_fleet(1), tmp_path)
    content = SPELLINGS[spelling](table(header, rows))
    whole, rng = content.encode() if isinstance(content, str) else content, random.Random(spelling)
    for _ in range(4):
        at = rng.randrange(len(whole))
        assert answer(tmp_path, whole[:at] + rng.choice([b"", rng.randbytes(2) + whole[at + 2 :]]))


ODD = [
    "",
    "0",
    "1",
    "-1",
    "2.5",
    "1,234",
    "1e400",
    "nan",
    "x",
    "F",
    "left",
    "5 km",
    "3 h",
    "2020-02-30",
    "1900-01-01",
]
ODD += ["2020-01-05", "9999-12-31", "01/02/2020", "000", '"', "7+"]
FLAGS = [
    {},
    {"as_of": day(40)},
    {"observed_from": day(30)},
    {"population": 500},
    {"time_unit": "years"},
    {"retire_after": 9},
]


@settings(max_examples=150, **SEEDED)
@given(shape=st.sampled_from(SHAPES), extra=st.sampled_from(FLAGS), seed=st.integers(0, 10**6))
def test_any_cells_in_any_shape_get_sound_lives_or_a_clear_error(tmp_path, shape, extra, seed):
    rng = random.Random(seed)
    header, rows, flags = shape(simulated_fleet(seed, units=2), tmp_path)
    added = rng.choice(["fleet", "component", "mode", "count", "entry", "temperature", "batch", "time_unit"])
    rate = rng.choice([0.02, 0.1, 0.9])
    rows = [[rng.choice(ODD) if rng.random() < rate else cell for cell in (*row, 1)] for row in rows * 2]
    files = [table(f"{header},{added}", part) for part in rng.choice([[rows], [rows[::2], rows[1:]]])]
    named = {"shape": rng.choice(list(recognition.SHAPES))} if rng.random() < 0.1 else {}
    assert answer(tmp_path, *files, max_rejected=1, **(flags | extra | named))
