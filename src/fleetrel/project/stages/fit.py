"""The second stage: the groups whose rows or settings changed are fitted, a batch at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from fleetrel.analysis.per_group import analyse_groups
from fleetrel.analysis.results import Group
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.lives import GROUP
from fleetrel.project.fingerprints import group_keys, group_prints
from fleetrel.project.request import Scope
from fleetrel.project.run import Run
from fleetrel.project.stages.systems import fitted_parts
from fleetrel.reports.words import counted
from fleetrel.warehouse.groups import read_groups, store_groups

BATCH_ROWS, BATCH_GROUPS = 500_000, 1000


@dataclass(frozen=True)
class Batch:
    places: list[int]  # in `Run.places`
    label: str


def find_batches(run: Run, at_least: int = 1) -> list[Batch]:
    """Take up the stored results that still hold, and share the other groups out."""
    run.say("Looking for changed groups")
    prints = group_prints(run.lives)
    names: list[tuple[str, str]] = prints.select(GROUP).rows()
    scope = run.request.scope
    check_scope(scope, names)
    if scope.is_partial or run.request.kind == "redundancy":
        wanted = {part for model in run.plan.models for part in fitted_parts(model)}
        wanted |= {scope} if scope.is_partial else set()
        prints = prints.filter(
            pl.Series([any(s.covers(*name) for s in wanted) for name in names], dtype=pl.Boolean)
        )
    keys = group_keys(prints, run.plan.options)
    run.places = prints.select(*GROUP, "rows", key=pl.Series(keys, dtype=pl.String))
    run.groups = read_groups(run.warehouse, keys)
    if run.groups:
        run.say(f"Reusing the fits of {counted(len(run.groups), 'unchanged group')}")
    sizes = {
        place: size for place, size in enumerate(prints["rows"].list.len()) if keys[place] not in run.groups
    }
    most = min(BATCH_GROUPS, -(-len(sizes) // at_least))
    batches, done = [], 0
    for places in _shared_out(sizes, most):
        whole = counted(len(sizes), "group")
        label = whole if len(places) == len(sizes) else f"{done + 1:,} to {done + len(places):,} of {whole}"
        batches.append(Batch(places, label))
        done += len(places)
    return batches


def check_scope(scope: Scope, groups: Sequence[tuple[str, str]]) -> None:
    fleets = dict.fromkeys(fleet for fleet, _ in groups)
    if scope.fleet is not None and scope.fleet not in fleets:
        raise InputError(f"the records have no fleet '{scope.fleet}'", suggest(scope.fleet, fleets))
    components = dict.fromkeys(component for fleet, component in groups if scope.fleet in (None, fleet))
    if scope.component is not None and scope.component not in components:
        owner = "the records have" if scope.fleet is None else f"the fleet '{scope.fleet}' has"
        raise InputError(f"{owner} no component '{scope.component}'", suggest(scope.component, components))


def batch_lives(run: Run, batch: Batch) -> pl.DataFrame:
    return run.lives[run.places["rows"][batch.places].explode()]


def fit_batch(run: Run, batch: Batch) -> None:
    run.say(f"Fitting {batch.label}")
    keep_batch(run, batch, analyse_groups(batch_lives(run, batch), run.plan.options))


def keep_batch(run: Run, batch: Batch, groups: Sequence[Group]) -> None:
    """Stored at once, so that a run that is killed need not fit them again."""
    found = dict(zip(run.places["key"][batch.places], groups, strict=True))
    store_groups(run.warehouse, found)
    run.groups |= found
    run.fitted |= found.keys()


def _shared_out(sizes: dict[int, int], most: int) -> Iterator[list[int]]:
    places: list[int] = []
    rows = 0
    for place, size in sizes.items():
        if places and (rows + size > BATCH_ROWS or len(places) == most):
            yield places
            places, rows = [], 0
        places.append(place)
        rows += size
    if places:
        yield places
