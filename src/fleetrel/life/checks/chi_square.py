"""χ² tests of fit, each group in the form that its kind of data allows.

hazard      Failures against the hazard over the time at risk; valid with suspensions and late entry.
pearson     One cohort whose failures were counted in age classes.
inspection  Each unit was inspected once.
"""

from collections.abc import Sequence

import numpy as np

from fleetrel.base.arrays import Array, Mask, ignore_float_errors
from fleetrel.life.checks.count_tests import MIN_CLASS_FAILURES, count_test_for
from fleetrel.life.checks.hazard_test import HazardTest
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.results import ChiSquare

_MAX_CLASSES = 20


class ChiSquareTests:
    """The tests for a batch. Its age classes are chosen once from the data, and serve for every law."""

    def __init__(self, batch: LifeBatch, samples: Sequence[Sample]) -> None:
        self._count_tests = [count_test_for(sample) for sample in samples]
        # A group that has a count test gets one class in the hazard test, which leaves it out there.
        edges = [
            np.empty(0) if count_test else _hazard_class_edges(sample)
            for sample, count_test in zip(samples, self._count_tests, strict=True)
        ]
        self._hazard_test = HazardTest(batch, edges)

    @ignore_float_errors
    def run(
        self, fitted: FittedLaw, has_estimate: Mask, at_limit: Mask, parameter_counts: Array | None = None
    ) -> list[ChiSquare | None]:
        """Test one law's fit to each group; None without an estimate, or with too few classes.

        `at_limit` (groups, parameters) marks the parameters that lie on a limit. `parameter_counts` (groups,)
        gives the number that were fitted, where that is not all of the law's.
        """
        results = self._hazard_test.run(fitted, has_estimate, at_limit)
        for group, count_test in enumerate(self._count_tests):
            if count_test and has_estimate[group]:
                count = len(fitted.law.parameters) if parameter_counts is None else parameter_counts[group]
                results[group] = count_test.run(fitted.law.take(group), round(count))
        return results


def _hazard_class_edges(sample: Sample) -> Array:
    """The inner edges of about 1.5 × failures^0.4 classes: more classes show more, but hold less each."""
    return sample.class_edges(min(round(1.5 * sample.failures**0.4), _MAX_CLASSES), MIN_CLASS_FAILURES)
