"""Lists and full stops, as errors, warnings and reports all write them."""

from collections.abc import Iterable


def listed(items: Iterable[str], most: int = 6, last: str = "and") -> str:
    """a, b and c; or a, b and 7 more."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def sentence(text: str) -> str:
    return text if not text or text[-1] in ".?!" else f"{text}."
