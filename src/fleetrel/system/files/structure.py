"""Read the `structure` and `subsystems` entries of a system file into blocks.

A name that is used twice means one physical part or subsystem. Separate identical ones are written as
{copies: n, of: NAME}, and the copies of pump are named pump#1, pump#2 and so on.
"""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from msgspec.structs import replace

from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.system.blocks import block_key, blocks_in, parts_in
from fleetrel.system.model import CommonCause
from fleetrel.system.parts.standby import MAX_UNITS
from fleetrel.system.results import Block, Link
from fleetrel.system.solver.networks import reachable

MAX_BLOCKS = 200_000  # with every copy written out
MAX_DEPTH = 100

_BLOCK_KINDS = ("series", "parallel", "k_of_n", "standby", "network")


class StructureReader:
    """Reads the structure of one file, given the names of its components and its subsystems' entries.

    Afterwards `original_name` maps each part to the component that it is, or is a copy of, and
    `subsystem_blocks` holds the subsystems that the structure uses.
    """

    def __init__(self, components: Collection[str], subsystems: Mapping[str, Node]) -> None:
        self.components, self.subsystems = components, subsystems
        self.original_name: dict[str, str] = {}
        self.subsystem_blocks: dict[str, Block] = {}
        self._subsystems_being_read: list[str] = []
        self._copy_counts: Counter[str] = Counter()
        self._standby_by_parts: dict[tuple[str, ...], Block] = {}
        self._standby_nodes: dict[int, Node] = {}  # by the block's id, as `_heights` is
        self._heights: dict[int, int] = {}
        self._all_blocks: list[Block] = []  # keeps each block alive, so that no other gets its id
        for name, node in subsystems.items():
            if name in components:
                raise node.error(f"'{name}' is both a component and a subsystem", "Rename one of them.")

    def read(self, node: Node, depth: int = 0) -> Block:
        """Read a name or a block, with everything inside it. `depth` counts the blocks around it."""
        _check_depth(node, depth)
        if isinstance(node.value, str):
            return self._read_name(node, depth)
        if not isinstance(node.value, dict) or _is_copies(node):
            remedy = "Say how the parts are joined, as in series: [a, b] or parallel: [a, b]."
            raise node.error(f"{node.name} needs one part or one block here", remedy)
        entries = node.mapping(_BLOCK_KINDS)
        if len(entries) != 1:
            remedy = "Make each an item of a list, as in series: [{parallel: [a, b]}, c]."
            raise node.error(f"{node.name} has {' and '.join(entries) or 'no block'}, but needs one", remedy)
        [(kind, body)] = entries.items()
        if kind == "k_of_n":
            return self._read_k_of_n(body, depth)
        if kind == "standby":
            return self._read_standby(body, depth)
        if kind == "network":
            return self._read_network(body, depth)
        members = self._read_members(body, depth)
        return self._register(Block(kind="series" if kind == "series" else "parallel", of=members), node)

    def check_standby_blocks(self, top: Block, causes: Sequence[CommonCause]) -> None:
        """Refuse a standby block that depends on the rest of the system, and so has no law of its own."""
        if not self._standby_nodes:
            return
        uses_in_system = _count_uses(top)
        for block in blocks_in(top):
            if block.kind == "standby":
                _check_members_unshared(block, self._standby_nodes[id(block)], uses_in_system)
                _check_causes_cover_all(block, self._standby_nodes[id(block)], causes)

    def _read_name(self, node: Node, depth: int) -> Block:
        """Read the name of a component or a subsystem. A subsystem is read once, when it is first used."""
        name = node.text()
        if name in self.components:
            self.original_name[name] = name
            return self._register(Block(kind="part", name=name), node)
        if name not in self.subsystems:
            known = [*self.components, *self.subsystems]
            raise node.error(f"'{name}' is not a component", suggest(name, known))
        enclosing = self._subsystems_being_read
        if name in enclosing:
            cycle = " > ".join([*enclosing[enclosing.index(name) :], name])
            raise node.error(f"the subsystem {name} contains itself ({cycle})", "Break the circle.")
        if name not in self.subsystem_blocks:
            enclosing.append(name)
            body = self.read(self.subsystems[name], depth + 1)
            enclosing.pop()
            # A body that has a name already is wrapped, so that both names are kept.
            block = Block(kind="series", name=name, of=(body,)) if body.name else replace(body, name=name)
            self.subsystem_blocks[name] = self._register(block, self._standby_nodes.get(id(body), node))
        return self.subsystem_blocks[name]

    def _read_members(self, node: Node, depth: int) -> tuple[Block, ...]:
        """Read the list inside a block, and expand each {copies: n, of: ...} in it."""
        members: list[Block] = []
        for item in node.sequence():
            if _is_copies(item):
                entries = item.mapping(("copies", "of"), required=("of",))
                original = self.read(entries["of"], depth + 1)
                count = entries["copies"].integer(at_least=1, at_most=MAX_BLOCKS)
                members += (self._copy_block(original, {}, item) for _ in range(count))
            else:
                members.append(self.read(item, depth + 1))
        if not members:
            raise node.error(f"{node.name} lists no parts", "List them, as in [pump, valve].")
        return tuple(members)

    def _copy_block(self, block: Block, copied: dict[object, Block], node: Node) -> Block:
        """Copy a block with new parts throughout.

        `copied` holds what this copy has made so far, so that it shares whatever the original shares.
        """
        key = block_key(block)
        if key not in copied:
            name = None if block.name is None else self._name_copy(block.name)
            members = tuple(self._copy_block(member, copied, node) for member in block.of)
            copied[key] = self._register(replace(block, name=name, of=members), node)
        return copied[key]

    def _name_copy(self, name: str) -> str:
        """Give a copy the next free name of the form original#n."""
        original = self.original_name.get(name, name)
        while name in self.original_name or name in self.components or name in self.subsystems:
            self._copy_counts[original] += 1
            name = f"{original}#{self._copy_counts[original]}"
        self.original_name[name] = original
        return name

    def _read_k_of_n(self, node: Node, depth: int) -> Block:
        entries = node.mapping(("k", "of"), required=("k", "of"))
        members, k = self._read_members(entries["of"], depth), entries["k"].integer(at_least=1)
        if k > len(members):
            remedy = "Lower k, or list more; for like parts write {copies: 3, of: NAME}."
            raise entries["k"].error(f"k is {k}, but `of` lists only {len(members)}", remedy)
        return self._register(Block(kind="k_of_n", k=k, of=members), node)

    def _read_standby(self, node: Node, depth: int) -> Block:
        """Read a standby block. A bare list of members means cold spares and a perfect switch."""
        is_bare = isinstance(node.value, list) or _is_copies(node)
        entries = {"of": node} if is_bare else node.mapping(("of", "switch", "dormancy"), required=("of",))
        members = self._read_members(entries["of"], depth)
        if len(members) > MAX_UNITS:
            cause = f"a standby block takes up to {MAX_UNITS} units, but this has {len(members):,}"
            raise node.error(cause, "Model so many spares as a petri_net.")
        low, high = entries["switch"].interval(at_least=0, at_most=1) if "switch" in entries else (1.0, 1.0)
        dormancy = entries["dormancy"].number(at_least=0, at_most=1) if "dormancy" in entries else 0.0
        if len(members) == 1:
            return members[0]
        switch, interval = (low + high) / 2, (low, high) if low < high else None
        block = Block(kind="standby", of=members, switch=switch, switch_interval=interval, dormancy=dormancy)
        # The same parts in the same block, written out again, are one physical block.
        earlier = self._standby_by_parts.setdefault(tuple(parts_in(block)), block)
        return self._register(earlier if earlier == block else block, node)

    def _read_network(self, node: Node, depth: int) -> Block:
        """Read a network, and check that its links can join its source to its sink."""
        entries = node.mapping(("source", "sink", "links", "directed"), required=("source", "sink", "links"))
        ends, members = [], []
        for item in entries["links"].sequence():
            if not isinstance(item.value, list) or len(item.value) != 3:
                raise item.error("a link needs two junctions and a part", "Write it as [from, to, part].")
            start, end, member = item.value
            ends.append((start.text(), end.text()))
            members.append(self.read(member, depth + 1))
        junctions = dict.fromkeys(junction for pair in ends for junction in pair)
        source, sink = entries["source"].text(), entries["sink"].text()
        for key, name in (("source", source), ("sink", sink)):
            if name not in junctions:
                raise entries[key].error(f"no link touches the {key} '{name}'", suggest(name, junctions))
        if source == sink:
            raise entries["sink"].error("the source and the sink are one junction", "Name the two ends.")
        directed = "directed" in entries and entries["directed"].boolean()
        if sink not in reachable(ends, source, directed):
            remedy = f"Check the junctions' spelling{' and the direction of each link' if directed else ''}."
            raise node.error(f"no path leads from {source} to {sink}, even with every part working", remedy)
        links = tuple(Link(*pair) for pair in ends)
        block = Block(
            kind="network", of=tuple(members), links=links, source=source, sink=sink, directed=directed
        )
        return self._register(block, node)

    def _register(self, block: Block, node: Node) -> Block:
        """Count a new block against the limits on size and depth, and return it.

        Its height is checked as well as the depth of reading, because a subsystem that has been read once
        can be used again at any depth.
        """
        self._all_blocks.append(block)
        if len(self._all_blocks) > MAX_BLOCKS:
            cause = f"the structure is past the work limit of {MAX_BLOCKS:,} blocks"
            raise node.error(cause, "Give like parts in series one law, or split the model.")
        if block.of:
            self._heights[id(block)] = 1 + max(self._heights.get(id(member), 0) for member in block.of)
            _check_depth(node, self._heights[id(block)])
        if block.kind == "standby":
            self._standby_nodes[id(block)] = node
        return block


def _is_copies(node: Node) -> bool:
    """Whether an entry has the form {copies: n, of: ...}."""
    return isinstance(node.value, dict) and "copies" in node.value


def _check_depth(node: Node, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise node.error(f"the structure nests deeper than {MAX_DEPTH} levels", "Flatten it.")


def _count_uses(top: Block) -> Counter[object]:
    """Count how often each part or block is listed as a member within `top`, by its `identity`."""
    return Counter(block_key(member) for block in blocks_in(top) for member in block.of)


def _check_members_unshared(standby: Block, node: Node, uses_in_system: Counter[object]) -> None:
    """Refuse a standby block if anything in one of its members is also used outside that member."""
    for member in standby.of:
        uses_in_member = _count_uses(member)
        uses_in_member[block_key(member)] += 1
        for block in blocks_in(member):
            if uses_in_system[block_key(block)] > uses_in_member[block_key(block)]:
                cause = f"{block.name} waits its turn in this standby block, but is also used elsewhere"
                remedy = "Put a shared part in series with the block, or model it as a petri_net."
                raise node.error(cause, f"{remedy} For like spares, write {{copies: 2, of: NAME}}.")


def _check_causes_cover_all(standby: Block, node: Node, common_causes: Sequence[CommonCause]) -> None:
    """Refuse a common cause that strikes some parts of a standby block but not all."""
    parts = set(parts_in(standby))
    for common_cause in common_causes:
        if parts.intersection(common_cause.parts) and not parts.issubset(common_cause.parts):
            cause = f"'{common_cause.name}' strikes only some parts of this standby block"
            raise node.error(cause, "Let it cover them all, or model the block as a petri_net.")
