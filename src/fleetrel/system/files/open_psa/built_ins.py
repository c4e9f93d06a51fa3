"""Open-PSA's built-in laws. Each gives the chance that a component is failed at a time, its last argument.

The arguments are arrays that broadcast, in the order that the format lists them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.system.files.open_psa.operations import PROBABILITY, Domain, Operation

_RATE, _TIME = Domain.not_negative("a rate"), Domain.not_negative("a time")
_INTERVAL = Domain.positive("a time between tests")
_WORKING, _HIDDEN, _IN_REPAIR = 0, 1, 2  # the states of a tested component
_MAX_TESTS = 2.0**52  # keeps a count of tests a whole number


def exponential(rate: Array, time: Array) -> Array:
    return floats(-np.expm1(-rate * time))


def weibull(scale: Array, shape: Array, shift: Array, time: Array) -> Array:
    return floats(-np.expm1(-((np.maximum(time - shift, 0.0) / scale) ** shape)))


def repairable(on_demand: Array, rate: Array, repair_rate: Array, time: Array) -> Array:
    """GLM: failed from the start with the chance `on_demand`, and failing and repaired at two rates."""
    total_rate = rate + repair_rate
    return floats(on_demand * np.exp(-total_rate * time) + rate * _decay_integral(total_rate, time))


def tested_and_renewed(rate: Array, interval: Array, first_test: Array, time: Array) -> Array:
    """A component that every test renews at once. At the time of a test, this is the value just before it."""
    since_test = np.mod(time - first_test, interval)
    return exponential(
        rate, np.where(time <= first_test, time, np.where(since_test > 0, since_test, interval))
    )


def tested_and_repaired(
    rate: Array, repair_rate: Array, interval: Array, first_test: Array, time: Array
) -> Array:
    """A component whose tests take no time, do no harm and find every failure, which is then repaired."""
    no, yes = np.zeros(()), np.ones(())
    return tested(rate, rate, repair_rate, interval, first_test, no, no, yes, yes, no, time)


def tested(
    rate: Array,
    rate_in_test: Array,
    repair_rate: Array,
    interval: Array,
    first_test: Array,
    broken_by_test: Array,
    duration: Array,
    is_available_in_test: Array,
    coverage: Array,
    bad_restart: Array,
    time: Array,
) -> Array:
    """The full periodic test, as a Markov chain of three states whose rates change between two phases.

    A failure is hidden until a test finds it, with the chance `coverage`. Its repair starts when that test
    ends, and leaves it failed again with the chance `bad_restart`. A component in repair is not tested.
    """

    def repair_row(span: Array) -> list[Array]:
        """The chances of each state after a span that began in repair."""
        slower, difference = np.minimum(rate, repair_rate), np.abs(rate - repair_rate)
        working = (1 - bad_restart) * repair_rate * np.exp(-slower * span) * _decay_integral(difference, span)
        return [
            working,
            np.maximum(exponential(repair_rate, span) - working, 0.0),
            np.exp(-repair_rate * span),
        ]

    def running(span: Array) -> Array:
        return _matrix(
            [np.exp(-rate * span), exponential(rate, span), 0.0], [0.0, 1.0, 0.0], repair_row(span)
        )

    def testing(span: Array) -> Array:
        survives = (1 - broken_by_test) * np.exp(-rate_in_test * span)
        fails = broken_by_test + (1 - broken_by_test) * exponential(rate_in_test, span)
        from_working: list[Array] = [survives, (1 - coverage) * fails, coverage * fails]
        return _matrix(from_working, [0.0, 1 - coverage, coverage], repair_row(span))

    duration = np.minimum(duration, interval)
    tests_done, since_test = np.divmod(np.maximum(time - first_test, 0.0), interval)
    cycle = testing(duration) @ running(interval - duration)
    at_last_test = running(first_test) @ _matrix_power(cycle, np.minimum(tests_done, _MAX_TESTS))
    in_test = testing(np.minimum(since_test, duration))
    now = at_last_test @ in_test @ running(np.maximum(since_test - duration, 0.0))
    failed = now[..., _WORKING, _HIDDEN] + now[..., _WORKING, _IN_REPAIR]
    sound_in_test = at_last_test[..., _WORKING, _WORKING] * in_test[..., _WORKING, _WORKING]
    is_out_for_test = (is_available_in_test == 0) & (since_test <= duration)
    return np.where(time <= first_test, exponential(rate, time), failed + is_out_for_test * sound_in_test)


def _decay_integral(rate: Array, time: Array) -> Array:
    """The integral of exp(-rate × t) from 0 to `time`."""
    return np.where(rate > 0, exponential(rate, time) / rate, time)


def _matrix(*rows: Sequence[ArrayLike]) -> Array:
    """Stack three rows of three entries, which broadcast, into matrices on the last two axes."""
    entries = np.broadcast_arrays(*(entry for row in rows for entry in row))
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 3, 3)


def _matrix_power(matrix: Array, exponent: Array) -> Array:
    """Raise matrices to whole powers, which may differ from case to case, by repeated squaring."""
    power = np.eye(3)
    while np.any(exponent > 0):
        exponent, is_odd = np.divmod(exponent, 2)
        power = np.where(np.asarray(is_odd)[..., None, None] > 0, power @ matrix, power)
        matrix = matrix @ matrix
    return power


_REPAIRABLE = Operation(repairable, (PROBABILITY, _RATE, _RATE, _TIME))
_FULL_TEST = (_RATE, _RATE, _RATE, _INTERVAL, _TIME, PROBABILITY, _TIME, *[PROBABILITY] * 3, _TIME)

BUILT_INS: dict[tuple[str, int | None], Operation] = {
    ("exponential", 2): Operation(exponential, (_RATE, _TIME)),
    ("exponential", 4): _REPAIRABLE,  # as the format's table of built-ins names it
    ("GLM", 4): _REPAIRABLE,
    ("Weibull", 4): Operation(
        weibull, (Domain.positive("a scale"), Domain.positive("a shape"), _TIME, _TIME)
    ),
    ("periodic-test", 4): Operation(tested_and_renewed, (_RATE, _INTERVAL, _TIME, _TIME)),
    ("periodic-test", 5): Operation(tested_and_repaired, (_RATE, _RATE, _INTERVAL, _TIME, _TIME)),
    ("periodic-test", 11): Operation(tested, _FULL_TEST),
}
