"""The seeded simulation of a stress case, which shares no integral with the quadrature."""

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Bounded
from fleetrel.physics.derived_laws import hazard_from
from fleetrel.physics.results import StressSimulation
from fleetrel.physics.stress.degradation import Degradation
from fleetrel.physics.stress.interference import Fatigue, Interference

_SCATTER = 1000
_BATCH = 200_000
_MOST_BLOWS = 20_000  # on one part
_WORK = 4e6  # blows in all
_FEWEST = 1000


def simulate(
    model: Interference, loads: float, trials: int, seed: int, confidence: float
) -> StressSimulation | None:
    """None when each part meets too many damaging loads to follow them one by one."""
    if isinstance(model, Degradation):
        reserve = (float(model.strength.quantile(0.9999)) - model.threshold) / model.loss
        blows = max(1.0, min(loads * float(model.load.reliability(model.threshold)), reserve))
        if blows > _MOST_BLOWS:
            return None
        trials = min(trials, max(_FEWEST, int(_WORK / blows)))
    generator = np.random.default_rng(seed)
    failures, scatter = 0, np.empty((2, 0))
    for done in range(0, trials, _BATCH):
        pairs = _closest_calls(model, loads, min(_BATCH, trials - done), generator)
        failures += int((pairs[0] > pairs[1]).sum())
        scatter = scatter if done else pairs[:, np.isfinite(pairs).all(axis=0)][:, :_SCATTER]
    share, tail = failures / trials, (1 - confidence) / 2
    lower = float(special.betaincinv(failures, trials - failures + 1, tail)) if failures else 0.0
    upper = float(special.betaincinv(failures + 1, trials - failures, 1 - tail)) if share < 1 else 1.0
    return StressSimulation(
        trials,
        seed,
        failures,
        Bounded(share, lower, upper),
        float(np.sqrt(share * (1 - share) / trials)),
        *(tuple(float(f"{value:.6g}") for value in row) for row in scatter),
    )


def _closest_calls(model: Interference, loads: float, size: int, generator: np.random.Generator) -> Array:
    """For each simulated part, the load that came closest to breaking it and its strength then."""
    strengths = model.strength.sample(size, generator)
    if isinstance(model, Fatigue):
        return np.stack([np.full(size, model.demand(floats(loads))), strengths])
    counts = floats(generator.poisson(loads, size)) if model.poisson else np.full(size, loads)
    if isinstance(model, Degradation):
        return _worn_down(model, counts, strengths, generator)
    return np.stack([_largest(model.load, counts, np.inf, generator), strengths])


@ignore_float_errors
def _largest(load: Law, counts: Array, ceiling: Array | float, generator: np.random.Generator) -> Array:
    """The largest of so many loads, none of which is above the ceiling."""
    below = -hazard_from(load.unreliability(ceiling), load.reliability(ceiling))
    log_share = below - generator.standard_exponential(counts.size) / counts
    largest = load.age_at(hazard_from(-np.expm1(log_share), np.exp(log_share)))
    return np.where(counts > 0, np.minimum(largest, ceiling), -np.inf)


@ignore_float_errors
def _worn_down(model: Degradation, left: Array, strengths: Array, generator: np.random.Generator) -> Array:
    """Each part is taken from one load that can harm it straight to the next."""
    closest = np.stack(
        [_largest(model.load, left, np.minimum(strengths, model.threshold), generator), strengths]
    )
    parts = np.arange(strengths.size)
    while parts.size:
        harmless = model.load.cumulative_hazard(np.minimum(strengths, model.threshold))
        waits = generator.standard_exponential(parts.size) / -np.log1p(-np.exp(-harmless))
        left = left - np.floor(waits) - 1
        struck = left >= 0
        parts, left, strengths, harmless = parts[struck], left[struck], strengths[struck], harmless[struck]
        blows = model.load.age_at(harmless + generator.standard_exponential(parts.size))
        closer = (blows - strengths > closest[0, parts] - closest[1, parts]) | (blows > strengths)
        closest[:, parts[closer]] = blows[closer], strengths[closer]
        stood = blows <= strengths
        parts, left, strengths = parts[stood], left[stood], strengths[stood] - model.loss
    return closest
