"""The charts of a system and of its redundancy."""

from fleetrel.life.results import Curve
from fleetrel.reports.charts import axes, style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.drawing import Row, key, plot, rows
from fleetrel.reports.charts.layers import Band, Line, Points, Rule, Swatch, band
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.content import Figure
from fleetrel.reports.figures import known, percent, rate_scale, unit_label
from fleetrel.reports.words import short
from fleetrel.system.belief_results import InteractionEffect
from fleetrel.system.results import Recommendation, SystemResult

_MOST_BARS = 10
_MOST_NAMED = 8
_BELIEF = "Belief to plausibility"


def reliability(system: SystemResult) -> Figure | None:
    if system.curves is None:
        return None
    curve, belief = system.curves.reliability, system.bounds.curve if system.bounds else None
    lowest = [*curve.value, *(curve.lower or ()), *((belief.lower or ()) if belief else ()), system.target]
    return plot(
        "Reliability over time",
        "The chance that the system has not yet failed.",
        time_axis(curve, system.time_unit),
        axes.shares("Reliability", lowest),
        Line(curve.time, curve.value, style.FIRST, "Reliability"),
        band(curve, style.FIRST, f"{percent(system.confidence)} bounds from the fits"),
        band(belief, style.SECOND, _BELIEF),
        mission_rule(system.mission),
        Rule(system.target, "target", upright=False) if system.target else None,
    )


def importance(system: SystemResult) -> Figure | None:
    parts = [part for part in (*system.components, *system.common_causes) if part.criticality]
    if len(parts) < 2:
        return None
    leading = sorted(parts, key=lambda part: -(part.criticality or 0))[:_MOST_BARS]
    top = min(1.0, 1.1 * (leading[0].criticality or 1))
    return rows(
        "Where the risk comes from",
        "The share of the system's chance of failure that would go if the part never failed. "
        "The shares need not add up to 100%.",
        Axis("Criticality", 0, top if top > 0 else 1, percent=True),
        [Row(part.name, part.criticality) for part in leading],
    )


def interactions(system: SystemResult, effect: InteractionEffect) -> Figure:
    coupled, apart = effect.with_interactions.curve, effect.without_interactions.curve
    return plot(
        "With and without the interactions",
        "Shading runs from belief to plausibility, where figures are given as intervals.",
        time_axis(coupled, system.time_unit),
        axes.shares(
            "Reliability", [*coupled.value, *(coupled.lower or ()), *apart.value, *(apart.lower or ())]
        ),
        Line(coupled.time, coupled.value, style.FIRST, "With"),
        Line(apart.time, apart.value, style.SECOND, "Without"),
        band(coupled, style.FIRST),
        band(apart, style.SECOND),
        mission_rule(system.mission),
    )


def ignorance(system: SystemResult) -> Figure | None:
    parts = [part for part in system.bounds.parts if part.share > 0][:_MOST_BARS] if system.bounds else []
    if len(parts) < 2:
        return None
    return rows(
        "What to measure next",
        "Each part's share in the gap between belief and plausibility.",
        Axis("Share of the gap", 0, min(1.0, 1.1 * parts[0].share), percent=True),
        [Row(part.name, part.share) for part in parts],
    )


def gains(advice: Recommendation) -> Figure | None:
    leading = advice.exact.components[:_MOST_BARS]
    if advice.exact.pick is None or len(leading) < 2:
        return None
    best = {advice.exact.pick, *advice.exact.tied}
    return rows(
        "Exact gain from one more copy",
        "What an active copy of each part adds to the system's reliability over the mission.",
        axes.linear("Gain (percentage points)", [100 * gain.reliability_gain for gain in leading]),
        [
            Row(
                gain.name,
                100 * gain.reliability_gain,
                pen=style.FIRST if gain.name in best else Pen("#b9c1c9"),
            )
            for gain in leading
        ],
        keys=[key("The largest gain", Swatch(fill=style.FIRST.colour, opacity=0.85))],
    )


def centroids(advice: Recommendation) -> Figure | None:
    window = advice.centroid
    units = [c for c in window.components if known(c.time) and known(c.density)] if window else []
    if window is None or len(units) < 2:
        return None
    units.sort(key=lambda unit: -(unit.distance or 0))
    factor, per = rate_scale(window.average.density, advice.time_unit)
    times, densities = [unit.time for unit in units], [factor * (unit.density or 0) for unit in units]
    after = [unit.duplicated for unit in units[:_MOST_NAMED]]
    later, lower = [point.time for point in after], [factor * (point.density or 0) for point in after]
    middle = window.average.time, factor * (window.average.density or 0)
    moves = [((times[at], later[at], None), (densities[at], lower[at], None)) for at in range(len(after))]
    return plot(
        "Centroids",
        "The centre of the area under each part's failure density within the mission. "
        "The centroid rule would duplicate the part farthest from the average.",
        axes.linear(f"Time ({unit_label(advice.time_unit)})", [*times, *later]),
        axes.linear(f"Density ({per})", [*densities, *lower, 1.1 * max(densities)]),
        Line([middle[0], times[0]], [middle[1], densities[0]], style.GUIDE, "Farthest"),
        Line([x for xs, _ in moves for x in xs], [y for _, ys in moves for y in ys], Pen(style.FRAME, 0.6)),
        Points(later, lower, style.QUIET, "With a copy", 4.5),
        Points(times, densities, style.FIRST, "Part", 6, names=tuple(u.name for u in units[:_MOST_NAMED])),
        Points([middle[0]], [middle[1]], Pen(style.SECOND.colour, marker="X"), "Average", 8),
    )


def corridor(advice: Recommendation) -> Figure | None:
    if not advice.corridors or len(advice.exact.components) < 2:
        return None
    now, *others = advice.corridors
    after = next((other for other in others if other.duplicated == advice.exact.pick), None)
    copy = f"With a copy of {short(after.duplicated or '', 24)}" if after else ""
    return plot(
        "Series-parallel corridor",
        "Any arrangement of these parts lies between all in series (below) and all in parallel (above).",
        Axis(f"Time ({unit_label(advice.time_unit)})", 0, now.time[-1] or 1),
        axes.shares("Reliability", now.series),
        Band(now.time, now.series, now.parallel, style.FIRST, "Corridor"),
        Line(now.time, now.series, Pen(style.FIRST.colour, 0.9)),
        Line(now.time, now.parallel, Pen(style.FIRST.colour, 0.9)),
        Line(now.time, now.mean, Pen(style.FIRST.colour, 1.4, style.THIRD.dashes), "Its middle"),
        Line(after.time, after.series, style.SECOND, copy) if after else None,
        Line(after.time, after.parallel, style.SECOND) if after else None,
    )


def cost_curve(advice: Recommendation) -> Figure | None:
    curve = advice.cost_curve
    if curve is None or len(curve.points) < 2:
        return None
    spent, reached = [point.spent for point in curve.points], [point.reliability for point in curve.points]
    best, cheapest = (
        (plan.spent[curve.resource], plan.reliability) if plan and curve.resource in plan.spent else None
        for plan in (advice.plan, advice.target_plan)
    )
    marks = [
        (best, style.SECOND, "Best within the budget"),
        (cheapest, style.THIRD, "Cheapest that meets the target"),
    ]
    if best == cheapest:
        marks = [(best, style.SECOND, "Best within the budget, and cheapest that meets the target")]
    plans = [Points([at[0]], [at[1]], pen, label, 7) for at, pen, label in marks if at]
    return plot(
        "What each outlay buys",
        f"The best reliability {'' if curve.optimal else 'found '}for each outlay on added copies.",
        axes.linear(f"Added {curve.resource}", [*spent, *(x for points in plans for x in points.x)]),
        axes.shares("Reliability", [*reached, advice.target]),
        Line(spent, reached, style.FIRST, "Best plan", steps=True),
        Rule(advice.target, "target", upright=False, named_at_start=True) if advice.target else None,
        *plans,
    )


def time_axis(curve: Curve, unit: str | None) -> Axis:
    return Axis(f"Time ({unit_label(unit)})", 0, curve.time[-1] or 1)


def mission_rule(mission: float | None) -> Rule | None:
    return Rule(mission, "mission") if mission else None
