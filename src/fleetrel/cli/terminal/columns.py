"""Align rows of text in columns."""

from collections.abc import Iterable, Iterator, Sequence

from rich.cells import cell_len


def align_columns(rows: Iterable[Sequence[str]], indent: str = "  ") -> Iterator[str]:
    """Yield the rows as lines, each column as wide as its widest cell. No cell is folded or cut to fit."""
    table = list(rows)
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield (indent + "  ".join(cells)).rstrip()
