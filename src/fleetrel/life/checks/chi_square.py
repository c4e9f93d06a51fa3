"""χ² tests of fit, in the form that each group's kind of data allows.

hazard      Failures against the hazard over the time at risk: valid with suspensions and late entry.
pearson     One cohort counted in classes.
inspection  Each unit looked at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, Indices, Mask, ignore_float_errors, tally
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import Batch, Rows
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.results import AgeClass, ChiSquare

LEAST = 5  # failures a class
_MOST_CLASSES = 20
# Of a residual's variance after fitting: less is too rough to divide by, and still less counts as none.
_LEAST_LEFT, _NONE_LEFT = 0.4, 0.1


class FitTests:
    """A batch's classes, chosen once from the data and then used for every law."""

    def __init__(self, batch: Batch, samples: Sequence[Sample]) -> None:
        self._counted = {g: counted for g, sample in enumerate(samples) if (counted := _counted(sample))}
        self._hazard = _HazardClasses(
            batch, [np.empty(0) if g in self._counted else _edges(s) for g, s in enumerate(samples)]
        )

    @ignore_float_errors
    def run(self, fitted: FittedLaw, found: Mask, held: Mask) -> list[ChiSquare | None]:
        """None where the classes are too few for the law's parameters."""
        tests = self._hazard.test(fitted, found, held)
        for group, counted in self._counted.items():
            if found[group]:
                tests[group] = counted.test(fitted.law.take(group))
        return tests


def _edges(sample: Sample) -> Array:
    return sample.class_edges(min(round(1.5 * sample.failures**0.4), _MOST_CLASSES), LEAST)


def _verdict(
    method: Literal["pearson", "hazard", "inspection"], statistic: float, df: int, classes: Sequence[AgeClass]
) -> ChiSquare | None:
    if df < 1 or not np.isfinite(statistic):
        return None
    return ChiSquare(statistic, df, float(special.chdtrc(df, statistic)), method, tuple(classes))


class _HazardClasses:
    def __init__(self, batch: Batch, edges: Sequence[Array]) -> None:
        self.batch = batch
        self.classes = np.array([len(inner) + 1 for inner in edges])
        self.edges = np.full((self.classes.max() - 1, len(batch)), np.inf)
        for group, inner in enumerate(edges):
            self.edges[: len(inner), group] = inner
        self.cells = [self._cells(rows) for rows in batch.kinds]
        self.observed = self._by_class(1.0, 1.0, 0.0)
        # Entries weigh against exits, so this is the number at risk just past each edge.
        self.beyond = np.cumsum(self._by_class(1.0, 1.0, 1.0)[::-1], axis=0)[::-1][1:]

    def _cells(self, rows: Rows) -> Indices:
        owner = rows.groups.owner
        return np.asarray(
            sum((rows.end > edge[owner] for edge in self.edges), 0 * owner) * len(self.batch) + owner
        )

    def _by_class(self, *by_kind: Array | float) -> Array:
        size = (len(self.edges) + 1) * len(self.batch)
        parts = zip(self.cells, self.batch.kinds, by_kind, strict=True)
        total = sum(tally(cells, rows.weight * values, size) for cells, rows, values in parts)
        return np.reshape(total, (-1, len(self.batch)))

    def expected(self, law: ParametricLaw) -> Array:
        """The hazard summed over the time at risk in each class: (classes, groups)."""
        exact, survived = (
            law.take(rows.groups.owner).cumulative_hazard(rows.age)
            for rows in (self.batch.exact, self.batch.survived)
        )
        start, end = self.batch.span_hazards(law)
        # A unit that failed within a span has met, on average, this much of its hazard.
        midway = start + 1 - np.nan_to_num((end - start) / np.expm1(end - start), nan=1.0)
        passing = np.where(self.beyond != 0, self.beyond * law.cumulative_hazard(self.edges), 0.0)
        return self._by_class(exact, midway, survived) + np.diff(passing, axis=0, prepend=0.0, append=0.0)

    def test(self, fitted: FittedLaw, found: Mask, held: Mask) -> list[ChiSquare | None]:
        tests: list[ChiSquare | None] = [None] * len(found)
        if not len(groups := np.flatnonzero(found & (self.classes > 1))):
            return tests
        observed, expected = self.observed, np.maximum(self.expected(fitted.law), 1e-300)
        pulls = self._pulls(fitted, held)
        for count in np.unique(self.classes[groups]).tolist():
            alike = groups[self.classes[groups] == count]
            figures = _statistic(observed[:count, alike].T, expected[:count, alike].T, pulls[alike, :count])
            for group, statistic, df in zip(alike.tolist(), *(x.tolist() for x in figures), strict=True):
                edges = self.edges[: count - 1, group].tolist()
                counts = observed[:count, group].tolist(), expected[:count, group].tolist()
                classes = list(map(AgeClass, [0.0, *edges], [*edges, None], *counts))
                tests[group] = _verdict("hazard", statistic, df, classes)
        return tests

    def _pulls(self, fitted: FittedLaw, held: Mask) -> Array:
        """How far a standard error of each free parameter moves each class: (groups, classes, parameters)."""
        exact, spans, _ = self.batch.kinds
        figures = (
            lambda law: law.take(exact.groups.owner).log_hazard(exact.age),
            lambda law: np.log(np.diff(self.batch.span_hazards(law), axis=0)[0]),
        )
        at_exact, at_spans = (
            np.nan_to_num(
                fitted.slopes(figure, rows.groups.owner) * ~held[rows.groups.owner], posinf=0, neginf=0
            ).T
            for figure, rows in zip(figures, (exact, spans), strict=True)
        )
        pairs = list(zip(at_exact, at_spans, strict=True))
        by_class = np.array([self._by_class(*pair, 0.0) for pair in pairs]) / np.sqrt(self.observed.clip(1))
        information = np.array(
            [[exact.total(a * c) + spans.total(b * d) for c, d in pairs] for a, b in pairs]
        ).T
        size = np.sqrt(np.diagonal(information, axis1=1, axis2=2)).clip(1e-150)
        values, vectors = np.linalg.eigh(np.nan_to_num(information / size[:, :, None] / size[:, None, :]))
        return np.asarray(
            by_class.T / size[:, None] @ (vectors * np.where(values > 1e-10, values**-0.5, 0)[:, None])
        )


def _statistic(observed: Array, expected: Array, pulls: Array) -> tuple[Array, Indices]:
    """Nikulin, Rao and Robson's statistic and its degrees of freedom, for (groups, classes).

    Deviance residuals less their mean are near normal even at five failures a class. Fitting shrinks them
    along the `pulls`, so there they are measured against what variance is left.
    """
    deviance = 2 * (special.xlogy(observed, observed / expected) - observed + expected)
    residuals = np.sign(observed - expected) * np.sqrt(np.maximum(deviance, 0.0)) - 1 / (
        3 * np.sqrt(observed)
    )
    directions, strength, _ = np.linalg.svd(pulls, full_matrices=False)
    along, left = np.einsum("gkp,gk->gp", directions, residuals), 1 - strength**2
    statistic = (residuals**2).sum(axis=1) + (along**2 * (1 / np.maximum(left, _LEAST_LEFT) - 1)).sum(axis=1)
    return statistic, observed.shape[1] - (left < _NONE_LEFT).sum(axis=1)


@dataclass(frozen=True)
class _Counted:
    """Failures counted at `ages`: out of the whole cohort, or out of those `inspected` at each."""

    ages: Array
    observed: Array
    inspected: Array | None

    def test(self, law: ParametricLaw) -> ChiSquare | None:
        if self.inspected is None:
            expected = -self.observed.sum() * np.diff(law.reliability(self.ages), prepend=1.0, append=0.0)
            variance = enough = expected
        else:
            expected = self.inspected * law.unreliability(self.ages)
            variance = enough = expected * law.reliability(self.ages)
        starts = _merged(enough)
        observed, expected, variance = (
            np.add.reduceat(x, starts) for x in (self.observed, expected, variance)
        )
        edges = self.ages[starts[1:] - 1].tolist()
        classes = list(map(AgeClass, [0.0, *edges], [*edges, None], observed.tolist(), expected.tolist()))
        statistic, df = (
            float(((observed - expected) ** 2 / variance).sum()),
            len(starts) - len(law.parameters),
        )
        if self.inspected is None:
            return _verdict("pearson", statistic, df - 1, classes)
        return _verdict("inspection", statistic, df, classes)


def _merged(expected: Array) -> Indices:
    """Where classes start once each expects enough; a short remainder joins the last."""
    starts, total = [0], 0.0
    for place, amount in enumerate(expected.tolist(), 1):
        total += amount
        if total >= LEAST:
            starts.append(place)
            total = 0.0
    return np.array(starts[:-1] or [0])


def _counted(sample: Sample) -> _Counted | None:
    if not sample.is_grouped or sample.is_late:
        return None
    lives, failed = sample.lives, sample.failed
    ages = np.unique(np.concatenate([lives.lower, sample.ends]))
    ages = ages[ages > 0]
    place = np.searchsorted(ages, sample.ends)
    observed = tally(place, lives.count * failed, len(ages))
    watched = sample.ends > 0
    if not lives.lower[failed].any():
        return _Counted(ages, observed, tally(place, lives.count * watched, len(ages)))
    running = ~failed & watched
    if (lives.lower[running] < ages[-1]).any() or sample.splits_a_span(ages).any():
        return None
    if running.any():
        return _Counted(ages, np.append(observed, lives.count[running].sum()), None)
    return _Counted(ages[:-1], observed, None)
