"""Stored results stay readable, and invent no figure, after their types have changed."""

import json
import math
from typing import Literal

import msgspec
import pytest

from fleetrel.base.json_result import Result, to_json
from fleetrel.warehouse.stored_json import from_json_text, to_json_text


def test_a_stored_result_opens_after_its_type_has_gained_and_lost_fields():
    class Inner(Result):
        value: float
        gained: tuple[str, ...]

    class Later(Result):
        name: str
        inner: dict[str, Inner | None]
        note: str | None
        count: int = 7

    later = from_json_text(
        to_json_text({"name": "a", "lost": 1, "inner": {"x": {"value": math.inf}, "y": None}}), Later
    )
    assert (later.name, later.note, later.count, later.inner["y"]) == ("a", None, 7, None)
    assert later.inner["x"].gained == ()
    assert not math.isfinite(later.inner["x"].value)


class Estimate(Result, frozen=True):
    value: float


@pytest.mark.parametrize(
    "field_type", [int, bool, str, float, Literal["a", "b"], tuple[float, float], Estimate, int | None]
)
def test_a_field_that_was_never_stored_is_none_whatever_its_type_and_depth(field_type):
    inner = msgspec.defstruct("Inner", [("kept", int), ("gained", field_type)], bases=(Result,))
    outer = msgspec.defstruct("Outer", [("rows", dict[str, tuple[inner | None, ...]])], bases=(Result,))
    result = from_json_text('{"rows": {"a": [{"kept": 1}, null]}}', outer)
    assert result.rows["a"][0].gained is None
    assert json.loads(to_json(result)) == {"rows": {"a": [{"kept": 1, "gained": None}, None]}}


@pytest.mark.parametrize(
    ("field_type", "empty"), [(tuple[int, ...], ()), (list[int], []), (dict[str, int], {})]
)
def test_a_collection_that_was_never_stored_is_empty(field_type, empty):
    later = msgspec.defstruct("Later", [("gained", field_type)], bases=(Result,))
    assert from_json_text("{}", later).gained == empty


def test_a_stored_null_is_nan_in_a_plain_float_and_none_anywhere_else():
    class Figures(Result):
        plain: float
        pair: tuple[float, float]
        optional: float | None
        count: int

    figures = from_json_text('{"plain": null, "pair": [1, null], "optional": null, "count": null}', Figures)
    assert math.isnan(figures.plain)
    assert figures.pair == pytest.approx((1.0, math.nan), nan_ok=True)
    assert (figures.optional, figures.count) == (None, None)


def test_a_stored_value_of_the_wrong_type_is_still_an_error():
    with pytest.raises(msgspec.ValidationError):
        from_json_text('{"value": "high"}', Estimate)
