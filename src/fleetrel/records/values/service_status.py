"""Reading the words that say whether a unit is still in service."""

import polars as pl

from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.cells import MISSING, plain_value
from fleetrel.records.vocabulary.status_words import YES_OR_NO, says_left_service, status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name

_MAX_SHOWN = 5


def read_service_status(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Replace `service_status` by `has_left`, which is null where the cell does not say."""
    if "service_status" not in rows.columns:
        return rows
    has_left, unknown = pl.lit(None, pl.Boolean), set()
    for (file,), cells in rows.select("file", "service_status").drop_nulls().unique().group_by("file"):
        header = ledger.files[file].columns["service_status"]
        meanings = {text: _has_left(plain_value(text), header) for text in cells["service_status"]}
        unknown |= {
            text for text, left in meanings.items() if left is None and plain_value(text) not in MISSING
        }
        of_file = pl.col("service_status").replace_strict(meanings, default=None, return_dtype=pl.Boolean)
        has_left = pl.when(pl.col("file") == file).then(of_file).otherwise(has_left)
    if unknown:
        shown = ", ".join(f"'{text[:40]}'" for text in sorted(unknown)[:_MAX_SHOWN])
        ledger.warn(f"Units marked {shown} count as in service. If they are not, mark them 'retired'.")
    return rows.with_columns(has_left=has_left).drop("service_status")


def _has_left(word: str, header: str) -> bool | None:
    if word in YES_OR_NO:  # a yes under "Retired" is a no under "In service"
        return YES_OR_NO[word] == says_left_service(plain_name(header).removeprefix("is"))
    if says_left_service(word):
        return True
    return False if status_meaning(word) == "running" else None
