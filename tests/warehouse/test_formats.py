"""A warehouse of any earlier format opens whole, and one of a later format is left alone."""

import gzip
import math
import shutil
from datetime import datetime
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support.projects import QUICK, exposure, lives, project, rows, run_stages

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result
from fleetrel.base.lives import conform
from fleetrel.project.folder import Folder
from fleetrel.project.stages.publish import publish_again
from fleetrel.warehouse import database
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import read_lives, store_combined
from fleetrel.warehouse.stored_json import from_text, to_text

# Two runs, with all laws, of the simulated `lives(3)` and then `lives(6)` beside `spells` and STATION.
FORMAT_1 = Path(__file__).with_name("format_1.duckdb.gz")


@pytest.fixture
def old(tmp_path):
    path = Folder.at(tmp_path).warehouse
    path.parent.mkdir()
    path.write_bytes(gzip.decompress(FORMAT_1.read_bytes()))
    return path


def test_a_warehouse_of_format_1_is_published_again_and_is_the_next_runs_baseline(old, tmp_path):
    stored = publish_again(Folder.at(tmp_path), None, None, print).results
    [group] = [group for group in stored.groups if group.fleet == "north"]
    assert group.fits["exponential"].parameters == {"rate": pytest.approx(6 / exposure(6))}
    assert stored.systems[0].name == "station"
    assert stored.changes.since == rows(tmp_path, "SELECT id FROM runs")[0][0]

    results = run_stages(project(tmp_path, QUICK, pumps=lives(8))).results
    assert (results.changes.since, results.changes.checks[0].observed) == (stored.run.id, 2)


def test_a_migration_is_applied_whole_or_not_at_all(old, tmp_path, monkeypatch):
    formats = shutil.copytree(database.FORMATS, tmp_path / "formats")
    script = formats / f"{database.newest_format() + 1}.sql"
    monkeypatch.setattr(database, "FORMATS", formats)
    change = "ALTER TABLE store.loads ADD COLUMN note VARCHAR DEFAULT 'kept';"
    script.write_text(f"{change} SELECT error('interrupted');")
    with pytest.raises(duckdb.Error, match="interrupted"):
        Warehouse(old).prepare()
    script.write_text(change)
    assert rows(tmp_path, "SELECT DISTINCT note FROM store.loads") == [("kept",)]
    assert rows(tmp_path, "SELECT count(upper) FROM lives WHERE source = 'pumps'") == [(6,)]


def test_a_newer_format_is_refused_untouched(old, tmp_path):
    with duckdb.connect(old) as db:
        db.execute("UPDATE store.format SET version = 99")
    before = old.read_bytes()
    with pytest.raises(InputError, match=r"format 99.*Upgrade fleetrel"):
        run_stages(project(tmp_path, pumps=lives(3)))
    assert old.read_bytes() == before


@pytest.mark.parametrize("damage", ["foreign", "text", "empty", "cut"])
def test_a_file_that_is_no_whole_warehouse_is_refused_untouched(old, tmp_path, damage):
    old.write_bytes({"text": b"a,b\n" * 9000, "cut": old.read_bytes()[:20_000]}.get(damage, b""))
    if damage == "foreign":
        old.unlink()
        duckdb.connect(old).close()
    before = old.read_bytes()
    with pytest.raises(InputError, match=r"[Mm]ove it away"):
        run_stages(project(tmp_path, pumps=lives(3)))
    assert old.read_bytes() == before


def test_lives_come_back_exactly_as_they_were_stored(tmp_path):
    table = {
        "fleet": ["b", "a'\"; --", "b"],
        "unit": ["007", None, "007"],
        "lower": [0.1 + 0.2, 1e-300, 3.0],
        "upper": [None, 1e-300, None],
        "ended": [datetime(2020, 1, 2, 3, 4, 5, 6)] * 3,
        'covariate:load"); --': [1.5, None, 2.0],
        'covariate:LOAD"); --': [None, None, 7.0],
    }
    frame, warehouse = conform(pl.DataFrame(table)), Warehouse(tmp_path / "w.duckdb")
    warehouse.prepare()
    for each in (frame, frame.head(1), frame.clear()):
        load = store_combined(warehouse, str(len(each)), "run", each)
        assert_frame_equal(read_lives(warehouse, load), each, check_exact=True)


def test_a_stored_result_opens_after_its_type_has_gained_and_lost_fields():
    class Inner(Result):
        value: float
        gained: tuple[str, ...]

    class Later(Result):
        name: str
        inner: dict[str, Inner | None]
        note: str | None
        count: int = 7

    later = from_text(
        to_text({"name": "a", "lost": 1, "inner": {"x": {"value": math.inf}, "y": None}}), Later
    )
    assert (later.name, later.note, later.count, later.inner["y"]) == ("a", None, 7, None)
    assert later.inner["x"].gained == ()
    assert not math.isfinite(later.inner["x"].value)
