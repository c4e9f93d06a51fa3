"""The faults that are the user's to mend, and the exit code of each."""

from collections.abc import Iterable
from difflib import get_close_matches
from os import PathLike

from fleetrel.base.grammar import sentence


class InputError(ValueError):
    """Wrong input: where it is, what is wrong, and what to do about it."""

    exit_code = 2

    def __init__(
        self, cause: str, remedy: str = "", file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        self.cause, self.remedy, self.line = cause, remedy, line
        self.file = None if file is None else str(file)
        super().__init__(cause, remedy, self.file, line)

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        return " ".join(filter(None, [place and f"{place}:", sentence(self.cause), sentence(self.remedy)]))


class GateRefusal(InputError):
    """Too many rows of a source broke the rules for the rest to be trusted."""

    exit_code = 3


def suggest(word: str, known: Iterable[str], most: int = 20) -> str:
    """A remedy for a name that is not known: the nearest one, or the choice."""
    names = list(known)
    by_case = {name.casefold(): name for name in names}
    if near := get_close_matches(word.casefold(), by_case, n=1, cutoff=0.7):
        return f"Did you mean '{by_case[near[0]]}'?"
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return f"Choose from: {', '.join(names[:most])}{more}." if names else ""
