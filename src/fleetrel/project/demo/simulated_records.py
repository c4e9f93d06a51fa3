"""Simulate the demo's records: a water company's pump stations, and an oven test of their coils."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.weibull import Weibull

_SEED = 18
_FIRST_DAY, _LAST_DAY = date(2019, 1, 7), date(2025, 12, 31)
_OPENING_DAYS = 1800  # each station opens on one of this many days after the first
_STATIONS_PER_FLEET = {"coast": 60, "hills": 70, "valley": 90}

# Salt water shortens the seals' lives on the coast. Ages are in days.
_SEALS = {"coast": Weibull(2.8, 1050.0), "hills": Weibull(2.8, 1500.0), "valley": Weibull(2.8, 1500.0)}
_CONTROLLER = Chalabi(rate=1.1e-4, alpha=30.0, beta=1 / 60)
_VALVE = Exponential(1 / 4500)
_OVERHAUL = Exponential(1 / 12_000)  # takes a sound part out: a suspension, not a failure

# Mistakes such as a real export holds: swapped dates, a mistyped year and a date that does not exist.
_BAD_ROWS = (
    "hills,H-901,seal,2023-06-14,2021-03-02,failed",
    "valley,V-902,valve,1019-04-11,2022-08-30,failed",
    "coast,C-903,controller,2021-02-30,,running",
)

# The coils' lives in hours, by the oven's temperature in °C. The scales give an activation energy of 0.7 eV.
_COILS = {125: Weibull(2.2, 5200.0), 150: Weibull(2.2, 1558.0), 175: Weibull(2.2, 534.0)}
_COILS_PER_OVEN, _TEST_HOURS = 20, 4000


def station_records() -> str:
    """Return CSV text with a row for each part ever installed, and a few bad rows for the gate to catch."""
    rng = np.random.default_rng(_SEED)
    rows = []
    for fleet, stations in _STATIONS_PER_FLEET.items():
        laws = {"seal": _SEALS[fleet], "controller": _CONTROLLER, "valve": _VALVE}
        for number in range(1, stations + 1):
            station = f"{fleet[0].upper()}-{number:03}"
            opened = _FIRST_DAY + timedelta(int(rng.integers(0, _OPENING_DAYS)))
            for component, law in laws.items():
                rows += [f"{fleet},{station},{component},{part}" for part in _part_rows(law, opened, rng)]
    entered_twice = next(row for row in rows[200:] if row.endswith("failed"))  # any failure would do
    bad_rows = (*_BAD_ROWS, entered_twice)
    for number, row in enumerate(bad_rows, 1):  # they are spread evenly through the file
        rows.insert(number * len(rows) // (len(bad_rows) + 1), row)
    return "\n".join(["fleet,unit,component,installed,removed,status", *rows, ""])


def _part_rows(law: Law, installed: date, rng: np.random.Generator) -> Iterator[str]:
    """Yield "installed,removed,status" for each part that serves in one position, up to the last day."""
    while True:
        life, overhaul = float(law.sample((), rng)), float(_OVERHAUL.sample((), rng))
        removed = installed + timedelta(max(round(min(life, overhaul)), 1))
        if removed > _LAST_DAY:
            yield f"{installed},,running"
            return
        yield f"{installed},{removed},{'failed' if life < overhaul else 'removed'}"
        installed = removed


def oven_test_records() -> str:
    """Return CSV text of an accelerated life test, which stops at a fixed time and removes the survivors."""
    rng = np.random.default_rng(_SEED)
    rows = ["component,temperature,hours,status"]
    for temperature, law in _COILS.items():
        for life in np.sort(law.sample(_COILS_PER_OVEN, rng)).round():
            status = "failed" if life < _TEST_HOURS else "removed"
            rows.append(f"coil,{temperature},{min(life, _TEST_HOURS):.0f},{status}")
    return "\n".join([*rows, ""])
