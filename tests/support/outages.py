"""A simulated plant whose units stop for repairs and for planned work, and its outage log."""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from support.records import load, table

_START = datetime(2020, 1, 1)


@dataclass(frozen=True)
class Plant:
    """The stops of a plant, as (unit, component or None if planned, start, end), in days from its start."""

    stops: list[tuple[int, str | None, float, float]]

    @classmethod
    def simulate(
        cls, seed, days, units=40, shape=2.0, repair=10.0, repair_shape=2.0, planned=0.0, parts=("pump",)
    ):
        """Lives are Weibull, of scale 40 days' up-time. A stop of `planned` days comes about every 10."""
        random, stops = np.random.default_rng(seed), []
        for unit in range(units):
            now, left = 0.0, {part: 40 * random.weibull(shape) * random.uniform() for part in parts}
            while now < days:
                to_planned = random.exponential(10) if planned else np.inf
                run, cause = min([(to_planned, None), *((time, part) for part, time in left.items())])
                left = {part: time - run for part, time in left.items()}
                if cause:
                    left[cause] = 40 * random.weibull(shape)
                length = random.gamma(repair_shape, repair / repair_shape) if cause else planned
                stops.append((unit, cause, now + run, now + run + length))
                now += run + length
        return cls(stops)

    def lives(self, folder, day, under_way="whole", **settings):
        """Read the log as exported on this day. Stops then under way are whole, open-ended or missing."""
        rows = [
            (
                f"M{unit}",
                cause,
                "failure" if cause else "planned",
                _date(start),
                _date(end) if end <= day or under_way == "whole" else None,
            )
            for unit, cause, start, end in self.stops
            if (end if under_way == "missing" else start) <= day
        ]
        settings = {
            "shape": "outages",
            "failed": ("failure",),
            "time_unit": "days",
            "as_of": _date(day),
            **settings,
        }
        return load(folder, table("unit,component,status,start,end", rows), **settings).lives

    def failed_units(self, start, end, part="pump"):
        """The unit of each failure of the part between two days."""
        return [unit for unit, cause, day, _ in self.stops if cause == part and start < day <= end]


def _date(day):
    return f"{_START + timedelta(days=day):%Y-%m-%d %H:%M:%S}"
