"""The exact gain from one new copy of each part, in reliability at the mission and in uptime.

A system's reliability is linear in each leaf's. So at any age

    system gain = the leaf's Birnbaum importance × the leaf's own gain

and the gain in uptime is the integral of that over the mission.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.numerics.adaptive_integral import integrate_adaptively
from fleetrel.physics.numerical_laws import cumulative_hazard_from
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.assembly import (
    AssemblyLaw,
    EventLeaf,
    Laws,
    StandbyLeaf,
    chances_from_hazard,
    in_parallel,
)
from fleetrel.system.evaluation.fit_draws import FitDraws
from fleetrel.system.evaluation.lifetime import affordable_age_count
from fleetrel.system.model import Part, System
from fleetrel.system.parts.standby import standby_law
from fleetrel.system.results import Gain, Gains

MAX_COLD_SPARE_GAINS = 100  # each is a convolution, so only the leading parts get one
MAX_STANDBY_UNITS = 4  # in a longer standby block, the first of identical units stands for them all

_TIE_TOLERANCE = 1e-9  # relative
_STANDBY_TIE_TOLERANCE = 1e-6  # the quadrature of a standby block is no more accurate
_UPTIME_TOLERANCE = 1e-4  # relative, on a rule of half the order, so the result is far better
_UPTIME_EDGES = floats([1e-10, 1e-4, 0.02, 0.25, 1.0])  # of the first panels, as shares of the mission

GainCurve = Callable[[Array], Array]  # maps ages to gains in reliability


def find_gains(system: System, subsystems: tuple[Gain, ...]) -> Gains:
    """Compute the gain from a copy of each part, and pick the best. `subsystems` goes into the result.

    The pick gains the most reliability at the mission, and uptime breaks a tie.
    """
    gains = _part_gains(system)
    tolerance = _STANDBY_TIE_TOLERANCE if system.has_standby else _TIE_TOLERANCE
    by_reliability = _leaders({gain.name: gain.reliability_gain for gain in gains}, tolerance)
    uptimes = {gain.name: gain.uptime_gain for gain in gains}
    by_uptime = _leaders(uptimes, tolerance)
    by_cost = _leaders({gain.name: gain.gain_per_cost for gain in gains}, tolerance)
    # Where no copy outlasts the mission, all tie at no gain, and uptime decides.
    best = by_reliability or by_uptime
    pick = next(iter(_leaders({name: uptimes[name] for name in best}, tolerance) or best), None)
    return Gains(
        pick=pick,
        tied=tuple(name for name in best if name != pick),
        uptime_pick=pick if pick in by_uptime else next(iter(by_uptime), None),
        cost_pick=pick if pick in by_cost else next(iter(by_cost), None),
        components=tuple(sorted(gains, key=lambda gain: (gain.name != pick, -gain.reliability_gain))),
        subsystems=subsystems,
    )


def active_copy_gains(system: System, changed_laws: Laws) -> dict[str, float]:
    """The gain in R(mission) from an active copy of each part, with other laws for some of the parts."""
    laws = system.midpoint_laws | dict(changed_laws)
    leaf_gains = {name: _active_copy_gain(system, name, laws) for name in _parts_to_compare(system)}
    return _gains_at_mission(system, system.law_with(laws), leaf_gains)


def reliability_gain(before: Law, after: Law, ages: Array) -> Array:
    """How much more reliable `after` is than `before`, at each age.

    The difference is taken in whichever of the two probabilities is small, and so has the digits.
    """
    old_reliability, old_unreliability = chances_from_hazard(before.cumulative_hazard(ages))
    reliability, unreliability = chances_from_hazard(after.cumulative_hazard(ages))
    gain = np.where(old_unreliability < 0.5, old_unreliability - unreliability, reliability - old_reliability)
    return np.maximum(gain, 0.0)


def uptime_gains(system: System, gains_at: GainCurve) -> list[float | None]:
    """Integrate several gains over the mission. `gains_at` returns them with the shape (gains, ages)."""
    if system.mission is None or system.is_instantaneous:
        return [None] * len(gains_at(np.zeros(1)))
    if system.is_static:
        return list((gains_at(np.zeros(1))[:, 0] * system.mission).tolist())

    def integrands(ages: Array) -> Array:
        # A gain may be a narrow bump between two nodes. The system's unreliability rises in the same place
        # and cannot hide, so integrating it too makes the quadrature look there.
        return np.vstack([gains_at(ages), system.law.unreliability(ages)])

    max_ages = affordable_age_count(system) // 3  # a gain costs more to evaluate than a reliability
    *uptimes, _ = integrate_adaptively(
        integrands, system.mission * _UPTIME_EDGES, _UPTIME_TOLERANCE, max_ages
    ).tolist()
    return list(uptimes)


def _leaders(values: dict[str, float | None], tolerance: float) -> list[str]:
    """The names whose value is the highest, within a relative tolerance, provided that it is above 0."""
    highest = max((value or 0.0 for value in values.values()), default=0.0)
    return [name for name in values if highest > 0 and (values[name] or 0.0) >= highest * (1 - tolerance)]


def _part_gains(system: System) -> list[Gain]:
    """Compute each part's gains from an active copy and from a cold spare, in the order of the file."""
    names = _parts_to_compare(system)
    active = {name: _active_copy_gain(system, name, system.midpoint_laws) for name in names}
    active_gains = _gains_at_mission(system, system.law, active)
    cold = {name: _cold_spare_gain(system, name) for name in _parts_for_cold_spare(system, active_gains)}
    cold_gains = _gains_at_mission(system, system.law, cold) if cold else {}
    leaf_gains = [*active.items(), *cold.items()]  # integrated together, so that they share the solver's work
    uptimes = uptime_gains(system, partial(_system_gains, system, system.law, leaf_gains))
    active_uptimes = dict(zip(active, uptimes[: len(active)], strict=True))
    cold_uptimes = dict(zip(cold, uptimes[len(active) :], strict=True))
    chances_best = _chances_of_being_best(system, names) if system.has_fitted_parts else {}
    costs = {name: system.parts[name].resources.get("cost") for name in names}
    return [
        Gain(
            name=name,
            reliability_gain=active_gains[name],
            uptime_gain=active_uptimes[name],
            standby_reliability_gain=cold_gains.get(name),
            standby_uptime_gain=cold_uptimes.get(name),
            cost=cost,
            gain_per_cost=active_gains[name] / cost if cost else None,
            chance_best=chances_best.get(name),
        )
        for name, cost in costs.items()
    ]


def _parts_to_compare(system: System) -> list[str]:
    """All the parts, except those of the repeated identical units in a long standby block."""
    repeats: set[str] = set()
    for leaf in system.assembly.leaves:
        if isinstance(leaf, StandbyLeaf) and len(leaf.members) > MAX_STANDBY_UNITS:
            seen: set[tuple[Part, ...]] = set()
            for member in leaf.members:
                parts = tuple(system.parts[name] for name in member.leaf_index)
                if parts in seen:
                    repeats.update(member.leaf_index)
                seen.add(parts)
    return [name for name in system.parts if name not in repeats]


def _parts_for_cold_spare(system: System, active_gains: dict[str, float]) -> list[str]:
    """The parts for which a cold spare is tried: all, or in a large system those that gain the most."""
    names = [] if system.is_instantaneous else list(active_gains)
    if system.is_static or len(names) <= MAX_COLD_SPARE_GAINS:
        return names
    ranking = np.argsort(-floats(list(active_gains.values())), kind="stable")
    best, *others = (names[index] for index in ranking[:MAX_COLD_SPARE_GAINS])
    return [best, *(name for name in others if active_gains[name] > 0)]


def _gains_at_mission(system: System, law: AssemblyLaw, leaf_gains: dict[str, GainCurve]) -> dict[str, float]:
    """Turn the gain of each part's leaf into the gain in R(mission) of the system, whose law is `law`."""
    gains = _system_gains(system, law, list(leaf_gains.items()), floats([system.mission_time]))
    return dict(zip(leaf_gains, gains[:, 0].tolist(), strict=True))


def _system_gains(
    system: System, law: AssemblyLaw, leaf_gains: Sequence[tuple[str, GainCurve]], ages: Array
) -> Array:
    """Weight the gain of each part's leaf by its Birnbaum importance. The result is (gains, ages)."""
    birnbaum = law.module_tree.birnbaum(*law.leaf_chances(ages))
    leaves = [system.assembly.leaf_index[name] for name, _ in leaf_gains]
    return floats(birnbaum[leaves] * floats([gain_at(ages) for _, gain_at in leaf_gains]))


def _active_copy_gain(system: System, name: str, laws: Laws) -> GainCurve:
    """The gain of a part's leaf from a copy in active parallel: the part has failed and the copy has not."""
    if isinstance(system.leaf_containing(name), EventLeaf):
        part, copy = system.independent_law(name, laws[name]), system.new_copy_law(name, laws[name])
        return lambda ages: part.unreliability(ages) * copy.reliability(ages)
    return partial(reliability_gain, *_leaf_before_and_after(system, name, laws, in_parallel))


def _cold_spare_gain(system: System, name: str) -> GainCurve:
    """The gain of a part's leaf from a cold spare with a perfect switch."""
    laws = system.midpoint_laws
    if isinstance(laws[name], FixedReliability):  # it does not age, so waiting makes no difference
        return _active_copy_gain(system, name, laws)
    before, after = _leaf_before_and_after(system, name, laws, lambda part, spare: standby_law((part, spare)))
    return partial(reliability_gain, before, after)


def _leaf_before_and_after(
    system: System, name: str, laws: Laws, join: Callable[[Law, Law], Law]
) -> tuple[Law, Law]:
    """The laws of a part's leaf without and with a new copy, which `join` puts beside the part.

    The copy falls under the part's common causes too.
    """
    leaf = system.leaf_containing(name)
    events = {event: system.independent_law(event, laws[event]) for event in leaf.events}
    with_copy = join(events[name], system.new_copy_law(name, laws[name]))
    return leaf.law(events), leaf.law(events | {name: with_copy})


@ignore_float_errors
def _chances_of_being_best(system: System, names: Sequence[str]) -> dict[str, float]:
    """The share of the fits' draws in which each part's copy gains the most. Parts that tie all count."""
    draws = FitDraws(system)
    reliability, unreliability = draws.draw_leaves(floats(system.mission_time))
    gains_from_perfect_copy = system.assembly.module_tree.birnbaum(reliability, unreliability) * unreliability
    copy_hazards = [
        draws.draw_hazard(partial(_equivalent_copy_hazard, system, name), system.leaf_containing(name).events)
        for name in names
    ]
    leaves = [system.assembly.leaf_index[name] for name in names]
    gains = gains_from_perfect_copy[leaves] * np.exp(-floats(copy_hazards))  # (parts, draws)
    is_best = (gains > 0) & (gains >= gains.max(axis=0) * (1 - _TIE_TOLERANCE))
    return dict(zip(names, is_best.mean(axis=1).tolist(), strict=True))


def _equivalent_copy_hazard(system: System, name: str, laws: Laws) -> Array:
    """The cumulative hazard at the mission of a part's active copy, seen from outside the part's leaf.

    For a part in a standby block, it is that of a unit that would gain as much in parallel with the block.
    """
    time = floats(system.mission_time)
    if isinstance(system.leaf_containing(name), EventLeaf):
        return system.new_copy_law(name, laws[name]).cumulative_hazard(time)
    before, after = _leaf_before_and_after(system, name, laws, in_parallel)
    unreliability = np.clip(np.nan_to_num(after.unreliability(time) / before.unreliability(time)), 0.0, 1.0)
    return cumulative_hazard_from(1 - unreliability, unreliability)
