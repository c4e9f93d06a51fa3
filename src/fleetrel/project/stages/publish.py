"""The last stage: the report is written aside, the run is committed, and only then does `latest` move."""

import hashlib
import re
from collections.abc import Sequence

import polars as pl
from msgspec.structs import asdict, replace

from fleetrel.analysis.across_groups import assemble, only
from fleetrel.analysis.results import RunResults
from fleetrel.base.errors import GateRefusal, InputError
from fleetrel.life.nonparametric.tables import life_tables
from fleetrel.project.folder import Folder
from fleetrel.project.report_folder import drafting, tidy_shelf
from fleetrel.project.request import Scope
from fleetrel.project.run import Outcome, Progress, Run, run_fault, turn
from fleetrel.project.stages.conclude import costs_within, lives_of
from fleetrel.project.stages.fit import check_scope
from fleetrel.records.gate.quarantine import write_quarantine
from fleetrel.reports.findings.ranking import findings
from fleetrel.reports.publish import write_reports
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.loads import read_quarantine
from fleetrel.warehouse.runs import Basis, SourceUse, finish_run, read_run, run_groups


def publish(run: Run, results: RunResults) -> Outcome:
    run.say("Writing the report")
    folder, name = run.request.folder, run.info.id
    uses = [run.intakes[source.name].use() for source in run.plan.sources]
    cautions = _write(folder, name, results, run.lives, run.warehouse, uses)
    fault, found = run_fault(results), findings(results)
    finish_run(
        run.warehouse,
        results,
        Basis(uses, run.loads, run.places["key"].to_list(), run.plan.options),
        status="done" if fault is None else "refused" if isinstance(fault, GateRefusal) else "incomplete",
        summary=found[0].headline if found else "",
        fitted=sum(key in run.fitted for key in run.places["key"]),
        models=run.models,
    )
    return Outcome(results, folder.reports / name / "index.html", cautions)


def shelve(run: Run) -> None:
    tidy_shelf(run.request.folder, run.warehouse, run.plan.settings.keep)


def publish_again(folder: Folder, run_id: str | None, fleet: str | None, say: Progress) -> Outcome:
    """From the warehouse alone: nothing is read or fitted anew."""
    warehouse = Warehouse(folder.warehouse, say)
    if (stored := read_run(warehouse, run_id)) is None:
        raise InputError("no run of the whole fleet has finished yet", "Run `fleetrel run`, or give --run.")
    basis = stored.basis
    results = replace(stored.results, groups=run_groups(warehouse, stored))
    check_scope(Scope(fleet), [(group.fleet, group.component) for group in results.groups])
    say("Writing the report")
    groups = [group for group in results.groups if fleet in (None, group.fleet)]
    lives, name = only(lives_of(warehouse, basis.loads), groups), results.run.id
    if fleet is not None:
        bare = [replace(group, curves=None) for group in groups]
        own = assemble(lives, bare, results.sources, costs_within(basis.options, groups), results.warnings)
        results, name = _of_fleet(replace(results, **asdict(own)), results, fleet), f"{name}_{_slug(fleet)}"
    with turn(folder, say):
        cautions = _write(folder, name, results, lives, warehouse, basis.sources)
        tidy_shelf(folder, warehouse, None)
    return Outcome(results, folder.reports / name / "index.html", cautions)


def _write(
    folder: Folder,
    name: str,
    results: RunResults,
    lives: pl.DataFrame,
    warehouse: Warehouse,
    sources: Sequence[SourceUse],
) -> list[str]:
    set_aside = read_quarantine(warehouse, [load for use in sources if (load := use.offered or use.load)])
    with drafting(folder, name) as draft:
        write_quarantine(set_aside, draft / "quarantine.csv")
        return write_reports(results, draft, life_tables(lives, results.confidence))


def _of_fleet(own: RunResults, whole: RunResults, fleet: str) -> RunResults:
    """One fleet's groups, with what the whole run says of that fleet."""
    changes = whole.changes
    if changes is not None:
        checks = tuple(check for check in changes.checks if check.fleet == fleet)
        changes = replace(
            changes,
            summary=f"Across all fleets: {changes.summary}",
            alarms=changes.alarms - sum(c.verdict == "more" and c.fleet != fleet for c in changes.checks),
            checks=checks,
            groups=tuple(change for change in changes.groups if change.fleet == fleet),
        )
    return replace(
        own,
        run=replace(whole.run, scope=", ".join(filter(None, [f"Fleet {fleet}", whole.run.scope]))),
        comparisons=tuple(c for c in whole.comparisons if any(each.fleet == fleet for each in c.fleets)),
        changes=changes,
    )


def _slug(name: str) -> str:
    """Safe as a folder's name, and distinct for names that differ only in what had to go."""
    safe = re.sub(r"[^a-z0-9]+", "-", name.casefold()).strip("-")[:40]
    return safe if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
