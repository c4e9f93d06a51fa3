"""The base of every result type, and its strict JSON."""

import math
from typing import SupportsFloat

import msgspec


class Result(msgspec.Struct, frozen=True):
    """An immutable result. Its field names are its JSON keys, so they never change."""


def finite(value: SupportsFloat) -> float | None:
    """A plain float, or None where the figure does not exist."""
    number = float(value)
    return number if math.isfinite(number) else None


def to_json(result: Result) -> bytes:
    """Strict JSON: a figure that is not finite is written as null."""
    return msgspec.json.encode(result)
