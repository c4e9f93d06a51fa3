"""Names and chances as they stand in warnings and advice."""

import math
from collections.abc import Sequence


def some(names: Sequence[str], most: int = 5, last: str = "and") -> str:
    """a, b and c; or a, b and 7 more."""
    shown = [*names[: most - 1], f"{len(names) - most + 1:,} more"] if len(names) > most else names
    return f"{', '.join(shown[:-1])} {last} {shown[-1]}" if len(shown) > 1 else "".join(shown)


def chance(working: float, failed: float) -> str:
    """A reliability as a percentage, with enough nines to show how far it is from 100."""
    if 0 < failed < 1e-9:
        return f"1 - {failed:.3g}"
    if 0 < failed < 0.1:
        return f"{100 * working:.{-math.floor(math.log10(failed))}f}%"
    return f"{working:.3g}" if 0 < working < 1e-6 else f"{100 * working:.4g}%"
