"""Replacing the link reports/latest."""

from support.projects import write_file

from fleetrel.project.filesystem.atomic_files import replace_link


def test_latest_is_a_copy_where_there_are_no_links_and_a_link_again_after(tmp_path, monkeypatch):
    for name in "abc":
        write_file(tmp_path / name / "index.html", name)

    def refuse(*_, **__):
        raise PermissionError

    with monkeypatch.context() as patch:
        patch.setattr("pathlib.Path.symlink_to", refuse)
        for name in "ab":
            replace_link(tmp_path / "latest", tmp_path / name)
            assert (tmp_path / "latest" / "index.html").read_text() == name
    replace_link(tmp_path / "latest", tmp_path / "c")
    assert (tmp_path / "latest").resolve() == tmp_path / "c"
    assert {path.name for path in tmp_path.iterdir()} == {"a", "b", "c", "latest"}
