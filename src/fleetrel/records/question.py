"""A question about how to read a source: an error that settings can answer."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fleetrel.base.errors import InputError
from fleetrel.records.source import Source
from fleetrel.records.vocabulary.roles import role_word


class Answer(NamedTuple):
    """One way to settle a question: what it means in words, and the settings of a `Source` that say so."""

    meaning: str
    settings: Mapping[str, Any]


class Question(InputError):
    """The records can be read in more than one way, and only their owner knows which is right."""

    has_answers = True
    answers: Sequence[Answer] = ()  # the likeliest first
    is_about_shape = False  # whether the readings that the columns' content suggests answer it too
    sheet: str | None = None  # of the file, where it is known
    source: Source | None = None  # set by `load_source`


def role_answer(role: str, header: str | None, meaning: str = "") -> Answer:
    """The answer that gives a role its column, or with None switches the role off."""
    return Answer(
        meaning or f"'{header}' is the {role_word(role)}", {"map": {role: (header,) if header else ()}}
    )


def shape_answer(shape: str) -> Answer:
    """The answer that names a shape. It needs no words, since every reading is described by its shape."""
    return Answer("", {"shape": shape})
