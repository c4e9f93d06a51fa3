"""Carry the uncertainty of fitted parts to the system's figures, by seeded Monte Carlo draws.

Each fit has one set of standard normal errors, which all the parts that use the fit share. By the delta
method they shift the log of a cumulative hazard, which is near normal even when a law's parameters are not.
"""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.results import Bounded
from fleetrel.system.assembly import Laws, Leaf, chances_from_hazard
from fleetrel.system.model import System

_WORK_LIMIT = 40_000_000  # solver steps over all draws
_MIN_DRAWS, _MAX_DRAWS = 200, 4000
_MAX_LOG_SHIFT = 700  # keeps exp() from overflowing


class FitDraws:
    """Draws from the fits of one system: as many as can be afforded when each is used at `age_count` ages."""

    def __init__(self, system: System, age_count: int = 1) -> None:
        self.system = system
        affordable = _WORK_LIMIT // (system.assembly.module_tree.size * age_count)
        self.count = min(max(affordable, _MIN_DRAWS), _MAX_DRAWS)
        self.fits = {
            spec.fit_key: spec.fitted for spec in system.specs.values() if spec.fit_key and spec.fitted
        }
        # A Latin hypercube: each error takes every one of its quantiles once.
        quantiles = special.ndtri((np.arange(self.count) + 0.5) / self.count)
        random = np.random.default_rng(0)
        self.errors = {  # for each fit, of shape (draws, parameters)
            key: np.stack([random.permutation(quantiles) for _ in self.fits[key].covariance], axis=1)
            for key in sorted(self.fits)
        }
        self._part_of_cause = {cause.name: cause.parts[0] for cause in system.common_causes}

    @ignore_float_errors
    def draw_hazard(self, hazard_of: Callable[[Laws], Array], events: Iterable[str]) -> Array:
        """Draw a cumulative hazard that depends on some events. The draws are on a new first axis.

        `hazard_of` computes the hazard from the laws of the parts behind `events`.
        """
        parts = (self._part_of_cause.get(event, event) for event in events)
        specs = {part: self.system.specs[part] for part in parts}
        laws: dict[str, Law] = {name: spec.law for name, spec in specs.items()}

        def log_hazard_with(fit_key: object, fitted_law: ParametricLaw) -> Array:
            varied = {
                name: spec.apply_modifiers(fitted_law)
                for name, spec in specs.items()
                if spec.fit_key == fit_key
            }
            return np.log(hazard_of(laws | varied))

        estimate = hazard_of(laws)
        log_shift = np.zeros((self.count, *estimate.shape))
        for key in dict.fromkeys(spec.fit_key for spec in specs.values() if spec.fit_key):
            loadings = self.fits[key].loadings(partial(log_hazard_with, key))
            loadings = np.nan_to_num(loadings, posinf=0.0, neginf=0.0)
            log_shift += np.tensordot(self.errors[key], loadings, axes=(1, -1))
        return estimate * np.exp(np.clip(log_shift, -_MAX_LOG_SHIFT, _MAX_LOG_SHIFT))

    def draw_leaves(self, ages: Array) -> tuple[Array, Array]:
        """Draw the reliability and the unreliability of every leaf, each of shape (leaves, draws, *ages)."""

        def leaf_hazard(leaf: Leaf, part_laws: Laws) -> Array:
            return leaf.law(self.system.event_laws(part_laws)).cumulative_hazard(ages)

        leaves = self.system.assembly.leaves
        return chances_from_hazard(
            floats([self.draw_hazard(partial(leaf_hazard, leaf), leaf.events) for leaf in leaves])
        )


def mission_interval(system: System, reliability: float, confidence: float) -> Bounded:
    """The confidence interval on the `reliability` at the mission, widened if need be to include it."""
    lower, upper = _reliability_bounds(system, floats([system.mission_time]), confidence)[:, 0].tolist()
    return Bounded(reliability, min(lower, reliability), max(upper, reliability))


def reliability_band(system: System, ages: Array, confidence: float) -> Array | None:
    """The bounds along a curve, of shape (2, ages). None with no fitted part, or past the work limit."""
    affordable = system.assembly.module_tree.size * len(ages) * _MIN_DRAWS <= _WORK_LIMIT
    return _reliability_bounds(system, ages, confidence) if affordable and system.has_fitted_parts else None


def _reliability_bounds(system: System, ages: Array, confidence: float) -> Array:
    """The lower and the upper quantile of the drawn system reliability, of shape (2, ages)."""
    drawn, _ = system.assembly.module_tree.evaluate(*FitDraws(system, len(ages)).draw_leaves(ages))
    return np.quantile(drawn, [(1 - confidence) / 2, (1 + confidence) / 2], axis=0, method="hazen")
