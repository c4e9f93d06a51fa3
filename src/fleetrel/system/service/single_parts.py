"""The availability of a part that depends on no other, for any laws of life T and of repair R.

If failures show at once, it is down for the share E[R] / (E[T] + E[R]) of the long run.

If it is inspected every τ, each cycle runs from one discovery to the next, and so starts at an inspection.
Let Ψ(s) be the chance that (R + T) mod τ is at most s. A cycle lasts C = E[R] + E[T] + ∫Ψ on average, and at
the time s after an inspection the part is down with the chance

    τ / C × (Ψ(s) + Σ P(R > kτ + s)), over k = 0, 1, 2, ...
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.numerical_laws import map_in_chunks
from fleetrel.system.parts.upkeep import Duration
from fleetrel.system.service.figures import PartFigures, PieceFigures
from fleetrel.system.service.inspections import TimeGrid, interpolate, time_grid
from fleetrel.system.service.plant import ServicedPart

_SUMMED_INTERVALS = 256  # beyond so many, a law is smooth within an interval and the sum is an integral
_REPAIR_QUANTILE_EDGES = floats([0.0, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999, 0.99999, 1.0])
_REPAIR_ORDER = 6  # points in each panel between those edges
_LONG_REPAIR, _MAX_KINKS = 0.99999, 24  # kinks are heeded up to this quantile, or for so many intervals
_HIGHEST_LEVEL = 1 - 1e-15  # the quantile at 1 is infinite
_PHASE_DECIMALS = 12  # phases that agree to so many, as shares of the interval, are worked out once
_RENEWAL_STEPS = 4096
_CYCLES_TO_SETTLE = 64  # after so many, the availability is taken to be that of the long run
_WRAP_AROUND = 1e-8  # how far the damping in a renewal equation suppresses what the FFT wraps around


@ignore_float_errors
def single_part_figures(part: ServicedPart, phases: TimeGrid) -> PieceFigures:
    """Compute the long-run figures of one independent part, at the phases of the inspection cycle."""
    life, repair, interval = part.life, part.upkeep.repair or Duration(0.0), part.upkeep.inspection
    if part.fixed:
        up, down, failures = floats([[part.fixed.working], [part.fixed.failed], [0.0]])
    elif life.mean == math.inf or life.law is None:  # sooner or later it gets a life that never ends
        up, down, failures = floats([[1.0], [0.0], [0.0]])
    elif interval is None:
        up, down, failures = floats([[life.mean], [repair.mean], [1.0]]) / (life.mean + repair.mean)
    else:
        down, failures = _inspected(life.law, life.mean, repair, interval, phases)
        up = 1 - down
    weights = phases.weights if len(down) > 1 else np.ones(1)
    capacity, no_store = 1.0 if part.upkeep.capacity is None else part.upkeep.capacity, floats([np.nan])
    return PieceFigures(
        up=up[None],
        down=down[None],
        outage_rate=failures[None],
        output={0.0: down[None], capacity: up[None]} if capacity else {0.0: np.ones((1, 1))},
        critical=down[None],
        regained=capacity * down[None],
        blame=down[None] @ weights,
        parts=PartFigures(
            down=down[None] @ weights,
            failure_rate=failures[None] @ weights,
            fill_rate=no_store,
            fill_rate_error=no_store,
        ),
    )


def _inspected(
    life: Law, mean_life: float, repair: Duration, interval: float, phases: TimeGrid
) -> tuple[Array, Array]:
    """Return the chance of being down, and the rate of failing, at each phase."""
    own = time_grid(interval, [(interval, 0.0 if repair.law else repair.mean)])
    own_failed_by, own_density = _failure_phases(life, repair, interval, own.times)
    cycle = repair.mean + mean_life + interval * own_failed_by @ own.weights
    shares = (phases.times / interval % 1).round(_PHASE_DECIMALS)
    _, first, position = np.unique(shares, return_index=True, return_inverse=True)
    offsets = phases.times[first] % interval

    def at_offsets(own_values: Array) -> Array:
        return interpolate(own, interval, own_values, offsets)

    if repair.law:
        over_by = _folded_chance(repair.law, interval, own.times)
        in_repair = repair.mean / interval + over_by @ own.weights - at_offsets(over_by)
    else:
        in_repair = np.ceil((repair.mean - offsets) / interval)
    down = np.clip(interval / cycle * (at_offsets(own_failed_by) + in_repair), 0.0, 1.0)
    density = np.maximum(at_offsets(own_density), 0.0)[position]
    # Scaled to one failure a cycle, which a quadrature of an unbounded density would miss slightly.
    return down[position], density / (density @ phases.weights) / cycle


def _failure_phases(life: Law, repair: Duration, interval: float, offsets: Array) -> tuple[Array, Array]:
    """Return Ψ and its density at each offset, as means over the lengths of repair."""
    ends = np.r_[0.0, offsets][:, None]
    repairs, chances = np.full(ends.shape, repair.mean), np.ones(ends.shape)
    if repair.law:
        # The integrand has a kink wherever a repair ends just at the offset, so panels must end there too.
        spanned = min(math.ceil(repair.quantile(_LONG_REPAIR) / interval), _MAX_KINKS)
        kinks = repair.law.unreliability(ends + interval * np.arange(spanned))
        edges = np.sort(np.hstack([np.tile(_REPAIR_QUANTILE_EDGES, (len(ends), 1)), kinks]), axis=1)
        levels, weights = gauss_legendre(edges[:, :-1], edges[:, 1:], _REPAIR_ORDER)
        repairs = np.maximum(repair.law.quantile(np.minimum(levels, _HIGHEST_LEVEL).ravel()), 0.0)
        repairs, chances = repairs.reshape(len(ends), -1), weights.reshape(len(ends), -1)
    ages = (ends - repairs) % interval
    # How far the chance of failing by an age lies above an even spread over the interval.
    excess = ((_folded_chance(life, interval, ages) - ages / interval) * chances).sum(axis=1)
    density = (_folded_density(life, interval, ages) * chances).sum(axis=1)
    return offsets / interval + excess[1:] - excess[0], density[1:]


def _folded_chance(law: Law, interval: float, offsets: Array) -> Array:
    """Return the chance that a time from this law, modulo the interval, is at most each offset."""
    summed = _sum_over_intervals(law.unreliability, interval, offsets)
    at_starts = law.unreliability(interval * np.arange(1, _SUMMED_INTERVALS)).sum()
    beyond = law.reliability(interval * (_SUMMED_INTERVALS - 0.5) + offsets / 2)
    return floats(summed - at_starts + offsets / interval * beyond)


def _folded_density(law: Law, interval: float, offsets: Array) -> Array:
    beyond = law.reliability(interval * (_SUMMED_INTERVALS - 0.5) + offsets) / interval
    return np.nan_to_num(_sum_over_intervals(law.density, interval, offsets), posinf=0.0) + beyond


def _sum_over_intervals(function: Callable[[Array], Array], interval: float, offsets: Array) -> Array:
    starts = interval * np.arange(_SUMMED_INTERVALS)[:, None]
    return map_in_chunks(lambda chunk: function(starts + chunk).sum(axis=0), offsets, _SUMMED_INTERVALS)


@ignore_float_errors
def down_from_new(part: ServicedPart, times: Array) -> Array:
    """Return the chance that a part whose failures show at once is down at each time, from its present age.

    Failures are counted on a grid by the renewal equation, M = F₁ + M ∗ G ∗ F, where F₁, F and G are the laws
    of the first life, of later ones and of the repair. The part is down while the last one's repair lasts.
    """
    repair, life, first_life = part.upkeep.repair, part.life.law, part.first_life.law
    if repair is None or life is None or first_life is None:
        return np.full(len(times), part.fixed.failed if part.fixed else 0.0)
    if part.life.rate is not None and part.first_life.rate == part.life.rate and repair.rate:
        total = part.life.rate + repair.rate
        return floats(-part.life.rate / total * np.expm1(-total * times))
    cycle = part.life.mean + repair.mean
    span = min(float(times.max()), _CYCLES_TO_SETTLE * cycle)
    edges = np.linspace(0.0, span, _RENEWAL_STEPS + 1)
    size = 2 * _RENEWAL_STEPS
    damping = _WRAP_AROUND ** (np.arange(_RENEWAL_STEPS) / size)

    def transform(sequence: Array) -> NDArray[np.complex128]:
        return np.fft.rfft(sequence * damping, size)

    lasting = _mean_survival(repair, edges)
    # The fall in a mean survival from step to step shares each time between its two nearest grid points.
    repairs, lives = (-np.diff(each, prepend=1.0) for each in (lasting, _mean_survival(part.life, edges)))
    first_failures = np.diff(first_life.unreliability(edges[1:]), prepend=0.0)
    failures = transform(first_failures) / (1 - transform(repairs) * transform(lives))
    down = np.fft.irfft(failures * transform(lasting), size)[:_RENEWAL_STEPS] / damping
    on_grid = np.r_[0.0, np.clip(down, 0.0, 1.0)]
    return np.interp(times, edges, on_grid, right=repair.mean / cycle)


def _mean_survival(duration: Duration, edges: Array) -> Array:
    """Return the mean, within each step between the edges, of the chance that a duration is not yet over."""
    step = edges[1]
    if duration.law is None:
        return floats(np.clip((duration.mean - edges[:-1]) / step, 0.0, 1.0))
    ages, weights = gauss_legendre(edges[:-1], edges[1:], 2)
    means = (duration.law.reliability(ages) * weights).sum(axis=1) / step
    first_step = time_grid(step)  # a whole repair may lie within it
    means[0] = duration.law.reliability(first_step.times) @ first_step.weights
    return floats(means)
