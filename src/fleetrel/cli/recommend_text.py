"""Advice on redundancy as the terminal shows it."""

from collections.abc import Callable, Iterator, Sequence

from fleetrel.base.grammar import listed
from fleetrel.cli.system_text import heading, table
from fleetrel.reports.figures import number, percent, points, unit_label
from fleetrel.reports.words import printable, short
from fleetrel.system.results import Centroids, CostCurve, Gain, Plan, Recommendation
from fleetrel.system.wording import chance

_PLAN_ROWS = 100
_CURVE_ROWS = 8


def recommendation_lines(result: Recommendation) -> Iterator[str]:
    yield heading(result.name, result.mission, result.time_unit)
    yield printable(result.advice)
    if result.across_intervals:
        yield printable(result.across_intervals.sentence)
    if plan := result.plan:
        proof = (
            "optimal" if plan.optimal else f"not proved optimal: at most {points(plan.gap)} more is possible"
        )
        yield from _plan(f"The best plan within the budget ({proof})", plan)
    if plan := result.target_plan:
        proof = (
            "optimal" if plan.optimal else f"not proved optimal: at most {number(plan.gap, 6)} can be saved"
        )
        yield from _plan(f"The cheapest plan that meets the target ({proof})", plan)
    if result.cost_curve:
        yield from _curve(result.cost_curve)
    yield from _gains("Gain from one more copy", result.exact.components, result.time_unit)
    yield from _gains("Gain from a copy of a subsystem", result.exact.subsystems, result.time_unit)
    if result.centroid:
        yield from _centroids("Centroids over the mission", result.centroid)
        yield from table(
            "The centroid rule in each window",
            ("From", "To", "Farthest"),
            [
                (
                    number(window.start, 6),
                    number(window.end, 6) if window.end else "no end",
                    _farthest(window),
                )
                for window in result.windows
            ],
            len(result.windows),
        )
    if result.subsystem_centroid:
        yield from _centroids("Centroids of the subsystems", result.subsystem_centroid)


def _plan(title: str, plan: Plan) -> Iterator[str]:
    spent = (
        f"{short(key)} {number(amount, 10)}"
        + (f" of {number(plan.budget[key], 10)}" if key in plan.budget else "")
        for key, amount in plan.spent.items()
    )
    rows = [
        (short(name), _mix(count, plan.options.get(name, {}))) for name, count in plan.added.items() if count
    ]
    yield from table(title, ("Part", "Add"), rows, _PLAN_ROWS) if rows else [f"\n{title}", "  Add nothing."]
    yield f"  Reliability {chance(plan.reliability, plan.unreliability)}, for {listed(spent)}"


def _mix(count: int, options: dict[str, int]) -> str:
    own = count - sum(options.values())
    return ", ".join([str(own)] * bool(own) + [f"{n} × {short(name)}" for name, n in options.items() if n])


def _curve(curve: CostCurve) -> Iterator[str]:
    last = len(curve.points) - 1
    shown = (
        curve.points[place] for place in sorted({last * k // (_CURVE_ROWS - 1) for k in range(_CURVE_ROWS)})
    )
    rows = [(number(point.spent, 10), chance(point.reliability, point.unreliability)) for point in shown]
    title = "What each outlay buys" + ("" if curve.optimal else " (the best found)")
    yield from table(title, (short(curve.resource), "Reliability"), rows if last else [])


def _gains(title: str, gains: Sequence[Gain], unit: str | None) -> Iterator[str]:
    every: dict[str, tuple[Callable[[float | None], str], list[float | None]]] = {
        "Active": (points, [gain.reliability_gain for gain in gains]),
        "Standby": (points, [gain.standby_reliability_gain for gain in gains]),
        f"Uptime ({printable(unit_label(unit))})": (number, [gain.uptime_gain for gain in gains]),
        "Standby uptime": (number, [gain.standby_uptime_gain for gain in gains]),
        "Gain for cost": (number, [gain.gain_per_cost for gain in gains]),
        "Chance best": (percent, [gain.chance_best for gain in gains]),
    }
    shown = {
        label: [show(value) for value in values]
        for label, (show, values) in every.items()
        if any(value is not None for value in values)
    }
    names = [short(gain.name) for gain in gains]
    yield from table(title, ("Of", *shown), list(zip(names, *shown.values(), strict=True)))


def _centroids(title: str, found: Centroids) -> Iterator[str]:
    rows = [
        (
            short(unit.name),
            number(unit.area),
            number(unit.time, 4),
            number(unit.density) + "*" * unit.truncated,
            number(unit.distance),
            number(unit.shift),
        )
        for unit in sorted(found.components, key=lambda unit: -(unit.distance or 0.0))
    ]
    yield from table(title, ("Unit", "Area", "Time", "Density", "Distance", "Shift if duplicated"), rows)
    yield f"  Average: time {number(found.average.time, 4)}, density {number(found.average.density)}"
    if any(unit.truncated for unit in found.components):
        yield "  * Unbounded at its start, so the integral of f² begins 1/4000 of the window later."


def _farthest(found: Centroids) -> str:
    return "none" if found.pick is None else listed(map(short, (found.pick, *found.tied)), 4)
