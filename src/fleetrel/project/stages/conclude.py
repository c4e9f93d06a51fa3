"""The fourth stage: what needs all groups at once, and what changed since the last run."""

from collections.abc import Collection, Sequence

import polars as pl
from msgspec.structs import asdict, replace

from fleetrel.analysis.across_groups import assemble, only
from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group, RunResults
from fleetrel.base.lives import GROUP, SCHEMA
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.results import Changes
from fleetrel.project.run import Run
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.groups import read_groups
from fleetrel.warehouse.loads import read_lives
from fleetrel.warehouse.runs import read_run

_COMPARED = (*GROUP, "entry", "lower", "upper", "count", "entered", "ended")


def conclude(run: Run) -> RunResults:
    run.say("Comparing fleets and runs")
    options, scope = run.plan.options, run.request.scope
    shown = run.places.filter(
        pl.Series([scope.covers(*g) for g in run.places.select(GROUP).rows()], dtype=pl.Boolean)
    )
    run.places = shown
    groups = run.groups_in_order()
    if run.request.kind != "fleet":
        run.lives, options = only(run.lives, groups), costs_within(options, groups)
    changes = _changes(run) if run.request.kind == "fleet" else None
    urgent = (
        {(check.fleet, check.component) for check in changes.checks if check.verdict == "more"}
        if changes
        else ()
    )
    versions = (run.intakes[source.name] for source in run.plan.sources)
    readings = [version.reading for each in versions if (version := each.offered or each.used)]
    return RunResults(
        **asdict(assemble(run.lives, groups, readings, options, run.warnings, urgent)),
        run=run.info,
        systems=tuple(run.systems),
        stresses=tuple(run.stresses),
        changes=changes,
        problems=tuple(run.problems),
    )


def costs_within(options: Options, groups: Sequence[Group]) -> Options:
    """Without the costs of other groups, which a part of the fleet would report as unused."""
    costs = options.planning.costs_of((group.fleet, group.component) for group in groups)
    return replace(
        options, planning=replace(options.planning, costs=tuple(dict.fromkeys(filter(None, costs))))
    )


def lives_of(
    warehouse: Warehouse, loads: Sequence[int], columns: Collection[str] | None = None
) -> pl.DataFrame:
    frames = [read_lives(warehouse, load, columns) for load in loads]
    return pl.concat(frames, how="diagonal") if frames else pl.DataFrame(schema=SCHEMA)


def _changes(run: Run) -> Changes | None:
    if (last := read_run(run.warehouse)) is None:
        return None
    # A group with the same key has the same rows and the same fits, so there is nothing to compare.
    alike = {key for key in last.basis.keys if key in run.groups and run.groups[key].exposure}
    keys = [key for key in last.basis.keys if key not in alike]
    stored = read_groups(run.warehouse, keys)
    earlier = [stored[key] for key in keys]
    present = [run.groups[key] for key in run.places["key"] if key not in alike]
    lives = only(lives_of(run.warehouse, last.basis.loads if keys else (), _COMPARED), earlier)
    before = RunState(lives, earlier, last.results.systems)
    now = RunState(only(run.lives.select(_COMPARED), present), present, run.systems)
    return find_changes(before, now, run.plan.options.life.confidence, last.results.run.id, len(alike))
