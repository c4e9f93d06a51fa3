"""The layout of a network, such as a bridge, whose links carry blocks between named junctions.

Junctions stand in columns by their distance from the source. A link is drawn across the gap between two
columns, or as a vertical rung between neighbours in one column. Sizes are in points.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

from msgspec import structs

from fleetrel.reports.charts.diagrams.layouts import BOX_HEIGHT, STACK_GAP, WIRE, BlockLayout, offsets
from fleetrel.reports.charts.drawing import style
from fleetrel.reports.charts.drawing.canvas import XY, Canvas
from fleetrel.system.results import Block

Junction = str | int  # a number is a bend: an unnamed place where a wire passes through a column

_FAN_WIDTH = 26.0  # the room in which wires spread from a junction to its links
_GAP_MARGIN = 2 * _FAN_WIDTH + 12  # what a gap needs beyond its widest block
_LINK_SPACING = 2 * STACK_GAP  # between the blocks in one gap
_RUNG_WIRES = 52  # the length of wire above and below a rung's block together
_PLAIN_WIRE = BlockLayout(width=0, height=12, entry=6, exit=6, paint=lambda canvas, x, y: None)


@dataclass(frozen=True)
class _DrawnLink:
    """A link, or one stretch of it, as it is drawn: from left to right, or downwards if it is a rung."""

    start: Junction
    end: Junction
    layout: BlockLayout = _PLAIN_WIRE
    direction: int = 0  # 1: one way, from start to end; -1: one way, from end to start; 0: both ways


def split_into_series(network: Block) -> list[Block]:
    """Cut a network at each junction that every path must pass, and return the pieces in series."""
    columns = _junction_columns(network)
    column_of = _column_numbers(columns)
    extents = [sorted((column_of[link.start], column_of[link.end])) for link in network.links]
    cuts = [
        number
        for number, column in enumerate(columns)
        if len(column) == 1 and not any(left < number < right for left, right in extents)
    ]
    pieces = []
    for first, last in pairwise(cuts):
        inside = [index for index, (left, right) in enumerate(extents) if first <= left and right <= last]
        links = tuple(network.links[index] for index in inside)
        members = tuple(network.of[index] for index in inside)
        [source], [sink] = columns[first], columns[last]
        pieces.append(structs.replace(network, name=None, links=links, of=members, source=source, sink=sink))
    # Where a piece is empty nothing joins its ends, and a series would draw a wire that is not there.
    return pieces if all(piece.links for piece in pieces) else [network]


def network_layout(network: Block, members: Sequence[BlockLayout]) -> BlockLayout:
    """Lay out a network whose i-th link carries the i-th of `members`."""
    columns = _junction_columns(network)
    gaps, rungs = _route_links(network, members, columns)
    tallest_block = max([BOX_HEIGHT, *(member.height for member in members)])
    row_spacing = max([tallest_block + _LINK_SPACING, *(rung.layout.height + _RUNG_WIRES for rung in rungs)])
    tallest_column = row_spacing * (max(map(len, columns)) - 1) + BOX_HEIGHT
    height = max(tallest_column, *map(_stacked_height, gaps))

    column_centres, gap_edges, width = [], [], 0.0
    for column, links in zip_longest(columns, gaps):
        column_width = max((rung.layout.width for rung in rungs if rung.start in column), default=0)
        column_centres.append(width + column_width / 2)
        width += column_width
        if links is not None:  # no gap follows the last column
            gap_width = max((link.layout.width for link in links), default=0) + _GAP_MARGIN
            gap_edges.append((width, width + gap_width))
            width += gap_width

    def paint(canvas: Canvas, x: float, y: float) -> None:
        middle = y + height / 2
        points = {
            junction: (x + centre, middle + row_spacing * (row - (len(column) - 1) / 2))
            for column, centre in zip(columns, column_centres, strict=True)
            for row, junction in enumerate(column)
        }
        for links, (left, right) in zip(gaps, gap_edges, strict=True):
            for link, top in zip(links, _link_tops(links, points, middle), strict=True):
                _paint_link(canvas, link, points, x + left, x + right, top)
        for rung in rungs:
            _paint_rung(canvas, rung, points)
        dots = [point for junction, point in points.items() if isinstance(junction, str)]
        canvas.markers([dot_x for dot_x, _ in dots], [dot_y for _, dot_y in dots], WIRE, size=5)

    return BlockLayout(width, height, height / 2, height / 2, paint)


def _junction_columns(network: Block) -> list[list[Junction]]:
    """Sort the junctions into columns by a breadth-first search from the source.

    The sink has the last column to itself, after a column of any junctions that the search did not reach.
    """
    neighbours = defaultdict(list)
    for link in network.links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    source, sink = network.source or "", network.sink or ""
    columns, seen = [[source]], {source, sink}
    while columns[-1]:
        adjacent = dict.fromkeys(other for junction in columns[-1] for other in neighbours[junction])
        columns.append([junction for junction in adjacent if junction not in seen])
        seen.update(adjacent)
    unreached = [junction for junction in neighbours if junction not in seen]
    return [list(column) for column in (*columns, unreached, [sink]) if column]


def _column_numbers(columns: list[list[Junction]]) -> dict[Junction, int]:
    return {junction: number for number, column in enumerate(columns) for junction in column}


def _route_links(
    network: Block, members: Sequence[BlockLayout], columns: list[list[Junction]]
) -> tuple[list[list[_DrawnLink]], list[_DrawnLink]]:
    """Return the links that cross each gap between columns, from top to bottom, and then the rungs.

    A link that cannot run straight between its junctions goes through bends, which are added to `columns`.
    """
    column_of = _column_numbers(columns)
    gaps: list[list[_DrawnLink]] = [[] for _ in columns[1:]]
    rungs: list[_DrawnLink] = []

    def column_and_row(junction: Junction) -> tuple[int, int]:
        return column_of[junction], columns[column_of[junction]].index(junction)

    def add_bend(column: int) -> Junction:
        bend = len(column_of)
        columns[column].append(bend)
        column_of[bend] = column
        return bend

    for ends, member, layout in zip(network.links, network.of, members, strict=True):
        start, end = sorted((ends.start, ends.end), key=column_and_row)
        direction = 1 if start == ends.start else -1
        link = _DrawnLink(start, end, layout, direction if network.directed else 0)
        (column, row), (end_column, end_row) = column_and_row(start), column_and_row(end)
        if column < end_column:
            # The block goes in the first gap, and a plain wire carries on through any others.
            stops = [*map(add_bend, range(column + 1, end_column)), end]
            gaps[column].append(replace(link, end=stops[0]))
            for gap, (left, right) in enumerate(pairwise(stops), start=column + 1):
                gaps[gap].append(_DrawnLink(left, right))
        elif end_row == row + 1 and member.kind == "part" and all(rung.start != start for rung in rungs):
            rungs.append(link)
        elif column < len(gaps):
            # The ends share a column but a rung will not do: go out to the next column and back.
            bend = add_bend(column + 1)
            gaps[column] += [replace(link, end=bend), _DrawnLink(end, bend)]
    for links in gaps:
        links.sort(key=lambda link: (column_and_row(link.start), column_and_row(link.end)))
    return gaps, rungs


def _stacked_height(links: list[_DrawnLink]) -> float:
    """Return the height of the links' blocks when they are stacked evenly."""
    return sum(link.layout.height for link in links) + _LINK_SPACING * max(len(links) - 1, 0)


def _link_tops(links: list[_DrawnLink], points: dict[Junction, XY], middle: float) -> list[float]:
    """Return the y of the top of each block in one gap.

    Each block is put level with whichever of its junctions is farther from the `middle`, which keeps the
    wires straight. If blocks would then collide, or any is taller than one box, they are stacked evenly.
    """
    level_tops = []
    for link in links:
        (_, start_y), (_, end_y) = points[link.start], points[link.end]
        level_tops.append(max(start_y, end_y, key=lambda y: abs(y - middle)) - link.layout.entry)
    heights = [link.layout.height for link in links]
    neighbours = zip(heights, pairwise(level_tops), strict=False)
    collide = any(top + height >= next_top for height, (top, next_top) in neighbours)
    if not collide and all(height <= BOX_HEIGHT for height in heights):
        return level_tops
    return [middle - _stacked_height(links) / 2 + top for top in offsets(heights, _LINK_SPACING)]


def _paint_link(
    canvas: Canvas, link: _DrawnLink, points: dict[Junction, XY], left: float, right: float, top: float
) -> None:
    """Paint a link's block in the centre of the gap from `left` to `right`, wired to both its junctions."""
    (start_x, start_y), (end_x, end_y), layout = points[link.start], points[link.end], link.layout
    block_left = (left + right - layout.width) / 2
    block_right, into, out = block_left + layout.width, top + layout.entry, top + layout.exit
    canvas.line([start_x, left, left + _FAN_WIDTH, block_left], [start_y, start_y, into, into], WIRE)
    canvas.line([block_right, right - _FAN_WIDTH, right, end_x], [out, out, end_y, end_y], WIRE)
    layout.paint(canvas, block_left, top)
    if link.direction:
        tip = (block_left, into) if link.direction > 0 else (block_right, out)
        _paint_arrowhead(canvas, tip, heading=(link.direction, 0))


def _paint_rung(canvas: Canvas, rung: _DrawnLink, points: dict[Junction, XY]) -> None:
    """Paint a vertical wire between two junctions of one column, with its block halfway along."""
    (x, start_y), (_, end_y), layout = points[rung.start], points[rung.end], rung.layout
    top = (start_y + end_y - layout.height) / 2
    canvas.line([x, x], [start_y, end_y], WIRE)
    layout.paint(canvas, x - layout.width / 2, top)
    if rung.direction:
        tip = (x, top if rung.direction > 0 else top + layout.height)
        _paint_arrowhead(canvas, tip, heading=(0, rung.direction))


def _paint_arrowhead(canvas: Canvas, tip: XY, heading: XY) -> None:
    """Paint a triangle, 6 points long and wide, that points along a horizontal or vertical unit vector."""
    (x, y), (dx, dy) = tip, heading
    base_x, base_y = x - 6 * dx, y - 6 * dy
    canvas.polygon([x, base_x + 3 * dy, base_x - 3 * dy], [y, base_y + 3 * dx, base_y - 3 * dx], style.MUTED)
