"""Record files for tests, and one simulated fleet whose lives are known without reading anything."""

import random
from dataclasses import dataclass
from datetime import date, timedelta

from fleetrel.records.gate.rules import polars_gate
from fleetrel.records.load import load_source
from fleetrel.records.source_grouping import group_into_sources

START = date(2020, 1, 1)


def write(folder, content, name="pumps.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def load(folder, *contents, gate=polars_gate, **settings):
    """The contents as the files of one source."""
    names = [f"pumps{index or ''}.csv" for index in range(len(contents))]
    files = [write(folder, content, name) for content, name in zip(contents, names, strict=True)]
    [source] = group_into_sources(files, {"name": "pumps", **settings})
    return load_source(source, gate)


def table(header, rows):
    lines = (",".join("" if cell is None else str(cell) for cell in row) for row in rows)
    return "\n".join([header, *lines]) + "\n"


def spans(loaded):
    """(lower, upper) of each life, in order, with counts written out."""
    rows = loaded.lives.select("lower", "upper", "count").rows()
    return in_order([(lower, upper) for lower, upper, count in rows for _ in range(count)])


def in_order(pairs):
    return sorted(pairs, key=lambda pair: (pair[0], pair[1] is None, pair[1]))


def set_aside(loaded):
    return dict(loaded.quarantine.select("line", "rule").rows())


def day(number):
    return START + timedelta(days=number)


@dataclass(frozen=True)
class Life:
    unit: str
    born: int  # days from START
    ended: int
    failed: bool
    commissioned: int

    @property
    def age(self):
        return self.ended - self.born

    @property
    def span(self):
        return self.age, self.age if self.failed else None


def simulated_fleet(seed, units=6, days=90):
    """Positions whose part is renewed at each failure, all watched until day `days`."""
    rng, lives = random.Random(seed), []
    for unit in range(units):
        commissioned = born = rng.randrange(20)
        while born < days:
            ended = born + 2 + int(rng.weibullvariate(40, 1.6))
            lives.append(Life(f"00{unit}", born, min(ended, days), ended < days, commissioned))
            born = ended
    return lives
