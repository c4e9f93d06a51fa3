"""Walks over the blocks of a block diagram, in which a subsystem that is used twice is one object."""

from collections.abc import Callable, Iterator

from fleetrel.system.results import Block


def blocks_in(top: Block, stop: Callable[[Block], bool] = lambda _: False) -> Iterator[Block]:
    """Yield `top` and each block within it once, depth first, without entering those that `stop` picks."""
    stack, seen = [top], set()
    while stack:
        block = stack.pop()
        if id(block) not in seen:
            seen.add(id(block))
            yield block
            if not stop(block):
                stack += reversed(block.of)


def parts_in(top: Block) -> list[str]:
    """List the names of the parts within a block, each once, in the order that they are written."""
    return list(dict.fromkeys(block.name or "" for block in blocks_in(top) if block.kind == "part"))


def is_self_contained(top: Block, block: Block) -> bool:
    """Whether nothing within `block` is also used elsewhere in the diagram `top`."""
    outside = set(map(block_key, blocks_in(top, stop=lambda other: other is block)))
    return not any(block_key(inner) in outside for outer in blocks_in(block) for inner in outer.of)


def block_key(block: Block) -> object:
    """Return a key that is equal for blocks that are the same physical thing: parts go by name."""
    return block.name if block.kind == "part" else id(block)
