from xml.etree import ElementTree

import pytest
from support.svg import SVG, paths

from fleetrel.reports.charts.drawing import style
from fleetrel.reports.charts.drawing.axes import Axis
from fleetrel.reports.charts.drawing.layers import Line
from fleetrel.reports.charts.drawing.plots import xy_plot


def test_a_line_is_drawn_where_the_ticks_say():
    svg = xy_plot("", "", Axis("x", 0, 10), Axis("y", 0, 1), Line([2, 8], [0, 1], style.BLUE)).svg
    tick = {e.text: float(e.get("x")) for e in ElementTree.fromstring(svg).iter(f"{SVG}text")}
    [((x0, y0), (x1, y1))] = paths(svg, style.BLUE.colour)
    assert (x0, x1) == pytest.approx((tick["2"], tick["8"]), abs=0.02)
    assert y1 < y0
