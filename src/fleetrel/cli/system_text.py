"""A system's figures as the terminal shows them."""

from collections.abc import Iterator, Sequence

from fleetrel.base.grammar import listed
from fleetrel.cli.columns import columns
from fleetrel.reports.figures import age, amount, number, percent, rate_scale, span
from fleetrel.reports.words import counted, printable, short
from fleetrel.system.results import SystemResult
from fleetrel.system.wording import chance

SHOWN = 10  # rows of a table; the JSON has them all


def system_lines(result: SystemResult) -> Iterator[str]:
    yield f"{heading(result.name, result.mission, result.time_unit)} ({result.method})"
    yield from columns((label, printable(text)) for label, text in _figures(result))
    yield f"  {result.assumption}"
    parts = sorted([*result.components, *result.common_causes], key=lambda part: -(part.criticality or 0.0))
    yield from table(
        "Parts, the most critical first",
        ("Part", "Reliability", "Criticality", "Birnbaum", "Risk achievement"),
        [
            (
                short(part.name),
                chance(part.reliability, part.unreliability),
                percent(part.criticality),
                number(part.birnbaum),
                number(part.risk_achievement),
            )
            for part in parts
        ],
    )
    if result.components:
        yield f"\nSingle points of failure: {listed(map(short, result.single_points), SHOWN) or 'none'}"
    alone = set(result.single_points)
    larger = [cut for cut in result.cut_sets if len(cut.parts) > 1 or cut.parts[0] not in alone]
    yield from table(
        "The likeliest other cut sets",
        ("Probability", "Share", "Parts that all fail"),
        [(number(c.probability), percent(c.share), listed(map(short, c.parts), 8)) for c in larger[:SHOWN]],
    )
    yield from table(
        "What to measure next",
        ("Part", "Share of the ignorance", "Widest interval"),
        [
            (short(part.name), percent(part.share), printable(part.measure or ""))
            for part in (result.bounds.parts if result.bounds else ())
        ],
    )


def heading(name: str, mission: float | None, unit: str | None) -> str:
    if mission is None:
        return printable(name)
    return printable(f"{name}, over a mission of {age(mission, unit, 6) if unit else number(mission, 6)}")


def table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], most: int = SHOWN
) -> Iterator[str]:
    if rows:
        yield f"\n{title}"
        yield from columns([header, *rows[:most]])
    if len(rows) > most:
        yield f"  and {amount(len(rows) - most)} more, in --json"


def _figures(result: SystemResult) -> Iterator[tuple[str, str]]:
    unit = result.time_unit
    yield "Reliability", chance(result.reliability, result.unreliability)
    yield "Unreliability", number(result.unreliability, 4)
    if interval := result.interval:
        yield (
            f"{percent(result.confidence)} interval",
            f"{span(interval.lower, interval.upper, percent)}, from the fits",
        )
    if bounds := result.bounds:
        yield "Belief to plausibility", span(bounds.belief, bounds.plausibility, percent)
    if effect := result.interactions:
        alone = effect.without_interactions
        ends = (
            f" ({span(alone.belief, alone.plausibility, percent)})"
            if alone.belief < alone.plausibility
            else ""
        )
        yield "Without interactions", percent(alone.reliability) + ends
    if result.target is not None:
        doubt = (
            interval
            and interval.lower is not None
            and interval.lower < result.target <= (interval.upper or 0)
        )
        verdict = ("met" if result.meets_target else "not met") + (
            ", but within the interval" if doubt else ""
        )
        yield "Target", f"{100 * result.target:.10g}% is {verdict}"
    if result.curves:
        factor, per = rate_scale(result.hazard, unit)
        yield "Hazard", f"{number(result.hazard and result.hazard * factor)} {per}"
        yield "MTTF", "infinite" if result.mttf is None else age(result.mttf, unit, 4)
        yield "B10", "never reached" if result.b10 is None else age(result.b10, unit, 4)
    if result.availability is not None:
        yield "Availability", chance(result.availability, 1 - result.availability)
    for name, net in result.nets.items():
        if net.histories:
            errors = {
                "reliability": net.reliability_error,
                "MTTF": net.mttf_error,
                "availability": net.availability_error,
            }
            given = ", ".join(
                f"{figure} {number(error, 2)}" for figure, error in errors.items() if error is not None
            )
            yield (
                "Simulated",
                f"{short(name)}: {counted(net.histories, 'history', 'histories')}; standard errors: {given}",
            )
