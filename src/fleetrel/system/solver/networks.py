"""A network as logic: links in series or parallel merged, and the rest cut at its bottleneck junctions."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import TypeVar

from fleetrel.system.solver.logic import Logic, Wiring

Junction = TypeVar("Junction", bound=Hashable)
_Link = tuple[int, int, int]  # start, end, and the node of the logic that it carries


def reachable(links: Sequence[tuple[Junction, Junction]], first: Junction, directed: bool) -> set[Junction]:
    onward = defaultdict(list)
    for start, end in links:
        onward[start].append(end)
        if not directed:
            onward[end].append(start)
    queue, seen = [first], {first}
    for junction in queue:
        queue += (fresh := set(onward[junction]) - seen)
        seen |= fresh
    return seen


def add_network(logic: Logic, wiring: Wiring, inputs: Sequence[int]) -> int:
    """The node that works when the source, which must be able to, reaches the sink."""
    links = [(*ends, node) for ends, node in zip(wiring.links, inputs, strict=True) if ends[0] != ends[1]]
    if wiring.directed:
        links = [link for link in links if link[0] != 1 and link[1] != 0]
        fed = reachable([link[:2] for link in links], 0, True)
        draining = reachable([(end, start) for start, end, _ in links], 1, True)
        links = [link for link in links if link[0] in fed and link[1] in draining]
    stages = []
    for source, sink, stage in _stages(links):
        merged = _merge(logic, stage, (source, sink), wiring.directed)
        number = {source: 0, sink: 1}
        ends = tuple(
            (number.setdefault(start, len(number)), number.setdefault(end, len(number)))
            for start, end, _ in merged
        )
        stages.append(logic.network(Wiring(ends, wiring.directed), [link[2] for link in merged]))
    return logic.series(stages)


def _stages(links: list[_Link]) -> list[tuple[int, int, list[_Link]]]:
    """The biconnected pieces that lie between junctions 0 and 1, each with its own source and sink."""
    around = defaultdict(list)
    for start, end, _ in links:
        around[start].append(end)
        around[end].append(start)
    depth, low, parent = {0: 0}, {0: 0}, {}
    stack = [(0, iter(around[0]))]
    while stack:
        junction, others = stack[-1]
        other = next(others, None)
        if other is None:
            stack.pop()
            if stack:
                low[stack[-1][0]] = min(low[stack[-1][0]], low[junction])
        elif other in depth:
            low[junction] = min(low[junction], depth[other])
        else:
            depth[other] = low[other] = len(stack)
            parent[other] = junction
            stack.append((other, iter(around[other])))
    piece: dict[int, int] = {}  # a piece is named by its first junction below the bottleneck
    for junction, above in parent.items():
        piece[junction] = junction if low[junction] >= depth[above] else piece[above]
    members = defaultdict(list)
    for link in links:
        if link[0] in depth:
            members[piece[max(link[:2], key=depth.__getitem__)]].append(link)
    stages, sink = [], 1
    while sink != 0:
        stages.append((parent[piece[sink]], sink, members[piece[sink]]))
        sink = parent[piece[sink]]
    return stages[::-1]


def _merge(logic: Logic, links: list[_Link], ends: tuple[int, int], directed: bool) -> list[_Link]:
    carried: dict[tuple[int, int], int] = {}
    touching: dict[int, dict[tuple[int, int], None]] = defaultdict(dict)

    def add(start: int, end: int, node: int) -> None:
        key = (start, end) if directed or start < end else (end, start)
        carried[key] = logic.parallel([carried[key], node]) if key in carried else node
        touching[start][key] = touching[end][key] = None

    for link in links:
        if not directed or (link[0] != ends[1] and link[1] != ends[0]):
            add(*link)
    queue = list(touching)
    for junction in queue:
        if junction in ends or len(touching[junction]) != 2:
            continue
        into, out = sorted(touching[junction], key=lambda key: key[0] == junction)
        before, after = (key[0] + key[1] - junction for key in (into, out))
        if before == after or (directed and (into[1], out[0]) != (junction, junction)):
            continue
        del touching[junction], touching[before][into], touching[after][out]
        add(before, after, logic.series([carried.pop(into), carried.pop(out)]))
        queue += (before, after)
    return [(*key, node) for key, node in carried.items()]
