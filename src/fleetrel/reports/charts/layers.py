"""What a chart can show. Each layer paints itself, and its own entry of the legend."""

from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from fleetrel.base.arrays import Array
from fleetrel.life.results import Curve
from fleetrel.reports.charts import style
from fleetrel.reports.charts.axes import Axis, Numbers
from fleetrel.reports.charts.sheet import Box, Sheet
from fleetrel.reports.charts.style import Pen

_TINT = 0.16


@dataclass(frozen=True)
class Frame:
    """The plotting area of a sheet, and its axes."""

    sheet: Sheet
    box: Box
    across: Axis
    up: Axis
    taken: list[Box] = field(default_factory=list)  # by labels and marks, which later labels avoid
    crossed: list[Box] = field(default_factory=list)  # by lines, which labels avoid where they can

    def x(self, values: Numbers) -> Array:
        return self.box[0] + self.across.share(values) * (self.box[2] - self.box[0])

    def y(self, values: Numbers) -> Array:
        return self.box[3] - self.up.share(values) * (self.box[3] - self.box[1])

    def label(self, x: float, y: float, text: str, colour: str = style.INK) -> None:
        """Writes beside a point wherever there is room, and not at all where there is none."""
        text = style.fitted(text, 0.45 * (self.box[2] - self.box[0]), style.SMALL_TEXT)
        width = style.text_width(text, style.SMALL_TEXT)
        right, left, centre = x + 6, x - 6 - width, x - width / 2
        beside = [(start, rise) for rise in (0, 10, -10) for start in (left, right)]
        places = (*beside, (centre, 11), (centre, -11))
        boxes = [(start, y - rise - 5, start + width, y - rise + 5) for start, rise in places]
        free = [b for b in boxes if _within(b, self.box) and not any(_meet(b, other) for other in self.taken)]
        if free:
            box = min(free, key=lambda box: any(_meet(box, other) for other in self.crossed))
            self.taken.append(box)
            self.sheet.text(box[0] + width / 2, box[1] + 5, text, size=style.SMALL_TEXT, colour=colour)


class Layer(Protocol):
    @property
    def label(self) -> str: ...

    def paint(self, frame: Frame) -> None: ...

    def swatch(self) -> "Swatch": ...


@dataclass(frozen=True)
class Swatch:
    """A legend's picture of a layer."""

    line: Pen | None = None
    mark: Pen | None = None
    fill: str = ""
    opacity: float = _TINT
    hatched: bool = False


@dataclass(frozen=True)
class Line:
    x: Numbers
    y: Numbers
    pen: Pen
    label: str = ""
    steps: bool = False

    def paint(self, frame: Frame) -> None:
        frame.sheet.line(*_stepped(frame.x(self.x), frame.y(self.y), self.steps), self.pen)

    def swatch(self) -> Swatch:
        return Swatch(line=self.pen)


@dataclass(frozen=True)
class Band:
    """The region between two curves. It stops where either has no value."""

    x: Numbers
    lower: Numbers
    upper: Numbers
    pen: Pen
    label: str = ""
    steps: bool = False
    opacity: float = _TINT

    def paint(self, frame: Frame) -> None:
        x, lower = _stepped(frame.x(self.x), frame.y(self.lower), self.steps)
        upper = _stepped(frame.x(self.x), frame.y(self.upper), self.steps)[1]
        if (kept := np.isfinite(x + lower + upper)).any():
            outline = np.r_[x[kept], x[kept][::-1]], np.r_[lower[kept], upper[kept][::-1]]
            frame.sheet.area(*outline, self.pen.colour, self.opacity)

    def swatch(self) -> Swatch:
        return Swatch(fill=self.pen.colour, opacity=self.opacity)


def band(curve: Curve | None, pen: Pen, label: str = "", *, steps: bool = False) -> Band | None:
    """A curve's bounds, if it has any."""
    if curve and curve.lower and curve.upper:
        return Band(curve.time, curve.lower, curve.upper, pen, label, steps)
    return None


@dataclass(frozen=True)
class Points:
    """Marks, with upright whiskers from `lower` to `upper` and a name beside each where given."""

    x: Numbers
    y: Numbers
    pen: Pen
    label: str = ""
    size: float = 4.0
    lower: Numbers = ()
    upper: Numbers = ()
    names: tuple[str, ...] = ()

    def paint(self, frame: Frame) -> None:
        x, y = frame.x(self.x), frame.y(self.y)
        if self.lower:
            ends = zip(x, frame.y(self.lower), frame.y(self.upper), strict=True)
            thin = replace(self.pen, width=0.8, dashes=())
            frame.sheet.segments([((at, low), (at, high)) for at, low, high in ends], thin)
        frame.sheet.marks(x, y, self.pen, self.size)

    def swatch(self) -> Swatch:
        return Swatch(mark=self.pen)


@dataclass(frozen=True)
class Columns:
    """Upright bars between `start` and `end`."""

    start: Numbers
    end: Numbers
    height: Numbers
    fill: str
    label: str = ""

    def paint(self, frame: Frame) -> None:
        left, right, top = frame.x(self.start), frame.x(self.end), frame.y(self.height)
        inset, floor = 0.08 * (right - left), np.full_like(top, frame.box[3])
        x = np.column_stack([left + inset, left + inset, right - inset, right - inset]).ravel()
        y = np.column_stack([floor, top, top, floor]).ravel()
        frame.sheet.area(x, np.nan_to_num(y, nan=frame.box[3]), self.fill)

    def swatch(self) -> Swatch:
        return Swatch(fill=self.fill, opacity=1)


@dataclass(frozen=True)
class Beyond:
    """Hatches the stretch that the records do not reach; without an `end`, up to the right edge."""

    start: float
    end: float | None = None
    label: str = "Extrapolated"

    def paint(self, frame: Frame) -> None:
        left, right = frame.x([self.start, frame.across.high if self.end is None else self.end])
        hatch(frame.sheet, (max(left, frame.box[0]), frame.box[1], right, frame.box[3]))

    def swatch(self) -> Swatch:
        return Swatch(hatched=True)


def hatch(sheet: Sheet, box: Box) -> None:
    left, top, right, bottom = box
    strokes = []
    for reach in np.arange(3, right - left + bottom - top, 5):  # each stroke has x + y the same all along
        low, high = min(reach, bottom - top), min(reach, right - left)
        strokes.append(((left + reach - low, top + low), (left + high, top + reach - high)))
    sheet.segments(strokes, Pen("#b4bdc6", 0.55))


@dataclass(frozen=True)
class Rule:
    """A dashed line across the chart, with its name written on it."""

    value: float
    name: str
    upright: bool = True
    named_at_start: bool = False  # at the foot or the left, not the top or the right
    label: str = ""

    def paint(self, frame: Frame) -> None:
        left, top, right, bottom = frame.box
        if self.upright:
            x = float(frame.x([self.value])[0])
            frame.sheet.line([x, x], [top, bottom], style.GUIDE)
            frame.label(x, bottom - 8 if self.named_at_start else top + 8, self.name, style.MUTED)
        else:
            y = float(frame.y([self.value])[0])
            frame.sheet.line([left, right], [y, y], style.GUIDE)
            frame.label(
                left - 2 if self.named_at_start else right + 2,
                y + (-7 if y > top + 14 else 7),
                self.name,
                style.MUTED,
            )

    def swatch(self) -> Swatch:
        return Swatch(line=style.GUIDE)


def _stepped(x: Array, y: Array, steps: bool) -> tuple[Array, Array]:
    return (np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]) if steps else (x, y)


def _within(box: Box, outer: Box) -> bool:
    return box[0] >= outer[0] and box[1] >= outer[1] and box[2] <= outer[2] and box[3] <= outer[3]


def _meet(a: Box, b: Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
