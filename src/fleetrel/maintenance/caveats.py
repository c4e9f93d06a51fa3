"""The warnings that go with a fleet's figures: what the records lack, and what was done about it."""

from collections.abc import Iterator, Mapping

import numpy as np

from fleetrel.base.arrays import Array, sum_by_bin
from fleetrel.base.grammar import join_words
from fleetrel.maintenance.bounds import FleetFigures
from fleetrel.maintenance.labels import Labels
from fleetrel.maintenance.rankings import Ranking
from fleetrel.maintenance.tables import Tables
from fleetrel.maintenance.timeline import Windows, iso_dates
from fleetrel.maintenance.totals import Totals
from fleetrel.maintenance.uptime import UnitTimes, time_deducted_in_excess

NO_HISTORY = (
    "The maintenance figures leave out '{}': the version in use was stored without its events, and its lives "
    "lack each unit's first failure. A run that reads its files again brings it in."
)
SHARED_UNITS = (
    "Some units ({:,}) stand in several sources. Their time, events with the same start and stoppages that "
    "overlap count once, but a failure that two sources date differently counts twice. Tables of counts are "
    "added unless they agree on every unit that they share."
)
_STOPS_IN_EXCESS = (
    "If each stop began at its date, {:.0%} of the time stopped overlaps another stop of the same unit or "
    "lies beyond the end of observation. It is all taken off the up-time, so the MTBF and the availability "
    "may be too low. With --shape outages, stops that overlap are merged and those that run on are cut."
)
_FEW_UNITS = (
    "The bounds are for other units like these, and are wide because so few show how much they differ. If "
    "all fail alike and independently, the MTBF is between {} and {}{}."
)
_SHORT_WINDOW = (
    "The events seem to be dated by the month or longer. If the first and last dates stand for whole "
    "periods, the time watched and the MTBF are about {:.0%} too low. "
    "Give --observed-from {} --as-of {}."
)

_NOTABLE_SHORTFALL = 0.03  # of the time watched
_NOTABLE_EXCESS = 0.05  # of the time stopped
_NOTABLE_WIDENING = 2.0  # of a variance, and of the ratio of the bounds

Caveat = tuple[int, str]  # the number of a fleet, and a warning


def record_caveats(tables: Tables, times: UnitTimes, totals: Totals, components: Labels) -> Iterator[Caveat]:
    """Warn of unlike time units, and of missing names, sizes and amounts."""
    fleets, events = tables.fleets, tables.events
    for fleet in np.flatnonzero(~fleets.has_one_clock).tolist():
        units = join_words(unit or "an unnamed unit" for unit in fleets.time_units[fleet])
        yield (
            fleet,
            (
                f"The records count time in {units}, which do not convert, so the fleet has no up-time or "
                "MTBF. Give them one kind of unit, or make them separate fleets."
            ),
        )
    has_components = sum_by_bin(components.fleet, components.has_service, len(fleets)) > 1
    yield from _where_any(
        tables.sum_units(times.count * ~tables.units.is_named) * has_components,
        "Lives that name no unit ({:,}) each count as a unit, whatever their component. The MTBF is thus "
        "that of a part, and not of a machine that has them all. Name the machines with --map unit=COLUMN.",
    )
    yield from _where_any(
        tables.sum_units(times.is_overbooked),
        "The stops of some units ({:,}) add up to more than the time for which they were watched, so their "
        "up-time is taken as 0. Check the downtimes and their unit.",
    )
    excess_share = time_deducted_in_excess(tables, times) / tables.sum_events(events.stopped)
    for fleet in np.flatnonzero(excess_share >= _NOTABLE_EXCESS).tolist():
        yield fleet, _STOPS_IN_EXCESS.format(excess_share[fleet])
    yield from _where_any(
        tables.sum_units(times.has_summed_size),
        "Components of one unit differ in size, so each size is taken as the component's own, and the size "
        "of each unit ({:,}) as their sum.",
    )
    has_sizes = sum_by_bin(tables.units.fleet[tables.service.unit], tables.service.size > 0, len(fleets)) > 0
    yield from _where_any(
        tables.sum_units(times.count * np.isnan(times.size)) * has_sizes,
        "Units with no size of their own ({:,}) are left out of the rate per size, with their failures.",
    )
    too_low = "so the downtime is too low and the availability too high"
    yield from _where_any(totals.downtime.missing, f"Some failures ({{:,}}) have no length, {too_low}.")
    planned_without_length = tables.sum_events(events.count * (~events.failed & np.isnan(events.downtime)))
    yield from _where_any(
        planned_without_length * totals.has_lengths,
        "Some planned stops ({:,}) have no length, so their time is too low and any availability too high.",
    )
    yield from _where_any(totals.cost.missing, "Some failures ({:,}) have no cost, so the cost is too low.")
    yield from _where_any(
        totals.planned_cost.missing,
        "Some planned events ({:,}) have no cost, so the planned cost is too low.",
    )
    yield from _where_any(
        tables.sum_events(events.repair == 0),
        "Failures of no length ({:,}) count as 0 in the MTTR. It is too low if 0 stands for unknown.",
    )


def short_window_caveats(recorded: Windows, whole_months: Windows, totals: Totals) -> Iterator[Caveat]:
    """Warn of a log dated by the month, whose first and last dates span less time than its events took."""
    shortfall = 1 - (recorded.end - recorded.start) / (whole_months.end - whole_months.start)
    for fleet in np.flatnonzero(totals.is_log & (shortfall >= _NOTABLE_SHORTFALL)).tolist():
        dates = iso_dates(np.array([whole_months.start[fleet], whole_months.end[fleet]]))
        yield fleet, _SHORT_WINDOW.format(shortfall[fleet], *(str(date).partition("T")[0] for date in dates))


def few_units_caveats(figures: FleetFigures) -> Iterator[Caveat]:
    """Give the Poisson bounds of the MTBF too, for each log whose own are far wider for want of units."""
    mtbf, poisson = figures.mtbf(), figures.poisson_mtbf()
    is_wide = mtbf.upper / mtbf.lower >= _NOTABLE_WIDENING * poisson.upper / poisson.lower
    is_wide &= figures.totals.is_log & (figures.widening_for_few_clusters() >= _NOTABLE_WIDENING)
    for fleet in np.flatnonzero(is_wide).tolist():
        lower, upper = (f"{float(f'{bound[fleet]:.3g}'):,.12g}" for bound in (poisson.lower, poisson.upper))
        unit = figures.tables.fleets.time_units[fleet][0]
        yield fleet, _FEW_UNITS.format(lower, upper, f" {unit}" if unit else "")


def cut_list_caveats(rankings: Mapping[str, Ranking]) -> Iterator[Caveat]:
    """Say which lists were cut. The keys of `rankings` are what they list, in the plural."""
    for what, ranking in rankings.items():
        for fleet, (entries, length) in enumerate(zip(*ranking, strict=True)):
            if 0 < len(entries) < length:
                yield fleet, f"Of the {length:,} {what}, only the worst {len(entries):,} are listed."


def _where_any(counts: Array, template: str) -> Iterator[Caveat]:
    """The warning for each fleet whose count is above 0, with that count filled in."""
    for fleet in np.flatnonzero(counts > 0).tolist():
        yield fleet, template.format(int(counts[fleet]))
