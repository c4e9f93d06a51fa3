import pytest

from fleetrel.system.study import read_system


@pytest.fixture
def read(tmp_path):
    def read_text(text, mission=None, encoding="utf-8"):
        (path := tmp_path / "model").write_text(text, encoding=encoding)
        return read_system(path, mission=mission)

    return read_text
