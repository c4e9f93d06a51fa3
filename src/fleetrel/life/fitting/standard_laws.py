"""The standard laws of z that underlie the location-scale laws, with the derivatives that a fit needs.

smallest extreme value   H(z) = exp(z)            for Weibull and exponential lives
logistic                 H(z) = log(1 + exp(z))   for log-logistic lives
normal                   H(z) = -log Φ(-z)        for lognormal and normal lives
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats

ZDerivatives = tuple[Array, Array, Array]  # a function of z, and its first and second derivatives

_LOG_ROOT_TWO_PI = np.log(2 * np.pi) / 2
_NORMAL_TAIL_FROM = 30  # past this z, h(z) - z has lost too many digits to cancellation


@dataclass(frozen=True)
class StandardLaw:
    """A law with location 0 and scale 1, as three functions of arrays."""

    cumulative_hazard: Callable[[Array], ZDerivatives]
    log_density: Callable[[Array], ZDerivatives]
    inverse: Callable[[Array], Array]  # the z at which H has a given value


def _extreme_value_cumulative_hazard(z: Array) -> ZDerivatives:
    cumulative = np.exp(z)
    return cumulative, cumulative, cumulative


def _extreme_value_log_density(z: Array) -> ZDerivatives:
    cumulative = np.exp(z)
    return z - cumulative, 1 - cumulative, -cumulative


def _logistic_cumulative_hazard(z: Array) -> ZDerivatives:
    """H, and its derivatives F and F × R."""
    cumulative = np.maximum(z, 0.0) + np.log1p(np.exp(-np.abs(z)))
    failed = np.exp(z - cumulative)
    return cumulative, failed, failed * np.exp(-cumulative)


def _logistic_log_density(z: Array) -> ZDerivatives:
    cumulative, failed, density = _logistic_cumulative_hazard(z)
    return z - 2 * cumulative, 1 - 2 * failed, -2 * density


def _logistic_inverse(cumulative: Array) -> Array:
    return cumulative + np.log(-np.expm1(-cumulative))


def _normal_cumulative_hazard(z: Array) -> ZDerivatives:
    """H, and its derivatives h and h × (h - z)."""
    cumulative = -special.log_ndtr(-z)
    hazard = np.exp(cumulative - z * z / 2 - _LOG_ROOT_TWO_PI)
    excess = hazard - z
    in_tail = z > _NORMAL_TAIL_FROM
    if in_tail.any():
        # The continued fraction of Mills' ratio gives h - z without a subtraction.
        x = z[in_tail]
        excess[in_tail] = 1 / (x + 2 / (x + 3 / (x + 4 / (x + 5 / (x + 6 / x)))))
        hazard[in_tail] = x + excess[in_tail]
    return cumulative, hazard, hazard * excess


def _normal_log_density(z: Array) -> ZDerivatives:
    return -z * z / 2 - _LOG_ROOT_TWO_PI, -z, np.full_like(z, -1.0)


def _normal_inverse(cumulative: Array) -> Array:
    return floats(-special.ndtri_exp(-cumulative))


EXTREME_VALUE = StandardLaw(_extreme_value_cumulative_hazard, _extreme_value_log_density, np.log)
LOGISTIC = StandardLaw(_logistic_cumulative_hazard, _logistic_log_density, _logistic_inverse)
NORMAL = StandardLaw(_normal_cumulative_hazard, _normal_log_density, _normal_inverse)
