"""The uncertainty of fitted parts, carried to whatever is computed from them.

Each fit has one set of seeded normal errors, which all its parts share. They move the log of a
cumulative hazard, which is near normal when a law's parameters are not.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, ignore_float_errors
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.system.assembly import Laws, chances
from fleetrel.system.model import System

Figure = Callable[[Laws], Array]  # a cumulative hazard, given the laws of parts

_WORK = 40_000_000  # steps of the circuit over all draws
_FEWEST, _MOST = 200, 4000


class FitDraws:
    def __init__(self, system: System, ages: int = 1) -> None:
        self.system = system
        self.count = min(max(_WORK // (system.assembly.circuit.size * ages), _FEWEST), _MOST)
        fits = {spec.fit_key: spec.fitted for spec in system.specs.values() if spec.fit_key and spec.fitted}
        self.fits = dict(sorted(fits.items()))
        # A Latin hypercube: each error takes every one of its quantiles once.
        scores = special.ndtri((np.arange(self.count) + 0.5) / self.count)
        random = np.random.default_rng(0)
        self.errors = {
            key: np.stack([random.permutation(scores) for _ in fitted.covariance], axis=1)
            for key, fitted in self.fits.items()
        }
        self._causes = {cause.name: cause.parts[0] for cause in system.causes}

    @ignore_float_errors
    def of(self, figure: Figure, events: Iterable[str]) -> Array:
        """The figure in each draw, on a new first axis. It is given the parts behind these events."""
        specs = {part: self.system.specs[part] for part in (self._causes.get(e, e) for e in events)}
        laws: dict[str, Law] = {name: spec.law for name, spec in specs.items()}
        centre = figure(laws)
        shift = np.zeros((self.count, *centre.shape))

        def logged(key: object, fitted: ParametricLaw) -> Array:
            moved = {name: spec.drawn(fitted) for name, spec in specs.items() if spec.fit_key == key}
            return np.log(figure(laws | moved))

        for key in dict.fromkeys(spec.fit_key for spec in specs.values() if spec.fit_key):
            loadings = np.nan_to_num(self.fits[key].loadings(partial(logged, key)), posinf=0.0, neginf=0.0)
            shift += np.tensordot(self.errors[key], loadings, axes=(1, -1))
        return centre * np.exp(np.clip(shift, -700, 700))

    def leaf_chances(self, age: float | Array) -> tuple[Array, Array]:
        """As (leaves, draws, ...)."""
        system = self.system

        def hazard(index: int, laws: Laws) -> Array:
            return system.assembly.leaves[index].law(system.events(laws)).cumulative_hazard(age)

        leaves = enumerate(system.assembly.leaves)
        return chances(np.array([self.of(partial(hazard, index), leaf.events) for index, leaf in leaves]))


def has_fits(system: System) -> bool:
    return any(spec.fitted for spec in system.specs.values())


def reliability_interval(system: System, ages: Array, confidence: float) -> Array:
    """The lower and the upper bound at each age."""
    working, _ = system.assembly.circuit.evaluate(*FitDraws(system, len(ages)).leaf_chances(ages))
    return np.quantile(working, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0, method="hazen")


def reliability_band(system: System, ages: Array, confidence: float) -> Array | None:
    """The interval along a curve, where that is within the work limit."""
    affordable = system.assembly.circuit.size * len(ages) * _FEWEST <= _WORK
    return reliability_interval(system, ages, confidence) if affordable else None
