"""The pieces of a block diagram. Each knows its size, where its wires enter and leave, and how to paint."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fleetrel.reports.charts import style
from fleetrel.reports.charts.sheet import Sheet
from fleetrel.reports.charts.style import Pen

WIRE = Pen(style.MUTED, 1.0)
GAP = 14.0
STACK_GAP = 8.0
_BOX_HEIGHT = 32.0
_LONGEST_NAME = 112.0


@dataclass(frozen=True)
class Shape:
    width: float
    height: float
    entry: float  # how far below its top the wire comes in on the left
    exit: float  # and goes out on the right
    paint: Callable[[Sheet, float, float], None]  # with its top left corner at x, y


def box(name: str, detail: str, fill: str, *, summary: bool = False) -> Shape:
    name = style.fitted(name, _LONGEST_NAME)
    width = 14 + max(48, 1.06 * style.text_width(name), style.text_width(detail, style.SMALL_TEXT))

    def paint(sheet: Sheet, x: float, y: float) -> None:
        edge = Pen(style.INK, 0.9, (3, 2) if summary else ())
        sheet.box((x, y, x + width, y + _BOX_HEIGHT), fill, edge=edge)
        sheet.text(x + width / 2, y + 10.5, name, colour=style.INK, bold=True)
        sheet.text(x + width / 2, y + 22.5, detail, colour=style.INK, size=style.SMALL_TEXT)

    return Shape(width, _BOX_HEIGHT, _BOX_HEIGHT / 2, _BOX_HEIGHT / 2, paint)


def chain(shapes: Sequence[Shape], widest: float) -> Shape:
    """Shapes in series, folded into lines when one line would be wider than `widest`."""
    lines: list[list[Shape]] = [[]]
    for shape in shapes:
        if lines[-1] and sum(each.width + GAP for each in lines[-1]) + shape.width > widest:
            lines.append([])
        lines[-1].append(shape)
    return _line(lines[0]) if len(lines) == 1 else _folded([_line(line) for line in lines])


def stack(shapes: Sequence[Shape], rule: str = "") -> Shape:
    """Shapes side by side between two rails. `rule` is written at the exit: 2 of 3, standby."""
    tops = offsets([shape.height for shape in shapes], STACK_GAP)
    inner = max(shape.width for shape in shapes)
    tag = style.text_width(rule, style.SMALL_TEXT) + 8 if rule else 0
    entries = [top + shape.entry for top, shape in zip(tops, shapes, strict=True)]
    exits = [top + shape.exit for top, shape in zip(tops, shapes, strict=True)]
    entry, exit_ = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
    rail = inner + 2 * GAP

    def paint(sheet: Sheet, x: float, y: float) -> None:
        wires = [
            ((x, y + entries[0]), (x, y + entries[-1])),
            ((x + rail, y + exits[0]), (x + rail, y + exits[-1])),
        ]
        for shape, top in zip(shapes, tops, strict=True):
            left = x + (rail - shape.width) / 2
            wires.append(((x, y + top + shape.entry), (left, y + top + shape.entry)))
            wires.append(((left + shape.width, y + top + shape.exit), (x + rail, y + top + shape.exit)))
            shape.paint(sheet, left, y + top)
        sheet.segments(wires, WIRE)
        if rule:
            sheet.box((x + rail - 6, y + exit_ - 8, x + rail - 6 + tag, y + exit_ + 8), style.GRID, edge=WIRE)
            sheet.text(x + rail - 6 + tag / 2, y + exit_, rule, size=style.SMALL_TEXT, colour=style.INK)

    return Shape(rail + max(tag - 6, 0), tops[-1] + shapes[-1].height, entry, exit_, paint)


def framed(shape: Shape, name: str) -> Shape:
    """A named subsystem."""
    pad, head = 9.0, 19.0
    width, height = shape.width + 2 * pad, shape.height + head + pad

    def paint(sheet: Sheet, x: float, y: float) -> None:
        sheet.box((x, y, x + width, y + height), style.MUTED, 0.04, Pen(style.FRAME, 0.7, (3, 2)))
        sheet.text(
            x + 6, y + 9.5, style.fitted(name, width - 12, style.SMALL_TEXT), "left", size=style.SMALL_TEXT
        )
        into, out = y + head + shape.entry, y + head + shape.exit
        sheet.segments([((x, into), (x + pad, into)), ((x + width - pad, out), (x + width, out))], WIRE)
        shape.paint(sheet, x + pad, y + head)

    return Shape(width, height, head + shape.entry, head + shape.exit, paint)


def offsets(sizes: Sequence[float], gap: float) -> list[float]:
    """Where each of these sizes starts when they are laid end to end."""
    starts = [0.0]
    for size in sizes[:-1]:
        starts.append(starts[-1] + size + gap)
    return starts


def _line(shapes: Sequence[Shape]) -> Shape:
    lefts = offsets([shape.width for shape in shapes], GAP)
    tops, level = [], 0.0
    for shape in shapes:
        tops.append(level - shape.entry)
        level += shape.exit - shape.entry
    rise = -min(tops)

    def paint(sheet: Sheet, x: float, y: float) -> None:
        wires = []
        for shape, left, top in zip(shapes, lefts, tops, strict=True):
            shape.paint(sheet, x + left, y + rise + top)
            at = y + rise + top + shape.entry
            wires.append(((x + left - GAP, at), (x + left, at)))
        sheet.segments(wires[1:], WIRE)

    height = rise + max(top + shape.height for top, shape in zip(tops, shapes, strict=True))
    return Shape(lefts[-1] + shapes[-1].width, height, rise, rise + level, paint)


def _folded(lines: Sequence[Shape]) -> Shape:
    tops = offsets([line.height for line in lines], 2 * GAP)
    width = max(line.width for line in lines) + 2 * GAP

    def paint(sheet: Sheet, x: float, y: float) -> None:
        sheet.line([x, x + GAP], [y + lines[0].entry] * 2, WIRE)
        for at, (line, top) in enumerate(zip(lines, tops, strict=True)):
            line.paint(sheet, x + GAP, y + top)
            end, out = x + GAP + line.width, y + top + line.exit
            if at + 1 == len(lines):
                sheet.line([end, x + width], [out, out], WIRE)
            else:
                back, into = y + tops[at + 1] - GAP, y + tops[at + 1] + lines[at + 1].entry
                xs = [end, end + GAP / 2, end + GAP / 2, x + GAP / 2, x + GAP / 2, x + GAP]
                sheet.line(xs, [out, out, back, back, into, into], WIRE)

    return Shape(width, tops[-1] + lines[-1].height, lines[0].entry, tops[-1] + lines[-1].exit, paint)
