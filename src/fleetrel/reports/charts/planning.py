"""The charts of forecasts, replacement, recurrence and fleets side by side."""

from collections.abc import Collection, Sequence

from fleetrel.analysis.results import Group
from fleetrel.planning.results import Comparison, FleetStanding, Outlook, Recurrence, Replacement
from fleetrel.reports.charts import axes, style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.drawing import Row, key, plot, rows
from fleetrel.reports.charts.layers import Band, Beyond, Columns, Line, Points, Rule, Swatch
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.content import Figure
from fleetrel.reports.figures import known, percent, rate_scale, unit_label
from fleetrel.reports.words import counted, short

_MOST_FLEETS = 16
_STANDINGS = {
    "worse": (style.SECOND, "Worse"),
    "better": (Pen(style.FIRST.colour, marker="D"), "Better"),
    None: (style.QUIET, "No clear difference"),
}


def forecast(
    outlook: Outlook | None, unit: str | None, confidence: float, title: str = "Forecast"
) -> Figure | None:
    if outlook is None or (outlook.expected or 0) < 1 or not outlook.periods:
        return None
    periods = outlook.periods
    starts, ends, expected = ([getattr(p, name) for p in periods] for name in ("start", "end", "expected"))
    ranges = [end for p in periods for end in (p.lower, p.upper, None)]
    middles = [(p.start + p.end) / 2 for p in periods]
    step = ends[0] if len(periods) <= 6 else None
    return plot(
        title,
        f"First failures in each period, among the {counted(outlook.in_service, 'unit')} in service.",
        Axis(f"After the records end ({unit_label(unit)})", 0, outlook.horizon, step=step),
        axes.linear("Failures", [*expected, *ranges], whole=any(ranges)),
        Columns(starts, ends, expected, style.LIGHT_BLUE, "Expected"),
        Line(
            [x for x in middles for _ in range(3)],
            ranges,
            Pen(style.MUTED, 0.9),
            f"{percent(confidence)} range",
        ),
    )


def replacement_cost(plan: Replacement | None, group: Group) -> Figure | None:
    if plan is None or plan.curve is None or plan.age is None or not plan.run_to_failure_rate:
        return None
    factor, per = rate_scale(plan.run_to_failure_rate / 20, group.time_unit)
    ages, as_is = plan.curve.time, plan.run_to_failure_rate * factor
    across, up = (
        Axis(f"Replacement age ({unit_label(group.time_unit)})", 0, ages[-1]),
        axes.linear(f"Cost {per}", [1.5 * as_is]),
    )
    ends = [plan.age.lower or 0.0, plan.age.upper or ages[-1]]
    return plot(
        "Cost against replacement age",
        "The long-run cost of one position, replaced at a fixed age or on failure if that comes first.",
        across,
        up,
        Line(
            ages, [cost * factor if known(cost) else None for cost in plan.curve.value], style.FIRST, "Cost"
        ),
        Rule(as_is, "run to failure", upright=False),
        Points([plan.age.value], [(plan.cost_rate or 0) * factor], style.SECOND, "Best age", 6),
        Band(ends, [up.low] * 2, [up.high] * 2, style.SECOND, "Its bounds", opacity=0.1),
        Beyond(group.oldest) if group.oldest < across.high else None,
    )


def recurrence(repeats: Recurrence | None, unit: str | None, confidence: float) -> Figure | None:
    if repeats is None or not repeats.mcf:
        return None
    bands = [*repeats.mcf, repeats.mcf[-1]]
    ages = [0.0, *(band.time for band in repeats.mcf), repeats.oldest]
    mean, lower, upper = ([0.0, *(getattr(b, end) for b in bands)] for end in ("value", "lower", "upper"))
    fit, even = repeats.crow_amsaa, [repeats.oldest * at / 60 for at in range(61)]
    fitted = [(time / fit.scale) ** (fit.shape.value or 1) for time in even] if fit else []
    return plot(
        "Failures of one unit over its life",
        "The mean cumulative function. It bends upwards when failures come faster as a unit ages.",
        Axis(f"Age of the unit ({unit_label(unit)})", 0, repeats.oldest),
        axes.linear("Failures so far", [*mean, *upper, *fitted]),
        Line(ages, mean, style.DATA, "Observed", steps=True),
        Band(ages, lower, upper, style.DATA, f"{percent(confidence)} bounds", steps=True),
        Line(even, fitted, style.SECOND, "Crow-AMSAA") if fitted else None,
    )


def hazard_ratios(comparison: Comparison, confidence: float, own: Collection[str]) -> Figure | None:
    """Of many fleets, those reported on (`own`) come first, then those with the most failures."""
    placed = [fleet for fleet in comparison.fleets if fleet.hazard_ratio.lower or fleet.hazard_ratio.upper]
    if len(placed) < 2:
        return None
    ranked = sorted(placed, key=lambda f: (f.fleet not in own, -max(f.failures, f.expected)))
    weighty = {f.fleet for f in ranked[:_MOST_FLEETS]}
    fleets = [fleet for fleet in placed if fleet.fleet in weighty]
    some = (
        f" These are {len(fleets)} of the {len(placed):,} fleets, mainly those with most failures."
        if len(fleets) < len(placed)
        else ""
    )
    if any(not fleet.hazard_ratio.value for fleet in fleets):
        some += " A line with no mark is a bound alone: one side had no failures."
    standings = {fleet.stands_out for fleet in fleets}
    return rows(
        "Failure rate against the other fleets"
        if comparison.component == "all"
        else short(comparison.component),
        f"At like ages, with {percent(confidence)} bounds. At 1, a fleet fails as often as the others.{some}",
        axes.logarithmic("Hazard ratio", _ratios(fleets)),
        [
            Row(
                f.fleet,
                f.hazard_ratio.value,
                f.hazard_ratio.lower,
                f.hazard_ratio.upper,
                _STANDINGS[f.stands_out][0],
            )
            for f in fleets
        ],
        reference=1.0,
        keys=[key(label, Swatch(mark=pen)) for kind, (pen, label) in _STANDINGS.items() if kind in standings],
    )


def _ratios(fleets: Sequence[FleetStanding]) -> list[float]:
    """What the axis must hold: every ratio, and its bounds as far as a factor of 5."""
    held = [0.5, 2.0]
    for ratio in (fleet.hazard_ratio for fleet in fleets):
        if not ratio.value:  # no failures in this fleet, or none in the others: only a bound exists
            held += [factor * (ratio.upper or ratio.lower or 1) for factor in (0.5, 2)]
        else:
            held += [max(ratio.lower or 0, ratio.value / 5), min(ratio.upper or ratio.value, 5 * ratio.value)]
    return held
