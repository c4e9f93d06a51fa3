"""The layout of a block diagram, built from the inside out: a part's box, series, parallel and subsystems.

Sizes are in points.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate

from fleetrel.reports.charts.drawing import style
from fleetrel.reports.charts.drawing.canvas import Canvas, Rectangle
from fleetrel.reports.charts.drawing.style import SMALL_FONT, Pen

WIRE = Pen(style.MUTED, 1.0)
WIRE_LENGTH = 14.0  # between blocks in series
STACK_GAP = 8.0  # between blocks in parallel
BOX_HEIGHT = 32.0
_MIN_TEXT_WIDTH, _MAX_NAME_WIDTH = 48, 112.0  # within a box
_BOLD_WIDENING = 1.06
_DASHES = (3, 2)


@dataclass(frozen=True)
class BlockLayout:
    """A block that has been measured and can be painted anywhere."""

    width: float
    height: float
    entry: float  # how far below its top the wire comes in on the left
    exit: float  # and goes out on the right
    paint: Callable[[Canvas, float, float], None]  # with its top left corner at x, y


def box_layout(name: str, detail: str, fill: str, *, dashed: bool = False) -> BlockLayout:
    """Lay out one box, with a bold name above a smaller line of detail."""
    name = style.shorten_to_fit(name, _MAX_NAME_WIDTH)
    name_width = _BOLD_WIDENING * style.text_width(name)
    width = 14 + max(_MIN_TEXT_WIDTH, name_width, style.text_width(detail, SMALL_FONT))

    def paint(canvas: Canvas, x: float, y: float) -> None:
        edge = Pen(style.INK, 0.9, _DASHES if dashed else ())
        canvas.rectangle(Rectangle(x, y, x + width, y + BOX_HEIGHT), fill, edge=edge)
        canvas.text(x + width / 2, y + 10.5, name, colour=style.INK, bold=True)
        canvas.text(x + width / 2, y + 22.5, detail, colour=style.INK, size=SMALL_FONT)

    return BlockLayout(width, BOX_HEIGHT, BOX_HEIGHT / 2, BOX_HEIGHT / 2, paint)


def series_layout(members: Sequence[BlockLayout], max_width: float) -> BlockLayout:
    """Lay out blocks from left to right, wrapping into more rows where one would exceed `max_width`."""
    rows: list[list[BlockLayout]] = [[]]
    for member in members:
        used_width = sum(earlier.width + WIRE_LENGTH for earlier in rows[-1])
        if rows[-1] and used_width + member.width > max_width:
            rows.append([])
        rows[-1].append(member)
    return _single_row(members) if len(rows) == 1 else _wrapped_rows([_single_row(row) for row in rows])


def parallel_layout(members: Sequence[BlockLayout], tag: str = "") -> BlockLayout:
    """Stack blocks between two vertical rails. A `tag`, such as "2 of 3" or "standby", sits at the exit."""
    tops = offsets([member.height for member in members], STACK_GAP)
    entries = [top + member.entry for top, member in zip(tops, members, strict=True)]
    exits = [top + member.exit for top, member in zip(tops, members, strict=True)]
    entry_y, exit_y = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
    between_rails = max(member.width for member in members) + 2 * WIRE_LENGTH
    tag_left = between_rails - 6  # the tag overlaps the right rail
    tag_width = style.text_width(tag, SMALL_FONT) + 8

    def paint(canvas: Canvas, x: float, y: float) -> None:
        right_rail = x + between_rails
        wires = [
            ((x, y + entries[0]), (x, y + entries[-1])),
            ((right_rail, y + exits[0]), (right_rail, y + exits[-1])),
        ]
        for member, top, into, out in zip(members, tops, entries, exits, strict=True):
            left = x + (between_rails - member.width) / 2
            wires.append(((x, y + into), (left, y + into)))
            wires.append(((left + member.width, y + out), (right_rail, y + out)))
            member.paint(canvas, left, y + top)
        canvas.segments(wires, WIRE)
        if tag:
            tag_box = Rectangle(x + tag_left, y + exit_y - 8, x + tag_left + tag_width, y + exit_y + 8)
            canvas.rectangle(tag_box, style.GRID, edge=WIRE)
            canvas.text(tag_box.left + tag_width / 2, y + exit_y, tag, size=SMALL_FONT, colour=style.INK)

    width = tag_left + tag_width if tag else between_rails
    return BlockLayout(width, tops[-1] + members[-1].height, entry_y, exit_y, paint)


def subsystem_layout(inner: BlockLayout, name: str) -> BlockLayout:
    """Put a dashed frame around a block, with the subsystem's name as its heading."""
    padding, heading, indent = 9.0, 19.0, 6
    width, height = inner.width + 2 * padding, inner.height + heading + padding
    name = style.shorten_to_fit(name, width - 2 * indent, SMALL_FONT)

    def paint(canvas: Canvas, x: float, y: float) -> None:
        right, into, out = x + width, y + heading + inner.entry, y + heading + inner.exit
        edge = Pen(style.FRAME, 0.7, _DASHES)
        canvas.rectangle(Rectangle(x, y, right, y + height), style.MUTED, opacity=0.04, edge=edge)
        canvas.text(x + indent, y + heading / 2, name, "left", size=SMALL_FONT)
        canvas.segments([((x, into), (x + padding, into)), ((right - padding, out), (right, out))], WIRE)
        inner.paint(canvas, x + padding, y + heading)

    return BlockLayout(width, height, heading + inner.entry, heading + inner.exit, paint)


def offsets(sizes: Sequence[float], gap: float) -> list[float]:
    """Return where each of these sizes starts when they are laid end to end from 0, a `gap` apart."""
    return list(accumulate(sizes[:-1], lambda start, size: start + size + gap, initial=0.0))


def _single_row(members: Sequence[BlockLayout]) -> BlockLayout:
    """Lay out blocks in one row, each shifted up or down so that its entry is level with the last exit."""
    lefts = offsets([member.width for member in members], WIRE_LENGTH)
    tops, wire_y = [], 0.0  # both measured down from the first member's entry
    for member in members:
        tops.append(wire_y - member.entry)
        wire_y += member.exit - member.entry
    entry_y = -min(tops)
    tops = [entry_y + top for top in tops]

    def paint(canvas: Canvas, x: float, y: float) -> None:
        wires = []
        for member, left, top in zip(members, lefts, tops, strict=True):
            member.paint(canvas, x + left, y + top)
            into = y + top + member.entry
            wires.append(((x + left - WIRE_LENGTH, into), (x + left, into)))
        canvas.segments(wires[1:], WIRE)  # the wire into the first member is the enclosing block's

    height = max(top + member.height for top, member in zip(tops, members, strict=True))
    return BlockLayout(lefts[-1] + members[-1].width, height, entry_y, entry_y + wire_y, paint)


def _wrapped_rows(rows: Sequence[BlockLayout]) -> BlockLayout:
    """Stack rows like lines of text, with a wire from the end of each back to the start of the next."""
    tops = offsets([row.height for row in rows], 2 * WIRE_LENGTH)
    width = max(row.width for row in rows) + 2 * WIRE_LENGTH

    def paint(canvas: Canvas, x: float, y: float) -> None:
        start = x + WIRE_LENGTH
        canvas.line([x, start], [y + rows[0].entry] * 2, WIRE)
        for index, (row, top) in enumerate(zip(rows, tops, strict=True)):
            row.paint(canvas, start, y + top)
            end, out = start + row.width, y + top + row.exit
            if index + 1 == len(rows):
                canvas.line([end, x + width], [out, out], WIRE)
            else:
                next_top = y + tops[index + 1]
                between, into = next_top - WIRE_LENGTH, next_top + rows[index + 1].entry
                right, left = end + WIRE_LENGTH / 2, x + WIRE_LENGTH / 2
                canvas.line(
                    [end, right, right, left, left, start], [out, out, between, between, into, into], WIRE
                )

    return BlockLayout(width, tops[-1] + rows[-1].height, rows[0].entry, tops[-1] + rows[-1].exit, paint)
