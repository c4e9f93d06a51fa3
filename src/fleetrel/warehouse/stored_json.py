"""Results as the warehouse keeps them: JSON, which later releases must still read."""

import math
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

T = TypeVar("T")

_EMPTY: dict[type, object] = {
    inspect.FloatType: math.nan,
    inspect.IntType: 0,
    inspect.BoolType: False,
    inspect.StrType: "",
    inspect.VarTupleType: (),
    inspect.ListType: (),
    inspect.DictType: {},
    inspect.StructType: {},
}


def to_text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def from_text(text: str, kind: type[T]) -> T:
    """A field that the type has gained since takes its default, or else is empty."""
    try:
        return msgspec.json.decode(text, type=kind)
    except msgspec.ValidationError:
        return msgspec.convert(_filled(msgspec.json.decode(text), inspect.type_info(kind)), kind)


def _filled(value: Any, kind: inspect.Type) -> Any:
    if isinstance(kind, inspect.UnionType):
        if value is None and kind.includes_none:
            return None
        others = [each for each in kind.types if not isinstance(each, inspect.NoneType)]
        return _filled(value, others[0]) if len(others) == 1 else value
    if value is None:  # also a figure that was not finite, which JSON cannot hold
        value = _EMPTY.get(type(kind))
    if isinstance(kind, inspect.StructType):
        return {
            field.encode_name: _filled(value.get(field.encode_name), field.type)
            for field in kind.fields
            if field.required or field.encode_name in value
        }
    if isinstance(kind, inspect.VarTupleType | inspect.ListType):
        return [_filled(item, kind.item_type) for item in value]
    if isinstance(kind, inspect.TupleType):
        return list(map(_filled, value, kind.item_types))
    if isinstance(kind, inspect.DictType):
        return {key: _filled(item, kind.value_type) for key, item in value.items()}
    return value
