"""The base class of every result, and its encoding as JSON."""

import math
from typing import SupportsFloat

import msgspec


class Result(msgspec.Struct, frozen=True):
    """The base of all immutable results. A subclass's field names are JSON keys, so they must not change."""


def finite_or_none(value: SupportsFloat) -> float | None:
    """Convert a number to a plain float for a result's field. Infinity and nan become None."""
    number = float(value)
    return number if math.isfinite(number) else None


def to_json(result: Result) -> bytes:
    """Encode a result as strict JSON in UTF-8. Infinity and nan are written as null."""
    return msgspec.json.encode(result)
