"""Where redundancy pays: the exact gains, the centroid rule beside them, and the plans."""

from collections.abc import Iterator

from fleetrel.base.grammar import listed
from fleetrel.reports.charts import systems as charts
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Paragraph,
    Section,
    Table,
    figures,
    section,
    table,
    words,
)
from fleetrel.reports.figures import MISSING, age, known, number, percent, points, rate_scale, unit_label
from fleetrel.reports.findings.statements import plan_additions, plan_outlay
from fleetrel.reports.words import sentences, short
from fleetrel.system.results import Gain, Plan, Recommendation, SystemResult

_MOST_CANDIDATES = 10


def redundancy(anchor: str, system: SystemResult) -> Section | None:
    if (advice := system.recommendation) is None:
        return None
    check = advice.across_intervals
    return section(
        anchor,
        "Where redundancy pays",
        Paragraph(sentences(advice.advice, check and check.sentence)),
        Cautions(tuple(warning for warning in advice.warnings if warning not in system.warnings)),
        *_plans(advice),
        figures(
            charts.gains(advice), charts.cost_curve(advice), charts.centroids(advice), charts.corridor(advice)
        ),
        _gains(advice, timed=system.curves is not None),
        _centroids(advice),
    )


def _plans(advice: Recommendation) -> Iterator[Paragraph]:
    best, cheapest, target = advice.plan, advice.target_plan, percent(advice.target, 8)
    same = best and cheapest and (best.added, best.options) == (cheapest.added, cheapest.options)
    if best:
        proof = (
            "No plan does better"
            if best.optimal
            else f"A better one may exist, by at most {number(100 * best.gap, 2)} points"
        )
        also = same and cheapest and cheapest.optimal and f"It is also the cheapest that reaches {target}"
        yield Paragraph(sentences(_effect(best, advice), proof, also), "Best plan within the budget:")
    if cheapest and not same:
        proof = (
            "No cheaper plan does"
            if cheapest.optimal
            else f"A cheaper one may exist, by at most {number(cheapest.gap)}"
        )
        lead = f"Cheapest plan that reaches {target}:"
        yield Paragraph(sentences(_effect(cheapest, advice), any(cheapest.added.values()) and proof), lead)


def _effect(plan: Plan, advice: Recommendation) -> str:
    if not (additions := plan_additions(plan, 30)):
        return "add nothing"
    change = f"from {percent(advice.reliability)} to {percent(plan.reliability)}"
    return f"add {additions}{plan_outlay(plan)}, which takes reliability {change}"


def _gains(advice: Recommendation, *, timed: bool) -> Table | None:
    def gained(reliability: float | None, uptime: float | None) -> Cell:
        return Cell(
            points(reliability),
            f"{age(uptime, advice.time_unit)} of uptime" if timed and known(uptime) else "",
        )

    def row(gain: Gain, kind: str) -> list[Cell | str]:
        per_cost = gain.gain_per_cost
        return [
            Cell(gain.name, kind, strong=not kind and gain.name == advice.exact.pick),
            gained(gain.reliability_gain, gain.uptime_gain),
            gained(gain.standby_reliability_gain, gain.standby_uptime_gain),
            number(gain.cost, 6),
            number(100 * per_cost, 2) if known(per_cost) else MISSING,
            _chance(gain.chance_best) if known(gain.chance_best) else MISSING,
        ]

    exact = advice.exact
    rows = [row(gain, "") for gain in exact.components[:_MOST_CANDIDATES]]
    rows += [row(gain, "whole subsystem") for gain in exact.subsystems[:_MOST_CANDIDATES]]
    columns = [
        words("A copy of"),
        Column("Active", width=1.6),
        Column("On standby", width=1.6),
        Column("Cost"),
    ]
    columns += [Column("Points per unit of cost"), Column("Chance it is the best")]
    note = sentences(
        "Gains are percentage points of the system's reliability",
        "A standby copy is taken to wait without ageing, behind a perfect switch",
        f"These are the best {_MOST_CANDIDATES} of {len(exact.components):,} parts"
        * (len(exact.components) > _MOST_CANDIDATES),
    )
    return table("What one more copy would add", columns, rows, note)


def _chance(share: float) -> str:
    """A share of random draws never shows certainty."""
    return "> 99%" if share > 0.99 else "< 1%" if share < 0.01 else percent(round(share, 2))


def _centroids(advice: Recommendation) -> Table | None:
    if (window := advice.centroid) is None or len(window.components) < 2:
        return None
    factor, per = rate_scale(window.average.density, advice.time_unit)
    units = sorted(window.components, key=lambda unit: -(unit.distance or 0))[:_MOST_CANDIDATES]
    rows: list[list[Cell | str]] = [
        [
            Cell(unit.name, strong=unit.name == window.pick),
            percent(unit.area),
            number(unit.time),
            number(unit.density * factor) + "*" * unit.truncated if known(unit.density) else MISSING,
            *(
                number(each, 2)
                for each in (unit.time_distance, unit.density_distance, unit.distance, unit.shift)
            ),
        ]
        for unit in units
    ]
    columns = [words("Part"), Column("Area"), Column(f"Time ({unit_label(advice.time_unit)})")]
    columns += map(
        Column, (f"Density ({per})", "Distance in time", "In density", "Combined", "Shift by a copy")
    )
    note = sentences(
        "Distances are from the average centroid, as shares of its coordinates; the shift "
        "is how far a copy moves it",
        "*\xa0The density is unbounded at the start, so its integral begins a little later"
        * any(unit.truncated for unit in units),
        _windows(advice),
        advice.subsystem_centroid
        and advice.subsystem_centroid.pick
        and f"With each subsystem taken as one unit, the rule picks {advice.subsystem_centroid.pick}",
    )
    return table("Centroids over the mission", columns, rows, note, folded=True)


def _windows(advice: Recommendation) -> str:
    picks: dict[str, list[str]] = {}
    for window in advice.windows:
        if window.pick:
            end = f"to {number(window.end, 6)}" if known(window.end) else "onwards"
            pick = listed(map(short, (window.pick, *window.tied)), 3, "or")
            picks.setdefault(pick, []).append(f"{number(window.start, 6)} {end}")
    said = "; ".join(f"{pick} for {listed(windows, 12)}" for pick, windows in picks.items())
    return said and f"By window, in {unit_label(advice.time_unit)}, the rule picks {said}"
