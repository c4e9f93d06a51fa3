import math
import re
from itertools import combinations, pairwise
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrel.reports.charts import axes, style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.diagram import block_diagram
from fleetrel.reports.charts.drawing import plot
from fleetrel.reports.charts.layers import Line
from fleetrel.system.results import Block, Component, Link, SystemResult

SVG = "{http://www.w3.org/2000/svg}"
quick = settings(max_examples=60, derandomize=True, deadline=None)


def texts(svg):
    return [element.text for element in ElementTree.fromstring(svg).iter(f"{SVG}text")]


def paths(svg, styled):
    """The corners of each path whose style holds `styled`."""
    found = (
        path for path in ElementTree.fromstring(svg).iter(f"{SVG}path") if styled in path.get("style", "")
    )
    return [np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2) for path in found]


def part(name):
    return Block(kind="part", name=name)


def diagram(structure, **criticality):
    parts = tuple(
        Component(
            name=name,
            law="",
            reliability=0.9,
            unreliability=0.1,
            birnbaum=1,
            criticality=c,
            risk_achievement=1,
        )
        for name, c in criticality.items()
    )
    system = SystemResult(
        name="s", kind="diagram", time_unit=None, mission=1, method="exact", assumption="", reliability=0.9,
        unreliability=0.1, confidence=0.9, components=parts, structure=structure,
    )  # fmt: skip
    return block_diagram(system)


def test_a_weibull_law_is_a_straight_line_on_the_paper_with_its_shape_as_slope():
    ages = np.geomspace(10, 1000, 9)
    across = Axis("", 1, math.exp(10), "log").share(ages)
    paper = Axis("", -math.expm1(-math.exp(-9)), -math.expm1(-math.e), "weibull")  # also ten units long
    up = paper.share(1 - np.exp(-((ages / 700) ** 1.8)))
    assert np.diff(up) / np.diff(across) == pytest.approx(1.8)


def test_a_line_is_drawn_where_the_ticks_say():
    svg = plot("", "", Axis("x", 0, 10), Axis("y", 0, 1), Line([2, 8], [0, 1], style.FIRST)).svg
    tick = {e.text: float(e.get("x")) for e in ElementTree.fromstring(svg).iter(f"{SVG}text")}
    [((x0, y0), (x1, y1))] = paths(svg, style.FIRST.colour)
    assert (x0, x1) == pytest.approx((tick["2"], tick["8"]), abs=0.02)
    assert y1 < y0


@quick
@given(st.floats(-12, 12), st.floats(0, 14), st.sampled_from([axes.linear, axes.logarithmic]))
def test_any_range_gets_distinct_ticks_that_lie_on_the_axis(power, decades, build):
    axis = build("", [10**power, 10 ** (power + decades)])
    values, labels = zip(*axis.ticks(270, 40), strict=True)
    assert len(set(labels)) == len(labels) >= 2
    places = axis.share(values)
    assert places.min() > -1e-6
    assert places.max() < 1 + 1e-6


@quick
@given(st.floats(-9, -1.7), st.floats(0.01, 0.9999))
def test_labels_on_weibull_paper_keep_their_distance(power, top):
    paper = Axis("", 10**power, max(top, 8 * 10**power), "weibull", percent=True)
    places = paper.share([value for value, _ in paper.ticks(166, 12)])
    assert len(places) >= 2
    assert all(166 * (b - a) >= 12 for a, b in pairwise(places))


@pytest.mark.parametrize("name", ["$\\frac{a$", "<b>&amp;", 'x" id="y', "Насос", "泵"])
def test_a_name_in_a_drawing_stays_text(name):
    assert name in texts(diagram(part(name)).svg)


def test_the_most_critical_part_is_the_darkest():
    svg = diagram(Block(kind="series", of=(part("a"), part("b"))), a=0.01, b=0.9).svg
    [light], [dark] = (paths(svg, f"fill: {fill}") for fill in (style.IMPORTANCE[0], style.IMPORTANCE[-1]))
    assert light[:, 0].max() < dark[:, 0].min()


def test_a_huge_diagram_is_summarised_and_keeps_its_most_critical_part():
    figure = diagram(Block(kind="series", of=tuple(part(f"p{n}") for n in range(3000))), p2222=0.8)
    assert {"p2222", "2,972 more"} <= set(texts(figure.svg))
    assert figure.width < 950


def test_a_row_of_bridges_is_drawn_in_full_as_a_chain():
    ends = [
        (f"{a}{n}", f"{b}{n}".replace(f"t{n}", f"s{n + 1}"))
        for n in range(3)
        for a, b in ("sa", "sb", "ab", "at", "bt")
    ]
    names = [f"e{n}" for n in range(15)]
    row = Block(
        kind="network",
        source="s0",
        sink="s3",
        links=tuple(Link(*e) for e in ends),
        of=tuple(map(part, names)),
    )
    assert sorted(filter(None, texts(diagram(row).svg))) == sorted(names)


def blocks(members):
    lists = st.lists(members, min_size=2, max_size=5).map(tuple)
    plain = st.builds(Block, kind=st.sampled_from(["series", "parallel", "standby"]), of=lists)
    ends = st.permutations("sabct").map(lambda order: Link(*order[:2]))
    networks = st.lists(st.tuples(ends, members), min_size=1, max_size=7).map(
        lambda links: Block(
            kind="network",
            source="s",
            sink="t",
            links=tuple(e for e, _ in links),
            of=tuple(m for _, m in links),
        )
    )
    return plain | networks


@quick
@given(st.recursive(st.sampled_from(["a", "a longer name", "w" * 200]).map(part), blocks, max_leaves=14))
def test_boxes_of_any_diagram_stay_on_the_sheet_and_apart(structure):
    svg = diagram(structure).svg
    size = np.array(ElementTree.fromstring(svg).get("viewBox").split()[2:], float)
    boxes = [(corners.min(0), corners.max(0)) for corners in paths(svg, f"stroke: {style.INK}")]
    assert boxes
    assert all((low >= 0).all() and (high <= size).all() for low, high in boxes)
    assert not any((a[0] < b[1]).all() and (b[0] < a[1]).all() for a, b in combinations(boxes, 2))
