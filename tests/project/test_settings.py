"""Reading fleetrel.yaml, and writing sources into it."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.project.folder import Folder
from fleetrel.project.settings import read_settings
from fleetrel.project.source_entries import save_sources
from fleetrel.project.starters import write_demo
from fleetrel.records.source import Source


def folder_with(root, text):
    (root / "fleetrel.yaml").write_bytes(text.encode())
    return Folder.at(root)


def test_every_key_is_read(tmp_path):
    text = """
name: Works
fleets: {coast: [n, s], "007": x}
analysis: {distributions: Weibull, confidence: 0.8, at: [10], use_temperature: 40, use: {load: 2}, charts: 3}
forecast: {horizon: 90 days}
schedules: [{cron: "0 6 * * 1", timezone: Europe/Berlin}, {deployment: redundancy, every: 1.5 hours}]
notify: slack-webhook/team
reports: {keep: 4}
dask: {scheduler: "tcp://127.0.0.1:8786"}
"""
    read = read_settings(folder_with(tmp_path, text))
    options = read.options
    assert (read.name, read.fleets, read.keep) == ("Works", {"n": "coast", "s": "coast", "x": "007"}, 4)
    assert (options.life.distributions, options.life.confidence, options.life.at) == (
        ("weibull",),
        0.8,
        (10,),
    )
    assert (options.use_temperature, options.use_covariates, options.charts) == (40, {"load": 2}, 3)
    assert options.planning.horizon == 90
    assert [(s.deployment, s.cron, s.every, s.timezone) for s in read.schedules] == [
        ("fleet", "0 6 * * 1", None, "Europe/Berlin"),
        ("redundancy", None, 5400, "UTC"),
    ]
    assert (read.notify, read.scheduler) == (("slack-webhook/team",), "tcp://127.0.0.1:8786")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("source: []", "Did you mean 'sources'"),
        ("sources: [a/x.csv, b/x.csv]", "two sources are named 'x'"),
        ("fleets: {a: x, b: x}", "in two fleets"),
        ("analysis: {distributions: [weibul]}", "Did you mean 'weibull'"),
        ("analysis: {confidence: 90}", "at most 0.9999"),
        ("schedules: [{timezone: UTC}]", "either 'cron' or 'every'"),
        ("schedules: [{every: 2 fortnights}]", "not a period"),
        ("schedules: [{every: day, timezone: Europe/Berln}]", "Did you mean 'Europe/Berlin'"),
        ("schedules: [{every: day, timezone: Europe}]", "not a time zone"),
        ("schedules: [{every: day, deployment: analysis}]", "cannot be scheduled"),
        ("notify: someone@example.org", "does not name a Prefect block"),
        ("reports: {keep: 0}", "at least 1"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, words, tmp_path):
    with pytest.raises(InputError, match=re.escape(words)) as caught:
        read_settings(folder_with(tmp_path, f"# a comment\n{text}\n"))
    assert (caught.value.file, caught.value.line) == (str(tmp_path / "fleetrel.yaml"), 2)


LAYOUTS = [
    "",
    "# only # a comment",
    "name: x  # one\nsources:  # two\n  # - files: example.csv\n\n# three\nreports: {keep: 2}\n",
    "sources: []  # one\n",
    "sources: a.csv  # one\nname: '007'\n",
    "sources: [  # one\n  a.csv,  # two\n  'b#.csv']\n# three\n",
    "sources:\n- a.csv  # one\n# two\n- {files: b.csv}  # three\nname: x",
    "---\nsources:\n    -   file: a.csv  # one\n        time-unit: km  # two\n\n    # three\n    -   b.csv\n",
    "# one\r\nsources:\r\n  - files:\r\n      - a.csv  # two\r\n    map:  # three\r\n      time: t  # 4\r\n",
    "sources:\n  - files: a.csv\n    sheet: |-\n      x\n    failed:\nname: y\n",
]


@pytest.mark.parametrize("text", LAYOUTS)
@pytest.mark.parametrize("name", ["a", "new"])
def test_a_source_goes_into_any_layout_and_every_comment_stays(text, name, tmp_path):
    folder = folder_with(tmp_path, text)
    before = read_settings(folder)
    source = Source(name, (str(tmp_path / "c d.csv"),), map={"time": ("age: h", "#2")}, time_unit="days")
    save_sources(folder, {name: source})
    after, written = read_settings(folder), folder.settings.read_bytes().decode()
    assert {each.name: each for each in after.sources} == {each.name: each for each in before.sources} | {
        name: source
    }
    assert replace(after, sources=()) == replace(before, sources=())
    assert sorted(re.findall(r"# [^\r\n]+", written)) == sorted(re.findall(r"# [^\r\n]+", text))
    assert ("\r\n" in text) == (written.count("\r\n") == written.count("\n"))


def test_only_the_changed_lines_of_a_file_are_written_anew(tmp_path):
    write_demo(folder := Folder.at(tmp_path / "demo"))
    before, sources = folder.settings.read_text().splitlines(), read_settings(folder).sources
    changes = {
        sources[0].name: replace(sources[0], max_rejected=0.5),
        "b": Source("b", (str(folder.root / "b.csv"),)),
    }
    save_sources(folder, changes)
    after, added = (
        folder.settings.read_text().splitlines(),
        ["    max_rejected: 0.5", "  - name: b", "    files: b.csv"],
    )
    assert [line for line in after if line not in added] == before
    assert len(after) == len(before) + 3


def test_an_edit_that_would_change_another_source_through_an_alias_is_refused(tmp_path):
    text = "sources:\n  - &shared\n    files: a.csv\n    time_unit: km\n  - {<<: *shared, files: b.csv}\n"
    folder = folder_with(tmp_path, text)
    with pytest.raises(InputError, match="Add it by hand"):
        save_sources(folder, {"a": replace(read_settings(folder).sources[0], time_unit="days")})
    assert folder.settings.read_text() == text


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.text(min_size=1).filter(str.strip), st.lists(st.text(), min_size=1, max_size=3))
def test_any_text_comes_back_as_it_was_written(tmp_path_factory, header, values):
    folder = Folder.at(tmp_path_factory.mktemp("any"))
    source = Source("a", (str(folder.root / "a.csv"),), map={"time": (header,)}, failed=tuple(values))
    save_sources(folder, {"a": source})
    assert read_settings(folder).sources == (source,)
