"""The `structure` and `subsystems` entries of a system file, read into blocks."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from msgspec.structs import replace

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.system.assembly import blocks_in, identity, parts_in
from fleetrel.system.model import Cause
from fleetrel.system.parts.standby import MAX_UNITS
from fleetrel.system.results import Block, Link
from fleetrel.system.solver.networks import reachable

MAX_BLOCKS = 200_000  # with every copy written out
MAX_DEPTH = 100

_KINDS = ("series", "parallel", "k_of_n", "standby", "network")


class StructureReader:
    """Afterwards `origin` gives the component behind each part; a copy of pump is named pump#1."""

    def __init__(self, components: Collection[str], subsystems: Mapping[str, Node]) -> None:
        self.components, self.subsystems = components, subsystems
        self.origin: dict[str, str] = {}
        self.named: dict[str, Block] = {}
        self._open: list[str] = []
        self._standbys: dict[int, tuple[Block, Node]] = {}
        self._written: dict[tuple[str, ...], Block] = {}  # standby blocks, by their parts
        self._copies: Counter[str] = Counter()
        self._heights: dict[int, int] = {}
        self._made: list[Block] = []  # kept, so that no other block gets one's id
        for name, node in subsystems.items():
            if name in components:
                raise node.error(f"'{name}' is both a component and a subsystem", "Rename one of them.")

    def read(self, node: Node, depth: int = 0) -> Block:
        if depth > MAX_DEPTH:
            raise node.error(f"the structure nests deeper than {MAX_DEPTH} levels", "Flatten it.")
        if isinstance(node.value, str):
            return self._name(node, depth)
        if not isinstance(node.value, dict) or _is_copies(node):
            remedy = "Say how the parts are joined, as in series: [a, b] or parallel: [a, b]."
            raise node.error(f"{node.name} needs one part or one block here", remedy)
        given = node.mapping(_KINDS)
        if len(given) != 1:
            remedy = "Make each an item of a list, as in series: [{parallel: [a, b]}, c]."
            raise node.error(f"{node.name} has {' and '.join(given) or 'no block'}, but needs one", remedy)
        [(kind, body)] = given.items()
        if kind == "k_of_n":
            return self._vote(body, depth)
        if kind == "standby":
            return self._standby(body, depth)
        if kind == "network":
            return self._network(body, depth)
        return self._keep(
            Block(kind="series" if kind == "series" else "parallel", of=self._list(body, depth)), node
        )

    def check_standbys(self, top: Block, causes: Sequence[Cause]) -> None:
        """A standby block has a law of its own only if nothing outside it touches some of its parts."""
        if not self._standbys:
            return
        blocks = list(blocks_in(top))
        uses = Counter(identity(inner) for block in blocks for inner in block.of)
        for block in (block for block in blocks if block.kind == "standby"):
            node = self._standbys[id(block)][1]
            for member in block.of:
                inside = Counter(identity(inner) for held in blocks_in(member) for inner in held.of)
                inside[identity(member)] += 1
                for held in blocks_in(member):
                    if uses[identity(held)] > inside[identity(held)]:
                        cause = (
                            f"{held.name} waits its turn in this standby block, but is also used elsewhere"
                        )
                        remedy = "Put a shared part in series with the block, or model it as a petri_net."
                        raise node.error(cause, f"{remedy} For like spares, write {{copies: 2, of: NAME}}.")
            parts = set(parts_in(block))
            for shared in causes:
                if parts & set(shared.parts) and not parts <= set(shared.parts):
                    cause = f"'{shared.name}' strikes only some parts of this standby block"
                    raise node.error(cause, "Let it cover them all, or model the block as a petri_net.")

    def _name(self, node: Node, depth: int) -> Block:
        name = node.text()
        if name in self.components:
            self.origin[name] = name
            return self._keep(Block(kind="part", name=name), node)
        if name not in self.subsystems:
            raise node.error(
                f"'{name}' is not a component", suggest(name, [*self.components, *self.subsystems])
            )
        if name in self._open:
            circle = " > ".join([*self._open[self._open.index(name) :], name])
            raise node.error(f"the subsystem {name} contains itself ({circle})", "Break the circle.")
        if name not in self.named:
            self._open.append(name)
            inner = self.read(self.subsystems[name], depth + 1)
            self._open.pop()
            named = Block(kind="series", name=name, of=(inner,)) if inner.name else replace(inner, name=name)
            self.named[name] = self._keep(named, self._standbys.get(id(inner), (inner, node))[1])
        return self.named[name]

    def _list(self, node: Node, depth: int) -> tuple[Block, ...]:
        blocks: list[Block] = []
        for item in node.items():
            if _is_copies(item):
                given = item.mapping(("copies", "of"), required=("of",))
                model = self.read(given["of"], depth + 1)
                count = given["copies"].integer(at_least=1, at_most=MAX_BLOCKS)
                blocks += (self._copy(model, {}, item) for _ in range(count))
            else:
                blocks.append(self.read(item, depth + 1))
        if not blocks:
            raise node.error(f"{node.name} lists no parts", "List them, as in [pump, valve].")
        return tuple(blocks)

    def _copy(self, block: Block, made: dict[object, Block], node: Node) -> Block:
        """New parts throughout; what the original shares within itself, the copy does too."""
        if (key := identity(block)) not in made:
            name = block.name
            if name is not None:
                first = self.origin.get(name, name)
                while name in self.origin or name in self.components or name in self.subsystems:
                    self._copies[first] += 1
                    name = f"{first}#{self._copies[first]}"
                self.origin[name] = first
            inner = tuple(self._copy(held, made, node) for held in block.of)
            made[key] = self._keep(replace(block, name=name, of=inner), node)
        return made[key]

    def _vote(self, node: Node, depth: int) -> Block:
        given = node.mapping(("k", "of"), required=("k", "of"))
        blocks, needs = self._list(given["of"], depth), given["k"].integer(at_least=1)
        if needs > len(blocks):
            remedy = "Lower k, or list more; for like parts write {copies: 3, of: NAME}."
            raise given["k"].error(f"k is {needs}, but `of` lists only {len(blocks)}", remedy)
        return self._keep(Block(kind="k_of_n", k=needs, of=blocks), node)

    def _standby(self, node: Node, depth: int) -> Block:
        plain = isinstance(node.value, list) or _is_copies(node)
        given = {"of": node} if plain else node.mapping(("of", "switch", "dormancy"), required=("of",))
        blocks = self._list(given["of"], depth)
        if len(blocks) > MAX_UNITS:
            cause = f"a standby block takes up to {MAX_UNITS} units, but this has {len(blocks):,}"
            raise node.error(cause, "Model so many spares as a petri_net.")
        switch, dormancy = (
            given[key].number(at_least=0, at_most=1) if key in given else usual
            for key, usual in (("switch", 1.0), ("dormancy", 0.0))
        )
        if len(blocks) == 1:
            return blocks[0]
        block = Block(kind="standby", of=blocks, switch=switch, dormancy=dormancy)
        # The same parts in the same block, written out again, are one physical block.
        known = self._written.setdefault(tuple(parts_in(block)), block)
        return self._keep(known if known == block else block, node)

    def _network(self, node: Node, depth: int) -> Block:
        given = node.mapping(("source", "sink", "links", "directed"), required=("source", "sink", "links"))
        links, blocks = [], []
        for item in given["links"].items():
            if not isinstance(item.value, list) or len(item.value) != 3:
                raise item.error("a link needs two junctions and a part", "Write it as [from, to, part].")
            links.append(Link(item.value[0].text(), item.value[1].text()))
            blocks.append(self.read(item.value[2], depth + 1))
        ends = [(link.start, link.end) for link in links]
        junctions = dict.fromkeys(junction for pair in ends for junction in pair)
        source, sink = given["source"].text(), given["sink"].text()
        for key, name in (("source", source), ("sink", sink)):
            if name not in junctions:
                raise given[key].error(f"no link touches the {key} '{name}'", suggest(name, junctions))
        if source == sink:
            raise given["sink"].error("the source and the sink are one junction", "Name the two ends.")
        directed = "directed" in given and given["directed"].flag()
        if sink not in reachable(ends, source, directed):
            remedy = f"Check the junctions' spelling{' and the direction of each link' if directed else ''}."
            raise node.error(f"no path leads from {source} to {sink}, even with every part working", remedy)
        block = Block(
            kind="network", of=tuple(blocks), links=tuple(links), source=source, sink=sink, directed=directed
        )
        return self._keep(block, node)

    def _keep(self, block: Block, node: Node) -> Block:
        self._made.append(block)
        if len(self._made) > MAX_BLOCKS:
            cause = f"the structure is past the work limit of {MAX_BLOCKS:,} blocks"
            raise node.error(cause, "Give like parts in series one law, or split the model.")
        if block.of:
            self._heights[id(block)] = 1 + max(self._heights.get(id(inner), 0) for inner in block.of)
            if self._heights[id(block)] > MAX_DEPTH:
                raise node.error(f"the structure nests deeper than {MAX_DEPTH} levels", "Flatten it.")
        if block.kind == "standby":
            self._standbys[id(block)] = block, node
        return block


def _is_copies(node: Node) -> bool:
    return isinstance(node.value, dict) and "copies" in node.value
