"""What needs all groups at once: sums, comparisons, and the choice of which to chart."""

from collections.abc import Collection, Sequence

import polars as pl
from msgspec.structs import replace

from fleetrel.analysis.options import Options
from fleetrel.analysis.results import Group, Results
from fleetrel.base.lives import GROUP
from fleetrel.life.curves import find_curves
from fleetrel.planning.comparison.log_rank import compare_fleets
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.records.results import Reading, total_counts


def assemble(
    lives: pl.DataFrame,
    groups: Sequence[Group],
    readings: Sequence[Reading],
    options: Options,
    warnings: Sequence[str] = (),
    urgent: Collection[tuple[str, str]] = (),
) -> Results:
    """The `urgent` groups are charted first, then by failures, which count thrice where action is due."""
    confidence = options.life.confidence
    comparisons = compare_fleets(lives, groups, confidence)
    worse = {
        (each.fleet, c.component) for c in comparisons for each in c.fleets if each.stands_out == "worse"
    }

    def stake(group: Group) -> tuple[bool, int]:
        key = group.fleet, group.component
        replacing = group.replacement is not None and group.replacement.verdict == "replace"
        return key in urgent, group.failures * (3 if replacing or key in worse else 1)

    ranked = sorted(
        (k for k, group in enumerate(groups) if group.failures), key=lambda k: stake(groups[k]), reverse=True
    )
    places = sorted(ranked[: options.charts])
    charted = dict(zip(places, chart_groups(lives, [groups[k] for k in places], options), strict=True))
    forecasts = [group.forecast for group in groups]
    return Results(
        confidence=confidence,
        records=total_counts(readings),
        sources=tuple(readings),
        warnings=(*warnings, *options.planning.unused_costs((g.fleet, g.component) for g in groups)),
        groups=tuple(charted.get(k, group) for k, group in enumerate(groups)),
        forecast_totals=tuple(forecast_totals(lives, groups, forecasts, options.planning, confidence)),
        comparisons=tuple(comparisons),
    )


def chart_groups(lives: pl.DataFrame, groups: Sequence[Group], options: Options) -> list[Group]:
    """These groups, sorted by fleet and component, with their curves. `lives` may hold others too."""
    curves = find_curves(only(lives, groups), groups, options.life.confidence)
    return [replace(group, curves=each) for group, each in zip(groups, curves, strict=True)]


def only(lives: pl.DataFrame, groups: Sequence[Group]) -> pl.DataFrame:
    names = pl.DataFrame(
        [(g.fleet, g.component) for g in groups], dict.fromkeys(GROUP, pl.String), orient="row"
    )
    return lives.join(names, GROUP, how="semi", maintain_order="left")
