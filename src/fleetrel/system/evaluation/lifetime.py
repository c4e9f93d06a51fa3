"""A system's life as a whole: its mean, its B10, its curves, and its steady availability."""

import math

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.laws.protocol import Law
from fleetrel.life.results import Curve
from fleetrel.physics.derived_laws import FixedChance
from fleetrel.system.assembly import AssemblyLaw, Standby
from fleetrel.system.model import System, when_new
from fleetrel.system.parts.age_integrals import FOREVER, integrate, ladder
from fleetrel.system.results import SystemCurves
from fleetrel.system.wording import some

_WORK = 300_000_000  # steps of a circuit that one integral or set of curves may take
_FAR = 1e250  # the age past which a tail is taken as a power of age
_B10 = -math.log(0.9)


def most_ages(system: System) -> int:
    """How many ages an integral can afford to try."""
    return min(max(_WORK // system.assembly.circuit.size, 300), 5000)


def mean_and_b10(system: System) -> tuple[float | None, float | None]:
    law = system.law
    ages = ladder(law, 3.0, 1e-5)
    hazards = law.cumulative_hazard(np.r_[0.0, ages, FOREVER])
    b10 = 0.0 if hazards[0] >= _B10 else _crossing(law, ages, hazards[1:-1])
    if not len(ages):
        return (0.0 if hazards[0] == np.inf else None), b10
    if hazards[-1] < 600:
        return None, b10
    end = min(ages[-1], _FAR)
    edges = np.r_[min(ages[0], end) * floats([1e-7, 1e-3]), ages[ages < end], end]
    mean = float(integrate(lambda age: law.reliability(age)[None], edges, 1e-7, most_ages(system))[0])
    return finite(mean + _tail(law, end) if end < ages[-1] else mean), b10


def _tail(law: Law, start: float) -> float:
    """∫R from an age so great that only a power of age is left: infinite if it is as heavy as 1/t."""
    before, hazard = law.cumulative_hazard(start * floats([1 / math.e, 1.0])).tolist()
    power = hazard - before
    if hazard > 690:
        return 0.0
    return start * math.exp(-hazard) / (power - 1) if power > 1 + 1e-9 else math.inf


@ignore_float_errors
def _crossing(law: Law, ages: Array, hazards: Array) -> float | None:
    """Where H passes B10's: the Illinois method on log H against log age, which is nearly straight."""
    if not (hazards >= _B10).any():
        return None
    above = int(np.argmax(hazards >= _B10))
    if above == 0:
        return float(ages[0])
    (a, b), (fa, fb) = np.log(ages[above - 1 : above + 1]), np.log(hazards[above - 1 : above + 1] / _B10)
    for _ in range(100):
        c = b - fb * (b - a) / (fb - fa) if np.isfinite(fa - fb) else (a + b) / 2
        fc = np.log(law.cumulative_hazard(np.exp(c)) / _B10)
        a, fa = (b, fb) if fc * fb < 0 else (a, fa / 2)
        b, fb = c, fc
        if abs(fb) < 1e-13 or abs(b - a) < 1e-14:
            break
    return math.exp(b)


def curve_times(system: System) -> Array:
    """From 0 to twice the mission, which is the middle one."""
    size = system.assembly.circuit.size
    return np.linspace(0.0, 2 * system.time, 101 if size < 200_000 else 41 if size < 1_000_000 else 11)


@ignore_float_errors
def system_curves(law: AssemblyLaw, times: Array, band: Array | None) -> SystemCurves:
    working, failed, density = law.with_density(times)
    axis = tuple(times.tolist())
    lower, upper = (None, None) if band is None else map(_figures, band)
    return SystemCurves(
        Curve(axis, _figures(working), lower, upper),
        Curve(axis, _figures(failed)),
        Curve(axis, _figures(density)),
        Curve(axis, _figures(density / working)),
    )


def steady_availability(system: System) -> tuple[float | None, dict[str, float], str | None]:
    """The system's and each part's, with every part repaired on its own; or why there is none."""
    states: dict[str, tuple[float, float]] = {}
    repaired = False
    for name, part in system.parts.items():
        law = part.spec.law
        if isinstance(law, FixedChance):
            states[name] = law.working, law.failed
        elif part.spec.net and (share := part.spec.net().availability) is not None:
            states[name], repaired = (share, 1 - share), True
        elif part.repair_time is not None:
            life, repaired = float(when_new(law).mean()), True
            cycle = life + part.repair_time
            states[name] = (life / cycle, part.repair_time / cycle) if life < math.inf else (1.0, 0.0)
    if not repaired:
        return None, {}, None
    own = {name: up for name, (up, _) in states.items()}
    leaves = system.assembly.leaves
    if missing := [name for name in system.parts if name not in states]:
        return None, own, f"No availability is given, because there is no repair for {some(missing)}."
    if system.causes or any(isinstance(leaf, Standby) for leaf in leaves):
        why = "standby and common cause tie one part's repairs to another's. Model that block as a petri_net"
        return None, own, f"No availability is given, because {why}."
    up, down = floats([states[leaf.events[0]] for leaf in leaves]).T
    return float(system.assembly.circuit.evaluate(up, down)[0]), own, None


def _figures(values: Array) -> tuple[float | None, ...]:
    return tuple(map(finite, values.tolist()))
