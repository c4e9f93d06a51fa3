"""Names and chances as they stand in warnings and advice."""

import math
from collections.abc import Sequence

from fleetrel.base.grammar import listed


def some(names: Sequence[str], most: int = 5, last: str = "and") -> str:
    return listed(names, most, last)


def chance(working: float, failed: float) -> str:
    """A reliability as a percentage, with enough nines to show how far it is from 100."""
    if 0 < failed < 1e-9:
        return f"1 - {failed:.3g}"
    if 0 < failed < 0.1:
        return f"{100 * working:.{-math.floor(math.log10(failed))}f}%"
    return f"{working:.3g}" if 0 < working < 1e-6 else f"{100 * working:.4g}%"
