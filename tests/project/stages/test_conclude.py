"""What an analyst's run covers, and which run is the baseline for changes."""

from support.projects import (
    dated_csv,
    latest_results,
    lives_csv,
    query_rows,
    run_stages,
    write_file,
    write_project,
)

from fleetrel.project.request import Scope


def test_analysts_runs_move_neither_latest_nor_the_baseline(tmp_path):
    root = write_project(tmp_path, pumps=dated_csv("2023-12-31"), fans=lives_csv(3, component="fan"))
    first = run_stages(root).results
    assert first.changes is None
    write_file(root / "data" / "pumps.csv", dated_csv("2024-01-31", outbreak=25))

    part = run_stages(root, kind="analysis", scope=Scope(fleet="south")).results
    assert ([group.fleet for group in part.groups], part.run.scope) == (["south"], "Fleet south")
    past = run_stages(root, kind="analysis", scope=Scope(as_of="2021-12-31")).results
    assert sum(g.failures for g in past.groups if g.component == "pump") == dated_csv("2021-12-31").count(
        "failed"
    )
    assert "'fans' has no dates" in past.warnings[0]
    assert latest_results(root)["run"]["id"] == first.run.id
    assert query_rows(root, "SELECT count(upper) FROM lives") == [
        (sum(group.failures for group in first.groups),)
    ]

    changes = run_stages(root).results.changes
    assert (changes.since, changes.alarms) == (first.run.id, 1)
    new = dated_csv("2024-01-31", ["north"], outbreak=25).count("failed") - dated_csv(
        "2023-12-31", ["north"]
    ).count("failed")
    assert (changes.checks[0].fleet, changes.checks[0].observed) == ("north", new)
    assert query_rows(root, "SELECT (results ->> '$.changes.alarms')::INT FROM runs WHERE latest") == [(1,)]


def test_an_as_of_date_past_the_records_adds_no_time_at_risk(tmp_path):
    root = write_project(tmp_path, pumps=dated_csv("2023-12-31"))
    whole = run_stages(root).results.groups
    later = run_stages(root, kind="analysis", scope=Scope(as_of="2030-01-01")).results.groups
    assert [group.exposure for group in later] == [group.exposure for group in whole]


def test_counts_that_grow_far_faster_than_their_exposure_raise_an_alarm(tmp_path):
    def counts(hours, failures):
        return "asset,operating hours,failures\n" + "".join(
            f"A{n},{hours + n},{failures + n % 3}\n" for n in range(30)
        )

    root = write_project(tmp_path, belts=counts(10_000, 9))
    run_stages(root)
    write_file(root / "data" / "belts.csv", counts(11_000, 10))
    assert [check.verdict for check in run_stages(root).results.changes.checks] != ["more"]
    write_file(root / "data" / "belts.csv", counts(12_000, 15))
    [check] = run_stages(root).results.changes.checks
    assert (check.verdict, check.observed) == ("more", 150)
