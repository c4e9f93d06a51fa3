"""The two kinds of chart: layers between two axes, and named rows along one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from fleetrel.reports.charts import style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.layers import Band, Beyond, Frame, Layer, Line, Points, Swatch, hatch
from fleetrel.reports.charts.sheet import Sheet
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.content import Figure, Key
from fleetrel.reports.figures import known

WIDTH, HEIGHT = 320.0, 206.0
_TOP, _RIGHT, _BOTTOM = 7.0, 10.0, 33.0
_ROW = 17.0


def plot(title: str, caption: str, across: Axis, up: Axis, *layers: Layer | None) -> Figure:
    sheet = Sheet(WIDTH, HEIGHT)
    ticks = up.ticks(HEIGHT - _TOP - _BOTTOM, 23 if up.scale == "linear" else 12)
    left = 22 + max((style.text_width(label) for _, label in ticks), default=0)
    frame = Frame(sheet, (left, _TOP, WIDTH - _RIGHT, HEIGHT - _BOTTOM), across, up)
    _, top, right, bottom = frame.box

    faint = [((left, y), (right, y)) for y in frame.y(up.rulings())]
    faint += [((x, top), (x, bottom)) for x in frame.x(across.rulings())]
    sheet.segments(faint, Pen(style.FAINT_GRID, 0.6))
    heights = frame.y([value for value, _ in ticks])
    sheet.segments([((left, y), (right, y)) for y in heights], Pen(style.GRID, 0.7))
    for y, (_, label) in zip(heights, ticks, strict=True):
        sheet.text(left - 4, y, label, "right")
    sheet.text(7, (top + bottom) / 2, style.fitted(up.label, bottom + top), colour=style.INK, upright=True)
    _bottom_axis(frame)

    shown = [layer for layer in layers if layer]
    sheet.clip = (left - 0.5, top, right + 3, bottom + 0.5)
    for layer in sorted(shown, key=lambda layer: not isinstance(layer, Beyond | Band)):  # backgrounds first
        layer.paint(frame)
    _name_points(frame, shown)
    keys = tuple(key(layer.label, layer.swatch()) for layer in shown if layer.label)
    return Figure(title, caption, sheet.svg(), WIDTH, keys)


@dataclass(frozen=True)
class Row:
    name: str
    value: float | None
    lower: float | None = None
    upper: float | None = None
    pen: Pen = style.FIRST


def rows(
    title: str,
    caption: str,
    across: Axis,
    items: Sequence[Row],
    *,
    reference: float | None = None,
    keys: Sequence[Key] = (),
) -> Figure:
    """Bars from zero; or, about a reference line, marks with their bounds."""
    step = _ROW if len(items) > 6 else 1.4 * _ROW
    height = _TOP + step * len(items) + _BOTTOM
    sheet = Sheet(WIDTH, height)
    names = [style.fitted(item.name, 0.42 * WIDTH) for item in items]
    left = 10 + max(map(style.text_width, names))
    frame = Frame(sheet, (left, _TOP, WIDTH - _RIGHT, height - _BOTTOM), across, across)
    _bottom_axis(frame)
    origin = float(frame.x([reference or 0.0])[0])
    sheet.line([origin, origin], [_TOP, frame.box[3]], style.GUIDE if reference else Pen(style.FRAME, 0.8))
    for at, (name, item) in enumerate(zip(names, items, strict=True)):
        y = _TOP + step * (at + 0.5)
        sheet.text(left - 6, y, name, "right", colour=style.INK)
        ends = [item.value, item.lower if known(item.lower) else across.low]
        ends.append(item.upper if known(item.upper) else across.high)
        x, low, high = np.clip(frame.x(ends), left, frame.box[2])
        if reference:
            sheet.line([low, high], [y, y], replace(item.pen, width=1.3, dashes=()))
            if item.value:  # 0 has no place on a logarithmic axis
                sheet.marks([x], [y], item.pen, 6)
        elif known(item.value):
            sheet.box((origin, y - 0.3 * step, x, y + 0.3 * step), item.pen.colour, 0.85)
    return Figure(title, caption, sheet.svg(), WIDTH, tuple(keys))


def key(label: str, swatch: Swatch) -> Key:
    return Key(label, _swatch_svg(swatch))


@cache
def _swatch_svg(swatch: Swatch) -> str:
    sheet = Sheet(20, 10)
    if swatch.fill:
        edge = Pen(style.FRAME, 0.5) if swatch.opacity == 1 else None
        sheet.box((0.5, 0.5, 19.5, 9.5), swatch.fill, swatch.opacity, edge)
    if swatch.hatched:
        hatch(sheet, (0, 0, 20, 10))
    if swatch.line:
        sheet.line([0, 20], [5, 5], swatch.line)
    if swatch.mark:
        sheet.marks([10], [5], swatch.mark, 5.5)
    return sheet.svg()


def _bottom_axis(frame: Frame) -> None:
    sheet, (left, top, right, bottom) = frame.sheet, frame.box
    ticks = frame.across.ticks(right - left, 32)
    widest = max((style.text_width(label) for _, label in ticks), default=0)
    ticks = frame.across.ticks(right - left, max(32, widest + 8))
    places = frame.x([value for value, _ in ticks])
    sheet.segments([((x, top), (x, bottom)) for x in places], Pen(style.GRID, 0.7))
    marks = [((x, bottom), (x, bottom + 3)) for x in places]
    sheet.segments([((left, bottom), (right, bottom)), *marks], Pen(style.FRAME, 0.8))
    for x, (_, label) in zip(places, ticks, strict=True):
        sheet.text(min(x, sheet.width - style.text_width(label) / 2), bottom + 10, label)
    label = style.fitted(frame.across.label, sheet.width)
    centre = min((left + right) / 2, sheet.width - style.text_width(label) / 2)
    sheet.text(centre, bottom + 25, label, colour=style.INK)


def _name_points(frame: Frame, shown: list[Layer]) -> None:
    layers = [layer for layer in shown if isinstance(layer, Points)]
    if not any(layer.names for layer in layers):
        return
    for line in (layer for layer in shown if isinstance(layer, Line)):
        ends = np.column_stack([frame.x(line.x), frame.y(line.y)])
        along = np.linspace(ends[:-1], ends[1:], 40).reshape(-1, 2)
        frame.crossed.extend((x, y, x, y) for x, y in along.tolist())
    placed = [(layer, frame.x(layer.x), frame.y(layer.y)) for layer in layers]
    for _, xs, ys in placed:
        frame.taken.extend((x - 3, y - 3, x + 3, y + 3) for x, y in zip(xs, ys, strict=True))
    for layer, xs, ys in placed:
        for x, y, name in zip(xs, ys, layer.names, strict=False):
            frame.label(x, y, name)
