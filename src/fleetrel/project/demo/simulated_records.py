"""The demo's simulated records: a water company's pump stations, and an oven test of their coils."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np

from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.weibull import Weibull

_SEED = 18
_FIRST_DAY, _LAST_DAY = date(2019, 1, 7), date(2025, 12, 31)
_STATIONS = {"coast": 60, "hills": 70, "valley": 90}

# Salt water shortens the seals' lives on the coast. Ages are in days.
_SEALS = {"coast": Weibull(2.8, 1050.0), "hills": Weibull(2.8, 1500.0), "valley": Weibull(2.8, 1500.0)}
_CONTROLLER = Chalabi(rate=1.1e-4, alpha=30.0, beta=1 / 60)
_VALVE = Exponential(1 / 4500)
_OVERHAUL = Exponential(1 / 12_000)  # takes a sound part out: a suspension, not a failure

# What a real export holds too: swapped dates, a mistyped year and a date that is none.
_SLIPS = (
    "hills,H-901,seal,2023-06-14,2021-03-02,failed",
    "valley,V-902,valve,1019-04-11,2022-08-30,failed",
    "coast,C-903,controller,2021-02-30,,running",
)


def station_records() -> str:
    """One row for each part ever installed."""
    rng = np.random.default_rng(_SEED)
    rows = []
    for fleet, stations in _STATIONS.items():
        laws = {"seal": _SEALS[fleet], "controller": _CONTROLLER, "valve": _VALVE}
        for number in range(1, stations + 1):
            opened = _FIRST_DAY + timedelta(int(rng.integers(0, 1800)))
            for component, law in laws.items():
                unit = f"{fleet},{fleet[0].upper()}-{number:03},{component}"
                rows += [f"{unit},{spell}" for spell in _spells(law, opened, rng)]
    entered_twice = next(row for row in rows[200:] if row.endswith("failed"))
    for place, slip in enumerate((*_SLIPS, entered_twice), 1):
        rows.insert(place * len(rows) // 5, slip)
    return "\n".join(["fleet,unit,component,installed,removed,status", *rows, ""])


def _spells(law: Law, installed: date, rng: np.random.Generator) -> Iterator[str]:
    while True:
        life, overhaul = (float(each.sample((), rng)) for each in (law, _OVERHAUL))
        removed = installed + timedelta(max(round(min(life, overhaul)), 1))
        if removed > _LAST_DAY:
            yield f"{installed},,running"
            return
        yield f"{installed},{removed},{'failed' if life < overhaul else 'removed'}"
        installed = removed


def oven_test() -> str:
    """Twenty coils at each of three temperatures, for 4,000 hours; the activation energy is 0.7 eV."""
    rng = np.random.default_rng(_SEED)
    rows = ["component,temperature,hours,status"]
    for temperature, scale in ((125, 5200.0), (150, 1558.0), (175, 534.0)):
        for life in np.sort(Weibull(2.2, scale).sample(20, rng)).round():
            rows.append(f"coil,{temperature},{min(life, 4000):.0f},{'failed' if life < 4000 else 'removed'}")
    return "\n".join([*rows, ""])
