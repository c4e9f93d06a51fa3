"""The standard laws of z behind the location-scale families, each figure with two derivatives in z."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array

Terms = tuple[Array, Array, Array]

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Kernel:
    cumulative_hazard: Callable[[Array], Terms]
    log_density: Callable[[Array], Terms]
    inverse: Callable[[Array], Array]  # z at a cumulative hazard


def _extreme_hazard(z: Array) -> Terms:
    total = np.exp(z)
    return total, total, total


def _extreme_density(z: Array) -> Terms:
    total = np.exp(z)
    return z - total, 1 - total, -total


def _logistic_hazard(z: Array) -> Terms:
    total = np.maximum(z, 0.0) + np.log1p(np.exp(-np.abs(z)))
    failed = np.exp(z - total)
    return total, failed, failed * np.exp(-total)


def _logistic_density(z: Array) -> Terms:
    total, failed, density = _logistic_hazard(z)
    return z - 2 * total, 1 - 2 * failed, -2 * density


def _normal_hazard(z: Array) -> Terms:
    total = -special.log_ndtr(-z)
    hazard = np.exp(total - z * z / 2 - _LOG_ROOT_TWO_PI)
    excess = hazard - z
    if (far := z > 30).any():
        # The difference has cancelled; Mills' ratio as a continued fraction has not.
        x = z[far]
        excess[far] = 1 / (x + 2 / (x + 3 / (x + 4 / (x + 5 / (x + 6 / x)))))
        hazard[far] = x + excess[far]
    return total, hazard, hazard * excess


def _normal_density(z: Array) -> Terms:
    return -z * z / 2 - _LOG_ROOT_TWO_PI, -z, np.full_like(z, -1.0)


EXTREME = Kernel(_extreme_hazard, _extreme_density, np.log)
LOGISTIC = Kernel(_logistic_hazard, _logistic_density, lambda total: total + np.log(-np.expm1(-total)))
NORMAL = Kernel(_normal_hazard, _normal_density, lambda total: -special.ndtri_exp(-total))
