"""How the records were read, what the gate set aside, and the files behind the run."""

from pathlib import PurePath

from fleetrel.analysis.results import Results, RunResults
from fleetrel.records.account import details
from fleetrel.records.results import Counts, Reading
from fleetrel.reports import anchors
from fleetrel.reports.content import (
    Cautions,
    Cell,
    Column,
    Facts,
    Paragraph,
    Section,
    Table,
    Terms,
    section,
    subsections,
    table,
    words,
)
from fleetrel.reports.figures import amount, moment, percent
from fleetrel.reports.sections.cells import facts, figure_cell
from fleetrel.reports.words import counted, sentences

_MOST_SOURCES = 20


def quality(results: Results) -> Section | None:
    run = results if isinstance(results, RunResults) else None
    sources = sorted(results.sources, key=lambda source: (not source.refusal, -source.counts.quarantined))
    problems = tuple(_problem(problem.file, problem.message) for problem in run.problems) if run else ()
    mending = (
        "quarantine.csv, beside this report, holds each such row as it was typed; mend "
        "it and drop it into data/."
    )
    return section(
        anchors.QUALITY,
        "Data quality",
        Paragraph(
            f"A row that breaks a rule is set aside. {mending}" if run and results.records.quarantined else ""
        ),
        Cautions((*problems, *results.warnings)),
        _sources(sources) if len(sources) > 1 else None,
        sections=subsections(*(_source(at, source) for at, source in enumerate(sources[:_MOST_SOURCES], 1))),
    )


def provenance(results: Results) -> Section | None:
    rows: list[list[Cell | str]] = [
        [
            PurePath(file.path).name,
            source.name,
            figure_cell(file.rows),
            figure_cell(file.size),
            file.sha256[:16],
        ]
        for source in results.sources
        for file in source.files
    ]
    columns = [
        words("File", 2.4),
        words("Source"),
        Column("Rows", width=0.8),
        Column("Bytes"),
        words("SHA-256 begins"),
    ]
    terms = [("Made by", f"fleetrel {results.version}")]
    if isinstance(results, RunResults):
        versions = ", ".join(
            f"{name} {version}" for name, version in results.run.versions.items() if name != "fleetrel"
        )
        terms += [("Libraries", versions), ("Run", results.run.id), ("Started", moment(results.run.started))]
        terms.append(
            ("Beside this report", "results.json holds every figure in full, and tables/ holds them as CSV.")
        )
    return section(
        "files",
        "Files behind this report",
        table("", columns, rows, searchable=len(rows) > 25),
        Terms(tuple(term for term in terms if term[1])),
    )


def _problem(file: str, message: str) -> str:
    return message if PurePath(file).name in message else f"{file}: {message}"


def _sources(sources: list[Reading]) -> Table | None:
    rows: list[list[Cell | str]] = [
        [
            Cell(source.name, link=f"#source-{at}" if at <= _MOST_SOURCES else ""),
            source.shape,
            Cell("Refused", strong=True) if source.refusal else "Passed",
            *(figure_cell(getattr(source.counts, name)) for name in Counts.__struct_fields__),
        ]
        for at, source in enumerate(sources, 1)
    ]
    columns = [words("Source", 2), words("Shape", 1), words("Gate", 1)]
    columns += map(Column, ("Rows read", "Accepted", "Set aside", "Filtered"))
    return table("", columns, rows, searchable=len(rows) > 25)


def _source(place: int, source: Reading) -> Section | None:
    broken = [rule for rule in source.rules if rule.rows]
    if source.refusal:
        gate = Paragraph(
            sentences(source.refusal, "Its last good version is used, if it has one"), "The gate refused it."
        )
    else:
        tally = f"Rows broke {len(broken)} of" if broken else "No row broke any of"
        gate = Paragraph(
            f"{tally} the {counted(len(source.rules), 'rule')} checked." * bool(source.rules),
            "The gate passed it.",
        )
    lines = [("Read as", source.shape), *((label, text) for label, text in details(source) if text)]
    kept = "; ".join(rule.reason for rule in source.rules if not rule.rows)
    return section(
        f"source-{place}",
        source.name,
        gate,
        _counts(source),
        Cautions(source.warnings),
        Terms((*lines, *([("No row found where", kept)] if kept else []))),
    )


def _counts(source: Reading) -> Facts:
    counts = source.counts
    share = percent(counts.quarantined / counts.read, 2) if counts.quarantined else ""
    return facts(
        ("Rows read", amount(counts.read)),
        ("Sound, but not used" if source.refusal else "Accepted", amount(counts.accepted)),
        ("Set aside", amount(counts.quarantined), share),
        ("Filtered", amount(counts.filtered)),
    )
