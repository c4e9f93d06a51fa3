"""Tables of failure counts, read as a user's file would be."""

from itertools import repeat

import numpy as np
from support.records import load, table


def counted_lives(folder, failures, exposure, **columns):
    """The lives of a table of counts. Units are numbered unless `unit` is given, or is None for no names."""
    failures, exposure = np.broadcast_arrays(failures, exposure)
    columns = {"unit": [f"P{k}" for k in range(len(failures))], **columns}
    columns = {name: each for name, each in columns.items() if each is not None}
    columns = {"failed": failures, "exposure": exposure, **columns}
    rows = zip(*(each if np.ndim(each) else repeat(each) for each in columns.values()), strict=False)
    roles = {name: (name,) for name in columns}
    return load(folder, table(",".join(columns), rows), shape="counts", map=roles, time_unit="days").lives


def unlike_counts(random, exposure, rate=0.01, spread=1.0):
    """Poisson counts of units whose own rates are gamma, with this mean and squared relative deviation."""
    factor = random.gamma(1 / spread, spread, np.shape(exposure)) if spread else 1.0
    return random.poisson(rate * factor * np.asarray(exposure))
