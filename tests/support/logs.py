"""Simulated maintenance logs, read and analysed as `fleetrel fit` does, for the report's tests."""

import csv
import tempfile
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

import numpy as np
from support.reports import HOSTILE

from fleetrel.analysis.across_groups import assemble_results
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.records.load import load_sources
from fleetrel.records.source_grouping import group_into_sources

OUTAGE_HEADER = ("Fleet", "Equipment", "Down Start", "Down End", "Type", "Cause", "Cost")
START = datetime(2020, 1, 15)


def results_of_rows(header, rows, options=None, **flags):
    """Write the rows to a CSV file, and run every analysis on it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])
        records = load_sources(group_into_sources([str(path)], flags))
    options = options or Options()
    groups = analyse_groups(records.lives, options)
    return assemble_results(records.lives, groups, records.readings, options, history=records.history)


def outage_rows(fleet, units, causes, days, seed, growth=0.0):
    """Draw outages. `units` gives each one's failures a year, and `causes` their odds and mean hours.

    The rate is multiplied by exp(`growth` × years).
    """
    rng, rows = np.random.default_rng(seed), []
    odds = np.array([odds for odds, _ in causes.values()], float)
    for unit, rate in units.items():
        day = 0.0
        while (day := day + rng.exponential(365 / rate / np.exp(growth * day / 365))) < days:
            cause = list(causes)[rng.choice(len(causes), p=odds / odds.sum())]
            hours = causes[cause][1] * rng.lognormal(-0.125, 0.5)
            start = START + timedelta(days=day)
            times = (f"{time:%Y-%m-%d %H:%M:%S}" for time in (start, start + timedelta(hours=hours)))
            rows.append([fleet, unit, *times, "Breakdown", cause, round(50 + 100 * hours)])
            day += hours / 24 + 0.01
    return rows


@cache
def plant():
    """P0 fails five times as often as the rest; seals are frequent, gearboxes slow; failures rise."""
    units = {f"P{n}": 40 if n == 0 else 8 for n in range(14)}
    causes = {"Seal": (12, 2), "Gearbox": (1, 60), "Sensor": (2, 1), "Belt": (2, 3)}
    return results_of_rows(OUTAGE_HEADER, outage_rows("mill", units, causes, 1000, 1, growth=0.3))


@cache
def hostile_logs():
    """Give logs of four fleets with a hostile name in every place that takes one."""
    units, causes = dict.fromkeys(HOSTILE, 12), {name: (1, n + 1) for n, name in enumerate(HOSTILE)}
    fleets = (HOSTILE[0], HOSTILE[2], HOSTILE[-1], "冷却ポンプ")
    rows = [row for n, fleet in enumerate(fleets) for row in outage_rows(fleet, units, causes, 200, n)]
    return results_of_rows(OUTAGE_HEADER, rows)
