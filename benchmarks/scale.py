"""Measure the time and peak memory of each stage of `fleetrel run`, at a size and at a tenth of it.

    python benchmarks/scale.py [LIVES]

LIVES is 1,000,000 unless given; groups have 1,000 lives each. The large size is then run again with
one group in a hundred changed. Memory is that of all processes, Prefect's server included. Linux only.
"""

import os
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

import numpy as np
import polars as pl
from measuring import print_table

GROUP_SIZE, COMPONENTS = 1000, 20
# The first word of each line of progress, and the stage that it opens.
STAGES = {
    "Checking": "start-up",
    "Reading": "read and gate",
    "Storing": "store and read back",
    "Looking": "find changed groups",
    "Fitting": "fit",
    "Comparing": "compare",
    "Writing": "publish",
}


def simulate(path, lives, older=0):
    """Write Weibull lives, about a fifth of them failed. The first `older` groups were watched for longer."""
    rng = np.random.default_rng(1)
    groups = lives // GROUP_SIZE
    group = np.repeat(np.arange(groups), GROUP_SIZE)
    life = rng.uniform(8000, 20_000, groups)[group] * rng.weibull(rng.uniform(0.8, 3, groups)[group])
    watched = rng.uniform(500, 12_000, lives) + 300 * (group < older)
    pl.DataFrame({"group": group, "hours": np.minimum(life, watched), "failed": life < watched}).select(
        fleet=pl.format("fleet-{}", pl.col("group") // COMPONENTS),
        component=pl.format("part-{}", pl.col("group") % COMPONENTS),
        unit=pl.format("u{}", pl.int_range(pl.len())),
        hours=pl.col("hours").round(1) + 0.1,
        status=pl.col("failed").cast(pl.Int8),
    ).write_csv(path, float_precision=1)
    os.utime(path, (0, time.time() - 60))  # or the run would wait to see that the file is complete


def memory_in_gb(pid):
    """Return the resident memory of a process and its children, or 0 if it has ended."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e9 + sum(map(memory_in_gb, children))
    return 0


def measure_run(project, prefect_home):
    """Run the project, and return {stage: (seconds, peak GB)}. Progress lines tell the stages apart."""
    command = [Path(sys.executable).with_name("fleetrel"), "run", "--project", project]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT")}
    environment["PREFECT_HOME"] = str(prefect_home)
    seconds, peaks = defaultdict(float), defaultdict(float)
    stage, last_line_at, output = "start-up", time.perf_counter(), []
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as process:

        def sample_memory():
            while process.returncode is None:
                peaks[stage] = max(peaks[stage], memory_in_gb(process.pid))
                time.sleep(0.02)

        threading.Thread(target=sample_memory, daemon=True).start()
        for line in process.stderr:
            output.append(line)
            now = time.perf_counter()
            seconds[stage] += now - last_line_at
            stage, last_line_at = STAGES.get(line.split(" ")[0], stage), now
    if process.returncode:
        sys.exit("".join(output))
    seconds[stage] += time.perf_counter() - last_line_at
    by_stage = {name: (seconds[name], peaks[name]) for name in STAGES.values()}
    return by_stage | {"whole run": (sum(seconds.values()), max(peaks.values()))}


def main(lives):
    with tempfile.TemporaryDirectory() as scratch:

        def run(name, size, older=0):
            data = Path(scratch, name, "data")
            data.mkdir(parents=True, exist_ok=True)
            simulate(data / "lives.csv", size, older)
            return measure_run(data.parent, Path(scratch, "prefect"))

        run("warm-up", GROUP_SIZE)  # the first start also creates Prefect's database
        runs = {
            f"{lives // 10:,} lives": run("small", lives // 10),
            f"{lives:,} lives": run("large", lives),
            "again, 1% changed": run("large", lives, older=lives // GROUP_SIZE // 100),
        }
    small, large, _ = runs.values()
    print_table(
        ["Stage", *runs],
        [[stage, *("{:.1f} s, {:.2f} GB".format(*run[stage]) for run in runs.values())] for stage in large],
    )
    (small_seconds, _), (large_seconds, _) = small["whole run"], large["whole run"]
    print(f"\nTen times the lives take {large_seconds / small_seconds:.1f} times as long.")


if __name__ == "__main__":
    main(int(float(sys.argv[1])) if sys.argv[1:] else 1_000_000)
