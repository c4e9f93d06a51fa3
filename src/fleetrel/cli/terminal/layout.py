"""Render the report's content as lines of text, as `reports.html` renders it as a page."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from fleetrel.cli.output import console
from fleetrel.cli.terminal.columns import align_columns
from fleetrel.reports.content import Block, Cautions, Facts, Finding, Paragraph, Section, Table, Terms
from fleetrel.reports.formatting import with_brackets
from fleetrel.reports.words import printable

_MAX_PROSE_WIDTH = 110  # longer lines are hard to follow, however wide the window


def print_section(section: Section) -> None:
    """Print a section under its title in bold."""
    title, *lines = section_lines(section)
    _print_titled(title, lines)


def print_findings(findings: Iterable[Finding]) -> None:
    _print_titled("Findings", [line for finding in findings for line in _wrap(str(finding), bullet="- ")])


def section_lines(section: Section) -> list[str]:
    """Return a section's title and its blocks, with blank lines between them.

    A quiet paragraph is a note on the block before it, so it follows that block directly.
    """
    body: list[str] = []
    for block in section.blocks:
        lines = list(_block_lines(block))
        is_note = isinstance(block, Paragraph) and block.quiet
        if body and lines and not is_note:
            body.append("")
        body += lines
    return [_plain(section.title), *body]


def _block_lines(block: Block) -> Iterator[str]:
    """Yield the lines of one block. Charts have none."""
    match block:
        case Paragraph():
            yield from _wrap(f"{block.lead} {block.text}".strip())
        case Cautions():
            for warning in block.items:
                yield from _wrap(f"Warning: {warning}")
        case Facts():
            yield from _aligned((fact.label, with_brackets(fact.value, fact.detail)) for fact in block.items)
        case Terms():
            yield from _aligned(block.items)
        case Table():
            if block.title:
                yield _plain(block.title)
            rows = ([with_brackets(cell.text, cell.detail) for cell in row] for row in block.rows)
            yield from _aligned([[column.title for column in block.columns], *rows])
            if block.note:
                yield from _wrap(block.note)


def _print_titled(title: str, lines: Sequence[str]) -> None:
    """Print a bold title, its lines, and a blank line."""
    out = console()
    out.print(title, style="bold")
    out.print("\n".join([*lines, ""]))


def _aligned(rows: Iterable[Sequence[str]]) -> Iterator[str]:
    return align_columns([_plain(cell) for cell in row] for row in rows)


def _wrap(text: str, bullet: str = "") -> list[str]:
    """Indent prose, and wrap it to a terminal's width. In a file or a pipe it stays one line, to search."""
    out = console()
    if not out.is_terminal:
        return [f"  {bullet}{_plain(text)}"]
    return textwrap.wrap(
        _plain(text),
        min(out.width, _MAX_PROSE_WIDTH),
        initial_indent=f"  {bullet}",
        subsequent_indent="  " + " " * len(bullet),
        break_long_words=False,
        break_on_hyphens=False,
    )


def _plain(text: str) -> str:
    """Make text safe to print. No-break spaces become plain ones, which every encoding has."""
    return printable(text).replace("\xa0", " ")
