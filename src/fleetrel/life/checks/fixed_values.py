"""What follows from fixing parameters: the law that is then used, and whether the records agree."""

from collections.abc import Mapping

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats
from fleetrel.base.grammar import join_words
from fleetrel.life.fitting.estimates import Estimates
from fleetrel.life.laws import LAWS
from fleetrel.life.results import Fit

_SIGNIFICANCE = 0.05


def choose_fixed_law(fits: Mapping[str, Fit]) -> tuple[str | None, str]:
    """Choose the simplest of the laws that take most of the fixed values, and give the reason.

    Their scores do not decide, because one name means different things in different laws: who fixes a shape
    means Weibull's, and not the gamma law's. There is no choice if that law has no estimate.
    """
    most = max(len(fit.fixed or ()) for fit in fits.values())
    candidates = [name for name, fit in fits.items() if len(fit.fixed or ()) == most]
    name = candidates[0]
    if candidates == ["lognormal", "normal"]:
        # The mu and sigma of one are logarithms and those of the other are ages, so only one can suit.
        name = max(candidates, key=lambda law: fits[law].log_likelihood or -np.inf)
    fit = fits[name]
    names = join_words(fit.fixed or ())
    if fit.parameters is None:
        return None, f"The {LAWS[name].title} law has no estimate with its {names} fixed. {fit.reason}"
    if len(candidates) == 1:
        return name, f"It is the only law here that has the fixed {names}."
    return name, f"It is the usual law with a fixed {names}; --distribution can name another."


def fixed_p_values(log_likelihood: Array, free: Estimates, fixed_count: int) -> Array:
    """Test each group's fixed values by the likelihood ratio to its `free` fit; NaN without that fit."""
    gain = np.where(free.has_estimate, free.log_likelihood - log_likelihood, np.nan)
    return floats(special.chdtrc(fixed_count, 2 * np.maximum(gain, 0.0)))


def disagreement_warnings(
    name: str, fixed: Mapping[str, float], p_values: Array, free: Estimates
) -> list[tuple[str, ...]]:
    """For each group, a warning that gives the `free` estimates if the fixed values are rejected."""
    columns = [LAWS[name].parameter_names().index(key) for key in fixed]
    warnings: list[tuple[str, ...]] = [()] * len(p_values)
    for group in np.flatnonzero(p_values < _SIGNIFICANCE):
        estimates = zip(fixed, free.parameters[group, columns], strict=True)
        values = join_words(f"{key} {float(f'{value:.3g}'):,.12g}" for key, value in estimates)
        p_value = "p < 0.001" if p_values[group] < 0.001 else f"p = {p_values[group]:.3f}"
        warnings[group] = (
            f"The records reject the fixed {join_words(fixed)} ({p_value}). "
            f"With nothing fixed, the {LAWS[name].title} law has {values}.",
        )
    return warnings
