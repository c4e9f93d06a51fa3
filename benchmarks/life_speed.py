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
    program = Path(sys.executable).with_name("fleetrel")
    return fastest(lambda: subprocess.run([program, *arguments], check=True, capture_output=True), 2)


def main():
    warnings.simplefilter("ignore")
    frame = simulated_fleets()
    shuffled = frame.sample(fraction=1.0, shuffle=True, seed=1)
    ours = fastest(lambda: fleetrel.fit_groups(frame, "weibull"), 5) / GROUPS
    unsorted = fastest(lambda: fleetrel.fit_groups(shuffled, "weibull")) / GROUPS
    shapes = fleetrel.fit_groups(frame, "weibull")["shape"].to_numpy()[:PEER_GROUPS]
    groups = list(
        zip(*(frame[name].to_numpy().reshape(GROUPS, LIVES) for name in ("time", "failed")), strict=True)
    )

    rows = [
        ["`fit_groups`", f"{ours * 1e3:.4f}", "1", ""],
        ["`fit_groups`, rows shuffled", f"{unsorted * 1e3:.4f}", f"{unsorted / ours:.1f}", ""],
    ]
    each = {}
    for name, fit in PEERS.items():
        gap = np.abs(np.array([fit(*group) for group in groups[:PEER_GROUPS]]) / shapes - 1).max()
        each[name] = fastest(lambda fit=fit: [fit(*group) for group in groups[:PEER_GROUPS]], 1) / PEER_GROUPS
        rows.append([name, f"{each[name] * 1e3:.2f}", f"{each[name] / ours:.0f}", f"{gap:.0e}"])
    print_table(["Weibull fit", "ms a group", "times `fit_groups`", "largest difference in shape"], rows)

    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        table = frame.select("fleet", hours="time", failed=pl.col("failed").cast(int))
        table.head(1000 * LIVES).write_csv(large)
        table.head(LIVES).write_csv(small)
        everything, quick = command_time("fit", large, "--json"), command_time("fit", small, "--json")
    imports = [sys.executable, "-c", "import numpy, polars, scipy.special, typer, rich.console"]
    floor = fastest(lambda: subprocess.run(imports, check=True))
    peer = each["SurPyval"] * 1000
    print()
    print_table(
        ["`fleetrel fit`, all laws, bounds and checks", "s", "beside", "s", "ratio"],
        [
            [
                "1,000 groups",
                f"{everything:.1f}",
                "SurPyval, Weibull only",
                f"{peer:.1f}",
                f"{everything / peer:.2f}",
            ],
            ["one group", f"{quick:.2f}", "importing its libraries", f"{floor:.2f}", f"{quick / floor:.2f}"],
        ],
    )


if __name__ == "__main__":
    main()
