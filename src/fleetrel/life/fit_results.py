"""One law's estimates for a batch, dressed as results: bounds, moments, the χ² test and cautions."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.bounds.bias import unbiasing_factor
from fleetrel.life.bounds.fit_bounds import B10, find_bounds
from fleetrel.life.checks.chi_square import FitTests
from fleetrel.life.checks.model_choice import EARLY_CREDIT
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.fitters import estimate
from fleetrel.life.groups import Lives
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Band, Bounded, Fit

Columns = dict[str, list[Any]]  # a field of Fit: its value for each group

_FAR = 5  # times the oldest age


@ignore_float_errors
def standard_errors(estimates: Estimates, kind: type[ParametricLaw]) -> Array:
    """NaN for a parameter on a limit. With no plateau in sight, Chalabi's all hang on the cap of beta."""
    unknown = estimates.held | (~estimates.found | (estimates.verdict == Verdict.NO_PLATEAU))[:, None]
    return np.where(unknown, np.nan, estimates.fitted(kind).standard_errors)


def plain_fits(batch: Batch, name: str) -> list[Fit]:
    """Only the estimates and their covariances."""
    return _fits(batch, LAWS[name], estimate(batch, name), {}, None)


def full_fits(
    lives: Lives, batch: Batch, samples: Sequence[Sample], options: LifeOptions
) -> list[dict[str, Fit]]:
    """Every law that was asked for, with all its figures, for each group."""
    tests, by_law = FitTests(batch, samples), []
    for name in options.laws:
        estimates = estimate(batch, name)
        fitted = estimates.fitted(LAWS[name])
        extras: Columns = {"chi_square": tests.run(fitted, estimates.found, estimates.held)}
        if name == "weibull":
            extras["corrected_shape"] = _optional(
                estimates.parameters[:, 0] * unbiasing_factor(lives.sorted(), fitted.law)
            )
        by_law.append(_fits(batch, LAWS[name], estimates, extras, options))
    return [dict(zip(options.laws, fits, strict=True)) for fits in zip(*by_law, strict=True)]


@ignore_float_errors
def _fits(
    batch: Batch,
    kind: type[ParametricLaw],
    estimates: Estimates,
    extras: Columns,
    options: LifeOptions | None,
) -> list[Fit]:
    verdicts = list(map(Verdict, estimates.verdict.tolist()))
    fields: list[dict[str, Any]] = [{"status": each.status, "reason": each.reason} for each in verdicts]
    if len(groups := np.flatnonzero(estimates.found)):
        found, part = estimates.take(groups), batch.take(groups)
        columns = _estimate_columns(part, kind, found)
        columns |= {name: [values[group] for group in groups] for name, values in extras.items()}
        if options:
            columns |= _figure_columns(part, kind, found, options)
        for group, values in zip(groups.tolist(), zip(*columns.values(), strict=True), strict=True):
            fields[group].update(zip(columns, values, strict=True))
    return [Fit(**each) for each in fields]


def _optional(values: Array) -> list[Any]:
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _estimate_columns(batch: Batch, kind: type[ParametricLaw], found: Estimates) -> Columns:
    names = kind.parameter_names()
    size, spare = len(names), batch.failures - len(names) - 1
    # Suspensions tell little, so the failures are the sample size that the correction needs.
    aicc = 2 * size - 2 * found.log_likelihood + np.where(spare > 0, 2 * size * (size + 1) / spare, np.nan)
    return {
        "parameters": [dict(zip(names, row, strict=True)) for row in found.parameters.tolist()],
        "standard_errors": [
            dict(zip(names, row, strict=True)) for row in _optional(standard_errors(found, kind))
        ],
        "covariance": [tuple(map(tuple, matrix)) for matrix in found.covariance.tolist()],
        "log_likelihood": found.log_likelihood.tolist(),
        "aicc": _optional(aicc),
    }


def _figure_columns(
    batch: Batch, kind: type[ParametricLaw], found: Estimates, options: LifeOptions
) -> Columns:
    fitted = found.fitted(kind)
    law, names = fitted.law, kind.parameter_names()
    ages = np.repeat(floats(options.at)[:, None], len(batch), axis=1)
    bounds = find_bounds(batch, fitted, ages, options.confidence)
    ends = np.where(np.isnan(standard_errors(found, kind)).T, np.nan, bounds.parameters)
    parameters = _optional(np.array([found.parameters.T, *ends]).T)
    b10 = np.maximum([law.quantile(B10), *bounds.b10], 0.0)
    reliability = _optional(
        np.array([law.reliability(ages), *np.exp(-bounds.cumulative_hazard[::-1]), ages]).T
    )
    return {
        "bounds": [
            {name: Bounded(*three) for name, three in zip(names, row, strict=True)} for row in parameters
        ],
        "bounds_method": [bounds.method] * len(batch),
        "b10": [Bounded(*three) for three in _optional(b10.T)],
        "reliability": [tuple(Band(*four) for four in row) for row in reliability],
        "mean": _optional(law.mean()),
        "deviation": _optional(law.deviation()),
        "warnings": list(_cautions(batch, fitted, b10[0])),
    }


def _cautions(batch: Batch, fitted: FittedLaw, b10: Array) -> Iterator[tuple[str, ...]]:
    law = fitted.law
    scale = law.parameters["scale"] if law.name == "weibull_defective" else law.age_at(1.0)
    unborn, spans = law.unreliability(0.0), batch.spans
    # A failure before some age is credited with all of F there, the part below age 0 included.
    credited = unborn / law.unreliability(spans.groups.min(np.where(spans.age == 0, spans.end, np.inf)))
    figures = np.column_stack([scale / batch.oldest, b10 / batch.oldest, unborn, credited])
    for scale_ratio, b10_ratio, below_zero, credit in figures.tolist():
        cautions = []
        if scale_ratio > _FAR:
            times = f"{scale_ratio:,.0f} times" if scale_ratio < 1e6 else "over a million times"
            cautions.append(
                f"The {law.title} fit's characteristic life is {times} the oldest age seen. "
                "Do not act on its scale or mean."
            )
        if 1 < b10_ratio < np.inf:
            cautions.append(f"The {law.title} fit's B10 lies beyond the oldest age seen: it is extrapolated.")
        if below_zero > 0.01:
            cautions.append(f"The {law.title} fit puts {below_zero:.0%} of lives below age zero.")
        elif credit > 0.5:
            cautions.append(EARLY_CREDIT)
        yield tuple(cautions)
