"""The usual words for failed and not failed."""

import re
from collections.abc import Mapping

import polars as pl

from fleetrel.records.vocabulary.headers import plain_name

# What a status can mean. `left`, `interval` and `right` are the kinds of censoring. `running` and `right` are
# still in service and `removed` is not; `other` is not a failure, and says no more.
STATUS_KIND = pl.Enum(["failure", "left", "interval", "right", "running", "removed", "other"])
ENDS_IN_FAILURE = "ends in failure"  # the column that stands for a status where only headers tell it
FAILURE_KINDS = ["failure", "left", "interval"]

_WORDS = {
    "failure": "f fail fails failed failure fault faulty broken broke breakdown dead died death defective"
    " event exact uncensored notcensored complete corrective cm unplanned unscheduled"
    " ausfall ausgefallen defekt panne defaillance defaillant fallo falla отказ",
    "left": "left leftcensored",
    "interval": "interval intervalcensored",
    "right": "right rightcensored",
    "running": "running stillrunning working operating operational inservice inoperation inuse active alive"
    " ok good healthy survived survivor surviving unfailed notfailed nofailure installed inbetrieb enservice"
    " fitted onwing",
    "removed": "removed retired decommissioned sold withdrawn preventive preventative pm planned scheduled"
    " preventivereplacement plannedreplacement scheduledreplacement preventivemaintenance plannedremoval"
    " pcr",
    "other": "s c susp suspend suspended suspension cens censor censored pass passed zensiert censure"
    " rc runout",
}
_MEANINGS = {word: kind for kind, words in _WORDS.items() for word in words.split()}
_PLANNED_WORK = re.compile(
    "(planned|scheduled|preventive|preventative|pm|routine)(component)?"
    "(swap|swapout|change|changeout|exchange|replacement|removal|renewal|overhaul|rebuild|maintenance)"
)
# Beside a unit's cumulative age, a repair is a failure and a last row ends the watching.
REPAIR_WORDS = dict.fromkeys(["repair", "repaired", "replacement", "replaced"], "failure")
REPAIR_WORDS |= dict.fromkeys(["e", "end", "endofobservation"], "other")
_MEANS_NOT_FAILED = re.compile(
    "censored|suspen|running|surviv|working|active|inservice|alive|operational|healthy|notfailed|unfailed"
    "|^(is)?(ok|good|pass(ed)?)$"
)
_VAGUE_HEADERS = ("c", "result", "outcome", "condition", "type", "reason", "eventtype", "removaltype")
_REVERSED_LEGEND = re.compile(r"0\s*[=:]\s*(f|dead|event)|1\s*[=:]\s*(s|c|r|ok|alive)", re.IGNORECASE)
YES_OR_NO = dict.fromkeys(["1", "true", "yes", "y", "x", "ja", "oui", "si", "sí", "wahr", "vrai"], True)
YES_OR_NO |= dict.fromkeys(["0", "false", "no", "n", "nein", "non", "falsch", "faux"], False)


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


def _without_legend(header: str) -> str:
    return plain_name(re.sub(r"\(.*\)", "", header[:200]))


def says_running(text: pl.Expr) -> pl.Expr:
    """Whether a cell holds a word such as "in service" in place of an end."""
    words = [*_WORDS["running"].split(), "open", "current", "present", "ongoing"]
    return text.str.to_lowercase().str.replace_all(r"^(still|currently)|[\s_-]", "").is_in(words)
