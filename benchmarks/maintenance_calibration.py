"""How often the maintenance bounds hold the truth, and marks and trends are false, on simulated logs.

Each row is 1,000 simulated fleets, watched for two years. The bounds are at 90%.
"""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
import polars as pl
from scipy import special

from fleetrel.base.history import History, conform_history
from fleetrel.base.lives import SCHEMA, conform_to_schema
from fleetrel.maintenance.analysis import analyse_maintenance
from fleetrel.maintenance.results import Maintenance

START, HOURS, MONTHS = datetime(2024, 1, 1), 17_544.0, 24
MEAN_REPAIR, MEAN_COST, MODES = 4.0, 500.0, 5
MICROSECONDS_IN_HOUR = 3_600_000_000


@dataclass(frozen=True)
class Plant:
    """How a simulated fleet fails. Each spread is the standard deviation of a gamma factor with mean 1."""

    units: int = 30
    failures: float = 10.0  # expected of a unit
    size_range: float = 0.0  # sizes lie evenly within so much of 1
    unit_spread: float = 0.0
    shock_spread: float = 0.0  # of a factor that all units share
    shock_months: int = 1  # for which that factor lasts
    burst: float = 1.0  # the mean of the geometric number of failures that come within two days
    repair_sigma: float = 0.0  # of lognormal repairs; 0 makes them exponential
    repair_spread: float = 0.0  # between the units' mean repairs
    first_unit: float = 1.0  # its rate over that of the others
    yearly_ratio: float = 1.0


COVERAGE = {
    "Poisson, 30 units": Plant(),
    "Poisson, 3 failures in all": Plant(units=3, failures=1),
    "Poisson, 1 unit": Plant(units=1, failures=20),
    "Poisson, 2 units": Plant(units=2),
    "Poisson, units of unlike size": Plant(size_range=0.9),
    "Unlike units": Plant(unit_spread=1),
    "Unlike units, 5": Plant(units=5, unit_spread=0.7),
    "Unlike units, 3": Plant(units=3, unit_spread=0.7),
    "Unlike units, 2": Plant(units=2, unit_spread=0.7),
    "Bursts": Plant(burst=3),
    "Bursts, 1 unit": Plant(units=1, failures=40, burst=3),
    "Shared shocks": Plant(shock_spread=0.7),
    "Shared shocks of 3 months": Plant(shock_spread=0.5, shock_months=3),
    "Unlike units, bursts and shocks": Plant(unit_spread=0.7, burst=2, shock_spread=0.5),
    "Lognormal repairs, σ = 1.5": Plant(repair_sigma=1.5),
    "The same, 20 failures": Plant(units=4, failures=5, repair_sigma=1.5),
    "Units with unlike repairs": Plant(repair_spread=0.7),
}
ALARMS = {
    "Like units": Plant(),
    "Like units, 3": Plant(units=3),
    "Like units of unlike size": Plant(size_range=0.9),
    "Like units, 300 that seldom fail": Plant(units=300, failures=0.3),
    "Bursts": Plant(burst=3),
    "Bursts, 3 units": Plant(units=3, failures=20, burst=3),
    "Bursts, 300 units that seldom fail": Plant(units=300, failures=0.5, burst=2),
    "Shared shocks": Plant(shock_spread=0.7),
    "Shared shocks of 3 months": Plant(shock_spread=0.5, shock_months=3),
    "True: one unit fails 3 times as often": Plant(first_unit=3),
    "True: the rate rises by half each year": Plant(yearly_ratio=1.5),
}


def simulate(plant: Plant, fleets: int, seed: int) -> History:
    """Logs of like fleets. A burst keeps one mode, and a unit's rate is in proportion to its size."""
    random = np.random.default_rng(seed)

    def factors(spread: float, *shape: int) -> np.ndarray:
        return random.gamma(spread**-2, spread**2, shape) if spread else np.ones(shape)

    size = np.tile(1 + plant.size_range * np.linspace(-1, 1, plant.units + 2)[1:-1], (fleets, 1))
    rate = size * factors(plant.unit_spread, fleets, plant.units) * plant.failures / MONTHS / plant.burst
    rate[:, plant.units // 2] *= plant.first_unit
    shocks = np.repeat(factors(plant.shock_spread, fleets, MONTHS), plant.shock_months, axis=1)[:, :MONTHS]
    shocks = shocks * plant.yearly_ratio ** (np.arange(MONTHS) / 12 - 1)
    bursts = random.poisson(rate[:, :, None] * shocks[:, None, :]).ravel()
    unit, month = np.divmod(np.repeat(np.arange(len(bursts)), bursts), MONTHS)
    hour, mode = (month + random.random(len(unit))) * HOURS / MONTHS, random.integers(MODES, size=len(unit))
    repeats = random.geometric(1 / plant.burst, len(unit))
    unit, hour, mode = (np.repeat(each, repeats) for each in (unit, hour, mode))
    hour = (hour + 48 * random.random(len(unit))) % HOURS
    sigma = plant.repair_sigma
    repair = (
        random.lognormal(-(sigma**2) / 2, sigma, len(unit)) if sigma else random.exponential(1, len(unit))
    )
    repair *= MEAN_REPAIR * factors(plant.repair_spread, fleets * plant.units)[unit]

    def names(numbers: np.ndarray) -> dict[str, pl.Series]:
        fleet, unit = (pl.Series(each).cast(pl.String) for each in np.divmod(numbers, plant.units))
        return {"fleet": fleet, "unit": unit}

    def date(hours: pl.Expr) -> pl.Expr:
        return START + pl.duration(microseconds=(hours * MICROSECONDS_IN_HOUR).cast(pl.Int64))

    cost = random.gamma(2, MEAN_COST / 2, len(unit))
    events = pl.DataFrame(names(unit) | {"hour": hour, "mode": mode, "repair_hours": repair, "cost": cost})
    events = events.with_columns(
        start=date(pl.col("hour")), downtime_hours="repair_hours", failed=True, count=1
    )
    service = pl.DataFrame(names(np.arange(size.size)) | {"size": size.ravel()}).with_columns(
        start=START,
        end=date(pl.lit(HOURS)),
        time=HOURS,
        time_unit=pl.lit("hours"),
        includes_stops=True,
        count=1,
    )
    return conform_history(events, service)


def analysed(plant: Plant, fleets: int, seed: int = 1) -> list[Maintenance]:
    return analyse_maintenance(pl.DataFrame(schema=SCHEMA), simulate(plant, fleets, seed), (), 0.9)


def undated_lives(shape: float, is_named: bool, fleets: int, seed: int = 1) -> list[Maintenance]:
    """Tables of Weibull lives with a mean of 1, from 10 like units that are each watched for a time of 20."""
    ends = np.cumsum(np.random.default_rng(seed).weibull(shape, (fleets * 10, 100)), axis=1)
    ends /= special.gamma(1 + 1 / shape)
    starts = np.pad(ends, ((0, 0), (1, 0)))[:, :-1]
    unit, _ = rows = np.nonzero(starts < 20)
    lower = np.minimum(ends[rows], 20) - starts[rows]
    lives = pl.DataFrame({"fleet": unit // 10, "unit": unit, "lower": lower, "failed": ends[rows] < 20})
    lives = lives.with_columns(upper=pl.when("failed").then("lower"), unit=pl.when(is_named).then("unit"))
    return analyse_maintenance(conform_to_schema(lives), History(), (), 0.9)


def mtbf_coverage(results: list[Maintenance]) -> float:
    """The share of fleets whose bounds hold the MTBF of all of them together."""
    truth = sum(fleet.uptime for fleet in results) / sum(fleet.failures for fleet in results)
    return float(np.mean([fleet.mtbf.lower <= truth <= fleet.mtbf.upper for fleet in results]))


def coverage(plant: Plant, results: list[Maintenance]) -> dict[str, float]:
    """The share of fleets whose bounds hold the long-run figure, and the same for plain Poisson bounds."""
    mtbf = HOURS / plant.failures - MEAN_REPAIR
    truths = {
        "mtbf": mtbf,
        "mttr": MEAN_REPAIR,
        "availability_bounds": mtbf / (mtbf + MEAN_REPAIR),
        "rate_per_size": 1 / mtbf,
        "cost_rate": MEAN_COST / mtbf,
    }
    shares = {}
    for name, truth in truths.items():
        bounds = [each for fleet in results if (each := getattr(fleet, name))]
        shares[name] = float(
            np.mean([(each.lower or 0) <= truth <= (each.upper or np.inf) for each in bounds])
        )
    failures, uptime = np.array([(fleet.failures, fleet.uptime) for fleet in results]).T
    lower, upper = np.nan_to_num(special.gammaincinv(failures, 0.05)), special.gammaincinv(failures + 1, 0.95)
    shares["poisson"] = float(np.mean((lower <= uptime / mtbf) & (uptime / mtbf <= upper)))
    return shares


def alarms(results: list[Maintenance]) -> dict[str, float]:
    """The share of fleets with a marked unit, with a marked mode, and with a trend."""
    return {
        "unit": float(np.mean([any(unit.stands_out for unit in fleet.by_unit) for fleet in results])),
        "mode": float(np.mean([any(mode.stands_out for mode in fleet.by_mode) for fleet in results])),
        "trend": float(np.mean([bool(fleet.trend and fleet.trend.direction != "none") for fleet in results])),
    }


def print_row(name: str, shares: dict[str, float]) -> None:
    print(f"| {name} | {' | '.join(f'{share:.0%}' for share in shares.values())} |", flush=True)


if __name__ == "__main__":
    print("| Fleet | MTBF | MTTR | Availability | Rate per size | Cost rate | MTBF by Poisson bounds |")
    print("|---" * 7 + "|")
    for name, plant in COVERAGE.items():
        print_row(name, coverage(plant, analysed(plant, 1000)))
    print("\n| Fleet | A unit is marked | A mode is marked | A trend is found |\n" + "|---" * 4 + "|")
    for name, plant in ALARMS.items():
        print_row(name, alarms(analysed(plant, 1000)))
    print(
        "\n| Lives with no dates | MTBF, units named | MTBF, no names | A unit is marked |\n"
        + "|---" * 4
        + "|"
    )
    for shape in (0.6, 1.0, 3.0):
        named, unnamed = (undated_lives(shape, is_named, 1000) for is_named in (True, False))
        shares = {
            "named": mtbf_coverage(named),
            "unnamed": mtbf_coverage(unnamed),
            "unit": alarms(named)["unit"],
        }
        print_row(f"Weibull shape {shape:g}", shares)
