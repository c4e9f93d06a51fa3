"""A sheet to draw on, in points from its top left corner: the only module that imports matplotlib.

Artists go straight on the figure. Axes, with their ticks and layout engine, would cost ten times as much.
"""

import re
from collections.abc import Sequence
from io import StringIO
from typing import Literal

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, Bbox
from numpy.typing import ArrayLike

from fleetrel.reports.charts import style
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.words import printable

Box = tuple[float, float, float, float]  # left, top, right, bottom
Point = tuple[float, float]

_TAG = re.compile(r"<[^>]*>")
# The font that matplotlib would have used, ids that nothing refers to, and decimals past the second.
_NOISE = re.compile(r"""font-family: '[^']*'; ?| id="(?:figure|line2d|patch|text)_\d+"|(?<=\.\d\d)\d+""")


class _Label(Text):
    """Text that is not measured first: the reader's fonts set it, about its anchor."""

    def draw(self, renderer: RendererBase) -> None:
        ink = renderer.new_gc()
        ink.set_foreground(self.get_color())
        x, y = self.get_position()
        font, angle = self.get_fontproperties(), self.get_rotation()
        renderer.draw_text(ink, x, y, self.get_text(), font, angle, mtext=self)


class Sheet:
    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.clip: Box | None = None
        self._figure = Figure(figsize=(width / 72, height / 72), dpi=72, frameon=False)
        self._figure.set_layout_engine("none")
        self._from_top = Affine2D().scale(1, -1).translate(0, height)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """A line, broken wherever a coordinate is nan."""
        line = Line2D(x, y, color=pen.colour, linewidth=pen.width, marker="", solid_capstyle="butt")
        line.set_linestyle((0, pen.dashes) if pen.dashes else "-")
        self._add(line)

    def segments(self, ends: Sequence[tuple[Point, Point]], pen: Pen) -> None:
        if ends:
            x, y = np.array([(*pair, (np.nan, np.nan)) for pair in ends]).reshape(-1, 2).T
            self.line(x, y, pen)

    def marks(self, x: ArrayLike, y: ArrayLike, pen: Pen, size: float = 4.0) -> None:
        marks = Line2D(x, y, linestyle="", marker=pen.marker, markersize=size, color=pen.colour)
        marks.set_markeredgewidth(0.9 if pen.hollow else 0)
        marks.set_markerfacecolor(style.PAPER if pen.hollow else pen.colour)
        self._add(marks)

    def area(
        self, x: ArrayLike, y: ArrayLike, fill: str, opacity: float = 1.0, edge: Pen | None = None
    ) -> None:
        area = Polygon(np.column_stack([x, y]), facecolor=(fill, opacity), linewidth=0)
        if edge:
            area.set(edgecolor=edge.colour, linewidth=edge.width)
            area.set_linestyle((0, edge.dashes) if edge.dashes else "-")
        self._add(area)

    def box(self, box: Box, fill: str, opacity: float = 1.0, edge: Pen | None = None) -> None:
        left, top, right, bottom = box
        self.area([left, right, right, left], [top, top, bottom, bottom], fill, opacity, edge)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        align: Literal["left", "center", "right"] = "center",
        *,
        size: float = style.TEXT,
        colour: str = style.MUTED,
        bold: bool = False,
        upright: bool = False,
    ) -> None:
        """One line of text, centred vertically on y, or horizontally on x when it runs upright."""
        x, y = (x + 0.35 * size, y) if upright else (x, y + 0.35 * size)
        font = FontProperties(family=["DejaVu Sans"], weight="bold" if bold else "normal", size=size)
        label = _Label(x, y, printable(text), color=colour, fontproperties=font)
        label.set_horizontalalignment(align)
        label.set_rotation(90 * upright)
        label.set_rotation_mode("anchor")
        self._add(label)

    def svg(self) -> str:
        """The drawing as an SVG element, its text left as text."""
        written = StringIO()
        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "fleetrel"}):
            FigureCanvasSVG(self._figure).print_svg(written, metadata={"Date": None})  # type: ignore[no-untyped-call]
        body = written.getvalue().split("</defs>", 1)[1]  # past the metadata and a page-wide style rule
        body = _TAG.sub(lambda tag: " ".join(_NOISE.sub("", tag[0]).split()), body)
        return (
            '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'viewBox="0 0 {self.width:g} {self.height:g}" font-family="{style.FONTS}" '
            'stroke-linejoin="round">' + re.sub(r">\s+<", "><", body.strip()).replace("<g></g>", "")
        )

    def _add(self, artist: Artist) -> None:
        artist.set_transform(self._from_top)
        artist.set_zorder(1)  # painted in the order of drawing
        if self.clip:
            left, top, right, bottom = self.clip
            artist.set_clip_box(Bbox.from_extents(left, self.height - bottom, right, self.height - top))
        self._figure.add_artist(artist, clip=False)
