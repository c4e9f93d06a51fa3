"""Repairable units: the mean cumulative function, tests for a trend, and the Crow-AMSAA power law."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np
import polars as pl
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.checks.model_choice import SIGNIFICANCE
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.fitting.fitters import estimate
from fleetrel.life.groups import Lives
from fleetrel.life.laws.weibull import Weibull
from fleetrel.life.results import Band, Bounded
from fleetrel.numerics.segments import Segments
from fleetrel.planning.in_service import kept
from fleetrel.planning.recurrence.histories import Histories
from fleetrel.planning.results import CrowAmsaa, Recurrence

MOST_POINTS = 100
LEAST_FAILURES = 4  # for a test
_LONG_HISTORY = 20  # failures a unit
GAPS_LEVEL = 0.02  # its warning sets aside all the group's other figures


def recurrence_groups(
    lives: Lives, names: pl.Series, unit_age: Array, confidence: float
) -> list[Recurrence | None]:
    """`names` and `unit_age` are for the rows of the whole table; those with no unit age are left out."""
    lives = kept(lives, np.isfinite(unit_age[lives.row]))
    groups = lives.groups
    useful = (groups.sum(floats(lives.upper < np.inf)) > 0) & (groups.max(unit_age[lives.row]) > 0)
    found: list[Recurrence | None] = [None] * len(groups)
    if picked := np.flatnonzero(useful).tolist():
        root = float(special.ndtri((1 + confidence) / 2))
        codes = names.gather(lives.row).rank("dense").fill_null(0).to_numpy().astype(np.intp)
        ages = unit_age[lives.row]
        histories = [Histories.of(lives.one(k), codes[groups.span(k)], ages[groups.span(k)]) for k in picked]
        for k, own, power_law in zip(picked, histories, _power_laws(histories, root), strict=True):
            found[k] = _recurrence(own, power_law, root)
    return found


def _recurrence(histories: Histories, power_law: CrowAmsaa | None, root: float) -> Recurrence:
    ages, mean, variance = histories.mean_cumulative()
    shown = np.unique(np.linspace(0, len(ages) - 1, min(len(ages), MOST_POINTS)).round().astype(np.intp))
    width = np.exp(root * np.sqrt(variance) / mean)
    laplace, counted = histories.laplace()
    failures, bursts = int(histories.failures @ histories.like), histories.burstiness()
    score = abs(laplace) / max(1.0, bursts)
    p_value = _two_sided(score, counted)
    gaps = _two_sided(histories.gap_score(), failures)
    if gaps is not None and failures >= _LONG_HISTORY * histories.units:
        # Ranks overlook a few long silences, which Laplace's test sees. But units that start new show it a
        # trend even when their gaps are lives of one law: about this much.
        start_up = math.sqrt(12 / failures) * histories.units * abs(1 - bursts**2) / (4 * max(1.0, bursts))
        gaps = min(1.0, 2 * gaps, 2 * math.erfc(max(score - start_up, 0.0) / math.sqrt(2)))
    direction: Literal["worsening", "improving"] = "worsening" if laplace > 0 else "improving"
    return Recurrence(
        units=histories.units,
        failures=failures,
        oldest=float(histories.end.max()),
        mcf=tuple(map(Band, *floats([mean, mean / width, mean * width, ages])[:, shown].tolist())),
        trend=None if p_value is None else direction if p_value < SIGNIFICANCE else "none_shown",
        laplace=None if p_value is None else laplace,
        p_value=p_value,
        gaps_alike=None if gaps is None else gaps >= GAPS_LEVEL,
        gaps_p_value=gaps,
        crow_amsaa=power_law,
    )


def _two_sided(score: float, failures: int) -> float | None:
    return (
        math.erfc(abs(score) / math.sqrt(2)) if failures >= LEAST_FAILURES and math.isfinite(score) else None
    )


@ignore_float_errors
def _power_laws(histories: Sequence[Histories], root: float) -> list[CrowAmsaa | None]:
    """The likelihood is Weibull's for lives that enter at one unit age and leave at the next."""

    def rows(parts: list[tuple[Array, Array]]) -> Rows:
        age, weight = map(np.concatenate, zip(*parts, strict=True))
        every = Rows(Segments(np.array([len(ages) for ages, _ in parts])), age, age, weight)
        return every.keep(age > 0).collapsed()

    exact = rows([(own.end, own.failures * own.like) for own in histories])
    # The density of each failure holds its survival too, which the watching has already counted.
    watched = [
        (np.append(own.end, own.start), np.append((1 - own.failures) * own.like, -own.like))
        for own in histories
    ]
    batch = Batch(exact, exact.keep(exact.age < 0), rows(watched))
    estimates = estimate(batch, "weibull")
    found: list[CrowAmsaa | None] = [None] * len(histories)
    if not len(picked := np.flatnonzero(estimates.found & (batch.failures > 1))):
        return found
    fitted, oldest = estimates.take(picked).fitted(Weibull), batch.oldest[picked]
    sides = root * floats([0, -1, 1])[:, None]
    shape, scale = estimates.parameters[picked].T
    shapes = shape * np.exp(sides * fitted.standard_errors[:, 0] / shape)
    rates = np.exp(
        fitted.law.log_hazard(oldest) + sides * fitted.standard_error(lambda law: law.log_hazard(oldest))
    )
    for k, own, size, rate in zip(picked, shapes.T, scale.tolist(), rates.T, strict=True):
        found[k] = CrowAmsaa(Bounded(*map(finite, own)), size, Bounded(*map(finite, rate)))
    return found


def recurrence_warnings(recurrence: Recurrence) -> Iterator[str]:
    if recurrence.gaps_alike is False:
        yield (
            "The gaps between failures show a trend with the unit's age, or some units fail far more "
            "than others, so it is wrong to treat the gaps as lives of one law. Go by the mean cumulative "
            "function rather than the fitted laws, the forecast or a replacement age."
        )
