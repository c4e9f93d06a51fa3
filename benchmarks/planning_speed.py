"""What planning costs beside the fits that it rests on, on simulated fleets of 1,000 lives each.

python benchmarks/planning_speed.py [GROUPS]
"""

import sys
import tracemalloc
from datetime import datetime

import numpy as np
import polars as pl
from measuring import fastest, print_table
from planning_calibration import lives_table

from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.base.history import History
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.planning.across_groups import finish_forecasts
from fleetrel.planning.changes.since_last_run import RunState, find_changes
from fleetrel.planning.comparison.analysis import compare_fleets
from fleetrel.planning.forecast.totals import forecast_totals
from fleetrel.planning.options import Costs, PlanningOptions
from fleetrel.planning.per_group import plan_groups


def add_dates(frame, ages):
    """Date the lives, as if each unit had been installed its age in days before 2024."""

    def date(age):
        return datetime(2024, 1, 1) + pl.duration(seconds=((age - pl.Series(ages)) * 86_400).cast(pl.Int64))

    return frame.with_columns(entered=date(pl.lit(0.0)), ended=date(pl.col("lower")))


def peak_megabytes(work):
    """Return the most memory that Python and NumPy hold at once during `work`."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak / 1e6


def main(groups):
    """Print the time and memory of each step of planning, for this many groups."""
    random = np.random.default_rng(0)
    lives = 1500 * random.weibull(random.uniform(0.7, 3, (groups, 1)), (groups, 1000))
    ages = random.uniform(0, 1200, lives.shape)
    frame, later = (
        lives_table(lives, ages + step).with_columns(time_unit=pl.lit("days")) for step in (0, 30)
    )
    with_dates = add_dates(frame, ages.ravel())
    repairable = frame.with_columns(unit=(pl.int_range(pl.len()) // 5).cast(pl.String))
    repairable = repairable.with_columns(unit_age=pl.col("lower").cum_sum().over("unit"))
    plain, costed, fitted = PlanningOptions(), PlanningOptions(costs=(Costs(1, 5),)), []
    fitting = fastest(lambda: fitted.extend(analyse_lives(frame, LifeOptions())), 1)
    forecasts = [plan.forecast for plan in plan_groups(frame, fitted, plain, 0.9)]
    runs = RunState(frame, fitted), RunState(later, analyse_lives(later, LifeOptions(("weibull",))))
    dated_groups = analyse_groups(with_dates, Options(LifeOptions(("weibull",))))
    steps = {
        "Forecast, spares and burn-in": lambda: plan_groups(frame, fitted, plain, 0.9),
        "The same with replacement ages": lambda: plan_groups(frame, fitted, costed, 0.9),
        "The same with back-tests": lambda: plan_groups(with_dates, fitted, plain, 0.9),
        "The same with recurrence": lambda: plan_groups(repairable, fitted, plain, 0.9),
        "Sum over fleets": lambda: forecast_totals(frame, fitted, forecasts, plain, 0.9),
        "Track records and their sum": lambda: finish_forecasts(
            with_dates, History(), dated_groups, plain, 0.9
        ),
        "Fleets side by side": lambda: compare_fleets(frame, fitted, 0.9),
        "What changed": lambda: find_changes(*runs, 0.9),
    }
    rows = [("Fitting all laws", f"{1e3 * fitting / groups:.2f}", "1", "")]
    for name, work in steps.items():
        seconds = fastest(work, 2)
        rows.append(
            (name, f"{1e3 * seconds / groups:.2f}", f"{seconds / fitting:.2f}", f"{peak_megabytes(work):.0f}")
        )
    print_table((f"{groups:,} groups", "ms a group", "Against the fits", "Peak MB"), rows)
    one = frame.head(1000)
    print(f"\nOne group alone: {1e3 * fastest(lambda: plan_groups(one, fitted[:1], plain, 0.9)):.0f} ms")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
