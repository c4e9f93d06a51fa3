"""Tables for the terminal. A figure is never folded or cut to fit."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len


def columns(rows: Iterable[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    """The rows as lines, each column as wide as its widest cell."""
    table = list(rows)
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield (indent + "  ".join(cells)).rstrip()
