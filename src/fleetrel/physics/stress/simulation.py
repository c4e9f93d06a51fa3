"""The seeded Monte Carlo simulation of a stress case, which checks the quadrature independently.

Each trial is one part. Its outcome is its critical pair: the load that broke it or came closest to doing so,
and its strength at that moment.
"""

import numpy as np
from numpy.random import Generator
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Bounded
from fleetrel.physics.numerical_laws import cumulative_hazard_from
from fleetrel.physics.results import StressSimulation
from fleetrel.physics.stress.degradation import Degradation
from fleetrel.physics.stress.interference import Fatigue, Interference

_SCATTER_POINTS = 1000
_TRIALS_PER_BATCH = 200_000  # bounds the memory
# Under degradation every shock is simulated, so these limits trade precision against time.
_MAX_SHOCKS_PER_PART, _MAX_TOTAL_SHOCKS, _MIN_TRIALS = 20_000, 4e6, 1000


def simulate(
    model: Interference, loads: float, trials: int, seed: int, confidence: float
) -> StressSimulation | None:
    """Simulate `trials` parts that each meet this number of loads.

    Under degradation, fewer trials are run if each part meets many shocks, and the result is None if it meets
    too many to follow them one by one.
    """
    if isinstance(model, Degradation):
        survivable = (float(model.strength.quantile(0.9999)) - model.threshold) / model.loss
        shocks_per_part = max(1.0, min(loads * model.shock_probability, survivable))
        if shocks_per_part > _MAX_SHOCKS_PER_PART:
            return None
        trials = min(trials, max(_MIN_TRIALS, int(_MAX_TOTAL_SHOCKS / shocks_per_part)))
    rng = np.random.default_rng(seed)
    failures = 0
    for done in range(0, trials, _TRIALS_PER_BATCH):
        load, strength = _critical_pairs(model, loads, min(_TRIALS_PER_BATCH, trials - done), rng)
        failures += int((load > strength).sum())
        if done == 0:
            shown = np.flatnonzero(np.isfinite(load) & np.isfinite(strength))[:_SCATTER_POINTS]
            scatter = _to_six_digits(load[shown]), _to_six_digits(strength[shown])
    share = failures / trials
    standard_error = float(np.sqrt(share * (1 - share) / trials))
    probability = _clopper_pearson(failures, trials, confidence)
    return StressSimulation(trials, seed, failures, probability, standard_error, *scatter)


def _to_six_digits(values: Array) -> tuple[float, ...]:
    return tuple(float(f"{value:.6g}") for value in values)


def _clopper_pearson(failures: int, trials: int, confidence: float) -> Bounded:
    """Return the share of trials that failed, with its exact two-sided binomial bounds."""
    tail, survivors = (1 - confidence) / 2, trials - failures
    lower = float(special.betaincinv(failures, survivors + 1, tail)) if failures else 0.0
    upper = float(special.betaincinv(failures + 1, survivors, 1 - tail)) if survivors else 1.0
    return Bounded(failures / trials, lower, upper)


def _critical_pairs(model: Interference, loads: float, size: int, rng: Generator) -> tuple[Array, Array]:
    """Simulate `size` parts, and return the load and the strength of each one's critical pair."""
    strengths = model.strength.sample(size, rng)
    if isinstance(model, Fatigue):
        return np.full(size, model.strength_needed(floats(loads))), strengths
    counts = floats(rng.poisson(loads, size)) if model.poisson else np.full(size, loads)
    if isinstance(model, Degradation):
        return _critical_pairs_with_degradation(model, counts, strengths, rng)
    return _draw_largest_load(model.load, counts, np.inf, rng), strengths


@ignore_float_errors
def _draw_largest_load(load: Law, counts: Array, ceiling: Array | float, rng: Generator) -> Array:
    """Draw the largest of each count of loads, given that none is above the ceiling. Of none, it is -∞.

    With F the load's distribution function, F(largest) = F(ceiling) × U^(1 / count) for a uniform U.
    """
    log_cdf_at_ceiling = -cumulative_hazard_from(load.unreliability(ceiling), load.reliability(ceiling))
    log_cdf = log_cdf_at_ceiling - rng.standard_exponential(counts.size) / counts
    largest = load.age_at(cumulative_hazard_from(-np.expm1(log_cdf), np.exp(log_cdf)))
    return np.where(counts > 0, np.minimum(largest, ceiling), -np.inf)


@ignore_float_errors
def _critical_pairs_with_degradation(
    model: Degradation, loads_left: Array, strengths: Array, rng: Generator
) -> tuple[Array, Array]:
    """Take each part straight from one harmful load to the next, until it breaks or its loads run out.

    A load is harmful if it is above the threshold or above the part's present strength.
    """
    # A part that meets no harmful load is left with the largest of its harmless ones.
    critical_load = _draw_largest_load(model.load, loads_left, np.minimum(strengths, model.threshold), rng)
    critical_strength = strengths.copy()
    parts = np.arange(strengths.size)
    while parts.size:
        # A load is harmful with the probability exp(-hazard), so the harmless ones before it are geometric.
        hazard = model.load.cumulative_hazard(np.minimum(strengths, model.threshold))
        harmless_loads = np.floor(rng.standard_exponential(parts.size) / -np.log1p(-np.exp(-hazard)))
        loads_left = loads_left - harmless_loads - 1
        hit = loads_left >= 0
        parts, loads_left, strengths = parts[hit], loads_left[hit], strengths[hit]
        load = model.load.age_at(hazard[hit] + rng.standard_exponential(parts.size))
        is_closer = load - strengths > critical_load[parts] - critical_strength[parts]
        is_critical = is_closer | (load > strengths)
        critical_load[parts[is_critical]] = load[is_critical]
        critical_strength[parts[is_critical]] = strengths[is_critical]
        survived = load <= strengths
        parts, loads_left, strengths = parts[survived], loads_left[survived], strengths[survived] - model.loss
    return critical_load, critical_strength
