"""A source's usage and rounding, from fleetrel.yaml through the warehouse."""

import pytest
from support.projects import query_rows, run_stages, write_file, write_project


def test_usage_and_rounding_outlast_the_warehouse(tmp_path):
    def records(oldest):
        failed = "".join(f"{100 * age},failed\n" for age in range(1, 9))
        return "hours,status\n" + failed + f"{oldest},running\n" * 20

    root = write_project(tmp_path, pumps=records(900))
    source = "{files: data/pumps.csv, usage: 8 h per day, rounded: up}"
    write_file(root / "fleetrel.yaml", f"sources: [{source}]\nforecast: {{horizon: 30 days}}\n")
    run_stages(root)
    write_file(root / "data" / "pumps.csv", records(1000))
    results = run_stages(root).results
    [group] = results.groups
    assert (group.usage, group.forecast.horizon, group.forecast.horizon_days) == (8, 240, 30)
    assert query_rows(root, "SELECT min(lower), min(upper) FROM lives") == [(0, 100)]
    assert results.changes.checks[0].exposure == pytest.approx(20 * 100)
