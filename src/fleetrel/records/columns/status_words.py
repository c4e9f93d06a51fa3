"""The usual words for failed and not failed."""

import re

import polars as pl

from fleetrel.records.columns.vocabulary import squash

# `running` and `right` are still in service and `removed` is not; `other` is not a failure, and says no more.
KIND = pl.Enum(["failure", "left", "interval", "right", "running", "removed", "other"])
ENDS_IN_FAILURE = "ends in failure"  # the column that stands for a status where only headers tell it
FAILURES = ["failure", "left", "interval"]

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
_BY_SHAPE = {
    "intervals": {"l": "left", "i": "interval"},
    "recurrent": dict.fromkeys(["repair", "repaired", "replacement", "replaced"], "failure")
    | dict.fromkeys(["e", "end", "endofobservation"], "other"),
}
FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "ja", "oui", "si", "sí", "wahr", "vrai"], True)
FLAGS |= dict.fromkeys(["0", "false", "no", "n", "nein", "non", "falsch", "faux"], False)


def is_flag(word: str) -> bool:
    return word in FLAGS


def is_reversed(header: str) -> bool:
    """Whether a yes in this column means that the unit did not fail."""
    words = (
        "censored|suspen|running|surviv|working|active|inservice|alive|operational|healthy|notfailed|unfailed"
    )
    name = _name(header)
    return bool(re.search(rf"{words}|^(is)?(ok|good|pass(ed)?)$", name)) and not re.search(
        "uncens|fail.*(sus|cens)", name
    )


def is_two_faced(header: str) -> bool:
    """Whether a 1 may mean either: under "Censor" it is a suspension to JMP, and a failure to Minitab."""
    name = _name(header)
    vague = name in ("c", "result", "outcome", "condition", "type", "reason", "eventtype", "removaltype")
    legend = re.search(r"0\s*[=:]\s*(f|dead|event)|1\s*[=:]\s*(s|c|r|ok|alive)", header, re.IGNORECASE)
    return vague or ("cens" in name and "censored" not in name) or (bool(legend) and not is_reversed(header))


def meaning(word: str, header: str, shape: str) -> str | None:
    """The KIND of a status value in its `comparable` spelling."""
    if word in FLAGS:
        return "failure" if FLAGS[word] != is_reversed(header) else "other"
    name = squash(word)
    return _BY_SHAPE.get(shape, {}).get(name) or _MEANINGS.get(name) or _of_phrase(name)


def _of_phrase(name: str) -> str | None:
    if _MEANINGS.get(re.sub("^(still|currently)", "", name)) == "running":
        return "running"
    return "removed" if _PLANNED_WORK.fullmatch(name) else None


def _name(header: str) -> str:
    return squash(re.sub(r"\(.*\)", "", header[:200]))


def says_running(text: pl.Expr) -> pl.Expr:
    """Whether a cell holds a word such as "in service" in place of an end."""
    words = [*_WORDS["running"].split(), "open", "current", "present", "ongoing"]
    return text.str.to_lowercase().str.replace_all(r"^(still|currently)|[\s_-]", "").is_in(words)
