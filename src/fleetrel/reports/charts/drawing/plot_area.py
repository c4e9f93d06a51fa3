"""The part of a canvas that lies between the axes: where data values fall on it, and where labels fit."""

from dataclasses import dataclass, field

from fleetrel.base.arrays import Array
from fleetrel.reports.charts.drawing import style
from fleetrel.reports.charts.drawing.axes import Axis, Numbers
from fleetrel.reports.charts.drawing.canvas import Canvas, Rectangle

_MAX_LABEL_SHARE = 0.45  # of the plot's width, so that a label fits on one side of any point
_LABEL_HEIGHT = 10
_LABEL_GAP = 6  # between a point and its label


@dataclass(frozen=True)
class PlotArea:
    """The rectangle of a canvas in which data are drawn, with its two axes."""

    canvas: Canvas
    box: Rectangle
    x_axis: Axis
    y_axis: Axis
    occupied: list[Rectangle] = field(default_factory=list)  # by labels and markers; labels never cover these
    on_lines: list[Rectangle] = field(default_factory=list)  # points that labels avoid where they can

    def x(self, values: Numbers) -> Array:
        """Convert values on the horizontal axis to canvas coordinates. A missing value gives nan."""
        return self.box.left + self.x_axis.position(values) * (self.box.right - self.box.left)

    def y(self, values: Numbers) -> Array:
        """Convert values on the vertical axis to canvas coordinates. A missing value gives nan."""
        return self.box.bottom - self.y_axis.position(values) * (self.box.bottom - self.box.top)

    def place_label(self, x: float, y: float, text: str, colour: str = style.INK) -> bool:
        """Write a label in the first free place around a point of the canvas, and tell if there was one."""
        max_width = _MAX_LABEL_SHARE * (self.box.right - self.box.left)
        text = style.shorten_to_fit(text, max_width, style.SMALL_FONT)
        width = style.text_width(text, style.SMALL_FONT)
        inside = filter(self.box.contains, _places_around(x, y, width))
        free = [place for place in inside if not any(map(place.overlaps, self.occupied))]
        if free:
            place = next((place for place in free if not any(map(place.overlaps, self.on_lines))), free[0])
            self.occupied.append(place)
            centre = place.left + width / 2, place.top + _LABEL_HEIGHT / 2
            self.canvas.text(*centre, text, size=style.SMALL_FONT, colour=colour)
        return bool(free)


def _places_around(x: float, y: float, width: float) -> list[Rectangle]:
    """List the places for a point's label, best first: beside it, diagonally, and then above or below."""
    lefts = (x - _LABEL_GAP - width, x + _LABEL_GAP)
    level = y - _LABEL_HEIGHT / 2
    corners = [(left, top) for top in (level, level - _LABEL_HEIGHT, level + _LABEL_HEIGHT) for left in lefts]
    corners += [(x - width / 2, y - _LABEL_GAP - _LABEL_HEIGHT), (x - width / 2, y + _LABEL_GAP)]
    return [Rectangle(left, top, left + width, top + _LABEL_HEIGHT) for left, top in corners]
