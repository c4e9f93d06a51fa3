"""The lists of words in words.toml, in the spelling in which headers and values are compared."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

MAX_HEADER = 200  # characters that are looked at
_SECTIONS = tomllib.loads(Path(__file__).with_name("words.toml").read_text(encoding="utf-8"))


def split_words(header: str) -> list[str]:
    """The words of a header in lower case with no accents. "installDate" has two."""
    text = header[:MAX_HEADER]
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text).casefold())


@lru_cache(maxsize=8192)
def plain_name(header: str) -> str:
    """A header without its case, accents, spaces and punctuation: "Serial No." is "serialno"."""
    return "".join(split_words(header)) or header.strip()


@cache
def word_list(table: str, key: str, only_common: bool = False) -> frozenset[str]:
    """The plain names under one key of one table, from all sections or from `common` alone."""
    sections = [_SECTIONS["common"]] if only_common else _SECTIONS.values()
    entries = [entry for section in sections for entry in section.get(table, {}).get(key, "").split(",")]
    patterns = [entry for entry in entries if "*" in entry]
    nouns = word_list("words", "equipment", only_common) if patterns else ()
    spelt = [pattern.replace("*", noun) for pattern in patterns for noun in nouns]
    return frozenset(filter(None, map(plain_name, [*set(entries).difference(patterns), *spelt])))


@cache
def word_table(table: str, only_common: bool = False) -> dict[str, str]:
    """For each word of a table, the key that it stands under."""
    keys = dict.fromkeys(key for section in _SECTIONS.values() for key in section.get(table, {}))
    return {word: key for key in keys for word in word_list(table, key, only_common)}
