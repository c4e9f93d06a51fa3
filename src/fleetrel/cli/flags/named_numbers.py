"""Values of flags and arguments that have the form NAME=NUMBER."""

import math
from collections.abc import Iterable
from contextlib import suppress

from fleetrel.base.errors import InputError


def parse_named_number(text: str, example: str) -> tuple[str, float]:
    """Split NAME=NUMBER. Anything else raises `InputError`, whose remedy shows the `example`."""
    name, _, value = text.rpartition("=")
    with suppress(ValueError):
        if name.strip() and math.isfinite(float(value)):
            return name.strip(), float(value)
    raise InputError(f"'{text}' is not a name and a number", f"Write it as {example}")


def parse_named_numbers(texts: Iterable[str], example: str) -> dict[str, float]:
    """Read several NAME=NUMBER, with the names in lower case, and refuse a name that comes twice."""
    numbers: dict[str, float] = {}
    for text in texts:
        name, number = parse_named_number(text.casefold(), example)
        if name in numbers:
            raise InputError(f"'{name}' is given twice", "Give it once.")
        numbers[name] = number
    return numbers
