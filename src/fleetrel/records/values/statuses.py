"""Which status values mean failure."""

import re
from collections.abc import Iterable

import polars as pl

from fleetrel.records.columns.cell_kinds import MISSING, comparable
from fleetrel.records.columns.status_words import (
    ENDS_IN_FAILURE,
    FAILURES,
    KIND,
    is_flag,
    is_reversed,
    is_two_faced,
    meaning,
)
from fleetrel.records.columns.vocabulary import says_failure
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import present
from fleetrel.records.values.numbers import suffix

FAILED = pl.col("status").is_in(FAILURES)
KNOWN = present("status_known", "the status is missing or not understood", pl.col("status"))
_SHOWN = 8


_Seen = list[tuple[int, str | None, int, int]]  # file, value, rows, first line


def with_status(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make `status` a KIND, null if not understood: from its column, a header, a + or a mode."""
    ledger.failure = "every row"
    plus = None
    if suffix("time") in rows.columns:
        plus = rows[suffix("time")].eq_missing("+")
        rows = rows.with_columns(pl.col(suffix("time")).replace("+", None))
    if "status" in rows.columns:
        return _from_column(rows, ledger)
    if ledger.source.map.get("status") == () or "failed" in rows.columns:
        return rows
    if ENDS_IN_FAILURE in rows.columns:
        return _from_header(rows, ledger)
    if plus is not None and plus.any():
        ledger.failure = "an age with no + after it"
        return rows.with_columns(
            status=pl.when(plus).then(pl.lit("other", KIND)).otherwise(pl.lit("failure", KIND))
        )
    if "mode" in rows.columns and ledger.shape in ("lives", "dated", "recurrent"):
        return _from_mode(rows, ledger)
    return rows


def _from_header(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """A mode such as "preventive" overrules a header such as "failure date"."""
    ends = {
        h for file in ledger.files for role, h in file.columns.items() if role.endswith(("time", "removed"))
    }
    ledger.failure = f"a value under {_listed(filter(says_failure, ends))}"
    status = pl.col(ENDS_IN_FAILURE).replace_strict({True: "failure", False: "other"}, return_dtype=KIND)
    if "mode" in rows.columns and (others := _other_modes(rows)):
        ledger.failure += f", unless the mode is {_listed(others)}"
        status = pl.col("mode").replace_strict(others, default=status, return_dtype=KIND)
    return rows.with_columns(status=status)


def _other_modes(rows: pl.DataFrame) -> dict[str, str]:
    """The KIND of each mode that says there was no failure. A lone letter or digit is a mode's name."""
    modes = (mode for mode in rows["mode"].drop_nulls().unique() if len(mode) > 1 or mode in "0sS")
    kinds = {mode: meaning(comparable(mode), "", "") for mode in modes}
    return {mode: kind for mode, kind in kinds.items() if kind and kind not in FAILURES}


def _from_mode(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    others = _other_modes(rows)
    ledger.failure = "a row with a mode" + (f" other than {_listed(others)}" if others else "")
    ended = rows.drop_nulls("removed") if "removed" in rows.columns else rows
    if ended["mode"].null_count():
        ledger.warn("Rows with no mode were taken as suspensions. If they failed, give --map status= alone.")
    return rows.with_columns(
        status=pl.col("mode")
        .fill_null("")
        .replace_strict(others | {"": "other"}, default="failure", return_dtype=KIND)
    )


def _from_column(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    seen = rows.group_by("file", "status").agg(pl.len(), pl.col("line").min()).sort("file", "line")
    tables: dict[str, _Seen] = {}
    for row in seen.iter_rows():
        file = ledger.files[row[0]]
        tables.setdefault(file.columns.get("status", ""), []).append(row)
    status, sentences = pl.lit(None, KIND), []
    for header, values in tables.items():
        if not header:  # a log of replacements beside a log with a status
            continue
        kinds = _given(values, header, ledger) if ledger.source.failed else _usual(values, header, ledger)
        if ledger.shape in ("lives", "intervals", "recurrent"):
            kinds = _in_service(kinds, header, ledger)
        texts = {text or "": kinds[_word(text)] for _, text, _, _ in values}
        mapped = pl.col("status").fill_null("").replace_strict(texts, default=None, return_dtype=KIND)
        status = pl.when(pl.col("file").is_in({row[0] for row in values})).then(mapped).otherwise(status)
        sentences.append(_describe(header, kinds))
    ledger.failure = "; ".join(sentences)
    return rows.with_columns(status=status)


def _in_service(kinds: dict[str, str | None], header: str, ledger: Ledger) -> dict[str, str | None]:
    """Where a word says that a unit still runs, the other suspensions have ended."""
    if "running" in kinds.values():
        kinds = {word: "removed" if kind == "other" else kind for word, kind in kinds.items()}
    running = [word for word, kind in kinds.items() if kind in ("running", "right", "other")]
    ended = [word for word, kind in kinds.items() if kind == "removed"]
    if running or ended:
        which = f"{header} is {_listed(running)}" if running else f"no value of {header}"
        sentence = f"In service, for forecasts: {which}" + (f" (not {_listed(ended)})." if ended else ".")
        if len(running) > 1 and any(word and not meaning(word, header, ledger.shape) for word in running):
            ledger.warn(f"{sentence} If only some of these still run, write 'running' for them.")
        else:
            ledger.note(sentence)
    return kinds


def _word(text: str | None) -> str:
    return "" if (word := comparable(text)) in MISSING else word


def _given(values: _Seen, header: str, ledger: Ledger) -> dict[str, str | None]:
    failed = {_word(text) for text in ledger.source.failed}
    usual = {word: meaning(word, header, ledger.shape) for word in (_word(row[1]) for row in values)}
    if absent := sorted(failed - usual.keys() - set(map(_word, ledger.unwanted_statuses))):
        cause = (
            f"column '{header}' never holds {_listed(absent)}, given with --failed; it holds {_listed(usual)}"
        )
        survivors = all(kind in ("running", "right", "removed") or not word for word, kind in usual.items())
        # Another source may hold the value; but a word for failure here is then a spelling that was missed.
        missed = any(kind in FAILURES for kind in usual.values())
        if len(absent) == len(failed) and not survivors and (missed or not ledger.failed_elsewhere()):
            remedy = "Correct --failed, or repeat it for each value that means failure."
            raise ledger.error(cause, remedy, values[0][0])
        ledger.warn(f"{cause[0].upper()}{cause[1:]}.")
    tokens = {word: set(re.findall(r"\w+", word)) for word, kind in usual.items() if kind is None}
    if near := [word for word in tokens.keys() - failed if any(len(t) > 1 for t in tokens[word] & failed)]:
        ledger.warn(f"{_listed(near)} in column '{header}' is no failure: --failed matches whole values.")
    kinds: dict[str, str | None] = {}
    for word, kind in usual.items():
        if word in failed:
            kinds[word] = kind if kind in FAILURES else "failure"
        else:
            kinds[word] = kind if kind in ("running", "right", "removed") else "other"
    return kinds


def _usual(values: _Seen, header: str, ledger: Ledger) -> dict[str, str | None]:
    rows: dict[str, int] = {}
    for _, text, count, _ in values:
        rows[_word(text)] = rows.get(_word(text), 0) + count
    remedy = "List the values that mean failure with --failed VALUE; the others are then suspensions."
    truth = "t" in rows and rows.keys() <= {"t", "f", ""}  # R's TRUE and FALSE: this F is no failure
    kinds = {
        word: meaning({"t": "1", "f": "0"}.get(word, word) if truth else word, header, ledger.shape)
        for word in rows
    }
    if (truth or any(map(is_flag, rows))) and is_two_faced(header):
        cause = f"column '{header}' holds {_listed(rows)}, and programs differ on which of them means failure"
        raise ledger.error(cause, remedy, values[0][0])
    unknown = [word for word, kind in kinds.items() if word and kind is None]
    strange = sum(rows[word] for word in unknown)
    failures = sum(rows[word] for word, kind in kinds.items() if kind in FAILURES)
    # A few slips go to quarantine; more than a few are a code of their own, which may well mean failure.
    if (
        strange > max(0.1, ledger.source.max_rejected) * sum(rows.values())
        or 2 * strange > failures
        or ("2" in unknown and "0" not in rows)
    ):
        file, _, _, line = next(row for row in values if _word(row[1]) in unknown)
        if all(meaning(word, header, "recurrent") for word in unknown):
            remedy += " For repairs at a unit's cumulative age, give --shape recurrent."
        elif ledger.shape == "lives" and "0" in rows and all(map(str.isdigit, unknown)):
            remedy += " If they count the failures among units inspected, give --shape inspections."
        typed = dict.fromkeys(str(row[1]) for row in values if _word(row[1]) in unknown)
        raise ledger.error(
            f"it is not known whether {_listed(typed)} in column '{header}' means failure", remedy, file, line
        )
    if unknown:
        ledger.warn(f"Rows whose {header} is {_listed(unknown)} ({strange:,}) were quarantined. {remedy}")
    if "" in rows:
        marked = {kind in FAILURES for kind in kinds.values() if kind}
        if marked == {True} and not is_reversed(header):
            kinds[""] = "other"  # only the failures are marked
        elif marked == {False} and is_reversed(header):
            kinds[""] = "failure"
        if kinds[""] and ledger.shape != "dated":
            taken = "failures" if kinds[""] == "failure" else "suspensions"
            ledger.warn(f"Rows with no {header} ({rows['']:,}) were taken as {taken}; --failed settles it.")
    return kinds


def _describe(header: str, kinds: dict[str, str | None]) -> str:
    failures = [word for word, kind in kinds.items() if kind in FAILURES]
    others = [word for word, kind in kinds.items() if kind and kind not in FAILURES]
    sentence = f"{header} is {_listed(failures)}" if failures else f"no value of {header}"
    return f"{sentence} (not {_listed(others)})" if others else sentence


def _listed(words: Iterable[str]) -> str:
    shown = [f"'{word[:40]}'" if word else "empty" for word in sorted(words)]
    more = f" or {len(shown) - _SHOWN:,} more" if len(shown) > _SHOWN else ""
    return ", ".join(shown[:_SHOWN]) + more
