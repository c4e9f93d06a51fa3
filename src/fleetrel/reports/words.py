"""The small grammar of the report's sentences, and users' names made fit to print."""

import re

from fleetrel.base.grammar import sentence
from fleetrel.life.laws import LAWS
from fleetrel.reports.figures import amount, percent

# Control characters, lone surrogates, and the marks that would turn the rest of a sentence around.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    return _UNPRINTABLE.sub(" ", text)


def short(name: str, most: int = 48) -> str:
    """A name that fits a sentence or a label. Its end is kept, because that is where like names differ."""
    name = printable(name)
    tail = most // 3
    return name if len(name) <= most else f"{name[: most - tail - 1]}…{name[-tail:]}"


def group_name(fleet: str, component: str, most: int = 48) -> str:
    return short(fleet, most) if component == "all" else f"{short(fleet, most)} / {short(component, most)}"


def counted(count: float, noun: str, plural: str = "") -> str:
    text = amount(count)
    return f"{text} {noun if text == '1' else plural or noun + 's'}"


def capital(text: str) -> str:
    """For our own words only: a user's name keeps its case."""
    return text[:1].upper() + text[1:]


def sentences(*parts: object) -> str:
    """The parts that are text, as sentences; so `condition and "words"` may stand among them."""
    return " ".join(sentence(part) for part in parts if part and isinstance(part, str))


def a_chance(share: float | None) -> str:
    """a 95% chance, an 81% chance"""
    text = percent(share)
    return f"{'an' if re.match(r'8|1[18][.%]|over', text) else 'a'} {text} chance"


def law_title(name: str) -> str:
    return LAWS[name].title if name in LAWS else name
