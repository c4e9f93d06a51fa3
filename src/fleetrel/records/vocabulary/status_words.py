"""The usual words for failed and not failed."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.word_lists import plain_name, split_words, word_list, word_table

# What a status can mean. `left`, `interval` and `right` are the kinds of censoring. `running` and `right` are
# still in service and `removed` is not; `other` is not a failure, and says no more.
STATUS_KIND = pl.Enum(["failure", "left", "interval", "right", "running", "removed", "other"])
ENDS_IN_FAILURE = "ends in failure"  # the column that stands for a status where only headers tell it
FAILURE_KINDS = ["failure", "left", "interval"]

_FEW_VALUES = 3  # each of which may be offered alone as the one for failure
_MEANINGS = word_table("status")
_PLANNED_WORK = re.compile(
    "(planned|scheduled|preventive|preventative|pm|routine)(component)?"
    "(swap|swapout|change|changeout|exchange|replacement|removal|renewal|overhaul|rebuild|maintenance)"
)
# Beside a unit's cumulative age, a repair is a failure and a last row ends the watching.
REPAIR_WORDS = dict.fromkeys(["repair", "repaired", "replacement", "replaced"], "failure")
REPAIR_WORDS |= dict.fromkeys(["e", "end", "endofobservation"], "other")
_MEANS_NOT_FAILED = re.compile(
    "censored|suspen|running|surviv|working|active|inservice|alive|operational|healthy|notfailed|unfailed"
    "|^(is)?(ok|good|pass(ed)?|planned|sched|scheduled)$"
)
_VAGUE_HEADERS = ("c", "result", "outcome", "condition", "type", "reason", "eventtype", "removaltype")
_REVERSED_LEGEND = re.compile(r"0\s*[=:]\s*(f|dead|event)|1\s*[=:]\s*(s|c|r|ok|alive)", re.IGNORECASE)
YES_OR_NO = dict.fromkeys(
    ["1", "true", "yes", "y", "x", "ja", "oui", "si", "sí", "sim", "wahr", "vrai"], True
)
YES_OR_NO |= dict.fromkeys(["0", "false", "no", "n", "nein", "non", "não", "falsch", "faux"], False)


def is_yes_or_no(word: str) -> bool:
    return word in YES_OR_NO


def flag_is_reversed(header: str) -> bool:
    """Whether a yes in this column means that the unit did not fail, as under "censored"."""
    name = _without_legend(header)
    return bool(_MEANS_NOT_FAILED.search(name)) and not re.search("uncens|fail.*(sus|cens)", name)


def flag_is_ambiguous(header: str) -> bool:
    """Whether a 1 may mean either: under "Censor" it is a suspension to JMP, and a failure to Minitab."""
    name = _without_legend(header)
    if name in _VAGUE_HEADERS or ("cens" in name and "censored" not in name):
        return True
    return bool(_REVERSED_LEGEND.search(header)) and not flag_is_reversed(header)


def status_meaning(word: str, header: str = "", own_words: Mapping[str, str] | None = None) -> str | None:
    """The STATUS_KIND of a status value, given as its `plain_value`; None if it is not known.

    The header tells what a yes or a no means. `own_words` are those that a shape adds to the usual ones.
    """
    if word in YES_OR_NO:
        return "failure" if YES_OR_NO[word] != flag_is_reversed(header) else "other"
    name = plain_name(word)
    if kind := (own_words or {}).get(name) or _MEANINGS.get(name):
        return kind
    if _MEANINGS.get(re.sub("^(still|currently)", "", name)) == "running":
        return "running"
    return "removed" if _PLANNED_WORK.fullmatch(name) else None


def says_left_service(word: str) -> bool:
    """Whether a value such as "sold" says that the unit runs no more, whether or not it had failed."""
    return plain_name(word) in word_list("words", "left_service")


def _without_legend(header: str) -> str:
    return plain_name(re.sub(r"\(.*\)", "", header[:200]))


def says_running(text: pl.Expr) -> pl.Expr:
    """Whether a cell holds a word such as "in service" in place of an end."""
    words = [*sorted(word_list("status", "running")), "open", "current", "present", "ongoing"]
    return text.str.to_lowercase().str.replace_all(r"^(still|currently)|[\s_-]", "").is_in(words)


def hints_at(word: str, hints: str) -> bool:
    """Whether a word of the value begins like one of the `failure_hints` or `planned_hints`.

    A code such as CM must be the whole word.
    """
    parts, stems = split_words(word), word_list("words", hints)
    return any(part == stem or (len(stem) > 2 and part.startswith(stem)) for part in parts for stem in stems)


def likely_failure_values(
    values: Sequence[str], header: str, may_be_all: bool = False
) -> list[tuple[str, ...]]:
    """Sets of a column's values that may be the ones for failure, the likeliest first, to offer in a
    question.

    The set of all values is among them only if it `may_be_all`, as where other rows have no value.
    """
    kinds = {value: status_meaning(plain_value(value), header, word_table("stops")) for value in values}
    known = [value for value in values if kinds[value] in FAILURE_KINDS]
    unknown = [value for value in values if kinds[value] is None]
    hinted = [
        value
        for value in unknown
        if hints_at(value, "failure_hints") and not hints_at(value, "planned_hints")
    ]
    unplanned = [value for value in unknown if value in hinted or not hints_at(value, "planned_hints")]
    sets = [known + hinted, known, known + unplanned]
    if len(values) <= _FEW_VALUES and (not known or any(map(is_yes_or_no, map(plain_value, values)))):
        sets += [[value] for value in values if value in (*known, *unplanned) or kinds[value] == "other"]
    most = len(values) if may_be_all else len(values) - 1
    return [failed for failed in dict.fromkeys(map(tuple, sets)) if 0 < len(failed) <= most]
