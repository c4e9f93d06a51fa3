"""Simulate the demo's downtime log: two years of the sludge centrifuges at a treatment works."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.weibull import Weibull

_SEED = 5
_START, _END = datetime(2024, 1, 1), datetime(2026, 1, 1)
_HEADER = "Work order,Equipment,Component,Downtime start,Downtime end,Order type,Cause,Cost"
_FIRST_WORK_ORDER = 40_001


class _Component(NamedTuple):
    life: Law  # in hours of running
    median_repair_hours: float
    parts_cost: float
    causes: dict[str, float]  # each with its share of the failures


# The feed pump stops often and briefly, the bearing seldom and for long: a jack-knife chart's two ends.
_COMPONENTS = {
    "feed pump": _Component(Exponential(1 / 1100), 2.5, 120, {"blockage": 0.75, "leak": 0.25}),
    "drive": _Component(Exponential(1 / 3200), 6.0, 450, {"overload trip": 0.6, "belt worn": 0.4}),
    "bearing": _Component(Weibull(2.2, 5200.0), 30.0, 2400, {"lubrication": 0.65, "imbalance": 0.35}),
}
# How fast each unit wears. One takes the gritty sludge, and is the bad one that the report should find.
_WEAR = {f"CF-{number:02}": 1.0 for number in range(1, 9)} | {"CF-06": 2.5}
_REPAIR_SPREAD = 0.6  # the standard deviation of the logarithm of a repair's length
_LABOUR_COST_AN_HOUR = 65
_SERVICE_EVERY_HOURS, _SERVICE_HOURS, _SERVICE_PARTS_COST = 2000, 8, 300
_SHARE_WITH_SECOND_ORDER = 0.1  # of breakdowns, on which a second trade books a work order of its own


class _Order(NamedTuple):
    """A row of the log."""

    start: datetime
    end: datetime
    unit: str
    component: str
    kind: str
    cause: str
    cost: float


def downtime_log() -> str:
    """Return CSV text with a row for each work order that stopped a centrifuge, in order of time."""
    rng = np.random.default_rng(_SEED)
    orders = sorted(order for unit, wear in _WEAR.items() for order in _orders_of_unit(unit, wear, rng))
    rows = [
        f"WO-{number},{order.unit},{order.component},{order.start:%Y-%m-%d %H:%M},{order.end:%Y-%m-%d %H:%M},"
        f"{order.kind},{order.cause},{order.cost:.2f}"
        for number, order in enumerate(orders, _FIRST_WORK_ORDER)
    ]
    return "\n".join([_HEADER, *rows, ""])


def _orders_of_unit(unit: str, wear: float, rng: np.random.Generator) -> Iterator[_Order]:
    """Yield a unit's work orders. Nothing ages while it stands, and a repair renews one component."""

    def new_life(name: str) -> float:
        return float(_COMPONENTS[name].life.sample((), rng)) / wear

    # The hours of running until each component fails, and under "" until the next service. None starts new.
    hours_left = {name: new_life(name) * rng.random() for name in _COMPONENTS}
    hours_left[""] = _SERVICE_EVERY_HOURS * rng.random()
    now = _START
    while True:
        due, ran = min(hours_left.items(), key=lambda item: item[1])
        hours_left = {name: left - ran for name, left in hours_left.items()}
        hours_left[due] = new_life(due) if due else _SERVICE_EVERY_HOURS
        start = now + timedelta(hours=ran)
        orders = _breakdown(unit, due, start, rng) if due else [_service(unit, start)]
        now = orders[0].end
        if now >= _END:
            return
        yield from orders


def _service(unit: str, start: datetime) -> _Order:
    cost = _SERVICE_PARTS_COST + _LABOUR_COST_AN_HOUR * _SERVICE_HOURS
    return _Order(start, start + timedelta(hours=_SERVICE_HOURS), unit, "", "Planned", "service", cost)


def _breakdown(unit: str, name: str, start: datetime, rng: np.random.Generator) -> list[_Order]:
    """Return the order for the whole repair, and at times another that overlaps its second half."""
    component = _COMPONENTS[name]
    hours = component.median_repair_hours * rng.lognormal(sigma=_REPAIR_SPREAD)
    cause = str(rng.choice(list(component.causes), p=list(component.causes.values())))
    labour, length = _LABOUR_COST_AN_HOUR * hours, timedelta(hours=hours)
    repair = _Order(start, start + length, unit, name, "Breakdown", cause, component.parts_cost + labour)
    if rng.random() >= _SHARE_WITH_SECOND_ORDER:
        return [repair]
    return [repair, repair._replace(start=start + length / 2, cost=labour / 2)]
