"""Activation energy and proportional-hazards coefficients from a table of lives, in batches of groups."""

from collections.abc import Collection, Mapping

import numpy as np
import polars as pl

from fleetrel.base.arrays import Indices
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.lives import COVARIATE
from fleetrel.life.groups import Grouped, Lives
from fleetrel.physics.acceleration.design_matrix import TEMPERATURE, Design
from fleetrel.physics.acceleration.laws import ABSOLUTE_ZERO
from fleetrel.physics.acceleration.models import KERNELS, Model
from fleetrel.physics.acceleration.summary import summarise
from fleetrel.physics.results import Acceleration

_CLEARLY_BETTER = 1.0  # in log-likelihood, which is 2 in AIC


def fit_acceleration(
    lives: pl.DataFrame,
    confidence: float = 0.9,
    use_temperature: float | None = None,
    distributions: Collection[str] = (),
    use_covariates: Mapping[str, float] | None = None,
) -> list[Acceleration | None]:
    """A result a group; None where its records hold no covariate and at most one temperature."""
    grouped = Grouped(lives)
    covariates = [name for name in lives.columns if name.startswith(COVARIATE)]
    columns = (TEMPERATURE, *sorted(covariates))
    use = {COVARIATE + name: value for name, value in (use_covariates or {}).items()}
    for name in use.keys() - covariates:
        known = [column.removeprefix(COVARIATE) for column in covariates]
        name = name.removeprefix(COVARIATE)
        raise InputError(f"'{name}' is not a covariate", suggest(name, known) or "Name it with --covariate.")
    if use_temperature is not None:
        if not ABSOLUTE_ZERO < use_temperature < np.inf:
            raise InputError(f"a use temperature of {use_temperature:g} is impossible", "Give it in °C.")
        use[TEMPERATURE] = use_temperature
    if all(lives[column].null_count() == len(lives) for column in columns):
        return [None] * len(grouped.keys)
    allowed = [name for name in KERNELS if name in distributions]

    def work(_: Indices, chunk: Lives) -> list[Acceleration | None]:
        return _fit_chunk(Design.of(lives, columns, chunk), allowed, confidence, use)

    return [result for chunk in grouped.map(work) for result in chunk]


def _fit_chunk(
    design: Design, allowed: list[str], confidence: float, use: Mapping[str, float]
) -> list[Acceleration | None]:
    # Only under these two laws is a factor on the hazard also a factor on the age.
    proportional = "exponential" if "exponential" in allowed and "weibull" not in allowed else "weibull"
    rivals = [name for name in allowed if name != "exponential"][:2] or allowed or ["weibull", "lognormal"]
    with_covariates = design.used[:, 1:].any(axis=1)
    open_to = dict.fromkeys(rivals, ~with_covariates)
    open_to[proportional] = open_to.get(proportional, False) | with_covariates
    models = [Model.of(design, name) for name, groups in open_to.items() if groups.any()]
    scores = [
        np.where(open_to[model.law], model.score + _CLEARLY_BETTER * (model.law == "weibull"), -np.inf)
        for model in models
    ]
    chosen = np.argmax(scores, axis=0)
    asked = design.used.any(axis=1) | design.present[:, 1:].any(axis=1)
    asked |= design.present[:, 0] & (TEMPERATURE in use)
    results: dict[int, Acceleration] = {}
    for index, model in enumerate(models):
        results |= summarise(model, asked & (chosen == index), confidence, use)
    return [results.get(group) for group in range(len(design.conditions))]
