"""English lists and full stops, shared by errors, warnings and reports."""

from collections.abc import Iterable


def join_words(items: Iterable[str], most: int = 6, conjunction: str = "and") -> str:
    """Join the items as "a, b and c". A list of more than `most` is cut to that length: "a, b and 7 more"."""
    words = list(items)
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else "".join(words)


def with_full_stop(text: str) -> str:
    """End the text with a full stop, unless it is empty or already ends a sentence."""
    return text if not text or text.endswith((".", "?", "!")) else f"{text}."
