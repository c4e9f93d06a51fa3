"""A fitted law with its uncertainty, for whatever is computed from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.results import Fit

_STEP = 1e-6


@dataclass(frozen=True)
class FittedLaw:
    """One fit, with a covariance of shape (p, p), or many, with array parameters and (many, p, p)."""

    law: ParametricLaw
    covariance: Array

    @classmethod
    def of(cls, name: str, fit: Fit) -> "FittedLaw":
        return cls.stack(name, [fit]).take(0)

    @classmethod
    def stack(cls, name: str, fits: Sequence[Fit]) -> "FittedLaw":
        """Many estimates of one law as one law with array parameters."""
        names = LAWS[name].parameter_names()
        law = LAWS[name](*(floats([(fit.parameters or {})[key] for fit in fits]) for key in names))
        return cls(law, floats([fit.covariance or () for fit in fits]).reshape(-1, len(names), len(names)))

    def take(self, index: ArrayLike) -> "FittedLaw":
        return FittedLaw(self.law.take(index), self.covariance[np.asarray(index)])

    @cached_property
    def standard_errors(self) -> Array:
        return np.sqrt(np.maximum(np.diagonal(self.covariance, axis1=-2, axis2=-1), 0.0))

    @ignore_float_errors
    def slopes(self, figure: Callable[[ParametricLaw], Array], owner: Indices | None = None) -> Array:
        """The derivatives of a figure in each parameter, on a new last axis; 0 in those held at a limit.

        With many fits, the figure's own last axis is the fits, or rows of which `owner` gives the fit.
        """
        slopes = []
        for k, (name, value) in enumerate(self.law.parameters.items()):
            error = self.standard_errors[..., k]
            step = _STEP * np.where(value == 0, error, np.minimum(np.abs(value), 100 * error))
            up, down = (figure(replace(self.law, **{name: value + side * step})) for side in (1, -1))
            step = step if owner is None else step[owner]
            slopes.append(np.where(step > 0, (up - down) / (2 * step), 0.0))
        return np.stack(slopes, axis=-1)

    @ignore_float_errors
    def loadings(self, figure: Callable[[ParametricLaw], Array]) -> Array:
        """How far each of p independent standard normal errors moves a figure (the delta method)."""
        return floats((self.slopes(figure)[..., None] * self._root).sum(axis=-2))

    def standard_error(self, figure: Callable[[ParametricLaw], Array]) -> Array:
        return floats(np.linalg.norm(self.loadings(figure), axis=-1))

    def draws(self, count: int, seed: int | np.random.Generator) -> Law:
        """`count` plausible versions of one fit, as a law whose figures gain a first axis of draws."""
        errors = np.random.default_rng(seed).standard_normal((count, self.covariance.shape[-1]))
        return _Draws(self, errors)

    @cached_property
    def _root(self) -> Array:
        # Through the correlations, because a shape and a scale can lie ten orders apart.
        size = np.where(self.standard_errors > 0, self.standard_errors, 1.0)
        correlation = np.nan_to_num(self.covariance / size[..., :, None] / size[..., None, :])
        values, vectors = np.linalg.eigh(correlation)
        return floats(size[..., :, None] * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :])


@dataclass(frozen=True)
class _Draws(Law):
    """The errors act on the logarithms of H and h, which are near normal when parameters are not."""

    fitted: FittedLaw
    errors: Array

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return np.exp(self._moved(lambda law: np.log(law.cumulative_hazard(age))))

    def log_hazard(self, age: ArrayLike) -> Array:
        return self._moved(lambda law: law.log_hazard(age))

    def _moved(self, figure: Callable[[ParametricLaw], Array]) -> Array:
        loadings = np.nan_to_num(self.fitted.loadings(figure), posinf=0.0, neginf=0.0)
        return floats(figure(self.fitted.law) + np.tensordot(self.errors, loadings, axes=(1, -1)))
