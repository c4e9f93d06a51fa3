"""A simulated outage log, read and summed up into its maintenance figures, beside polars reading it
unchecked.

Usage: python benchmarks/outages.py [ROWS]
"""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from measuring import fastest, print_table

from fleetrel.analysis.catalogue import ANALYSES, AnalysisInputs
from fleetrel.analysis.options import Options
from fleetrel.records.load import load_sources
from fleetrel.records.source_grouping import group_into_sources

UNITS = 1000


def simulated_log(rows):
    """Breakdowns and planned stops in order of their starts. About one in thirty overlaps another."""
    rng = np.random.default_rng(1)
    seconds = np.sort(rng.uniform(0, rows / UNITS * 100 * 3600, rows)).astype(np.int64)
    lengths = (3600 * rng.lognormal(0.7, 1, rows)).astype(np.int64)
    opened = pl.lit(datetime(2012, 1, 1))
    return pl.select(
        pl.format("EQ-{}", pl.Series(rng.integers(UNITS, size=rows))).alias("Equipment"),
        (opened + pl.duration(seconds=pl.Series(seconds))).alias("Down start"),
        (opened + pl.duration(seconds=pl.Series(seconds + lengths))).alias("Down end"),
        Type=pl.Series(rng.choice(["Breakdown", "Planned"], rows, p=[0.7, 0.3])),
        Cause=pl.Series(rng.choice(["Seal", "Bearing", "Motor", "Sensor", "Belt"], rows)),
        Cost=pl.Series(rng.lognormal(5, 1, rows).round(2)),
    )


def main(rows):
    [maintenance] = [analysis for analysis in ANALYSES if analysis.name == "maintenance"]

    def read(path):
        return load_sources(group_into_sources([str(path)]))

    def read_and_sum_up(path):
        records = read(path)
        inputs = AnalysisInputs(records.lives, (), records.readings, Options(), records.history)
        return maintenance.across_groups(inputs)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "outages.csv")
        simulated_log(rows).write_csv(path, datetime_format="%Y-%m-%d %H:%M:%S")
        seconds = {
            "polars.read_csv": fastest(lambda: pl.read_csv(path), 5),
            "Read into lives and stoppages": fastest(lambda: read(path), 5),
            "Read and summed up": fastest(lambda: read_and_sum_up(path), 5),
        }
    baseline = seconds["polars.read_csv"]
    print_table(
        [f"{rows:,} rows", "Seconds", "Times read_csv"],
        [(name, f"{time:.3f}", f"{time / baseline:.1f}") for name, time in seconds.items()],
    )


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
