"""A component's life law as its entry states it, which may be a range of laws where figures are intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.interval_parameters import Intervals, Point
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.belief_results import NetSummary

Modifier = Callable[[Law, Point], Law]  # changes a law, such as by a temperature or an age


@dataclass(frozen=True, eq=False)
class PartLaw:
    """A base law and its modifiers, both as functions of a point in the part's intervals.

    A point gives values to some of the `intervals` by their labels; the rest stand at their midpoints.
    Ages are in the system's time unit.
    """

    description: str
    base: Callable[[Point], Law]
    intervals: Intervals
    modifiers: Mapping[str, Modifier] = field(default_factory=dict)  # by their keys; applied in order
    signature: str = ""  # the same for entries that spell the same law
    fitted: FittedLaw | None = None  # in the records' time unit, and before any modifier
    fit_key: tuple[str, str, str] | None = None  # fleet, component and law: equal keys share their draws
    oldest_age: float | None = None  # in the records behind a fit
    net_summary: Callable[[], NetSummary] | None = None  # for a part that is a Petri net
    is_numerical: bool = False  # whether its law comes from a quadrature
    is_life_law: bool = True  # False for a fault tree's event whose probability is any function of time
    search_budget: int = 4000  # how many laws a search of the intervals can afford
    rough_law: Callable[[Point], Law] | None = None  # a quicker, rougher `base`, where that is simulated

    @cached_property
    def law(self) -> Law:
        """The law at the midpoints, or at a fit's estimate."""
        return self.at({})

    @property
    def is_constant(self) -> bool:
        """Whether its reliability is the same at every age."""
        return isinstance(self.law, FixedReliability)

    def without(self, key: str) -> "PartLaw":
        """Return the part without one of its modifiers. Without its "age", for example, it is a new copy."""
        if key not in self.modifiers:
            return self
        others = {name: modifier for name, modifier in self.modifiers.items() if name != key}
        return replace(self, modifiers=others, signature=f"{self.signature} without {key}")

    def at(self, point: Point) -> Law:
        """Return the law at a point in the intervals."""
        return self.apply_modifiers(self.base(point), point)

    def apply_modifiers(self, base: Law, point: Point | None = None) -> Law:
        """Apply the part's modifiers to any base law, such as a draw from the uncertainty of its fit."""
        for modify in self.modifiers.values():
            base = modify(base, point or {})
        return base
