"""What a report is made of. The HTML and the PDF both render this, so they cannot disagree.

Every string is plain text, except `svg`, which only the chart drawing writes.
"""

from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from fleetrel.reports.figures import MISSING
from fleetrel.reports.words import short

Tone = Literal["act", "watch", "calm"]

_LONGEST_TITLE = 80


class Content(Struct, frozen=True, tag_field="kind", tag=str.lower):
    """Tagged with its class's name, by which the templates choose how to lay it out."""


class Paragraph(Content, frozen=True):
    text: str
    lead: str = ""  # bold words that open it
    quiet: bool = False


class Cautions(Content, frozen=True):
    items: tuple[str, ...]


class Fact(Struct, frozen=True):
    label: str
    value: str
    detail: str = ""


class Facts(Content, frozen=True):
    """A row of headline figures."""

    items: tuple[Fact, ...]


class Terms(Content, frozen=True):
    """Names, each with its text."""

    items: tuple[tuple[str, str], ...]


class Cell(Struct, frozen=True):
    text: str
    detail: str = ""  # a second, quieter line: bounds or a unit
    order: float | None = None  # what it sorts by, in a column of figures
    link: str = ""  # "#" and a section's anchor
    strong: bool = False


class Column(Struct, frozen=True):
    title: str
    figures: bool = True  # set flush right, and sorted by `Cell.order`
    width: float = 1.0  # its share of a printed page


class Table(Content, frozen=True):
    title: str
    columns: tuple[Column, ...]
    rows: tuple[tuple[Cell, ...], ...]
    note: str = ""
    searchable: bool = False
    folded: bool = False  # detail that a screen shows on request


class Key(Struct, frozen=True):
    """One entry of a legend. Legends are text, not part of the picture, so that they wrap."""

    label: str
    svg: str


class Figure(Struct, frozen=True):
    title: str
    caption: str
    svg: str
    width: float
    keys: tuple[Key, ...] = ()
    wide: bool = False  # takes a row to itself


class Figures(Content, frozen=True):
    items: tuple[Figure, ...]


Block = Paragraph | Cautions | Facts | Terms | Table | Figures


class Section(Struct, frozen=True):
    anchor: str
    title: str
    blocks: tuple[Block, ...] = ()
    sections: tuple["Section", ...] = ()


class Finding(Struct, frozen=True):
    """A decision or a fact that bears on one. `str()` gives it as plain sentences."""

    topic: str
    headline: str
    detail: str
    tone: Tone
    anchor: str  # the section that holds its evidence

    def __str__(self) -> str:
        return f"{self.headline} {self.detail}".rstrip()


class Report(Struct, frozen=True):
    title: str
    subtitle: str
    facts: Facts
    findings: tuple[Finding, ...]
    findings_note: str
    sections: tuple[Section, ...]


def table(
    title: str,
    columns: list[Column],
    rows: list[list[Cell | str]],
    note: str = "",
    *,
    searchable: bool = False,
    folded: bool = False,
) -> Table | None:
    """A table without the columns that no row fills, or None when it has no rows."""
    cells = [[Cell(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]
    kept = [at for at in range(len(columns)) if any(row[at].text not in ("", MISSING) for row in cells)]
    if not kept:
        return None
    shown = tuple(tuple(row[at] for at in kept) for row in cells)
    return Table(title, tuple(columns[at] for at in kept), shown, note, searchable, folded)


def words(title: str, width: float = 1.5) -> Column:
    """A column of text."""
    return Column(title, figures=False, width=width)


def figures(*items: Figure | None) -> Figures:
    return Figures(tuple(item for item in items if item))


def section(
    anchor: str, title: str, *blocks: Block | None, sections: tuple[Section, ...] = ()
) -> Section | None:
    """A section of those blocks that have something in them, or None when nothing is left."""
    kept = tuple(block for block in blocks if block and not _is_empty(block))
    if not kept and not sections:
        return None
    if len(title) > _LONGEST_TITLE:
        return Section(anchor, short(title, _LONGEST_TITLE), (Paragraph(title, quiet=True), *kept), sections)
    return Section(anchor, title, kept, sections)


def _is_empty(block: Block) -> bool:
    if isinstance(block, Paragraph):
        return not (block.lead or block.text)
    return not isinstance(block, Table) and not block.items


def shortened(report: Report, most: int, rest: str) -> Report:
    """The report with no table longer than `most` rows. `rest` says where the others can be had."""

    def cut(block: Block) -> Block:
        if not isinstance(block, Table) or len(block.rows) <= most:
            return block
        note = f"These are the first {most:,} of {len(block.rows):,} rows; {rest}. {block.note}"
        return replace(block, rows=block.rows[:most], note=note.rstrip())

    def walk(part: Section) -> Section:
        return replace(part, blocks=tuple(map(cut, part.blocks)), sections=tuple(map(walk, part.sections)))

    return replace(report, sections=tuple(map(walk, report.sections)))


def subsections(*parts: Section | None) -> tuple[Section, ...]:
    return tuple(part for part in parts if part)
