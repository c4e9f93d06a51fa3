"""A network drawn in columns: junctions by their distance from the source, and links between them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from msgspec import structs

from fleetrel.reports.charts import style
from fleetrel.reports.charts.shapes import STACK_GAP, WIRE, Shape, offsets
from fleetrel.reports.charts.sheet import Point, Sheet
from fleetrel.system.results import Block

Junction = str | int  # a number is a bend in a wire, where it passes through a column

_FAN = 26.0  # the room in which wires spread from a junction to its links
_PLAIN_WIRE = Shape(0, 12, 6, 6, lambda sheet, x, y: None)


@dataclass(frozen=True)
class _Link:
    left: Junction
    right: Junction
    shape: Shape = _PLAIN_WIRE
    flow: int = 0  # 1: one way, from left to right or downwards; -1: the other way; 0: both


def stages(block: Block) -> list[Block]:
    """The network cut at each junction that every path must pass, so that its pieces are in series."""
    columns = _columns(block)
    depth = {junction: at for at, column in enumerate(columns) for junction in column}
    reaches = [sorted((depth[link.start], depth[link.end])) for link in block.links]
    cuts = [
        at
        for at, column in enumerate(columns)
        if len(column) == 1 and not any(near < at < far for near, far in reaches)
    ]
    pieces = []
    for first, last in pairwise(cuts):
        inside = [at for at, (near, far) in enumerate(reaches) if first <= near and far <= last]
        links, members = tuple(block.links[at] for at in inside), tuple(block.of[at] for at in inside)
        ends = {"source": str(columns[first][0]), "sink": str(columns[last][0])}
        pieces.append(structs.replace(block, name=None, links=links, of=members, **ends))
    # Where a piece is empty nothing joins its ends, and a chain would draw a wire that is not there.
    return pieces if all(piece.links for piece in pieces) else [block]


def network(block: Block, shapes: Sequence[Shape]) -> Shape:
    columns = _columns(block)
    spans, rungs = _place_links(block, shapes, columns)
    step = max([48.0, *(rung.shape.height + 52 for rung in rungs), *(shape.height + 16 for shape in shapes)])
    tops = [offsets([link.shape.height for link in span], 2 * STACK_GAP) for span in spans]
    heights = [top[-1] + span[-1].shape.height if span else 0 for top, span in zip(tops, spans, strict=True)]
    height = max(*heights, *(step * (len(column) - 1) + 32 for column in columns))
    widths = []  # of junctions and links in turn
    for column, span in zip(columns, [*spans, []], strict=True):
        widths.append(max((rung.shape.width for rung in rungs if rung.left in column), default=0))
        widths.append(max((link.shape.width for link in span), default=0) + 2 * _FAN + 12)
    lefts = offsets(widths, 0)

    def paint(sheet: Sheet, x: float, y: float) -> None:
        places = {
            junction: (
                x + lefts[2 * at] + widths[2 * at] / 2,
                y + height / 2 + step * (row - (len(column) - 1) / 2),
            )
            for at, column in enumerate(columns)
            for row, junction in enumerate(column)
        }
        for at, span in enumerate(spans):
            start, end = x + lefts[2 * at + 1], x + lefts[2 * at + 2]
            aligned = _levels(span, places, tops[at], y + (height - heights[at]) / 2)
            for link, top in zip(span, aligned, strict=True):
                _paint_link(sheet, link, places, start, end, top)
        for rung in rungs:
            _paint_rung(sheet, rung, places)
        dots = [at for name, at in places.items() if isinstance(name, str)]
        sheet.marks([at[0] for at in dots], [at[1] for at in dots], WIRE, 5)

    return Shape(lefts[-1], height, height / 2, height / 2, paint)


def _columns(block: Block) -> list[list[Junction]]:
    neighbours = defaultdict(list)
    for link in block.links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    source, sink = block.source or "", block.sink or ""
    columns, seen = [[source]], {source, sink}
    while reached := [
        n for n in dict.fromkeys(n for at in columns[-1] for n in neighbours[at]) if n not in seen
    ]:
        columns.append(reached)
        seen.update(reached)
    strays = [name for name in neighbours if name not in seen]
    return [list(column) for column in (*columns, strays, [sink]) if column]


def _place_links(
    block: Block, shapes: Sequence[Shape], columns: list[list[Junction]]
) -> tuple[list[list[_Link]], list[_Link]]:
    """The links between each column and the next, and the rungs between neighbours in one column."""
    depth = {junction: at for at, column in enumerate(columns) for junction in column}
    spans: list[list[_Link]] = [[] for _ in columns[1:]]
    rungs: list[_Link] = []

    def place(junction: Junction) -> tuple[int, int]:
        return depth[junction], columns[depth[junction]].index(junction)

    def bend(at: int) -> int:
        columns[at].append(len(depth))
        depth[len(depth)] = at
        return len(depth) - 1

    for ends, part, shape in zip(block.links, block.of, shapes, strict=True):
        left, right = sorted((ends.start, ends.end), key=place)
        link = _Link(left, right, shape, (1 if left == ends.start else -1) if block.directed else 0)
        (at, row), (last, other_row) = place(left), place(right)
        if at < last:
            stops: list[Junction] = [left, *(bend(between) for between in range(at + 1, last)), right]
            for offset, (a, b) in enumerate(pairwise(stops)):
                spans[at + offset].append(_Link(a, b) if offset else replace(link, right=b))
        elif other_row == row + 1 and part.kind == "part" and all(rung.left != left for rung in rungs):
            rungs.append(link)
        elif at < len(spans):
            turn = bend(at + 1)
            spans[at] += [replace(link, right=turn), _Link(right, turn)]
    return [sorted(span, key=lambda link: (place(link.left), place(link.right))) for span in spans], rungs


def _levels(span: list[_Link], places: dict[Junction, Point], tops: list[float], first: float) -> list[float]:
    """The top of each link: level with its outer junction where none then collide, else evenly stacked."""
    middle = first + (tops[-1] + span[-1].shape.height) / 2 if span else 0
    level = [
        max(places[link.left][1], places[link.right][1], key=lambda y: abs(y - middle)) - link.shape.entry
        for link in span
    ]
    apart = all(a + link.shape.height < b for link, (a, b) in zip(span, pairwise(level), strict=False))
    small = all(link.shape.height <= 32 for link in span)
    return level if apart and small else [first + top for top in tops]


def _paint_link(
    sheet: Sheet, link: _Link, places: dict[Junction, Point], start: float, end: float, top: float
) -> None:
    (x0, y0), (x1, y1), shape = places[link.left], places[link.right], link.shape
    left, into, out = (start + end - shape.width) / 2, top + shape.entry, top + shape.exit
    sheet.line([x0, start, start + _FAN, left], [y0, y0, into, into], WIRE)
    sheet.line([left + shape.width, end - _FAN, end, x1], [out, out, y1, y1], WIRE)
    shape.paint(sheet, left, top)
    if link.flow:
        _arrow(sheet, (left, into) if link.flow > 0 else (left + shape.width, out), (link.flow, 0))


def _paint_rung(sheet: Sheet, rung: _Link, places: dict[Junction, Point]) -> None:
    (x, y0), (_, y1), shape = places[rung.left], places[rung.right], rung.shape
    top = (y0 + y1 - shape.height) / 2
    sheet.line([x, x], [y0, y1], WIRE)
    shape.paint(sheet, x - shape.width / 2, top)
    if rung.flow:
        _arrow(sheet, (x, top if rung.flow > 0 else top + shape.height), (0, rung.flow))


def _arrow(sheet: Sheet, tip: Point, heading: Point) -> None:
    (x, y), (dx, dy) = tip, heading
    xs, ys = [x, x - 6 * dx + 3 * dy, x - 6 * dx - 3 * dy], [y, y - 6 * dy + 3 * dx, y - 6 * dy - 3 * dx]
    sheet.area(xs, ys, style.MUTED)
