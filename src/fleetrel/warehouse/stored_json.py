"""Convert results to and from the JSON text that the warehouse stores and later releases must still read."""

import math
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin

import msgspec

T = TypeVar("T")

_struct_fields = cache(msgspec.structs.fields)  # it evaluates the annotations anew on every call


def to_json_text(value: object) -> str:
    return msgspec.json.encode(value).decode()


def from_json_text(text: str, result_type: type[T]) -> T:
    """Decode stored JSON as `result_type`, which may have gained or lost fields since it was stored.

    A field that the JSON lacks takes its default. With no default it is empty if it is a collection, and
    otherwise None, even where its type is not optional: a figure that was never computed is not invented.
    A stored null in a plain `float` field is NaN, because JSON holds every non-finite number as null.
    """
    try:
        return msgspec.json.decode(text, type=result_type)
    except msgspec.ValidationError:
        result: T = _convert(msgspec.json.decode(text), result_type)
        return result


def _convert(value: Any, annotation: Any) -> Any:
    """Convert parsed JSON to the annotated type, allowing for nulls and missing fields at any depth."""
    if value is None:
        return math.nan if annotation is float else _missing_value(annotation)
    try:
        return msgspec.convert(value, annotation, str_keys=True)
    except msgspec.ValidationError:
        # The gap lies further in, so convert the parts one by one.
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin in (Union, UnionType):
            [present_type] = (each for each in arguments if each is not NoneType)
            return _convert(value, present_type)
        if origin is dict:
            key_type, item_type = arguments
            return {_convert(key, key_type): _convert(item, item_type) for key, item in value.items()}
        if origin is list or Ellipsis in arguments:
            return origin(_convert(item, arguments[0]) for item in value)
        if origin is tuple:
            return tuple(_convert(item, item_type) for item, item_type in zip(value, arguments, strict=True))
        if isinstance(annotation, msgspec.StructMeta):
            return _build_struct(value, annotation)
        raise


def _build_struct(stored: dict[str, Any], struct_type: Any) -> Any:
    """Call the struct's constructor, which, unlike msgspec's decoder, accepts None for any field."""
    values = {}
    for field in _struct_fields(struct_type):
        if field.encode_name in stored:
            values[field.name] = _convert(stored[field.encode_name], field.type)
        elif field.required:
            values[field.name] = _missing_value(field.type)
    return struct_type(**values)


def _missing_value(annotation: Any) -> Any:
    """Return an empty collection for a dict, a list or a `tuple[X, ...]`, and None for any other type."""
    origin = get_origin(annotation)
    return origin() if origin in (dict, list) or Ellipsis in get_args(annotation) else None
