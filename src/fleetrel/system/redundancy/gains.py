"""The exact gain from one new copy of each part.

A system's reliability is linear in each leaf's, so the gain is the leaf's own times its Birnbaum importance.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import Law
from fleetrel.physics.derived_laws import FixedChance, hazard_from
from fleetrel.system.assembly import Event, Laws, Standby, chances, in_parallel
from fleetrel.system.evaluation.fit_draws import FitDraws, has_fits
from fleetrel.system.evaluation.lifetime import most_ages
from fleetrel.system.model import System, when_new
from fleetrel.system.parts.age_integrals import integrate
from fleetrel.system.parts.standby import standby_law
from fleetrel.system.results import Gain, Gains

MAX_STANDBY_GAINS = 100  # each is a convolution, so only the leading parts get one
MAX_LIKE_SPARES = 4  # in a longer standby block, the first of the like parts speaks for them all

_TIE = 1e-9
_STANDBY_TIE = 1e-6  # its quadrature is no surer
_MISSION_SHARES = floats([1e-10, 1e-4, 0.02, 0.25, 1.0])

Rise = Callable[[Array], Array]  # how much more reliable something is, at some ages


def find_gains(system: System, subsystems: tuple[Gain, ...]) -> Gains:
    names, laws = candidates(system), system.midpoint_laws
    active = [_active(system, name, laws) for name in names]
    gains = _at_mission(system, laws, names, active)
    ranked = np.argsort(-gains, kind="stable").tolist()
    leading = [ranked[0], *(place for place in ranked[1:MAX_STANDBY_GAINS] if gains[place] > 0)]
    spared = range(len(names)) if system.timeless or len(names) <= MAX_STANDBY_GAINS else leading
    cold = [_cold(system, names[place]) or active[place] for place in spared]
    spared_names = [names[place] for place in spared]
    cold_gains = dict(zip(spared, _at_mission(system, laws, spared_names, cold).tolist(), strict=True))
    uptimes = _over_mission(system, [*names, *spared_names], [*active, *cold])
    cold_uptimes = dict(zip(spared, uptimes[len(names) :], strict=True))
    best = _chances_of_best(system, names)
    found = [
        priced(
            name,
            system.parts[name].resources.get("cost"),
            (float(gains[place]), uptimes[place], cold_gains.get(place), cold_uptimes.get(place)),
            best[place],
        )
        for place, name in enumerate(names)
    ]
    tie = _STANDBY_TIE if any(isinstance(leaf, Standby) for leaf in system.assembly.leaves) else _TIE
    # Where no copy outlasts the mission, all tie at no gain, and uptime decides.
    leaders = _leaders(found, lambda gain: gain.reliability_gain, tie) or _leaders(
        found, lambda gain: gain.uptime_gain, tie
    )
    pick = next(iter(_leaders(leaders, lambda gain: gain.uptime_gain, tie) or leaders), None)

    def first(figure: Callable[[Gain], float | None]) -> str | None:
        top = _leaders(found, figure, tie)
        return None if not top else pick.name if pick and pick in top else top[0].name

    return Gains(
        pick=pick.name if pick else None,
        tied=tuple(gain.name for gain in leaders if gain is not pick),
        uptime_pick=first(lambda gain: gain.uptime_gain),
        cost_pick=first(lambda gain: gain.gain_per_cost),
        components=tuple(sorted(found, key=lambda gain: (gain is not pick, -gain.reliability_gain))),
        subsystems=subsystems,
    )


def candidates(system: System) -> list[str]:
    spoken_for: set[str] = set()
    for leaf in system.assembly.leaves:
        if isinstance(leaf, Standby) and len(leaf.members) > MAX_LIKE_SPARES:
            seen: Counter[object] = Counter()
            for member in leaf.members:
                seen[like := tuple(system.parts[name] for name in member.leaf_of)] += 1
                spoken_for.update(member.leaf_of if seen[like] > 1 else ())
    return [name for name in system.parts if name not in spoken_for]


def active_gains(system: System, changed: Laws) -> dict[str, float]:
    """The gains in R(mission) with other laws for some parts."""
    names, laws = candidates(system), system.midpoint_laws | dict(changed)
    gains = _at_mission(system, laws, names, [_active(system, name, laws) for name in names])
    return dict(zip(names, gains.tolist(), strict=True))


def priced(
    name: str,
    cost: float | None,
    figures: tuple[float, float | None, float | None, float | None],
    chance_best: float | None = None,
) -> Gain:
    return Gain(
        name=name,
        reliability_gain=figures[0],
        uptime_gain=figures[1],
        standby_reliability_gain=figures[2],
        standby_uptime_gain=figures[3],
        cost=cost,
        gain_per_cost=figures[0] / cost if cost else None,
        chance_best=chance_best,
    )


def rise(before: Law, after: Law, ages: Array) -> Array:
    """From whichever of the two chances is small, and so has the digits."""
    (up, down), (new_up, new_down) = (chances(law.cumulative_hazard(ages)) for law in (before, after))
    return np.maximum(np.where(down < 0.5, down - new_down, new_up - up), 0.0)


def uptime_gains(system: System, gains: Rise) -> list[float | None]:
    """The integrals over the mission of some gains, given as (gains, ages)."""
    if system.mission is None:
        return [None] * len(gains(np.zeros(1)))
    if system.timeless:
        return list((gains(np.zeros(1))[:, 0] * system.mission).tolist())

    def figures(ages: Array) -> Array:
        # A gain may be a narrow bump between two nodes, but the system's own fall cannot hide.
        return np.vstack([gains(ages), system.law.unreliability(ages)])

    return list(
        integrate(figures, system.mission * _MISSION_SHARES, 1e-4, most_ages(system) // 3)[:-1].tolist()
    )


def _at_mission(system: System, laws: Laws, names: Sequence[str], rises: Sequence[Rise]) -> Array:
    law = system.law if laws is system.midpoint_laws else system.law_with(laws)
    ages = floats([system.time])
    weights = law.circuit.birnbaum(*law.leaf_chances(ages))
    return floats(_weighted(system, weights, names, rises, ages)[:, 0])


def _over_mission(system: System, names: Sequence[str], rises: Sequence[Rise]) -> list[float | None]:
    def gains(ages: Array) -> Array:
        weights = system.law.circuit.birnbaum(*system.law.leaf_chances(ages))
        return _weighted(system, weights, names, rises, ages)

    return uptime_gains(system, gains)


def _weighted(
    system: System, weights: Array, names: Sequence[str], rises: Sequence[Rise], ages: Array
) -> Array:
    return weights[[system.assembly.leaf_of[name] for name in names]] * floats([own(ages) for own in rises])


def _with_copy(system: System, name: str, laws: Laws, join: Callable[[Law, Law], Law]) -> tuple[Law, Law]:
    """The law of a part's leaf, before and after. A copy falls under the part's common causes too."""
    leaf = system.assembly.leaves[system.assembly.leaf_of[name]]
    events = {event: system.own(event, laws[event]) for event in leaf.events}
    joined = join(events[name], system.own(name, when_new(laws[name])))
    return leaf.law(events), leaf.law(events | {name: joined})


def _active(system: System, name: str, laws: Laws) -> Rise:
    if isinstance(system.assembly.leaves[system.assembly.leaf_of[name]], Event):
        part, copy = system.own(name, laws[name]), system.own(name, when_new(laws[name]))
        return lambda ages: part.unreliability(ages) * copy.reliability(ages)
    return partial(rise, *_with_copy(system, name, laws, in_parallel))


def _cold(system: System, name: str) -> Rise | None:
    """None where waiting makes no difference, because the part does not age."""
    if isinstance(system.midpoint_laws[name], FixedChance):
        return None
    return partial(rise, *_with_copy(system, name, system.midpoint_laws, lambda *pair: standby_law(pair)))


@ignore_float_errors
def _chances_of_best(system: System, names: Sequence[str]) -> list[float | None]:
    """How often each part gains the most over the fits' draws; like parts that tie are all counted."""
    if not has_fits(system):
        return [None] * len(names)
    draws, assembly, time = FitDraws(system), system.assembly, floats(system.time)
    up, down = draws.leaf_chances(time)
    weights = assembly.circuit.birnbaum(up, down) * down

    def copy_hazard(name: str, laws: Laws) -> Array:
        """That of a stand-in which, put in parallel with the whole leaf, would gain as much."""
        if isinstance(assembly.leaves[assembly.leaf_of[name]], Event):
            return system.own(name, when_new(laws[name])).cumulative_hazard(time)
        before, after = (law.unreliability(time) for law in _with_copy(system, name, laws, in_parallel))
        left = np.clip(np.nan_to_num(after / before), 0.0, 1.0)
        return hazard_from(1 - left, left)

    leaves = [assembly.leaf_of[name] for name in names]
    copies = [
        draws.of(partial(copy_hazard, n), assembly.leaves[i].events)
        for n, i in zip(names, leaves, strict=True)
    ]
    gains = weights[leaves] * np.exp(-floats(copies))
    return list(((gains > 0) & (gains >= gains.max(axis=0) * (1 - _TIE))).mean(axis=1).tolist())


def _leaders(gains: Sequence[Gain], figure: Callable[[Gain], float | None], tie: float) -> list[Gain]:
    most = max((figure(gain) or 0.0 for gain in gains), default=0.0)
    return [gain for gain in gains if most > 0 and (figure(gain) or 0.0) >= most * (1 - tie)]
