"""A fitted regression in the user's terms: activation energy, coefficients and life at the use condition."""

from collections.abc import Iterator, Mapping

import numpy as np

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.base.lives import COVARIATE
from fleetrel.life.results import Bounded
from fleetrel.physics.acceleration.design_matrix import TEMPERATURE, Design
from fleetrel.physics.acceleration.laws import arrhenius_factor
from fleetrel.physics.acceleration.models import FEW_LEVELS, KERNELS, Model
from fleetrel.physics.acceleration.regression import Figure
from fleetrel.physics.results import Acceleration, LifeAtCondition, TemperatureCurve, TemperatureLevel

_PROFILED = 300  # failures; with more, Wald bounds are as good
_CURVE_POINTS = 13
_AGES_SHOWN = 40
_SHARES = (0.1, 0.5)


@ignore_float_errors
def summarise(
    model: Model, wanted: Mask, confidence: float, use: Mapping[str, float]
) -> dict[int, Acceleration]:
    design, fitted = model.design, model.fitted
    everyone, width = np.arange(len(design.conditions)), len(design.columns) + 1
    profiled = wanted & model.sound & (model.failures <= _PROFILED)

    def effect(column: int) -> Array:
        """Log life rises along 1 / kT at the activation energy; a covariate's hazard falls with its θ."""
        weights = np.zeros((everyone.size, width))
        weights[:, column + 1] = design.used[:, column] / design.spread[:, column] * (-1 if column else 1)
        return fitted.bounds(Figure(weights, 0.0, ratio=column == 0), confidence, profiled)

    def life(values: Array, share: float, exact: Mask) -> Array:
        z = float(KERNELS[model.law].inverse(floats(-np.log1p(-share))))
        figure = Figure(design.rows(values, everyone), z, ratio=True)
        return floats(np.exp(model.centre[:, None] + fitted.bounds(figure, confidence, exact)))

    at_use = _use_condition(design, use)
    effects = [effect(column) for column in range(len(design.columns))]
    lives = [life(at_use, share, profiled) for share in _SHARES]
    ends = np.minimum(design.least[:, 0], at_use[:, 0]), np.maximum(design.greatest[:, 0], at_use[:, 0])
    temperatures = ends[0] + np.linspace(0, 1, _CURVE_POINTS)[:, None] * (ends[1] - ends[0])
    along = [np.column_stack([heat, at_use[:, 1:]]) for heat in temperatures]
    curves = [np.array([life(values, share, profiled & False) for values in along]) for share in _SHARES]
    x_at_use = design.rows(at_use, everyone)

    results = {}
    for group in np.flatnonzero(wanted).tolist():
        if not model.sound[group]:
            warnings = tuple(_left_out(model, group))
            results[group] = Acceleration(status="no_estimate", reason=model.reason(group), warnings=warnings)
            continue
        used, here = design.used[group], at_use[group]
        named = {design.columns[k].removeprefix(COVARIATE): k for k in np.flatnonzero(used).tolist() if k}
        outside = used & ((here < design.least[group]) | (here > design.greatest[group]))
        energy = _bounded(effects[0][group]) if used[0] else None
        parameters, covariance = model.law_at(group, x_at_use[group])
        results[group] = Acceleration(
            status="ok",
            law=model.law,
            activation_energy=energy.value if energy else None,
            activation_energy_bounds=energy,
            coefficients={name: float(effects[k][group, 0]) for name, k in named.items()},
            coefficient_bounds={name: _bounded(effects[k][group]) for name, k in named.items()},
            hazard_ratios={name: _bounded(np.exp(effects[k][group])) for name, k in named.items()},
            bounds_method="likelihood_ratio" if profiled[group] else "wald",
            log_likelihood=float(fitted.optimum.value[group]),
            use=LifeAtCondition(
                float(here[0]) if energy else None,
                {name: float(here[k]) for name, k in named.items()},
                bool(outside.any()),
                parameters,
                tuple(map(tuple, covariance.tolist())),
                *(_bounded(found[group]) for found in lives),
            ),
            levels=tuple(_levels(design, group, effects[0][group, 0], here[0])) if energy else (),
            curve=TemperatureCurve(
                tuple(temperatures[:, group].tolist()),
                *(tuple(_bounded(row) for row in curve[:, group]) for curve in curves),
            )
            if energy
            else None,
            warnings=(*_left_out(model, group), *_warnings(model, group, energy, outside, use)),
        )
    return results


def _use_condition(design: Design, use: Mapping[str, float]) -> Array:
    """Unless it is given: a planned test's lowest temperature, and the mean of everything else."""
    values = design.typical.copy()
    values[:, 0] = np.where(design.conditions.sizes <= FEW_LEVELS, design.least[:, 0], values[:, 0])
    values = np.clip(values, design.least, design.greatest)
    for column, name in enumerate(design.columns):
        values[:, column] = use.get(name, values[:, column])
    return values


def _bounded(row: Array) -> Bounded:
    return Bounded(*(finite(figure) for figure in row.tolist()))


def _levels(design: Design, group: int, energy: float, use: float) -> Iterator[TemperatureLevel]:
    lives, span = design.lives, design.conditions.span(group)
    heat = np.repeat(design.values[span, 0], lives.groups.sizes[span])
    rows = slice(lives.groups.starts[span.start], lives.groups.starts[span.start] + heat.size)
    lower, upper, count = lives.lower[rows], lives.upper[rows], lives.count[rows]
    distinct, level = np.unique(heat, return_inverse=True)
    if distinct.size > FEW_LEVELS:
        level = level * (FEW_LEVELS // 2) // distinct.size
    for own in (level == k for k in range(level.max() + 1)):
        failed = own & (upper < np.inf)
        temperature = float(
            np.clip(np.average(heat[own], weights=count[own]), heat[own].min(), heat[own].max())
        )
        ages = np.unique((lower + upper)[failed] / 2)
        yield TemperatureLevel(
            temperature,
            int(count[own].sum()),
            int(count[failed].sum()),
            finite(arrhenius_factor(energy, use, temperature)),
            tuple(
                ages[np.linspace(0, ages.size - 1, min(ages.size, _AGES_SHOWN)).round().astype(int)].tolist()
            ),
            finite(lower[own & ~failed].max(initial=-np.inf)),
        )


def _left_out(model: Model, group: int) -> Iterator[str]:
    failures, suspensions = model.design.left_out[group]
    if failures or suspensions:
        yield (
            f"{failures:,.0f} failures and {suspensions:,.0f} suspensions lack a value of "
            f"{model.names(model.design.used[group]).replace(' and ', ' or ')} and are left out of this fit. "
            "If they differ from the rest, it is biased."
        )


def _warnings(
    model: Model, group: int, energy: Bounded | None, outside: Mask, use: Mapping[str, float]
) -> Iterator[str]:
    design, used = model.design, model.design.used[group]
    if (steady := design.present[group] & ~used).any():
        yield f"Every life has the same {model.names(steady)}, so the life given holds for that value only."
    if model.failures[group] < 5 * (used.sum() + 1):
        yield f"{model.failures[group]:.0f} failures are few for this fit: go by its bounds."
    if energy and energy.upper is not None and energy.upper < 0:
        yield "Life grows with temperature in these records, so the Arrhenius law does not describe them."
    elif energy and (energy.lower is None or energy.lower <= 0):
        yield "These records do not show that temperature shortens life."
    if model.misfit[group] < 0.01:
        yield (
            "The conditions do not share one shape and one line (p < 0.01), as when a harsher one brings "
            "another failure mode. Do not extrapolate from them."
        )
    if outside.any():
        yield f"The use {model.names(outside)} lies outside the records, so life there is extrapolated."
    if energy and TEMPERATURE not in use and design.conditions.sizes[group] <= FEW_LEVELS:
        yield "Life is given at the lowest temperature in the records. Name another with --use-temperature."
