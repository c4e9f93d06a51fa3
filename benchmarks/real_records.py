"""Forecasts made on past dates of public records, against what followed and against "as many as last time".

    python benchmarks/real_records.py FOLDER

FOLDER holds the files that `RECORD_SETS` names; docs/benchmarks.md says whose they are. The score of a 90%
interval is its width plus 20 times any miss (Gneiting and Raftery, 2007), so lower is better.
"""

import json
import shlex
import subprocess
import sys
from datetime import datetime, timedelta
from itertools import pairwise
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import print_table
from scipy import stats


class RecordSet(NamedTuple):
    """Some records, the flags that read them, and the dates on which they are forecast."""

    arguments: str
    first_date: datetime
    forecasts: int
    horizon: int  # days


RECORD_SETS = {
    "Titan's GPUs": RecordSet(
        "titan_gpus.csv --shape dated --failed DBE --failed OTB "
        "--map serial=SN --map installed=insert --map removed=remove --map status=event",
        datetime(2015, 1, 1),
        forecasts=18,
        horizon=90,
    ),
    "Excavators": RecordSet(
        "excavator_work_orders.csv --shape events --where PMType=PM01 "
        "--map unit=Asset --map date=BscStartDate",
        datetime(2004, 1, 1),
        forecasts=32,
        horizon=90,
    ),
    "Elevators": RecordSet(
        "elevator_outages.csv --shape events --where reason=Repair --where 'reason=Under Investigation' "
        "--map unit=elevator --map date=out_of_service --map status= --map mode=",
        datetime(2018, 3, 15),
        forecasts=16,
        horizon=4,
    ),
    "Machines (simulated)": RecordSet(
        "PdM_failures.csv --shape events --observed-from 2015-01-01T06:00 --register PdM_machines.csv "
        "--replacements PdM_maint.csv --map unit=machineID --map date=datetime "
        "--map component=failure --map component=comp",
        datetime(2015, 5, 1),
        forecasts=8,
        horizon=30,
    ),
}


def forecasts_on(date, records, folder):
    """Return each group's forecast from the records up to a date."""
    command = [Path(sys.executable).with_name("fleetrel"), "fit", *shlex.split(records.arguments), "--json"]
    command += ["--as-of", date.isoformat(), "--horizon", str(records.horizon), "--time-unit", "days"]
    output = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return [group["forecast"] for group in json.loads(output)["groups"]]


def as_last_time(past):
    """Forecast the last count again, with the spread of up to eight changes on the square-root scale."""
    roots = np.sqrt([period["observed"] for period in past[-9:]])
    changes = np.diff(roots)
    margin = stats.t.ppf(0.95, len(changes)) * np.sqrt(max(np.mean(changes**2), 0.5))
    return roots[-1] ** 2, np.floor(max(roots[-1] - margin, 0) ** 2), np.ceil((roots[-1] + margin) ** 2)


def judge(forecasts, observed):
    """Return the share of intervals that held, the mean error and the mean score."""
    expected, lower, upper = np.array(forecasts, float).T
    outside = np.maximum(lower - observed, 0) + np.maximum(observed - upper, 0)
    return np.mean(outside == 0), np.mean(np.abs(expected - observed)), np.mean(upper - lower + 20 * outside)


def table_row(name, records, folder):
    dates = [records.first_date + timedelta(k * records.horizon) for k in range(records.forecasts + 1)]
    by_date = [forecasts_on(date, records, folder) for date in dates]
    pairs = [pair for then, later in pairwise(by_date) for pair in zip(then, later, strict=True)]
    observed = np.array([later["track_record"]["past"][-1]["observed"] for _, later in pairs])
    figures = itemgetter("expected", "lower", "upper")
    held, error, score = judge([figures(then["spares"]) for then, _ in pairs], observed)
    law_held, _, _ = judge([figures(then["track_record"]["by_law"]) for then, _ in pairs], observed)
    _, rival_error, rival_score = judge(
        [as_last_time(then["track_record"]["past"]) for then, _ in pairs], observed
    )
    ratios = f"{error / rival_error:.2f}", f"{score / rival_score:.2f}"
    return name, f"{len(pairs)} of {records.horizon} days", f"{held:.0%}", f"{law_held:.0%}", *ratios


if __name__ == "__main__":
    if len(sys.argv) < 2:
        print("Give the folder of public records to run this.")
    else:
        rows = [table_row(name, records, sys.argv[1]) for name, records in RECORD_SETS.items()]
        print_table(("Records", "Forecasts", "Held", "Law alone held", "Error", "Score"), rows)
