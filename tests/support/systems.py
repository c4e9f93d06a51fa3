"""Systems for tests: short ways to read and study them, random small ones, and answers by truth table."""

import itertools
import math

import numpy as np

from fleetrel.base.yaml_nodes import Node, parse_document
from fleetrel.system.evaluation.evaluate import evaluate_system
from fleetrel.system.redundancy.recommendation import recommend
from fleetrel.system.study import read_system


def system_document(structure, mission=1000, **components):
    return {"mission": mission, "components": components, "structure": structure}


def standby_document(laws, mission, **settings):
    """A system that is one standby block of the parts p0, p1 and so on."""
    components = {f"p{index}": law for index, law in enumerate(laws)}
    return system_document({"standby": {"of": [*components], **settings}}, mission, **components)


def read_model(document, load_fits=tuple):
    """Read a system from YAML text, or from the dicts and lists that spell it."""
    node = (
        parse_document(document, "system.yaml") if isinstance(document, str) else Node.from_python(document)
    )
    return read_system(node, load_fits)


def evaluated(document, load_fits=tuple):
    return evaluate_system(read_model(document, load_fits))


def advised(document, load_fits=tuple, **keywords):
    return recommend(read_model(document, load_fits), **keywords)


def by_name(entries):
    return {entry.name: entry for entry in entries}


def grid_links(side):
    """The links of a square grid whose junctions are numbered row by row, each with a part of its own."""
    across = [(n, n + 1) for n in range(side**2) if (n + 1) % side]
    down = [(n, n + side) for n in range(side**2 - side)]
    return [[a, b, f"p{place}"] for place, (a, b) in enumerate(across + down)]


def random_block(random, names, depth=2):
    """A random structure. Its parts are drawn with replacement, so many are shared."""
    if depth == 0 or (depth == 1 and random.random() < 0.5):
        return random.choice(names)
    kind = random.choice(["series", "parallel", "k_of_n", "network"])
    if kind == "network":
        return random_network(
            random, [random_block(random, names, depth - 1) for _ in range(random.randint(3, 7))]
        )
    inner = [random_block(random, names, depth - 1) for _ in range(random.randint(2, 4))]
    return {kind: {"k": random.randint(1, len(inner)), "of": inner} if kind == "k_of_n" else inner}


def random_network(random, blocks):
    """A random network with one link for each block, drawn again until a path joins its ends."""
    while True:
        junctions = range(random.randint(3, max(3, len(blocks) * 2 // 3)))
        links = [[*random.choices(junctions, k=2), block] for block in blocks]
        network = {"source": 0, "sink": 1, "links": links, "directed": random.random() < 0.5}
        if _is_connected(network, [np.array([True])] * len(links))[0]:
            return {"network": network}


def parts_of(block):
    if isinstance(block, str):
        return {block}
    return set().union(*map(parts_of, _members(block)))


def works(block, state):
    """Whether a block works in each case. `state` maps each part to an array that says where it works."""
    if isinstance(block, str):
        return state[block]
    [(kind, body)] = block.items()
    inner = [works(member, state) for member in _members(block)]
    if kind == "network":
        return _is_connected(body, inner)
    return np.sum(inner, axis=0) >= (body["k"] if kind == "k_of_n" else len(inner) if kind == "series" else 1)


class TruthTable:
    """Every state of a structure's parts, with whether the structure works in it."""

    def __init__(self, structure):
        self.names = sorted(parts_of(structure))
        self.states = np.array(list(itertools.product([False, True], repeat=len(self.names))))
        self.works = works(structure, dict(zip(self.names, self.states.T, strict=True)))

    def reliability(self, chances):
        up = np.array([chances[name] for name in self.names])
        return math.fsum(np.where(self.states, up, 1 - up)[self.works].prod(axis=1))

    def cut_sets(self):
        cuts = {frozenset(itertools.compress(self.names, ~state)) for state in self.states[~self.works]}
        return [cut for cut in cuts if not any(cut - {name} in cuts for name in cut)]


def _members(block):
    [(kind, body)] = block.items()
    return (
        [link[2] for link in body["links"]] if kind == "network" else body["of"] if kind == "k_of_n" else body
    )


def _is_connected(network, flags):
    """Whether the sink can be reached in each case, given where each link works."""
    never = np.zeros_like(flags[0])
    reached = {network["source"]: ~never}
    for _ in flags:
        for (start, end, _), flag in zip(network["links"], flags, strict=True):
            for a, b in [(start, end)] if network.get("directed") else [(start, end), (end, start)]:
                reached[b] = reached.get(b, never) | (reached.get(a, never) & flag)
    return reached.get(network["sink"], never)
