"""Units in which age is measured: how they are spelled, and how they convert into each other."""

from typing import NamedTuple

from fleetrel.base.errors import InputError


class _AgeUnit(NamedTuple):
    """A unit that fleetrel knows. Only units of the same quantity convert into each other."""

    quantity: str
    size: float  # in hours for time, and in kilometres for distance
    other_spellings: str  # separated by spaces


_UNITS = {
    "seconds": _AgeUnit("time", 1 / 3600, "second sec secs s"),
    "minutes": _AgeUnit("time", 1 / 60, "minute min mins"),
    "hours": _AgeUnit("time", 1.0, "hour hr hrs h"),
    "days": _AgeUnit("time", 24.0, "day d"),
    "weeks": _AgeUnit("time", 168.0, "week wk wks"),
    "months": _AgeUnit("time", 730.5, "month mo mos mths"),  # a twelfth of a year
    "years": _AgeUnit("time", 8766.0, "year yr yrs y"),  # 365.25 days
    "kilometres": _AgeUnit("distance", 1.0, "kilometre kilometer kilometers km kms"),
    "miles": _AgeUnit("distance", 1.609344, "mile mi"),
    "cycles": _AgeUnit("cycles", 1.0, "cycle cyc"),
    "revolutions": _AgeUnit("revolutions", 1.0, "revolution rev revs"),
}
# Every spelling, in lower case, with the canonical name of its unit.
SPELLINGS = {word: name for name, unit in _UNITS.items() for word in (name, *unit.other_spellings.split())}
CALENDAR_UNITS = ("days", "weeks", "months", "years")  # hours and less are as often time spent running


def canonical_unit(text: str) -> str:
    """Return the canonical name of a unit, as "hours" for "Hrs".

    An unknown unit, such as "landings", keeps its name, in lower case.
    """
    word = text.strip().casefold()
    return SPELLINGS.get(word, word)


def measures_time(unit: str | None) -> bool:
    """Say whether a canonical unit measures time, so that ages in it can be worked out from dates."""
    return unit in _UNITS and _UNITS[unit].quantity == "time"


def conversion_factor(source: str | None, target: str | None) -> float:
    """Return what to multiply an age in the unit `source` by to have it in `target`.

    Both are canonical names, or None for a unit that the records do not name. An unknown or unnamed unit
    converts only into itself. Raises `InputError` if the two do not convert.
    """
    if source == target:
        return 1.0
    if source in _UNITS and target in _UNITS and _UNITS[source].quantity == _UNITS[target].quantity:
        return _UNITS[source].size / _UNITS[target].size
    unnamed = "an unnamed unit"
    raise InputError(
        f"ages in {source or unnamed} cannot be converted to {target or unnamed}",
        "Give both the same kind of unit with --time-unit or time_unit.",
    )
