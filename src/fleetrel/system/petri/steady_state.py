"""The long run of a continuous-time Markov chain, with the digits of its rare states kept.

`rates` is always a square matrix of the rates from each state to every other, with nothing on its diagonal.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fleetrel.base.arrays import Array, Indices, Mask, floats, ignore_float_errors, sum_by_bin

_MAX_DENSE = 400  # states, up to which elimination is used; it costs the cube of their number
_SMALLEST_RATE = 1e-290  # stands for a rate that has underflowed, so that it can be divided by
_MAX_FACTOR_WORK = 3e9  # states × bandwidth², for a sparse LU factorisation
_SHIFT = 1e-11  # of inverse iteration, as a share of the diagonal: just enough to make the matrix regular
_MAX_INVERSE_STEPS = 200
_MAX_SWEEP_WORK, _SWEEP_WORK_PER_RATE = 1.5e9, 3  # of Gauss-Seidel: for all its sweeps, and within one
_DAMPING = 0.1  # the share of the old solution that a sweep keeps, so that it cannot oscillate
_RELATIVE_TOLERANCE, _ABSOLUTE_TOLERANCE = 1e-11, 1e-60  # on the change in each state's share


class NotConvergedError(Exception):
    """An iteration did not converge within its work limit."""


def mean_time_to_exit(rates: sparse.csr_array, exit_rates: Array, start: Array) -> float:
    """Return the mean time until the chain leaves these states, each at its rate in `exit_rates`.

    `start` is the chance of each state at time 0. It may add up to less than 1: the rest has already left.
    """
    return float(start.sum() * mean_times_before_exit(rates, exit_rates, start / start.sum()).sum())


def long_run_share(rates: sparse.csr_array, start: Array, wanted: Mask) -> float:
    """Return the long-run share of time in the `wanted` states, from the chance of each state at time 0."""
    class_of, class_chances = _final_classes(rates, start)
    # Counting states is right for a class that is all wanted, or not at all. The others need solving.
    class_shares = np.bincount(class_of, wanted) / np.bincount(class_of)
    for mixed in np.flatnonzero((class_chances > 0) & (class_shares > 0) & (class_shares < 1)):
        members = class_of == mixed
        class_shares[mixed] = _stationary_distribution(rates[members][:, members])[wanted[members]].sum()
    return float(class_chances @ class_shares)


def long_run_distribution(rates: sparse.csr_array, start: Array) -> Array:
    """Return the long-run share of time in each state, from the chance of each at time 0."""
    class_of, class_chances = _final_classes(rates, start)
    shares = np.zeros(len(start))
    for closed in np.flatnonzero(class_chances > 0):
        members = class_of == closed
        shares[members] = class_chances[closed] * _stationary_distribution(rates[members][:, members])
    return shares


def _final_classes(rates: sparse.csr_array, start: Array) -> tuple[Indices, Array]:
    """Return the class of each state, and the chance that the chain ends in each class.

    It ends in one of its closed classes, which are the sets of states that it cannot leave.
    """
    _, class_of = csgraph.connected_components(rates, connection="strong")
    source, target = rates.nonzero()
    leaves_class = class_of[source] != class_of[target]
    transient = np.isin(class_of, class_of[source[leaves_class]])
    arrivals = np.where(transient, 0.0, start)  # the chance of first entering a closed class at each state
    starts_transient = start[transient].sum()
    if starts_transient > 0:
        within, outward = rates[transient][:, transient], rates[transient][:, ~transient]
        times = mean_times_before_exit(within, outward.sum(axis=1), start[transient] / starts_transient)
        arrivals[~transient] += starts_transient * (times @ outward)
    return class_of, sum_by_bin(class_of, arrivals)


@ignore_float_errors
def mean_times_before_exit(rates: sparse.csr_array, exit_rates: Array, start: Array) -> Array:
    """Return the mean time spent in each state before the chain exits.

    An added state catches every exit, and starts the chain again after a mean time of 1. The long-run share
    of each state, over that of the added one, is then its mean time in one cycle.
    """
    restarting = [[None, sparse.csr_array(start[None, :])], [sparse.csr_array(exit_rates[:, None]), rates]]
    shares = _stationary_distribution(sparse.block_array(restarting, format="csr"))
    return floats(shares[1:] / shares[0])


def _stationary_distribution(rates: sparse.csr_array) -> Array:
    """Return the long-run share π of each state of an irreducible chain, with the generator Q: π Q = 0."""
    shares = _gth_elimination(rates.toarray()) if rates.shape[0] <= _MAX_DENSE else _solve_iteratively(rates)
    return floats(shares / shares.sum())


@ignore_float_errors
def _gth_elimination(rates: Array) -> Array:
    """Return a multiple of π by the Grassmann-Taksar-Heyman elimination, which never subtracts.

    States are removed from the last down, each passing what flows into it on to those that are left. Their
    shares then follow from the first up. `rates` is overwritten.
    """
    size = len(rates)
    rate_out = np.ones(size)
    for k in range(size - 1, 0, -1):
        rate_out[k] = max(rates[k, :k].sum(), _SMALLEST_RATE)
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k] / rate_out[k])
    shares = np.zeros(size)
    shares[0] = 1.0
    for k in range(1, size):
        shares[k] = shares[:k] @ rates[:k, k] / rate_out[k]
        shares /= shares.max()  # so that they cannot overflow
    return shares


@ignore_float_errors
def _solve_iteratively(rates: sparse.csr_array) -> Array:
    """Return π by splitting -Q into M - N, and solving π′ M = π N again and again.

    Where LU factors stay sparse, M is all of -Q with a tiny shift, which is inverse iteration and takes few
    steps. Elsewhere M is the upper triangle, which is the Gauss-Seidel method.
    """
    from scipy.sparse.linalg import splu

    size, rate_out = rates.shape[0], rates.sum(axis=1)
    source, target = rates.nonzero()
    bandwidth = float(np.median(np.abs(source - target)))
    if size * bandwidth**2 <= _MAX_FACTOR_WORK:
        m, n = sparse.diags_array(rate_out * (1 + _SHIFT)) - rates, sparse.diags_array(_SHIFT * rate_out)
        ordering, max_steps, damping = "COLAMD", _MAX_INVERSE_STEPS, 0.0
    else:
        m, n = sparse.diags_array(rate_out) - sparse.triu(rates), sparse.tril(rates, format="csr")
        max_steps = int(_MAX_SWEEP_WORK / (_SWEEP_WORK_PER_RATE * rates.nnz))
        ordering, damping = "NATURAL", _DAMPING
    factors = splu(m.T.tocsc(), ordering, diag_pivot_thresh=0.0)
    shares = np.full(size, 1 / size)
    for _ in range(max_steps):
        solved = factors.solve(shares @ n)
        improved = damping * shares + (1 - damping) * solved / solved.sum()
        if (np.abs(improved - shares) <= _RELATIVE_TOLERANCE * improved + _ABSOLUTE_TOLERANCE).all():
            return floats(improved)
        shares = improved
    raise NotConvergedError
