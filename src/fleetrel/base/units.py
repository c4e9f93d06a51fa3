"""Units of age: their spellings, and which convert into which."""

from fleetrel.base.errors import InputError

# name: (what it measures, its size in that measure's base unit, other spellings)
_UNITS: dict[str, tuple[str, float, str]] = {
    "seconds": ("time", 1 / 3600, "second sec secs s"),
    "minutes": ("time", 1 / 60, "minute min mins"),
    "hours": ("time", 1.0, "hour hr hrs h"),
    "days": ("time", 24.0, "day d"),
    "weeks": ("time", 168.0, "week wk wks"),
    "months": ("time", 730.5, "month mo mos mths"),
    "years": ("time", 8766.0, "year yr yrs y"),
    "kilometres": ("distance", 1.0, "kilometre kilometer kilometers km kms"),
    "miles": ("distance", 1.609344, "mile mi"),
    "cycles": ("cycles", 1.0, "cycle cyc"),
    "revolutions": ("revolutions", 1.0, "revolution rev revs"),
}
SPELLINGS = {word: name for name, (_, _, others) in _UNITS.items() for word in (name, *others.split())}


def unit_name(text: str) -> str:
    """The usual name of a unit. One of the user's own, such as landings, keeps its name."""
    word = text.strip().casefold()
    return SPELLINGS.get(word, word)


def is_calendar(unit: str | None) -> bool:
    """Whether the unit measures time, and so can be had from dates."""
    return unit in _UNITS and _UNITS[unit][0] == "time"


def conversion(source: str | None, target: str | None) -> float:
    """What to multiply an age in `source` by to have it in `target`. None is a unit nobody named."""
    if source == target:
        return 1.0
    if source in _UNITS and target in _UNITS and _UNITS[source][0] == _UNITS[target][0]:
        return _UNITS[source][1] / _UNITS[target][1]
    unnamed = "an unnamed unit"
    raise InputError(
        f"ages in {source or unnamed} cannot be converted to {target or unnamed}",
        "Give both the same kind of unit with --time-unit or time_unit.",
    )
