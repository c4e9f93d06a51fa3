"""Storing and reading tables of lives."""

from datetime import datetime

import polars as pl
from polars.testing import assert_frame_equal

from fleetrel.base.lives import conform_to_schema
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import read_lives, store_combined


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
    frame, warehouse = conform_to_schema(pl.DataFrame(table)), Warehouse(tmp_path / "w.duckdb")
    warehouse.create_or_migrate()
    for each in (frame, frame.head(1), frame.clear()):
        load = store_combined(warehouse, str(len(each)), "run", each)
        assert_frame_equal(read_lives(warehouse, load), each, check_exact=True)
