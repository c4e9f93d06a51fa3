"""A load or a strength: a law, a histogram or measured values, all behind the law protocol."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.protocol import Law, ParametricLaw
from fleetrel.life.laws.spec import read_law
from fleetrel.physics.derived_laws import NumericalLaw, hazard_from
from fleetrel.physics.interval_parameters import Figures, Point, describe_law

MAX_VALUES = 100_000
_FORMS = (*LAWS, "samples", "histogram", "spectrum")
_HISTOGRAM = (
    "Write {edges: [0, 10, 20], counts: [3, 1]}, or a row [low, high, count] for each class. For values that "
    "occur exactly, write spectrum: {levels: [...], counts: [...]}."
)


@dataclass(frozen=True)
class Tally(NumericalLaw):
    """Shares of a whole, each spread evenly from its `lower` to its `upper` value: a point when they meet."""

    lower: Array
    upper: Array
    shares: Array
    measured: bool = False  # a sample of something that goes on beyond it

    @classmethod
    def of_values(cls, values: Array, counts: Array, *, measured: bool = False) -> "Tally":
        points, index = np.unique(values[counts > 0], return_inverse=True)
        return cls(points, points, np.bincount(index, counts[counts > 0]) / counts.sum(), measured)

    @property
    def discrete(self) -> bool:
        return bool(self.lower[0] == self.upper[0])

    @ignore_float_errors
    def cumulative_hazard(self, age: ArrayLike) -> Array:
        value = floats(age)
        k = np.maximum(np.searchsorted(self.lower, value, side="right") - 1, 0)
        inside = (value - self.lower[k]) / (self.upper[k] - self.lower[k])
        passed = np.where(value >= self.upper[k], 1.0, np.maximum(inside, 0.0))
        return hazard_from(
            self._above[k] + self.shares[k] * (1 - passed), self._below[k] + self.shares[k] * passed
        )

    @ignore_float_errors
    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        share = -np.expm1(-floats(cumulative_hazard))
        k = np.maximum(np.searchsorted(self._below, share, side="left") - 1, 0)
        passed = np.minimum((share - self._below[k]) / self.shares[k], 1.0)
        return floats(self.lower[k] + passed * (self.upper[k] - self.lower[k]))

    def mean(self) -> Array:
        return floats(self.shares @ (self.lower + self.upper) / 2)

    def deviation(self) -> Array:
        offsets, widths = (self.lower + self.upper) / 2 - self.mean(), self.upper - self.lower
        return floats(np.sqrt(self.shares @ (offsets**2 + widths**2 / 12)))

    @cached_property
    def _below(self) -> Array:
        return np.concatenate([[0.0], np.cumsum(self.shares[:-1])])

    @cached_property
    def _above(self) -> Array:
        return np.concatenate([np.cumsum(self.shares[:0:-1])[::-1], [0.0]])


@dataclass(frozen=True)
class _Stretched(Law):
    """shift + stretch × another quantity."""

    base: Law
    shift: float
    stretch: float

    def cumulative_hazard(self, age: ArrayLike) -> Array:
        return self.base.cumulative_hazard((floats(age) - self.shift) / self.stretch)

    def log_hazard(self, age: ArrayLike) -> Array:
        return floats(self.base.log_hazard((floats(age) - self.shift) / self.stretch) - np.log(self.stretch))

    def age_at(self, cumulative_hazard: ArrayLike) -> Array:
        return self.shift + self.stretch * self.base.age_at(cumulative_hazard)


def with_moments(quantity: Law, mean: float, deviation: float) -> Law:
    """The same kind of law with another mean and deviation; where they fix none, a shifted, stretched one."""
    if isinstance(quantity, Exponential):
        return Exponential(1 / mean)
    if isinstance(quantity, ParametricLaw) and mean > 0:
        with suppress(NotImplementedError):
            return quantity.from_moments(mean, deviation)
    stretch = deviation / float(quantity.deviation()) if deviation else 1.0
    shift = mean - stretch * float(quantity.mean())
    if isinstance(quantity, Tally):
        return Tally(shift + stretch * quantity.lower, shift + stretch * quantity.upper, quantity.shares)
    return _Stretched(quantity, shift, stretch)


def read_quantity(node: Node, figures: Figures) -> tuple[str, Callable[[Point], Law]]:
    """Its description and its law. A plain number or interval is a value known in advance."""
    if not isinstance(node.value, dict):
        if node.value is None or len(node.items()) > 2:
            remedy = "Give a law, a `histogram`, or measured values as {samples: [310, 295, 342]}."
            raise node.error(f"{node.name} has no law", remedy)
        value = figures.number(node.name, node)
        return "a fixed value", lambda point: Tally.of_values(floats([value(point)]), np.ones(1))
    if len(given := node.mapping(_FORMS)) != 1:
        raise node.error(
            f"{node.name} needs exactly one law, `samples`, `histogram` or `spectrum`", "Give one."
        )
    ((form, entry),) = given.items()
    if form in LAWS:
        spec = read_law(form, entry)
        if spec.law(**{name: low for name, (low, _) in spec.figures.items()}).quantile(1 - 1e-15) == np.inf:
            cause = f"this law lets the {node.name} be infinite"
            raise entry.error(cause, "Give it a rate above 0, or a fraction of 1.")
        return describe_law(spec), figures.law(spec, node.name)
    if form == "samples":
        if isinstance(entry.value, str) and entry.value[-1:].isalpha():
            raise entry.error("samples must be the values themselves", "List them, as in [310, 295, 342].")
        values = _numbers(entry)
        tally = Tally.of_values(values, np.ones(values.size), measured=True)
        words = f"{values.size:,} measured values"
    elif form == "spectrum":
        lists = entry.mapping(("levels", "counts"), required=("levels", "counts"))
        levels = _numbers(lists["levels"])
        tally = Tally.of_values(levels, _counts(lists["counts"], levels.size, "each level"))
        words = f"a spectrum of {levels.size:,} levels"
    else:
        tally, words = _histogram(entry)
    return words, lambda _: tally


def _histogram(node: Node) -> tuple[Tally, str]:
    lower, upper, counts = _classes_by_row(node) if isinstance(node.value, list) else _classes_by_edge(node)
    if not lower.size or (upper <= lower).any() or (lower[1:] < upper[:-1]).any():
        raise node.error("the edges of a histogram must rise", "List two or more, in order.")
    held = counts > 0
    tally = Tally(lower[held], upper[held], counts[held] / counts.sum(), measured=True)
    return tally, f"a histogram of {counts.size:,} classes"


def _classes_by_edge(node: Node) -> tuple[Array, Array, Array]:
    # NumPy and Matplotlib call the edges `bins`.
    lists = {"edges" if key == "bins" else key: value for key, value in node.mapping().items()}
    if sorted(lists) != ["counts", "edges"] or len(node.mapping()) > 2:
        raise node.error("a histogram has `edges` and `counts`, and no other key", _HISTOGRAM)
    edges = _numbers(lists["edges"])
    return edges[:-1], edges[1:], _counts(lists["counts"], edges.size - 1, "each class between two edges")


def _classes_by_row(node: Node) -> tuple[Array, Array, Array]:
    for row in (row for row in node.items() if len(row.items()) != 3):
        raise row.error("a class of a histogram needs its two edges and its count", _HISTOGRAM)
    lower, upper, counts = (replace(node, value=[row.items()[k] for row in node.items()]) for k in range(3))
    return _numbers(lower), _numbers(upper), _counts(counts, len(node.items()), "each class")


def _numbers(node: Node, **limits: float) -> Array:
    if not 0 < len(items := node.items()) <= MAX_VALUES:
        remedy = "Give a list such as [310, 295, 342]; past the limit, a histogram."
        raise node.error(f"{node.name} must hold 1 to {MAX_VALUES:,} values", remedy)
    return floats([item.number(**limits) for item in items])


def _counts(node: Node, wanted: int, what: str) -> Array:
    counts = _numbers(node, at_least=0)
    if counts.size != wanted:
        raise node.error(f"there are {counts.size} counts where {wanted} are needed", f"Give one for {what}.")
    if not counts.any():
        raise node.error("every count is 0", "Correct the counts.")
    return counts
