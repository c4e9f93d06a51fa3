"""The terminal's summary of the maintenance figures: a log in full, and a table of lives in a few lines."""

from collections.abc import Iterator

from fleetrel.analysis.results import Results
from fleetrel.maintenance.results import Maintenance
from fleetrel.reports.content import Cautions, Paragraph, Section
from fleetrel.reports.findings.maintenance import (
    figures_paragraph,
    known_ages_sentence,
    life_table_paragraph,
    repairs_paragraph,
    trend_paragraph,
)
from fleetrel.reports.formatting import format_percent
from fleetrel.reports.maintenance_view import breakdowns, detailed_fleets, ranked_fleets
from fleetrel.reports.sections import maintenance_tables as tables
from fleetrel.reports.sections.maintenance import MAINTENANCE_TITLE, other_fleets_cautions
from fleetrel.reports.summaries.outline import summary
from fleetrel.reports.words import join_sentences, shorten

_MAX_LOGS, _MAX_LIFE_TABLES = 20, 5  # rows of the table of fleets
_MAX_CONTRIBUTORS = 5
_MAX_MONTHS = 6
_NAME_LENGTH = 28


def maintenance_summaries(results: Results) -> Iterator[Section]:
    """Summarise the only fleet, or list several and summarise the worst."""
    ranked = ranked_fleets(results)
    if not ranked:
        return
    first, in_full = ranked[0], detailed_fleets(ranked)[:1]
    title = f"{MAINTENANCE_TITLE} ({format_percent(results.confidence, 4)} bounds in brackets)"
    if len(ranked) > 1:
        listed = tables.fleets_table(
            ranked, _MAX_LOGS if first.is_log else _MAX_LIFE_TABLES, {}, _NAME_LENGTH
        )
        yield summary(title, listed, other_fleets_cautions(ranked, in_full))
        for fleet in in_full:
            yield _fleet_summary(f"{MAINTENANCE_TITLE} of fleet {shorten(fleet.fleet)}", fleet, results)
    elif first.is_log or in_full:
        yield _fleet_summary(title, first, results)
    else:
        yield summary(title, life_table_paragraph(first), Cautions(first.warnings))


def _fleet_summary(title: str, fleet: Maintenance, results: Results) -> Section:
    known_ages = join_sentences(known_ages_sentence(results, fleet))
    return summary(
        title,
        tables.fleet_facts(fleet),
        figures_paragraph(fleet),
        Paragraph(known_ages, quiet=True) if known_ages else None,
        Cautions(fleet.warnings),
        trend_paragraph(fleet),
        repairs_paragraph(fleet),
        *(
            tables.contributors_table(each, fleet, _MAX_CONTRIBUTORS, _NAME_LENGTH)
            for each in breakdowns(fleet)
        ),
        tables.months_table(fleet, _MAX_MONTHS),
    )
