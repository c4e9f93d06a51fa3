"""Writing sources into fleetrel.yaml."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from fleetrel.base.errors import InputError
from fleetrel.project.demo.starters import write_demo
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.reading import read_settings
from fleetrel.project.settings.source_entries import save_sources
from fleetrel.records.source import Source


def folder_with(root, text):
    (root / "fleetrel.yaml").write_bytes(text.encode())
    return ProjectFolder.at(root)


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
    write_demo(folder := ProjectFolder.at(tmp_path / "demo"))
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
    folder = ProjectFolder.at(tmp_path_factory.mktemp("any"))
    source = Source("a", (str(folder.root / "a.csv"),), map={"time": (header,)}, failed=tuple(values))
    save_sources(folder, {"a": source})
    assert read_settings(folder).sources == (source,)
