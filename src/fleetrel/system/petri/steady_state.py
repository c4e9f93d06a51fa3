"""The long run of a Markov chain, with the digits of its rare states kept."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors

_DENSE = 400  # states
_FACTOR_WORK = 3e9
_SWEEP_WORK = 1.5e9


class NotSettled(Exception):
    """The iteration did not converge within its work limit."""


def mean_time_to_leave(rates: sparse.csr_array, exits: Array, start: Array) -> float:
    """`start` may add up to less than 1: the rest has left at time 0."""
    return float(start.sum() * _occupancy(rates, exits, start / start.sum()).sum())


def long_run_share(rates: sparse.csr_array, start: Array, wanted: Mask) -> float:
    """The share of time spent in the `wanted` states, whichever closed class the chain ends in."""
    _, classes = csgraph.connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    passing = np.isin(classes, classes[source[classes[source] != classes[target]]])
    arrivals = np.where(passing, 0.0, start)
    if (leaving := start[passing].sum()) > 0:
        outward = rates[passing][:, ~passing]
        time = _occupancy(rates[passing][:, passing], outward.sum(axis=1), start[passing] / leaving)
        arrivals[~passing] += leaving * (time @ outward)
    chances, share = np.bincount(classes, arrivals), np.bincount(classes, wanted) / np.bincount(classes)
    for mixed in np.flatnonzero((chances > 0) & (share > 0) & (share < 1)):
        members = classes == mixed
        share[mixed] = _stationary(rates[members][:, members])[wanted[members]].sum()
    return float(chances @ share)


@ignore_float_errors
def _occupancy(rates: sparse.csr_array, exits: Array, start: Array) -> Array:
    """The mean time in each state before an exit, from the chain that starts again after each."""
    restart = [[None, sparse.csr_array(start[None, :])], [sparse.csr_array(exits[:, None]), rates]]
    shares = _stationary(sparse.block_array(restart, format="csr"))
    return floats(shares[1:] / shares[0])


def _stationary(rates: sparse.csr_array) -> Array:
    shares = _eliminate(rates.toarray()) if rates.shape[0] <= _DENSE else _iterate(rates)
    return floats(shares / shares.sum())


@ignore_float_errors
def _eliminate(rates: Array) -> Array:
    """The Grassmann-Taksar-Heyman elimination, which never subtracts."""
    size = len(rates)
    totals = np.ones(size)
    for k in range(size - 1, 0, -1):
        totals[k] = max(rates[k, :k].sum(), 1e-290)
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k] / totals[k])
    shares = np.zeros(size)
    shares[0] = 1.0
    for k in range(1, size):
        shares[k] = shares[:k] @ rates[:k, k] / totals[k]
        shares /= shares.max()
    return shares


@ignore_float_errors
def _iterate(rates: sparse.csr_array) -> Array:
    """Inverse iteration where the factors stay sparse, and Gauss-Seidel sweeps where they would not."""
    from scipy.sparse.linalg import splu

    size, totals = rates.shape[0], rates.sum(axis=1)
    source, target = rates.nonzero()
    if size * float(np.median(np.abs(source - target))) ** 2 <= _FACTOR_WORK:
        solved, carried, order = rates, sparse.diags_array(1e-11 * totals), "COLAMD"
        totals, sweeps, kept = totals * (1 + 1e-11), 200, 0.0
    else:
        solved, carried, order = sparse.triu(rates), sparse.tril(rates, format="csr"), "NATURAL"
        sweeps, kept = int(_SWEEP_WORK / (3 * rates.nnz)), 0.1
    factors = splu((sparse.diags_array(totals) - solved).T.tocsc(), order, diag_pivot_thresh=0.0)
    shares = np.full(size, 1 / size)
    for _ in range(sweeps):
        better = factors.solve(shares @ carried)
        better = kept * shares + (1 - kept) * better / better.sum()
        if (np.abs(better - shares) <= 1e-11 * better + 1e-60).all():
            return floats(better)
        shares = better
    raise NotSettled
