"""Reading records: a simulated CSV to the table of lives, beside polars reading the same file unchecked.

Usage: python benchmarks/reading.py [ROWS]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

MEASURE = """
import sys, time
import polars as pl
from fleetrel.records.source_grouping import group_into_sources
from fleetrel.records.load import load_source
start = time.perf_counter()
{call}
seconds = time.perf_counter() - start
print(seconds, next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))
"""
CALLS = (
    "load_source(group_into_sources([sys.argv[1]])[0])",
    "pl.read_csv(sys.argv[1], try_parse_dates=True)",
)


def simulate(rows: int) -> dict[str, pl.DataFrame]:
    rng = np.random.default_rng(0)
    drawn = pl.DataFrame(
        {
            "group": rng.integers(0, 10_000, rows),
            "life": 900 * rng.weibull(1.8, rows),
            "day": rng.integers(0, 1500, rows),
        }
    )
    life, day = pl.col("life"), pl.col("day")
    fleet = pl.format("fleet {}", "group").alias("fleet")
    serial = pl.format("SN{}", pl.int_range(pl.len())).alias("serial")
    status = pl.when(life < day).then(pl.lit("failed")).otherwise(pl.lit("running")).alias("status")
    hours = (24 * pl.min_horizontal(life, day)).round(1).alias("hours")
    installed = pl.date(2024, 1, 1) - pl.duration(days=day)
    removed = pl.when(life < day).then(installed + pl.duration(days=life.cast(pl.Int64)))
    return {
        "lives": drawn.select(fleet, hours, status),
        "lives with serials": drawn.select(fleet, serial, hours, status),
        "dated spells": drawn.select(fleet, serial, status, installed=installed, removed=removed),
    }


def measure(call: str, path: Path) -> tuple[float, float]:
    """Seconds and peak GB, in a process of its own."""
    command = [sys.executable, "-c", MEASURE.format(call=call), str(path)]
    seconds, kilobytes = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return float(seconds), int(kilobytes) / 1e6


def main(rows: int) -> None:
    print(f"| {rows:,} rows | fleetrel | Peak memory | polars.read_csv | Ratio |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "records.csv"
        for name, frame in simulate(rows).items():
            frame.write_csv(path)
            (ours, peak), (bare, _) = (measure(call, path) for call in CALLS)
            print(f"| {name} | {ours:.1f} s | {peak:.1f} GB | {bare:.1f} s | {ours / bare:.1f} |", flush=True)


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 10_000_000)
