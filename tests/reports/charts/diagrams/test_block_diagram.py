from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.svg import paths, texts

from fleetrel.reports.charts.diagrams.block_diagram import block_diagram
from fleetrel.reports.charts.drawing import style
from fleetrel.system.results import Block, Component, Link, SystemResult

quick = settings(max_examples=60, derandomize=True, deadline=None)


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


@pytest.mark.parametrize("name", ["$\\frac{a$", "<b>&amp;", 'x" id="y', "Насос", "泵"])
def test_a_name_in_a_drawing_stays_text(name):
    assert name in texts(diagram(part(name)).svg)


def test_the_most_critical_part_is_the_darkest():
    svg = diagram(Block(kind="series", of=(part("a"), part("b"))), a=0.01, b=0.9).svg
    [light], [dark] = (
        paths(svg, f"fill: {fill}") for fill in (style.CRITICALITY_FILLS[0], style.CRITICALITY_FILLS[-1])
    )
    assert light[:, 0].max() < dark[:, 0].min()


def test_a_huge_diagram_is_summarised_and_keeps_its_most_critical_part():
    figure = diagram(Block(kind="series", of=tuple(part(f"p{n}") for n in range(3000))), p2222=0.8)
    assert {"p2222", "2,972 more"} <= set(texts(figure.svg))
    assert figure.width < 950


def test_a_row_of_bridges_is_drawn_in_full_as_a_series():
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
def test_boxes_of_any_diagram_stay_on_the_canvas_and_apart(structure):
    svg = diagram(structure).svg
    size = np.array(ElementTree.fromstring(svg).get("viewBox").split()[2:], float)
    boxes = [(corners.min(0), corners.max(0)) for corners in paths(svg, f"stroke: {style.INK}")]
    assert boxes
    assert all((low >= 0).all() and (high <= size).all() for low, high in boxes)
    assert not any((a[0] < b[1]).all() and (b[0] < a[1]).all() for a, b in combinations(boxes, 2))
