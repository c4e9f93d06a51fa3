"""How a usage is spelt: "300 hours/month" in a flag or a cell, and "Annual km" in a header."""

import re
from functools import lru_cache
from typing import NamedTuple

from fleetrel.base.units import CALENDAR_UNITS, SPELLINGS, conversion_factor
from fleetrel.records.vocabulary.word_lists import split_words, word_table

_PER = frozenset(("per", "a", "an", "each", "every", "pro", "par", "por"))
_DAYS_IN = {unit: conversion_factor(unit, "days") for unit in CALENDAR_UNITS}
_PERIODS = {word: _DAYS_IN[unit] for word, unit in SPELLINGS.items() if unit in _DAYS_IN} | {
    word: days
    for days, words in {
        1.0: "tag jour dia",
        7.0: "woche semaine semana",
        _DAYS_IN["months"]: "mth mon monat mois mes",
        3 * _DAYS_IN["months"]: "quarter qtr",
        _DAYS_IN["years"]: "a annum jahr an ano",
    }.items()
    for word in words.split()
}
_ADVERBS = {"daily": "day", "weekly": "week", "monthly": "month", "quarterly": "quarter"} | dict.fromkeys(
    ("yearly", "annual", "annually", "pa"), "year"
)
_USAGE_WORDS = frozenset(("usage", "use", "utilisation", "utilization", "mileage", "distance"))
_FILLERS = frozenset(("avg", "average", "mean", "typical", "rate", "in", "of")) | frozenset(
    ("operating", "operation", "running", "run", "engine", "flight", "driven")
)
_NUMBER = re.compile(r"\s*(\d(?:[\d.,'’_\s]*\d)?(?:e[-+]?\d+)?|\.\d+)?(.*)", re.DOTALL | re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_POINT_IN_DOUBT = re.compile(r"[1-9]\d{0,2}\.\d{3}")


class UsageUnit(NamedTuple):
    """So much age in so much of the calendar, as in hours a month."""

    age_unit: str  # canonical if it is known; empty for the ages' own
    days: float  # in the period


def read_usage(text: str) -> tuple[float | None, UsageUnit]:
    """Return the number, if there is one, and the unit of a usage. Raises `ValueError` with the cause."""
    number, rest = _NUMBER.match(text).groups()  # type: ignore[union-attr]  # it matches any text
    if rest.startswith(("-", "−")):
        raise ValueError("it must be one number above 0")
    if (unit := usage_unit(rest)) is None:
        raise ValueError("it names no day, week, month or year")
    return _read_number(number) if number else None, unit


def usage_unit(text: str) -> UsageUnit | None:
    """The unit that a header, or the text after a number, states. None if it names no period."""
    words, days = _split_period(text)
    if days is None:
        return None
    known = [unit for word in words if (unit := _known_unit(word))]
    others = [word for word in words if word not in _USAGE_WORDS | _FILLERS]
    return UsageUnit(known[-1] if known and len(others) == 1 else " ".join(others), days)


def names_usage(header: str) -> bool:
    """Whether the header is like "Hours per month" or "Annual mileage", and not like "Cost per year"."""
    words, days = _split_period(header)
    telling = [word for word in words if word not in _FILLERS]
    return bool(days and telling) and all(word in _USAGE_WORDS or _known_unit(word) for word in telling)


def plain_unit(unit: str) -> str:
    """A unit of age in the form in which it is compared: "operating hours" is "hours"."""
    words = [word for word in split_words(unit) if word not in _FILLERS] or [unit]
    return (_known_unit(words[0]) if len(words) == 1 else None) or " ".join(words).removesuffix("s")


def _known_unit(word: str) -> str | None:
    return SPELLINGS.get(word) or word_table("units").get(word)


@lru_cache(maxsize=8192)
def _split_period(text: str) -> tuple[tuple[str, ...], float | None]:
    """The words other than those that name the period, and the days in that period."""
    words = split_words(re.sub(r"(?i)\bp\.\s?a\b", "pa", text).replace("/", " per "))
    for index, word in enumerate(words):
        before, after = words[:index], words[index + 1 :]
        if word in _ADVERBS:
            return (*before, *after), _PERIODS[_ADVERBS[word]]
        if word in _PER and after:
            times = int(after.pop(0)) if after[0].isdecimal() and len(after) > 1 else 1
            if after[0] in _PERIODS and times:
                return (*before, *after[1:]), times * _PERIODS[after[0]]
    return tuple(words), None


def _read_number(text: str) -> float:
    digits = re.sub(r"['’_\s]", "", text)
    if _POINT_IN_DOUBT.fullmatch(digits):
        raise ValueError(f"the point in {digits} may part thousands or decimals")
    try:
        return float(digits.replace(",", "" if _THOUSANDS.fullmatch(digits) else "."))
    except ValueError:
        raise ValueError(f"{text} is not a number") from None
