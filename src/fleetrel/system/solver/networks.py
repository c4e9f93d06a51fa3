"""Turning a network into logic, with as little as possible left for the frontier method.

Links that lie on no path from source to sink are dropped. The network is cut at its bottleneck junctions into
stages in series, and within each stage the links in series or in parallel are merged.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeVar

from fleetrel.system.solver.logic import SINK, SOURCE, Logic, Topology

Junction = TypeVar("Junction", bound=Hashable)


class _NetworkLink(NamedTuple):
    """A link between two junctions, which conducts while a node of the logic works."""

    start: int
    end: int
    node: int


class _NetworkStage(NamedTuple):
    """The links between two bottleneck junctions, which every path through the network passes."""

    source: int
    sink: int
    links: list[_NetworkLink]


def reachable(links: Sequence[tuple[Junction, Junction]], first: Junction, directed: bool) -> set[Junction]:
    """Return the junctions that the (start, end) links lead to from `first`, itself included."""
    onward = defaultdict(list)
    for start, end in links:
        onward[start].append(end)
        if not directed:
            onward[end].append(start)
    queue, seen = [first], {first}
    for junction in queue:
        unseen = set(onward[junction]) - seen
        queue += unseen
        seen |= unseen
    return seen


def add_network(logic: Logic, topology: Topology, inputs: Sequence[int]) -> int:
    """Add a network whose link i conducts while the node `inputs[i]` works, and return its node.

    The source must reach the sink when every link works.
    """
    pairs = zip(topology.links, inputs, strict=True)
    links = [_NetworkLink(start, end, node) for (start, end), node in pairs if start != end]
    if topology.directed:
        links = _drop_dead_ends(links)
    stage_nodes = []
    for stage in _split_at_bottlenecks(links):
        merged = _merge_series_and_parallel(logic, stage, topology.directed)
        stage_topology = Topology.numbered(merged, stage.source, stage.sink, topology.directed)
        stage_nodes.append(logic.network(stage_topology, list(merged.values())))
    return logic.series(stage_nodes)


def _drop_dead_ends(links: list[_NetworkLink]) -> list[_NetworkLink]:
    """Keep the one-way links that the source leads to, and that lead on to the sink."""
    links = [link for link in links if link.start != SINK and link.end != SOURCE]
    from_source = reachable([(link.start, link.end) for link in links], SOURCE, directed=True)
    to_sink = reachable([(link.end, link.start) for link in links], SINK, directed=True)
    return [link for link in links if link.start in from_source and link.end in to_sink]


def _split_at_bottlenecks(links: list[_NetworkLink]) -> list[_NetworkStage]:
    """Return the biconnected components that lie between the source and the sink, in that order."""
    parent, depth, low_point = _depth_first_tree(links)
    component: dict[int, int] = {}  # each is named by its first junction below the bottleneck
    for junction, above in parent.items():
        is_cut_off_by_parent = low_point[junction] >= depth[above]
        component[junction] = junction if is_cut_off_by_parent else component[above]
    links_of = defaultdict(list)
    for link in links:
        if link.start in depth:
            deeper_end = max(link.start, link.end, key=depth.__getitem__)
            links_of[component[deeper_end]].append(link)
    stages, sink = [], SINK
    while sink != SOURCE:
        bottleneck = parent[component[sink]]
        stages.append(_NetworkStage(bottleneck, sink, links_of[component[sink]]))
        sink = bottleneck
    return stages[::-1]


def _depth_first_tree(links: list[_NetworkLink]) -> tuple[dict[int, int], dict[int, int], dict[int, int]]:
    """Walk from the source, ignoring direction, and return each junction's parent, depth and low point.

    Hopcroft and Tarjan's low point is the least depth that one link reaches from the junction's subtree.
    """
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link.start].append(link.end)
        neighbours[link.end].append(link.start)
    unvisited = {junction: iter(others) for junction, others in neighbours.items()}
    parent: dict[int, int] = {}
    depth, low_point, path = {SOURCE: 0}, {SOURCE: 0}, [SOURCE]
    while path:
        junction = path[-1]
        other = next(unvisited[junction], None)
        if other is None:
            path.pop()
            if path:
                low_point[parent[junction]] = min(low_point[parent[junction]], low_point[junction])
        elif other in depth:
            low_point[junction] = min(low_point[junction], depth[other])
        else:
            depth[other] = low_point[other] = len(path)
            parent[other] = junction
            path.append(other)
    return parent, depth, low_point


def _merge_series_and_parallel(
    logic: Logic, stage: _NetworkStage, directed: bool
) -> dict[tuple[int, int], int]:
    """Replace links in series or in parallel by gates, and return the node of each (start, end) link left.

    Links with the same ends are in parallel. The two links of a junction that has no others are in series.
    """
    node_of: dict[tuple[int, int], int] = {}
    links_at: dict[int, dict[tuple[int, int], int]] = defaultdict(dict)  # each with its far junction

    def add_link(start: int, end: int, node: int) -> None:
        ends = (start, end) if directed or start < end else (end, start)
        node_of[ends] = logic.parallel([node_of[ends], node]) if ends in node_of else node
        links_at[start][ends], links_at[end][ends] = end, start

    for link in stage.links:
        leads_backwards = directed and (link.start == stage.sink or link.end == stage.source)
        if not leads_backwards:
            add_link(*link)
    queue = list(links_at)
    for junction in queue:
        links = links_at[junction]
        if junction in (stage.source, stage.sink) or len(links) != 2:
            continue
        inward, outward = sorted(links, key=lambda ends: ends == (junction, links[ends]))  # outward last
        before, after = links[inward], links[outward]
        passes_through = (inward, outward) == ((before, junction), (junction, after))
        if before == after or (directed and not passes_through):
            continue
        del links_at[junction], links_at[before][inward], links_at[after][outward]
        add_link(before, after, logic.series([node_of.pop(inward), node_of.pop(outward)]))
        queue += (before, after)
    return node_of
