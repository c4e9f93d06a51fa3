"""Format lists of names and reliabilities for warnings and advice."""

import math
from collections.abc import Sequence

from fleetrel.base.grammar import join_words


def list_names(names: Sequence[str], limit: int = 5, conjunction: str = "and") -> str:
    """Join names as "a, b and c". A list longer than `limit` ends in a count, such as "and 7 more"."""
    return join_words(names, limit, conjunction)


def format_reliability(reliability: float, unreliability: float) -> str:
    """Write a reliability as a percentage, with enough nines to show how far it is from 100.

    Both probabilities are needed, because a reliability near 1 has lost the digits of its complement.
    Extreme values are written as plain numbers, such as "1 - 2e-12" and "3e-08".
    """
    if 0 < unreliability < 1e-9:
        return f"1 - {unreliability:.3g}"
    if 0 < unreliability < 0.1:
        decimals = -math.floor(math.log10(unreliability))
        return f"{100 * reliability:.{decimals}f}%"
    return f"{reliability:.3g}" if 0 < reliability < 1e-6 else f"{100 * reliability:.4g}%"
