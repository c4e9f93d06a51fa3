"""A system: how reliable it is, what puts it at risk, and what its intervals leave open."""

from fleetrel.base.grammar import listed
from fleetrel.reports.charts import systems as charts
from fleetrel.reports.charts.diagram import block_diagram
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Paragraph,
    Section,
    Table,
    figures,
    section,
    subsections,
    table,
    words,
)
from fleetrel.reports.figures import MISSING, age, amount, number, percent, span, survival
from fleetrel.reports.findings.statements import system_standing
from fleetrel.reports.sections.cells import facts, figure_cell
from fleetrel.reports.sections.redundancy import redundancy
from fleetrel.reports.words import sentences, short
from fleetrel.system.results import SystemResult

_MOST_PARTS, _MOST_CUT_SETS = 25, 10
_METHODS = {"exact": "exact", "numerical": "found by numerical integration", "simulated": "simulated"}


def system_section(anchor: str, system: SystemResult) -> Section | None:
    interval, bounds, unit = system.interval, system.bounds, system.time_unit
    ends = (interval.lower, interval.upper) if interval else (None, None)
    single = system.single_points
    return section(
        anchor,
        system.name,
        Paragraph(
            sentences(
                f"Single points of failure: {listed(map(short, single))}" if single else "",
                "No single part can stop it" if system.cut_sets and not single else "",
                system.assumption,
                f"The figures are {_METHODS[system.method]} for the laws given",
            ),
            lead=system_standing(system, "It"),
        ),
        facts(
            (
                "Reliability",
                percent(survival(system.reliability, system.unreliability)),
                span(bounds.belief, bounds.plausibility, percent) if bounds else span(*ends, percent),
            ),
            (
                "Chance of failure",
                percent(system.unreliability),
                "within the mission" if system.curves else "",
            ),
            ("Mean time to failure", age(system.mttf, unit)),
            ("B10 life", age(system.b10, unit)),
            ("Availability", percent(system.availability), "in the long run"),
        ),
        Cautions(system.warnings),
        figures(block_diagram(system), charts.reliability(system), charts.importance(system)),
        _parts(system),
        _cut_sets(system),
        _nets(system),
        sections=subsections(
            _intervals(f"{anchor}-intervals", system),
            _interactions(f"{anchor}-interactions", system),
            redundancy(f"{anchor}-redundancy", system),
        ),
    )


def _parts(system: SystemResult) -> Table | None:
    if system.kind == "petri_net":
        return None
    parts = sorted((*system.components, *system.common_causes), key=lambda part: -(part.criticality or 0))
    rows: list[list[Cell | str]] = [
        [
            part.name,
            figure_cell(part.reliability, percent),
            figure_cell(part.criticality, lambda share: percent(share, 2)),
            figure_cell(part.birnbaum, number),
            figure_cell(part.risk_achievement, number),
            part.law,
        ]
        for part in parts[:_MOST_PARTS]
    ]
    columns = [words("Part"), Column("Reliability", width=1.1), Column("Criticality")]
    note = sentences(
        "Birnbaum: the system's reliability with the part working, less that with it failed",
        "Risk achievement: how many times likelier the system is to fail once the part has",
        f"These are the {_MOST_PARTS} most critical of {len(parts):,}; tables/system_parts.csv has all"
        if len(parts) > _MOST_PARTS
        else "",
    )
    columns += [Column("Birnbaum"), Column("Risk achievement", width=1.15), words("Law", 3.2)]
    return table("Parts, the most critical first", columns, rows, note)


def _cut_sets(system: SystemResult) -> Table | None:
    if all(len(cut.parts) == 1 for cut in system.cut_sets):
        return None
    rows: list[list[Cell | str]] = [
        [listed(cut.parts, 12), percent(cut.probability), percent(cut.share, 2)]
        for cut in sorted(system.cut_sets, key=lambda cut: -cut.probability)[:_MOST_CUT_SETS]
    ]
    columns = [words("The system fails if these fail", 4), Column("Chance"), Column("Of the system's risk")]
    return table(
        "Leading minimal cut sets",
        columns,
        rows,
        "The sets overlap, so their shares do not add up.",
        folded=True,
    )


def _nets(system: SystemResult) -> Table | None:
    def error(value: float | None, factor: float = 1.0, unit: str = "") -> str:
        return f"± {number(value * factor, 2)}{unit}" if value else ""

    rows: list[list[Cell | str]] = [
        [
            name,
            Cell(
                "Exactly, as a Markov chain"
                if net.method == "exact"
                else f"By {amount(net.histories)} simulated histories"
            ),
            amount(net.markings) if net.markings else MISSING,
            error(net.reliability_error, 100, " points"),
            Cell(age(net.mttf, system.time_unit), error(net.mttf_error)),
            Cell(percent(net.availability), error(net.availability_error, 100, " points")),
        ]
        for name, net in system.nets.items()
    ]
    columns = [words("Net"), words("Solved", 2), Column("Markings"), Column("Error in reliability")]
    columns += [Column("Mean time to failure", width=1.4), Column("Availability")]
    simulated = any(net.method == "simulated" for net in system.nets.values())
    note = sentences(
        "A net's figures include the repairs that it models" * (system.kind != "petri_net"),
        "± gives one standard error" * simulated,
    )
    return table("Petri nets", columns, rows, note)


def _intervals(anchor: str, system: SystemResult) -> Section | None:
    if (bounds := system.bounds) is None:
        return None
    rows: list[list[Cell | str]] = [
        [
            part.name,
            "; ".join(f"{name} {span(*ends)}" for name, ends in part.intervals.items()),
            percent(part.working),
            percent(part.failed),
            percent(part.ignorance),
            percent(part.share, 2),
        ]
        for part in bounds.parts
    ]
    columns = [
        words("Part"),
        words("Intervals", 3),
        Column("Surely working"),
        Column("Surely failed"),
        Column("Unknown"),
    ]
    first = next((part for part in bounds.parts if part.share > 0), None)
    what = f" ({first.measure.replace('_', ' ')})" if first and first.measure else ""
    return section(
        anchor,
        "What the intervals leave open",
        Paragraph(
            sentences(
                "These ends are the belief and the plausibility; the other figures use "
                "each interval's midpoint",
                first and f"A closer figure for “{short(first.name)}”{what} would narrow the gap the most",
            ),
            lead=f"Some figures are known only as intervals, so reliability may be anywhere from "
            f"{percent(bounds.belief)} to {percent(bounds.plausibility)}.",
        ),
        table("Each part at the end of the mission", [*columns, Column("Share of the gap")], rows),
        figures(charts.ignorance(system)),
    )


def _interactions(anchor: str, system: SystemResult) -> Section | None:
    if (effect := system.interactions) is None:
        return None
    coupled, apart = effect.with_interactions, effect.without_interactions
    ranges = (
        f"Belief to plausibility is {span(coupled.belief, coupled.plausibility, percent)} with them, "
        f"and {span(apart.belief, apart.plausibility, percent)} without."
    )
    rows: list[list[Cell | str]] = [
        [each.cause, each.part, each.description, percent(each.onset_probability, 2)]
        for each in effect.interactions
    ]
    columns = [
        words("Cause"),
        words("Acts on"),
        words("Effect", 4),
        Column("Sets in within the mission", width=1.3),
    ]
    return section(
        anchor,
        "Interactions between parts",
        Paragraph(
            ranges if coupled.belief < coupled.plausibility else "",
            lead=f"Reliability is {percent(coupled.reliability)} with the interactions, and would be "
            f"{percent(apart.reliability)} without them.",
        ),
        table("", columns, rows),
        figures(charts.interactions(system, effect)),
    )
