"""No change to the package can leave stored fits in use."""

import shutil
from pathlib import Path

import pytest

import fleetrel
from fleetrel.project.fingerprints import code_fingerprint, folder_fingerprint


@pytest.fixture
def package(tmp_path):
    return shutil.copytree(Path(fleetrel.__file__).parent, tmp_path / "fleetrel")


def test_an_edit_in_any_folder_and_any_kind_of_file_changes_the_fingerprint(package):
    files = [path for path in package.rglob("*") if path.is_file() and "__pycache__" not in path.parts]
    one_of_each = {(path.parent, path.suffix): path for path in files}.values()
    seen = {code_fingerprint()}
    for path in one_of_each:
        path.write_bytes(path.read_bytes() + b"#")
        seen.add(folder_fingerprint(package))
    assert len(seen) == len(one_of_each) + 1


def test_a_new_a_moved_and_a_deleted_file_each_change_the_fingerprint(package):
    added = package / "new_package" / "words.yaml"
    added.parent.mkdir()
    added.write_text("a: b")
    seen = {code_fingerprint(), folder_fingerprint(package)}
    added.rename(added.with_name("other_words.yaml"))
    seen.add(folder_fingerprint(package))
    (package / "py.typed").unlink()
    seen.add(folder_fingerprint(package))
    assert len(seen) == 4


def test_bytecode_hidden_files_and_windows_line_ends_leave_the_fingerprint_alone(package):
    (package / "__pycache__").mkdir(exist_ok=True)
    (package / "__pycache__" / "other.pyc").write_bytes(b"\0")
    (package / ".DS_Store").write_bytes(b"\0")
    module = package / "__init__.py"
    module.write_bytes(module.read_text().replace("\n", "\r\n").encode())
    assert folder_fingerprint(package) == code_fingerprint()
