"""What a plan may set: the number of crews, each stock and each inspection interval.

Each is a *lever* with whole levels. A higher level costs more, and makes parts wait less.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from fleetrel.base.arrays import Array, floats
from fleetrel.system.parts.upkeep import ServiceTerms
from fleetrel.system.service.long_run import LongRun
from fleetrel.system.service.plant import Plant
from fleetrel.system.service.waiting import RoughLoads

# The inspections that may be made within the file's interval. Simple ratios keep the calendar short.
FREQUENCIES = (
    1 / 24,
    1 / 12,
    1 / 8,
    1 / 6,
    1 / 4,
    1 / 3,
    1 / 2,
    2 / 3,
    1,
    1.5,
    2,
    3,
    4,
    6,
    8,
    12,
    16,
    24,
    48,
    96,
)

Levels = tuple[int, ...]  # one for each lever


class Lever(NamedTuple):
    kind: Literal["crew", "spare", "inspection"]
    name: str  # of the component; empty for the crews
    given: int  # the level in the file
    lowest: int
    highest: int  # more would gain nothing
    price: float  # for a unit of time: of a crew, of a spare, or of inspecting as often as the file does

    @property
    def levels(self) -> range:
        return range(self.lowest, self.highest + 1)

    def cost(self, level: int) -> float:
        return self.price * (FREQUENCIES[level] if self.kind == "inspection" else level)

    def exposure(self, level: int, plant: Plant, loads: RoughLoads) -> float:
        """Return a rough figure to which the losses that this lever bears on are in proportion.

        For a store it is the chance that enough copies are down to lose output. Otherwise it is the mean
        number of the lever's parts that are down.
        """
        if self.kind == "spare":
            return loads.chance_of_loss(self.name, level)
        parts = self.parts(plant)
        down = float(loads.failure_rates[parts] @ loads.downtimes[parts])
        return max(down - self.waiting(self.given, plant, loads), 0.0) + self.waiting(level, plant, loads)

    def waiting(self, level: int, plant: Plant, loads: RoughLoads) -> float:
        """Return roughly how many parts are down for want of more of this, on average."""
        if self.kind == "crew":
            return loads.short_of_crews(level)
        if self.kind == "spare":
            return loads.short_of_spares(self.name, level)
        copies = self.parts(plant)
        return float(loads.failure_rates[copies] @ loads.hidden_times[copies]) / FREQUENCIES[level]

    def losses(self, plant: Plant, loads: RoughLoads, run: LongRun) -> Array:
        """Return the availability and the output that were lost through this lever's parts."""
        parts = self.parts(plant)
        at_once = loads.fewest_to_lose_output(self.name) if self.kind == "spare" else 1  # each is blamed
        return floats([run.critical[parts].sum(), run.regained[parts].sum()]) / at_once

    def parts(self, plant: Plant) -> list[int]:
        return plant.repaired if self.kind == "crew" else plant.copies[self.name]


def levers_of(plant: Plant, terms: ServiceTerms) -> list[Lever]:
    """List all the levers of a plant, whether or not they have a price."""
    loads, levers = RoughLoads(plant), []
    if most := len(plant.repaired):
        levers.append(Lever("crew", "", min(plant.crew_count, most), 1, most, terms.crew_cost))
    for name, store in plant.stores.items():
        ample = loads.ample_stock(name)
        levers.append(Lever("spare", name, min(store.stock, ample), 0, ample, store.holding_cost))
    for name, interval in plant.intervals.items():
        price = len(plant.copies[name]) * plant.upkeep[name].inspection_cost / interval
        levers.append(Lever("inspection", name, FREQUENCIES.index(1), 0, len(FREQUENCIES) - 1, price))
    return levers


def at_levels(plant: Plant, levers: Sequence[Lever], levels: Levels, *, as_bound: bool = False) -> Plant:
    """Set a plant's levers. `as_bound` leaves out a store at its highest level, which is quicker to solve."""
    upkeep, crews = dict(plant.upkeep), plant.crews
    for lever, level in zip(levers, levels, strict=True):
        if lever.kind == "crew":
            crews = level
        elif lever.kind == "spare":
            store = (
                None
                if as_bound and level == lever.highest
                else plant.stores[lever.name]._replace(stock=level)
            )
            upkeep[lever.name] = upkeep[lever.name]._replace(store=store)
        else:
            interval = plant.intervals[lever.name] / FREQUENCIES[level]
            upkeep[lever.name] = upkeep[lever.name]._replace(inspection=interval)
    return replace(plant.with_upkeep(upkeep), crews=crews)


def with_intervals_times(plant: Plant, factor: float) -> Plant:
    """Multiply all the inspection intervals by one factor, which keeps them in step."""
    return plant.with_upkeep(
        {
            name: plant.upkeep[name]._replace(inspection=factor * every)
            for name, every in plant.intervals.items()
        }
    )
