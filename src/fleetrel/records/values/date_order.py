"""Whether the day or the month comes first in dates such as 01/02/2020. It is proved, or else asked for."""

import polars as pl

from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.question import Answer

_FIRST, _SECOND = pl.col("first").cast(pl.Int32), pl.col("second").cast(pl.Int32)
_PROOFS = {
    "dmy": _FIRST.is_between(13, 31) & (_SECOND <= 12),
    "mdy": _SECOND.is_between(13, 31) & (_FIRST <= 12),
}
_YEAR_AT_EITHER_END = r"^([01]\d|2[0-7])-\d\d-([0-2]\d|3[01])$"
_DAY_OR_MONTH = (
    Answer("the day comes first", {"date_order": "dmy"}),
    Answer("the month comes first", {"date_order": "mdy"}),
)
_REMEDY = "Say which with --date-order dmy or --date-order mdy."


def date_orders(parts: pl.DataFrame, ledger: Ledger) -> dict[int, str]:
    """The order of each file that has such dates: by --date-order, its own dates, or the other files'.

    `parts` has a row for each distinct cell, as `dates.parse_dates` splits it.
    """
    unsettled = parts.filter(~pl.col("month_named") & (pl.col("first").str.len_chars() <= 2))
    if unsettled.is_empty():
        return {}
    proved = [order for order, proof in _PROOFS.items() if len(unsettled.filter(proof))]
    if not proved and ledger.date_order:
        proved = [ledger.date_order]
    common = proved[0] if len(proved) == 1 else None
    orders = {
        file: ledger.source.date_order or _order_of_file(dates, common, file, ledger)
        for (file,), dates in unsettled.group_by("file", maintain_order=True)
    }
    ledger.date_order = next(iter(orders.values()))
    return orders


def _order_of_file(dates: pl.DataFrame, common: str | None, file: int, ledger: Ledger) -> str:
    day_first, month_first = dates.filter(_PROOFS["dmy"]), dates.filter(_PROOFS["mdy"])
    if len(day_first) and len(month_first):
        other = f"'{month_first['typed'][0]}' on line {month_first['line'][0]}"
        cause = f"'{day_first['typed'][0]}' has the day first, but {other} has the month first"
        remedy = f"{_REMEDY} Dates that do not fit then go to quarantine."
        raise ledger.ask(cause, remedy, _DAY_OR_MONTH, file, day_first["line"][0])
    if dates["date"].str.contains(_YEAR_AT_EITHER_END).all():
        cause = f"'{dates['typed'][0]}' may have the year first or last"
        answers = [Answer("the year comes first", {"date_order": "ymd"}), *_DAY_OR_MONTH]
        raise ledger.ask(
            cause, "Say which with --date-order ymd, dmy or mdy.", answers, file, dates["line"][0]
        )
    if len(day_first) or len(month_first):
        return "dmy" if len(day_first) else "mdy"
    # Dates with points, as in 01.02.2020, have the day first wherever they are in use.
    doubtful = dates.filter(
        _FIRST != _SECOND, _FIRST <= 12, _SECOND <= 12, ~pl.col("date").str.contains("[.]")
    )
    if not common and len(doubtful):
        cause = f"'{doubtful['typed'][0]}' may have the day or the month first, and no other date settles it"
        raise ledger.ask(cause, _REMEDY, _DAY_OR_MONTH, file, doubtful["line"][0])
    return common or "dmy"
