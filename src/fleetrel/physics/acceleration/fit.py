"""Estimate the activation energy and the proportional-hazards coefficients of each group of lives."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import polars as pl
from msgspec.structs import replace

from fleetrel.base.arrays import Array, Indices, Mask
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.grammar import join_words
from fleetrel.base.lives import COVARIATE_PREFIX
from fleetrel.life.groups import GroupedLives, Lives
from fleetrel.life.laws import LAWS
from fleetrel.physics.acceleration.design_matrix import TEMPERATURE, DesignMatrix
from fleetrel.physics.acceleration.laws import ABSOLUTE_ZERO
from fleetrel.physics.acceleration.model import KERNELS, AccelerationModel
from fleetrel.physics.acceleration.summary import summarise
from fleetrel.physics.results import Acceleration

_WEIBULL_PREFERENCE = 1.0  # another law must be better by this much in log-likelihood, which is 2 in AIC


def fit_acceleration(
    lives: pl.DataFrame,
    confidence: float = 0.9,
    use_temperature: float | None = None,
    distributions: Collection[str] = (),
    use_covariates: Mapping[str, float] | None = None,
) -> list[Acceleration | None]:
    """Regress log life on 1 / kT and the covariates, for each group in a table of lives.

    The results are in the order of fleet and component. A group's is None if its records hold no covariate
    and at most one temperature; with one, and a `use_temperature`, it says why there is no estimate.

    Life is reported at `use_temperature` (°C) and `use_covariates`. `distributions` limits the choice of law.
    """
    grouped = GroupedLives(lives)
    covariates = [name for name in lives.columns if name.startswith(COVARIATE_PREFIX)]
    columns = (TEMPERATURE, *sorted(covariates))
    use = _check_use_condition(covariates, use_temperature, use_covariates or {})
    if all(lives[column].null_count() == len(lives) for column in columns):
        return [None] * len(grouped.keys)

    def fit_chunk(_: Indices, chunk: Lives) -> list[Acceleration | None]:
        return _fit_design(DesignMatrix.from_table(lives, columns, chunk), distributions, confidence, use)

    return [result for chunk in grouped.map(fit_chunk) for result in chunk]


def _check_use_condition(
    covariate_columns: list[str], temperature: float | None, covariates: Mapping[str, float]
) -> dict[str, float]:
    """Check the values that the user gave for the use condition, and return them by column."""
    known = [column.removeprefix(COVARIATE_PREFIX) for column in covariate_columns]
    for name in covariates:
        if name not in known:
            remedy = suggest(name, known) or "Name it with --covariate."
            raise InputError(f"'{name}' is not a covariate", remedy)
    use = {COVARIATE_PREFIX + name: value for name, value in covariates.items()}
    if temperature is not None:
        if not ABSOLUTE_ZERO < temperature < np.inf:
            raise InputError(f"a use temperature of {temperature:g} is impossible", "Give it in °C.")
        use[TEMPERATURE] = temperature
    return use


def _fit_design(
    design: DesignMatrix, distributions: Collection[str], confidence: float, use: Mapping[str, float]
) -> list[Acceleration | None]:
    """Fit the candidate laws, and summarise each group by its best one."""
    candidates = _candidate_laws(design, [law for law in KERNELS if law in distributions])
    models = [AccelerationModel.from_design(design, law) for law in candidates]
    best = np.argmax([np.where(candidates[model.law], _score(model), -np.inf) for model in models], axis=0)
    has_temperature, has_covariate = design.present[:, 0], design.present[:, 1:].any(axis=1)
    needs_result = design.used.any(axis=1) | has_covariate | (has_temperature & (TEMPERATURE in use))
    results: dict[int, Acceleration] = {}
    for index, model in enumerate(models):
        results |= summarise(model, needs_result & (best == index), confidence, use)
    for group, result in results.items():
        tried = [law for law, groups in candidates.items() if groups[group]]
        if result.status == "ok" and not design.counted[group]:
            results[group] = replace(
                result, warnings=(*result.warnings, *_untried_warning(distributions, tried))
            )
    return [results.get(group) for group in range(len(design.conditions))]


def _candidate_laws(design: DesignMatrix, requested: list[str]) -> dict[str, Mask]:
    """Return the laws to try, each with the groups for which it is a candidate."""
    uses_covariates = np.asarray(design.used[:, 1:].any(axis=1))
    # With temperature alone, the laws with a shape compete. The exponential is Weibull's with a shape of 1.
    with_shape = [law for law in requested if law != "exponential"]
    candidates = dict.fromkeys(with_shape or requested or ["weibull", "lognormal"], ~uses_covariates)
    # Covariates need one of the two laws under which a factor on the hazard is also a factor on the age.
    proportional = "exponential" if "exponential" in requested and "weibull" not in requested else "weibull"
    candidates[proportional] = candidates.get(proportional, False) | uses_covariates
    # Counts of failures have no ages, so they can show a constant rate at each condition and no more.
    candidates = {law: groups & ~design.counted for law, groups in candidates.items()}
    candidates["exponential"] = candidates.get("exponential", False) | design.counted
    return {law: groups for law, groups in candidates.items() if groups.any()}


def _untried_warning(distributions: Collection[str], tried: Sequence[str]) -> Iterator[str]:
    """Yield a warning if a law that was asked for had no part in the choice."""
    untried = [LAWS[law].title for law in LAWS if law in distributions and law not in tried]
    if untried:
        yield (
            f"The fit against conditions did not try the {join_words(untried, len(untried), 'or')} law. With "
            "temperature alone it can take the Weibull, lognormal and log-logistic laws, and with covariates "
            "Weibull's. It takes the exponential only where none of those is asked for."
        )


def _score(model: AccelerationModel) -> Array:
    """Score a law for each group. With no estimate it scores lowest, but above a law that is no candidate."""
    preference = _WEIBULL_PREFERENCE if model.law == "weibull" else 0.0
    return np.where(model.has_estimate, model.fit.optimum.value + preference, -1e300)
