"""Rough figures for how long parts wait for spares and crews, each taken alone as a birth-death chain.

No result rests on them. They start simulations near their long run, and searches near the best plan.
"""

from functools import cached_property

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors, sum_by_bin
from fleetrel.system.service.plant import Plant

_DEVIATIONS = 10  # above the mean number of orders under way, beyond which none are followed


class RoughLoads:
    """The demand that a plant's failures put on its stores and crews."""

    def __init__(self, plant: Plant) -> None:
        self._plant = plant
        self._fewest: dict[str, int] = {}
        parts, diagram = plant.parts, plant.diagram
        self.repair_times = floats([part.upkeep.repair.mean if part.upkeep.repair else 0.0 for part in parts])
        self.hidden_times = floats([(part.upkeep.inspection or 0.0) / 2 for part in parts])
        speeds = diagram.speeds(diagram.first_on_duty[:, None], np.arange(len(parts)))[:, 0]
        shock_rates = floats([sum(1 / shock.life.mean for shock in part.shocks) for part in parts])
        self._hazards = speeds / floats([part.life.mean for part in parts]) + shock_rates
        self.failure_rates = self._hazards / (1 + self._hazards * (self.repair_times + self.hidden_times))

    @property
    def crews_busy(self) -> float:
        """How many crews would be at work on average, if no repair ever waited."""
        return float(self.failure_rates @ self.repair_times)

    def orders_under_way(self, component: str) -> float:
        """The mean number of orders that a store would have open, if it never ran out."""
        demand = self.failure_rates[self._plant.copies[component]].sum()
        return float(demand * self._plant.stores[component].lead_time.mean)

    def ample_stock(self, component: str) -> int:
        """A stock that all but never runs out."""
        orders = self.orders_under_way(component)
        return int(orders + _DEVIATIONS * np.sqrt(orders)) + _DEVIATIONS + len(self._plant.copies[component])

    def short_of_spares(self, component: str, stock: int) -> float:
        """The mean number of a component's copies that wait for a spare."""
        chances = self._shortages(component, stock)
        return float(chances @ np.arange(len(chances)))

    def fewest_to_lose_output(self, component: str) -> int:
        """How many of a component's copies must be down to lose output; 1 if it takes other parts too."""
        if component not in self._fewest:
            copies, diagram = self._plant.copies[component], self._plant.diagram
            up = np.ones((len(self._plant.parts), len(copies) + 1), dtype=bool)
            up[copies] = np.arange(len(copies))[:, None] >= np.arange(len(copies) + 1)
            works, output = diagram.evaluate(up, np.ones((diagram.duty_count, up.shape[1]), dtype=bool))
            self._fewest[component] = max(int((~works | (output < output[0])).argmax()), 1)
        return self._fewest[component]

    def chance_of_loss(self, component: str, stock: int) -> float:
        """The chance that so many copies are down, be it for want of a spare or while they are mended."""
        copies, fewest = self._plant.copies[component], self.fewest_to_lose_output(component)
        mending = float((self.failure_rates * (self.repair_times + self.hidden_times))[copies].mean())
        chances, short = self._shortages(component, stock), np.arange(fewest)
        enough_others = special.bdtrc(fewest - short - 1, len(copies) - short, mending)
        return float(chances[:fewest] @ enough_others + chances[fewest:].sum())

    def _shortages(self, component: str, stock: int) -> Array:
        """The chances that 0, 1, 2, ... of a component's copies wait for a spare."""
        copies = len(self._plant.copies[component])
        orders = np.arange(stock + copies + 1)
        short = np.maximum(orders - stock, 0)
        births = self.orders_under_way(component) * (1 - short[:-1] / copies)
        return sum_by_bin(short, _birth_death_chances(births, orders[1:]))

    def short_of_crews(self, crews: int) -> float:
        """The mean number of parts that wait for a crew."""
        count = len(self._plant.repaired)
        failed = np.arange(count + 1)
        births = float(self._hazards @ self.repair_times) * (1 - failed[:-1] / count)
        return float(
            _birth_death_chances(births, np.minimum(failed[1:], crews)) @ np.maximum(failed - crews, 0)
        )

    @cached_property
    def downtimes(self) -> Array:
        """The mean time from each part's failure to the end of its repair, with waits by Little's law."""
        plant, times = self._plant, self.repair_times + self.hidden_times
        queues = [
            (plant.copies[name], self.short_of_spares(name, store.stock))
            for name, store in plant.stores.items()
        ]
        if plant.shared_crews:
            queues.append((plant.repaired, self.short_of_crews(plant.shared_crews)))
        for parts, waiting in queues:
            if waiting > 0:
                times[parts] += waiting / (self.failure_rates[parts].sum() * (1 - waiting / len(parts)))
        return times


@ignore_float_errors
def _birth_death_chances(births: Array, deaths: Indices) -> Array:
    """Return the long-run chance of each state, from the rates up out of and down into each but the last."""
    logs = np.r_[0.0, np.cumsum(np.log(births / deaths))]
    weights = np.exp(logs - logs.max())
    return floats(weights / weights.sum())
