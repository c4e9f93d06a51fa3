"""A warehouse of any earlier format opens whole, and one of a later format is left alone."""

import gzip
import json
import shutil
from collections import Counter
from pathlib import Path

import duckdb
import msgspec
import pytest
from msgspec import inspect
from support.projects import QUICK, exposure, lives_csv, query_rows, run_stages, write_project

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group, RunResults
from fleetrel.base.errors import InputError
from fleetrel.life.results import Curves
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.stages.republish import publish_again
from fleetrel.records.results import Reading
from fleetrel.warehouse import database
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.query import run_query

# Two runs, with all laws, of `lives_csv(3)` and then `lives_csv(6)`, beside `dated_csv` and STATION.
FORMAT_1 = Path(__file__).with_name("format_1.duckdb.gz")
# Those two runs hold only some of the result types. This file has the fields of all that format 1 can
# hold, as one sample of each. It describes what was released, so it is never edited.
FORMAT_1_FIELDS = Path(__file__).with_name("format_1_fields.json")
STORED_TYPES = {
    "runs.results": RunResults,
    "runs.options": Options,
    "groups.result": Group,
    "run_groups.curves": Curves,
    "loads.reading": Reading,
}
HOW_TO_ADD_A_FIELD = (
    "Old runs lack these fields. Make each optional with the value None, or an empty collection."
)


@pytest.fixture
def old(tmp_path):
    """Unpack the released warehouse into a project at `tmp_path`, and return its path."""
    path = ProjectFolder.at(tmp_path).warehouse
    path.parent.mkdir()
    path.write_bytes(gzip.decompress(FORMAT_1.read_bytes()))
    return path


def test_a_warehouse_of_format_1_is_published_again_and_is_the_next_runs_baseline(old, tmp_path):
    stored = publish_again(ProjectFolder.at(tmp_path), None, None, print).results
    [group] = [group for group in stored.groups if group.fleet == "north"]
    assert group.fits["exponential"].parameters == {"rate": pytest.approx(6 / exposure(6))}
    assert stored.systems[0].name == "station"
    assert stored.changes.since == query_rows(tmp_path, "SELECT id FROM runs")[0][0]

    results = run_stages(write_project(tmp_path, QUICK, pumps=lives_csv(8))).results
    assert (results.changes.since, results.changes.checks[0].observed) == (stored.run.id, 2)


def released_views(path):
    """Return the columns, with their types, and the rows of each view of format 1, with no migration."""
    views = ("lives", "quarantine", "sources", "fits", "groups")
    names = ["main.runs", *(f"{schema}.{view}" for schema in ("main", "history") for view in views)]
    with duckdb.connect(path, read_only=True) as db:
        return {
            name: (
                db.execute(f"DESCRIBE {name}").fetchall(),
                Counter(map(repr, db.sql(f"FROM {name}").fetchall())),
            )
            for name in names
        }


def stored_format(path):
    with duckdb.connect(path, read_only=True) as db:
        return db.execute("FROM store.format").fetchall()


def test_migration_keeps_every_column_and_row_of_every_released_view(old):
    with duckdb.connect(old) as db:  # the released runs had no bad row, and no covariate
        db.execute(
            "INSERT INTO store.quarantine SELECT id, source, 'f', 2, 'r', 'why', '{}' FROM store.loads"
        )
        db.execute("UPDATE store.lives SET covariates = MAP {'load': 1.5} WHERE line = 2")
    before = released_views(old)
    assert all(rows for _, rows in before.values())
    assert stored_format(old) == [(1,)]
    Warehouse(old).create_or_migrate()
    assert stored_format(old) == [(2,)]
    assert released_views(old) == before


def test_a_migrated_warehouse_has_the_tables_and_views_of_a_new_one(old, tmp_path):
    query = "SELECT table_schema, table_name, column_name, data_type FROM information_schema.columns"
    new = Warehouse(tmp_path / "new.duckdb")
    new.create_or_migrate()
    assert run_query(Warehouse(old), query).rows == run_query(new, query).rows


@pytest.mark.parametrize("fleet", [None, "north"])
def test_runs_of_format_1_are_given_no_maintenance_figures(old, tmp_path, fleet):
    assert publish_again(ProjectFolder.at(tmp_path), None, fleet, print).results.maintenance == ()
    for view in ("events", "service", "maintenance", "maintenance_by_unit", "maintenance_by_month"):
        assert query_rows(tmp_path, f"FROM history.{view}") == []


def test_a_log_that_falls_back_on_a_version_of_format_1_has_fits_but_no_maintenance_figures(old, tmp_path):
    with duckdb.connect(old) as db:  # the released runs had no log
        patch = json.dumps({"shape": "events"})
        db.execute(
            "UPDATE store.loads SET reading = json_merge_patch(reading, ?) WHERE source = 'pumps'", [patch]
        )
    write_project(tmp_path, QUICK, pumps="\0", fans=lives_csv(2, fleet="east", component="fan"))
    results = run_stages(tmp_path).results
    assert [(group.fleet, group.failures) for group in results.groups] == [("east", 2), ("north", 6)]
    assert [fleet.fleet for fleet in results.maintenance] == ["east"]
    assert any("leave out 'pumps'" in warning for source in results.sources for warning in source.warnings)


def test_a_migration_that_fails_at_its_end_leaves_format_1_whole(old, tmp_path, monkeypatch):
    formats, before = shutil.copytree(database.MIGRATIONS, tmp_path / "formats"), released_views(old)
    with (formats / "2.sql").open("a") as script:
        script.write("SELECT error('interrupted');")
    with monkeypatch.context() as patch:
        patch.setattr(database, "MIGRATIONS", formats)
        with pytest.raises(duckdb.Error, match="interrupted"):
            Warehouse(old).create_or_migrate()
    assert (stored_format(old), released_views(old)) == ([(1,)], before)
    assert query_rows(tmp_path, "SELECT DISTINCT counted FROM store.lives") == [(False,)]


def test_a_migration_is_applied_whole_or_not_at_all(old, tmp_path, monkeypatch):
    formats = shutil.copytree(database.MIGRATIONS, tmp_path / "formats")
    script = formats / f"{database.newest_format() + 1}.sql"
    monkeypatch.setattr(database, "MIGRATIONS", formats)
    change = "ALTER TABLE store.loads ADD COLUMN note VARCHAR DEFAULT 'kept';"
    script.write_text(f"{change} SELECT error('interrupted');")
    with pytest.raises(duckdb.Error, match="interrupted"):
        Warehouse(old).create_or_migrate()
    script.write_text(change)
    assert query_rows(tmp_path, "SELECT DISTINCT note FROM store.loads") == [("kept",)]
    assert query_rows(tmp_path, "SELECT count(upper) FROM lives WHERE source = 'pumps'") == [(6,)]


def test_a_newer_format_is_refused_untouched(old, tmp_path):
    with duckdb.connect(old) as db:
        db.execute("UPDATE store.format SET version = 99")
    before = old.read_bytes()
    with pytest.raises(InputError, match=r"format 99.*Upgrade fleetrel"):
        run_stages(write_project(tmp_path, pumps=lives_csv(3)))
    assert old.read_bytes() == before


@pytest.mark.parametrize("damage", ["foreign", "text", "empty", "cut"])
def test_a_file_that_is_no_whole_warehouse_is_refused_untouched(old, tmp_path, damage):
    old.write_bytes({"text": b"a,b\n" * 9000, "cut": old.read_bytes()[:20_000]}.get(damage, b""))
    if damage == "foreign":
        old.unlink()
        duckdb.connect(old).close()
    before = old.read_bytes()
    with pytest.raises(InputError, match=r"[Mm]ove it away"):
        run_stages(write_project(tmp_path, pumps=lives_csv(3)))
    assert old.read_bytes() == before


def unsafe_missing_fields(stored, kind, path):
    """Yield the path of each field that `stored` lacks, and that a report could not show as absent."""
    if stored is None:
        return
    if isinstance(kind, inspect.UnionType):
        for member in kind.types:
            yield from unsafe_missing_fields(stored, member, path)
    elif isinstance(kind, inspect.StructType):
        for field in kind.fields:
            if field.encode_name in stored:
                yield from unsafe_missing_fields(
                    stored[field.encode_name], field.type, f"{path}.{field.name}"
                )
            elif not reads_as_absent(field):
                yield f"{path}.{field.name}"
    elif isinstance(kind, inspect.TupleType):
        for item, item_type in zip(stored, kind.item_types, strict=True):
            yield from unsafe_missing_fields(item, item_type, path)
    elif isinstance(kind, inspect.CollectionType):
        for item in stored:
            yield from unsafe_missing_fields(item, kind.item_type, path)
    elif isinstance(kind, inspect.DictType):
        for item in stored.values():
            yield from unsafe_missing_fields(item, kind.value_type, path)


def reads_as_absent(field):
    """Tell whether the field, when it is not stored, is None in an optional type, or an empty collection."""
    is_optional = isinstance(field.type, inspect.UnionType) and field.type.includes_none
    if field.required:
        return is_optional or isinstance(
            field.type, inspect.VarTupleType | inspect.ListType | inspect.DictType
        )
    default = field.default_factory() if field.default is msgspec.NODEFAULT else field.default
    return is_optional if default is None else default in ((), [], {})


@pytest.mark.parametrize("place", STORED_TYPES)
def test_every_field_that_the_released_warehouse_lacks_reads_as_absent(old, place):
    table, column = place.split(".")
    with duckdb.connect(old, read_only=True) as db:
        texts = db.execute(f"SELECT {column} FROM store.{table} WHERE {column} IS NOT NULL").fetchall()
    assert texts
    kind = inspect.type_info(STORED_TYPES[place])
    unsafe = {path for (text,) in texts for path in unsafe_missing_fields(json.loads(text), kind, place)}
    assert not unsafe, HOW_TO_ADD_A_FIELD


@pytest.mark.parametrize("place", STORED_TYPES)
def test_every_field_added_to_any_released_result_type_reads_as_absent(place):
    sample = json.loads(FORMAT_1_FIELDS.read_text())[place]
    unsafe = list(unsafe_missing_fields(sample, inspect.type_info(STORED_TYPES[place]), place))
    assert not unsafe, HOW_TO_ADD_A_FIELD


@pytest.mark.parametrize(
    ("field", "is_safe"),
    [
        ((int,), False),
        ((float,), False),
        ((int, 0), False),
        ((bool, False), False),
        ((str, ""), False),
        ((int, None), False),
        ((int | None, 0), False),
        ((tuple[int, ...], (1,)), False),
        ((Options, Options()), False),
        ((int | None,), True),
        ((int | None, None), True),
        ((tuple[int, ...],), True),
        ((dict[str, int], {}), True),
    ],
)
def test_the_check_of_added_fields_tells_safe_ones_from_unsafe_ones(field, is_safe):
    later = msgspec.defstruct("Later", [("gained", *field)])
    kind = inspect.type_info(dict[str, tuple[later | None, ...]])
    assert list(unsafe_missing_fields({"a": [{}]}, kind, "row")) == ([] if is_safe else ["row.gained"])


def test_a_figure_that_an_old_run_lacks_is_null_when_the_run_is_published_again(old, tmp_path):
    with duckdb.connect(old) as db:
        # In a merge patch, null removes the key.
        patch = json.dumps({"changes": {"unchanged": None}})
        db.execute("UPDATE store.runs SET results = json_merge_patch(results, ?)", [patch])
    published = publish_again(ProjectFolder.at(tmp_path), None, None, print)
    assert published.results.changes.unchanged is None
    assert json.loads(published.report.with_name("results.json").read_bytes())["changes"]["unchanged"] is None
