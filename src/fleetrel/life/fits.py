"""One law's estimates for a batch, dressed as results: bounds, moments, the χ² test and cautions."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from fleetrel.arrays import Array, floats
from fleetrel.jsonable import finite
from fleetrel.life.batch import Batch
from fleetrel.life.bounds import B10, find_bounds
from fleetrel.life.chi_square import FitTests
from fleetrel.life.fitted import FittedLaw
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.law import ParametricLaw, quiet
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import Band, Bounded, Fit

_FAR = 5  # times the oldest age


@quiet
def standard_errors(estimates: Estimates, kind: type[ParametricLaw]) -> Array:
    """NaN for a parameter on a limit. With no plateau in sight, Chalabi's all hang on the cap of beta."""
    unknown = estimates.held | (~estimates.found | (estimates.verdict == Verdict.NO_PLATEAU))[:, None]
    return np.where(unknown, np.nan, estimates.fitted(kind).standard_errors)


@quiet
def describe(
    batch: Batch,
    kind: type[ParametricLaw],
    estimates: Estimates,
    checks: tuple[FitTests, LifeOptions] | None = None,
) -> list[Fit]:
    """Without `checks`, only the estimate and its covariance."""
    verdicts = list(map(Verdict, estimates.verdict.tolist()))
    fields: list[dict[str, Any]] = [{"status": each.status, "reason": each.reason} for each in verdicts]
    if len(groups := np.flatnonzero(estimates.found)):
        found, part = estimates.take(groups), batch.take(groups)
        columns = _estimate_columns(part, kind, found)
        if checks:
            tests = checks[0].run(estimates.fitted(kind), estimates.found, estimates.held)
            columns["chi_square"] = [tests[group] for group in groups]
            columns |= _figure_columns(part, kind, found, checks[1])
        for group, values in zip(groups.tolist(), zip(*columns.values(), strict=True), strict=True):
            fields[group].update(zip(columns, values, strict=True))
    return [Fit(**each) for each in fields]


def _optional(values: Array) -> list[Any]:
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _estimate_columns(batch: Batch, kind: type[ParametricLaw], found: Estimates) -> dict[str, list[Any]]:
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
) -> dict[str, list[Any]]:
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
    columns = {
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
    if kind.name == "weibull":
        columns["corrected_shape"] = list(map(finite, found.parameters[:, 0] * _unbiasing(batch.failures)))
    return columns


def _unbiasing(failures: Array) -> Array:
    """Abernethy's factor for the mean bias of the Weibull shape: c4 to the sixth power."""
    c4 = np.sqrt(2 / (failures - 1)) * special.poch((failures - 1) / 2, 0.5)
    return np.where(failures > 1, c4**6, np.nan)


def _cautions(batch: Batch, fitted: FittedLaw, b10: Array) -> Iterator[tuple[str, ...]]:
    law = fitted.law
    scale = law.parameters["scale"] if law.name == "weibull_defective" else law.age_at(1.0)
    unborn = law.unreliability(0.0)
    figures = zip(
        (scale / batch.oldest).tolist(), (b10 / batch.oldest).tolist(), unborn.tolist(), strict=True
    )
    for scale_ratio, b10_ratio, below_zero in figures:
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
        yield tuple(cautions)
