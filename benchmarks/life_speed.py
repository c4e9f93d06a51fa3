"""Weibull fits of many simulated groups, beside predictr, SurPyval and lifelines."""

import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import lifelines
import numpy as np
import polars as pl
import predictr
import surpyval
from measuring import fastest, print_table

import fleetrel

GROUPS, LIVES, PEER_GROUPS = 10_000, 200, 200


def simulated_fleets():
    """70% suspensions, each at its own age: no ties to collapse."""
    rng = np.random.default_rng(1)
    shape, scale = rng.uniform(0.8, 3, (GROUPS, 1)), rng.uniform(1e3, 1e4, (GROUPS, 1))
    life, watched = rng.exponential(size=(GROUPS, LIVES)), rng.uniform(0, 0.76, (GROUPS, LIVES))
    time = scale * np.minimum(life, watched) ** (1 / shape)
    fleet = np.repeat([f"fleet {number:05}" for number in range(GROUPS)], LIVES)
    return pl.DataFrame({"fleet": fleet, "time": time.ravel(), "failed": (life <= watched).ravel()})


def predictr_shape(time, failed):
    analysis = predictr.Analysis(df=time[failed].tolist(), ds=time[~failed].tolist())
    analysis.mle()
    return analysis.beta


PEERS = {
    "predictr": predictr_shape,
    "SurPyval": lambda time, failed: surpyval.Weibull.fit(time, (~failed).astype(int)).params[1],
    "lifelines": lambda time, failed: lifelines.WeibullFitter().fit(time, failed).rho_,
}


def command_time(*arguments):
    """The seconds that the `fleetrel` command takes with these arguments."""
    program = Path(sys.executable).with_name("fleetrel")
    return fastest(lambda: subprocess.run([program, *arguments], check=True, capture_output=True), 2)


def compare_weibull_fits(frame):
    """Print the time of `fit_groups` beside each peer's, and return the peers' seconds a group."""
    shuffled = frame.sample(fraction=1.0, shuffle=True, seed=1)
    ours = fastest(lambda: fleetrel.fit_groups(frame, "weibull"), 5) / GROUPS
    ours_shuffled = fastest(lambda: fleetrel.fit_groups(shuffled, "weibull")) / GROUPS
    shapes = fleetrel.fit_groups(frame, "weibull")["shape"].to_numpy()[:PEER_GROUPS]
    times, failed = (frame[name].to_numpy().reshape(GROUPS, LIVES) for name in ("time", "failed"))
    groups = list(zip(times[:PEER_GROUPS], failed[:PEER_GROUPS], strict=True))

    rows = [
        ["`fit_groups`", f"{ours * 1e3:.4f}", "1", ""],
        ["`fit_groups`, rows shuffled", f"{ours_shuffled * 1e3:.4f}", f"{ours_shuffled / ours:.1f}", ""],
    ]
    seconds = {}
    for name, fit in PEERS.items():
        gap = np.abs(np.array([fit(*group) for group in groups]) / shapes - 1).max()
        seconds[name] = fastest(lambda fit=fit: [fit(*group) for group in groups], 1) / PEER_GROUPS
        rows.append([name, f"{seconds[name] * 1e3:.2f}", f"{seconds[name] / ours:.0f}", f"{gap:.0e}"])
    print_table(["Weibull fit", "ms a group", "times `fit_groups`", "largest difference in shape"], rows)
    return seconds


def compare_command(frame, surpyval_seconds):
    """Print the time of `fleetrel fit` on many groups and on one, each beside a yardstick."""
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        table = frame.select("fleet", hours="time", failed=pl.col("failed").cast(int))
        table.head(1000 * LIVES).write_csv(large)
        table.head(LIVES).write_csv(small)
        many_groups, one_group = command_time("fit", large, "--json"), command_time("fit", small, "--json")
    imports = [sys.executable, "-c", "import numpy, polars, scipy.special, typer, rich.console"]
    import_time = fastest(lambda: subprocess.run(imports, check=True))
    peer = surpyval_seconds * 1000
    print()
    print_table(
        ["`fleetrel fit`, all laws, bounds and checks", "s", "beside", "s", "ratio"],
        [
            [
                "1,000 groups",
                f"{many_groups:.1f}",
                "SurPyval, Weibull only",
                f"{peer:.1f}",
                f"{many_groups / peer:.2f}",
            ],
            [
                "one group",
                f"{one_group:.2f}",
                "importing its libraries",
                f"{import_time:.2f}",
                f"{one_group / import_time:.2f}",
            ],
        ],
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fleets = simulated_fleets()
    compare_command(fleets, compare_weibull_fits(fleets)["SurPyval"])
