"""The arithmetic, Boolean and conditional operations of Open-PSA expressions, on arrays that broadcast."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from fleetrel.base.arrays import Array

_TINY = 1e-300  # stands for 0 where only numbers above 0 will do


class Domain(NamedTuple):
    """The values that an argument may take, with their name and limits in words for an error."""

    meaning: str
    limits: str
    low: float = -math.inf
    high: float = math.inf

    @classmethod
    def not_negative(cls, meaning: str) -> "Domain":
        return cls(meaning, "at least 0", 0.0)

    @classmethod
    def positive(cls, meaning: str) -> "Domain":
        return cls(meaning, "above 0", _TINY)


NUMBER = Domain("a number", "that is finite")
PROBABILITY = Domain("a probability", "from 0 to 1", 0.0, 1.0)


class Operation(NamedTuple):
    """A function of the values of an element's children."""

    function: Callable[..., Any]
    domains: tuple[Domain, ...] = ()  # of its arguments, where they are limited


def _folded(function: Callable[[Array, Array], Any]) -> Operation:
    """Extend a function of two arguments to any number, from the left: a - b - c."""
    return Operation(lambda *values: reduce(function, values))


def _first_case(*values: Array) -> Array:
    """Take pairs of a condition and a value, then a default. Return the first whose condition holds."""
    *cases, chosen = values
    for condition, value in zip(cases[-2::-2], cases[::-2], strict=True):
        chosen = np.where(np.isnan(condition), np.nan, np.where(condition != 0, value, chosen))
    return chosen


def _test(comparison: Callable[[Array, Array], Any]) -> Callable[[Array, Array], Array]:
    """Make a comparison give 1 or 0, and no answer if an argument is undefined."""
    return lambda one, other: np.where(np.isnan(one) | np.isnan(other), np.nan, comparison(one, other))


_ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    "neg": np.negative,
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "cos": np.cos,
    "cosh": np.cosh,
    "sin": np.sin,
    "sinh": np.sinh,
    "tan": np.tan,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "ceil": np.ceil,
    "floor": np.floor,
    "not": lambda value: _test(np.equal)(value, np.zeros(())),
}
_TWO_ARGUMENTS: dict[str, Callable[..., Any]] = {
    "mod": np.fmod,
    "pow": np.power,
    "eq": _test(np.equal),
    "df": _test(np.not_equal),
    "lt": _test(np.less),
    "gt": _test(np.greater),
    "leq": _test(np.less_equal),
    "geq": _test(np.greater_equal),
}

# By tag and number of arguments; None stands for any number from one up.
OPERATIONS: dict[tuple[str, int | None], Operation] = {
    ("pi", 0): Operation(lambda: math.pi),
    **{(tag, 1): Operation(function) for tag, function in _ONE_ARGUMENT.items()},
    **{(tag, 2): Operation(function) for tag, function in _TWO_ARGUMENTS.items()},
    ("add", None): _folded(np.add),
    ("sub", None): _folded(np.subtract),
    ("mul", None): _folded(np.multiply),
    ("div", None): _folded(np.divide),
    ("min", None): _folded(np.minimum),
    ("max", None): _folded(np.maximum),
    ("and", None): _folded(_test(np.logical_and)),
    ("or", None): _folded(_test(np.logical_or)),
    ("mean", None): Operation(lambda *values: sum(values) / len(values)),
    ("ite", 3): Operation(_first_case),
    ("switch", None): Operation(_first_case),
}
