"""A fitted law with the covariance of its parameters, which gives errors for whatever is computed from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.results import Fit

LawFunction = Callable[[ParametricLaw], Array]  # any quantity computed from a law, such as log B10

# A finite difference steps by this fraction of the parameter, or of so many standard errors if that is less.
_RELATIVE_STEP, _MAX_ERRORS = 1e-6, 100


@dataclass(frozen=True)
class FittedLaw:
    """One fit, with a covariance of shape (p, p), or many, with array parameters and shape (fits, p, p)."""

    law: ParametricLaw
    covariance: Array

    @classmethod
    def from_fit(cls, name: str, fit: Fit) -> "FittedLaw":
        """The law `name` as estimated in `fit`, which must have an estimate."""
        return cls.stack(name, [fit]).take(0)

    @classmethod
    def stack(cls, name: str, fits: Sequence[Fit]) -> "FittedLaw":
        """Many estimates of the law `name` as one law with parameters of shape (fits,)."""
        names = LAWS[name].parameter_names()
        if any(len(fit.parameters or ()) < len(names) for fit in fits):
            return cls._stack_with_defaults(LAWS[name], fits)
        law = LAWS[name](*(floats([(fit.parameters or {})[key] for fit in fits]) for key in names))
        return cls(law, floats([fit.covariance or () for fit in fits]).reshape(-1, len(names), len(names)))

    @classmethod
    def _stack_with_defaults(cls, law_class: type[ParametricLaw], fits: Sequence[Fit]) -> "FittedLaw":
        """Stack fits that leave out their law's last parameters, as one with few competing modes does."""
        values = np.array([list(law_class(**fit.parameters or {}).parameters.values()) for fit in fits])
        covariance = np.zeros((*values.shape, values.shape[1]))
        for matrix, fit in zip(covariance, fits, strict=True):
            given = len(fit.parameters or ())
            matrix[:given, :given] = fit.covariance
        return cls(law_class(*values.T), covariance)

    def take(self, index: ArrayLike) -> "FittedLaw":
        """The fits at `index`, which may be one number or many."""
        return FittedLaw(self.law.take(index), self.covariance[np.asarray(index)])

    @cached_property
    def standard_errors(self) -> Array:
        """The standard errors of the parameters, (p,) or (fits, p)."""
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=-2, axis2=-1), 0.0))

    @ignore_float_errors
    def gradient(self, quantity: LawFunction, fit_of_row: Indices | None = None) -> Array:
        """The derivatives of a quantity in each parameter, on a new last axis; 0 in those with no error.

        With many fits, the quantity's own last axis is the fits, or rows whose fits `fit_of_row` gives.
        """
        derivatives: list[Array] = []
        for k, (name, value) in enumerate(self.law.parameters.items()):
            error = self.standard_errors[..., k]
            if derivatives and not error.any():
                derivatives.append(np.zeros_like(derivatives[0]))
                continue
            size = np.where(value == 0, error, np.minimum(np.abs(value), _MAX_ERRORS * error))
            step = _RELATIVE_STEP * size
            up, down = (quantity(replace(self.law, **{name: value + side * step})) for side in (1, -1))
            step = step if fit_of_row is None else step[fit_of_row]
            derivatives.append(np.where(step > 0, (up - down) / (2 * step), 0.0))
        return np.stack(derivatives, axis=-1)

    @ignore_float_errors
    def loadings(self, quantity: LawFunction) -> Array:
        """How far each of p independent standard normal errors moves a quantity, on a new last axis."""
        return floats((self.gradient(quantity)[..., None] * self.covariance_root).sum(axis=-2))

    def standard_error(self, quantity: LawFunction) -> Array:
        """The standard error of a quantity, in its own shape, by the delta method: √(gᵀ C g)."""
        return floats(np.linalg.norm(self.loadings(quantity), axis=-1))

    def draws(self, count: int, seed: int | np.random.Generator) -> Law:
        """`count` random versions of one fit, as a law whose results gain a first axis of that length."""
        errors = np.random.default_rng(seed).standard_normal((count, self.covariance.shape[-1]))
        return _PerturbedLaw(self, errors)

    @cached_property
    def covariance_root(self) -> Array:
        """A matrix L with L Lᵀ = covariance."""
        # It is found from the correlations, because a shape and a scale can lie ten orders apart.
        scale = np.where(self.standard_errors > 0, self.standard_errors, 1.0)
        correlation = np.nan_to_num(self.covariance / scale[..., :, None] / scale[..., None, :])
        values, vectors = np.linalg.eigh(correlation)
        return floats(scale[..., :, None] * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :])


@dataclass(frozen=True)
class _PerturbedLaw(Law):
    """A fit with random errors added to log H and log h, which are near normal when parameters are not."""

    fitted: FittedLaw
    errors: Array  # (draws, p), standard normal

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.exp(self._with_errors(lambda law: np.log(law.cumulative_hazard(age))))

    def log_hazard(self, age: ArrayLike) -> Array:
        return self._with_errors(lambda law: law.log_hazard(age))

    def _with_errors(self, quantity: LawFunction) -> Array:
        loadings = np.nan_to_num(self.fitted.loadings(quantity), posinf=0.0, neginf=0.0)
        return floats(quantity(self.fitted.law) + np.tensordot(self.errors, loadings, axes=(1, -1)))
