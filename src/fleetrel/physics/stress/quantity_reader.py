"""Read a load or a strength from YAML: a fixed value, a law, a fit, samples, a spectrum or a histogram."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import Law
from fleetrel.life.laws.spec import read_law
from fleetrel.life.results import LifeResult
from fleetrel.physics.chosen_fit import ChosenFit, choose_fit
from fleetrel.physics.interval_parameters import IntervalRegistry, Point, describe_law
from fleetrel.physics.stress.empirical import EmpiricalDistribution

MAX_VALUES = 100_000
_HISTOGRAM_REMEDY = (
    "Write {edges: [0, 10, 20], counts: [3, 1]}, or a row [low, high, count] for each class. For values that "
    "occur exactly, write spectrum: {levels: [...], counts: [...]}."
)


GroupLoader = Callable[[], Sequence[LifeResult]]  # gives the fitted groups of records


class StressQuantity(NamedTuple):
    """A load or a strength."""

    description: str
    law: Callable[[Point], Law]  # its distribution, at a point of the intervals
    fit: ChosenFit | None = None


def read_quantity(node: Node, registry: IntervalRegistry, load_fits: GroupLoader) -> StressQuantity:
    """Read a load or a strength. A plain number or interval is a value without scatter.

    `load_fits` is called only if it is `fitted`.
    """
    if not isinstance(node.value, dict):
        if node.value is None or len(node.sequence()) > 2:
            remedy = "Give a law, a `histogram`, or measured values as {samples: [310, 295, 342]}."
            raise node.error(f"{node.name} has no law", remedy)
        value = registry.read_parameter(node.name, node)
        return StressQuantity(
            "a fixed value", lambda at: EmpiricalDistribution.from_values(floats([value(at)]), np.ones(1))
        )
    given = node.mapping((*LAWS, "fitted", *_EMPIRICAL_READERS))
    if len(given) != 1:
        cause = f"{node.name} needs exactly one law, `fitted`, `samples`, `histogram` or `spectrum`"
        raise node.error(cause, "Give one.")
    form, entry = next(iter(given.items()))
    if form in _EMPIRICAL_READERS:
        description, distribution = _EMPIRICAL_READERS[form](entry)
        return StressQuantity(description, lambda _: distribution)
    if form == "fitted":
        return _read_fitted(entry, node.name, registry, load_fits())
    spec = read_law(form, entry)
    law_at_low_ends = spec.law(**{name: low for name, (low, _) in spec.ranges.items()})
    if law_at_low_ends.quantile(1 - 1e-15) == np.inf:
        cause = f"this law lets the {node.name} be infinite"
        raise entry.error(cause, "Give it a rate above 0, or a fraction of 1.")
    return StressQuantity(describe_law(spec), registry.add_law(spec, node.name))


def _read_fitted(
    node: Node, name: str, registry: IntervalRegistry, groups: Sequence[LifeResult]
) -> StressQuantity:
    """Read a law that is fitted to records whose "ages" are measured loads or strengths."""
    bounds = IntervalRegistry()
    chosen = choose_fit(node, groups, bounds)
    law = chosen.fitted.law
    if law.quantile(1 - 1e-15) == np.inf:
        cause = f"the {law.title} law of {chosen.label} lets the {name} be infinite"
        raise node.error(cause, "Choose another with `distribution`.")
    if unit := chosen.group.time_unit:
        warning = f"The records of {chosen.label} are in {unit}, and their values are taken as the {name}."
        chosen = replace(chosen, warnings=(*chosen.warnings, warning))
    for key, ends in bounds.intervals.items():
        registry.add(f"{name} {key}", *ends)

    def law_at(point: Point) -> Law:
        # A parameter that the point leaves out stands at its estimate, not at the middle of its bounds.
        return type(law)(**{key: point.get(f"{name} {key}", value) for key, value in law.parameters.items()})

    return StressQuantity(f"{law.title} fitted to {chosen.label}", law_at, chosen)


def _read_samples(node: Node) -> tuple[str, EmpiricalDistribution]:
    if isinstance(node.value, str) and node.value[-1:].isalpha():  # probably the name of a file
        raise node.error("samples must be the values themselves", "List them, as in [310, 295, 342].")
    values = _read_numbers(node)
    distribution = EmpiricalDistribution.from_values(values, np.ones(values.size), measured=True)
    return f"{values.size:,} measured values", distribution


def _read_spectrum(node: Node) -> tuple[str, EmpiricalDistribution]:
    given = node.mapping(("levels", "counts"), required=("levels", "counts"))
    levels = _read_numbers(given["levels"])
    counts = _read_counts(given["counts"], levels.size, "each level")
    return f"a spectrum of {levels.size:,} levels", EmpiricalDistribution.from_values(levels, counts)


def _read_histogram(node: Node) -> tuple[str, EmpiricalDistribution]:
    lower, upper, counts = _read_bin_rows(node) if isinstance(node.value, list) else _read_bin_edges(node)
    if not lower.size or (upper <= lower).any() or (lower[1:] < upper[:-1]).any():
        raise node.error("the edges of a histogram must rise", "List two or more, in order.")
    filled = counts > 0
    shares = counts[filled] / counts.sum()
    distribution = EmpiricalDistribution(lower[filled], upper[filled], shares, measured=True)
    return f"a histogram of {counts.size:,} classes", distribution


_EMPIRICAL_READERS = {"samples": _read_samples, "histogram": _read_histogram, "spectrum": _read_spectrum}


def _read_bin_edges(node: Node) -> tuple[Array, Array, Array]:
    """Read {edges: [...], counts: [...]} as the lower edges, the upper edges and the counts."""
    # NumPy and Matplotlib call the edges `bins`.
    given = {"edges" if key == "bins" else key: value for key, value in node.mapping().items()}
    if sorted(given) != ["counts", "edges"] or len(node.mapping()) > 2:
        raise node.error("a histogram has `edges` and `counts`, and no other key", _HISTOGRAM_REMEDY)
    edges = _read_numbers(given["edges"])
    counts = _read_counts(given["counts"], edges.size - 1, "each class between two edges")
    return edges[:-1], edges[1:], counts


def _read_bin_rows(node: Node) -> tuple[Array, Array, Array]:
    """Read rows of [low, high, count] as the lower edges, the upper edges and the counts."""
    rows = node.sequence()
    for row in rows:
        if len(row.sequence()) != 3:
            raise row.error("a class of a histogram needs its two edges and its count", _HISTOGRAM_REMEDY)
    lower, upper, counts = (
        replace(node, value=[row.sequence()[column] for row in rows]) for column in range(3)
    )
    return _read_numbers(lower), _read_numbers(upper), _read_counts(counts, len(rows), "each class")


def _read_numbers(node: Node, **limits: float) -> Array:
    if not 0 < len(node.sequence()) <= MAX_VALUES:
        remedy = "Give a list such as [310, 295, 342]; past the limit, a histogram."
        raise node.error(f"{node.name} must hold 1 to {MAX_VALUES:,} values", remedy)
    return floats([item.number(**limits) for item in node.sequence()])


def _read_counts(node: Node, size: int, item: str) -> Array:
    """Read `size` counts that are not all 0. `item` says in an error what each count is for."""
    counts = _read_numbers(node, at_least=0)
    if counts.size != size:
        raise node.error(f"there are {counts.size} counts where {size} are needed", f"Give one for {item}.")
    if not counts.any():
        raise node.error("every count is 0", "Correct the counts.")
    return counts
