"""Put the blocks of a summary under its title."""

from fleetrel.reports.content import Block, Section


def summary(title: str, *blocks: Block | None) -> Section:
    """Make a section of the blocks that are not None. It has no anchor, and its title is never cut."""
    return Section("", title, tuple(block for block in blocks if block))
