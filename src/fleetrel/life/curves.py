"""The curves that a group's charts draw."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.bounds.fit_bounds import find_bounds
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.laws import LAWS
from fleetrel.life.nonparametric.ranks import (
    Estimator,
    Positions,
    rank_positions,
    survival_positions,
    uses_ranks,
)
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.nonparametric.survival import Survival, survival
from fleetrel.life.results import Curve, Curves, LawCurves, LifeResult

_BEYOND = 1.25  # times the oldest age, on straight axes
_BAND_POINTS, _LINE_POINTS, _MOST_POINTS = 24, 81, 200


def find_curves(lives: pl.DataFrame, results: Sequence[LifeResult], confidence: float) -> list[Curves]:
    """`lives` holds just the groups of `results`."""

    def work(groups: Indices, part: Lives) -> list[Curves]:
        chosen = [results[group] for group in groups]
        laws: list[dict[str, LawCurves]] = [{} for _ in chosen]
        batch = Batch.of(part)
        for name in LAWS:
            drawn = [
                place
                for place, result in enumerate(chosen)
                if name in ("weibull", "chalabi", result.best)
                and name in result.fits
                and result.fits[name].parameters
            ]
            if drawn:
                fitted = FittedLaw.stack(name, [chosen[place].fits[name] for place in drawn])
                found = _law_curves(batch.take(np.array(drawn)), fitted, confidence)
                for place, curves in zip(drawn, found, strict=True):
                    laws[place][name] = curves
        return [_curves(*each, confidence) for each in zip(Sample.each(part), chosen, laws, strict=True)]

    return list(chain.from_iterable(Grouped(lives).map(work)))


def _curve(ages: Array, *figures: Array) -> Curve:
    return Curve(tuple(ages.tolist()), *(tuple(map(finite, column.tolist())) for column in figures))


@ignore_float_errors
def _law_curves(batch: Batch, fitted: FittedLaw, confidence: float) -> Iterator[LawCurves]:
    law = fitted.law
    # The paper reaches as far past the failures as they are spread, but no further than a factor of 2.
    margin = np.clip((batch.oldest / batch.first_failure) ** 0.3, 1.1, 2.0)
    spaced = np.geomspace(batch.first_failure / margin, batch.oldest * margin, _BAND_POINTS)
    band = -np.expm1(-find_bounds(batch, fitted, spaced, confidence).cumulative_hazard)
    even = np.linspace(0.0, batch.oldest * _BEYOND, _LINE_POINTS)
    failed, working, hazard = law.unreliability(spaced), law.reliability(even), law.hazard(even)
    return iter(
        [
            LawCurves(
                _curve(spaced[:, group], failed[:, group], *band[..., group]),
                _curve(even[:, group], working[:, group]),
                _curve(even[:, group], hazard[:, group]),
            )
            for group in range(len(batch))
        ]
    )


def _curves(sample: Sample, result: LifeResult, laws: dict[str, LawCurves], confidence: float) -> Curves:
    steps, before = survival(sample), 1.0
    method = steps.method
    if (first_entry := sample.risk.ages[0]) > 0 and result.best:
        before = float(FittedLaw.of(result.best, result.fits[result.best]).law.reliability(first_entry))
        method += ", joined to the best law at the first entry"
    positions = _positions(sample, steps, before)
    drawn = np.flatnonzero((positions.share > 0) & (positions.share < 1 - 1e-8))
    drawn = drawn[_thinned(np.log(-np.log1p(-positions.share[drawn])), np.log(positions.ages[drawn]))]
    kept = _thinned(steps.reliability, steps.ages)
    ages = np.concatenate([[first_entry], steps.ages[kept], [sample.oldest]])
    figures = np.vstack([steps.reliability, steps.bounds(confidence)])[:, kept]
    figures = np.pad(np.column_stack([np.ones(3), figures]), ((0, 0), (0, 1)), mode="edge")
    return Curves(
        _curve(positions.ages[drawn], positions.share[drawn]),
        positions.method if uses_ranks(sample) else method,
        _curve(ages, *before * figures),
        method,
        laws,
    )


def _positions(sample: Sample, steps: Survival, before: float) -> Positions:
    if uses_ranks(sample):
        return rank_positions(sample, Estimator.for_size(sample.size))
    return survival_positions(sample, steps, before)


def _thinned(*axes: Array) -> Indices:
    """Points evenly spaced along the curve as drawn, so that the sparse tails keep all of theirs."""
    if len(axes[0]) <= _MOST_POINTS:
        return np.arange(len(axes[0]))
    along = np.sum([np.abs(axis - axis[0]) / (np.ptp(axis) or 1.0) for axis in axes], axis=0)
    return np.unique(np.searchsorted(along, np.linspace(0.0, along[-1], _MOST_POINTS)))
