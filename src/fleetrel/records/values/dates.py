"""Dates in their usual spellings, as UTC. Whether day or month comes first is proved or asked for."""

from collections.abc import Sequence
from datetime import datetime

import polars as pl

from fleetrel.records.columns.cell_kinds import MONTH, MONTHS, is_missing
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.values.numbers import unreadable

_MOMENT = pl.Datetime("us")
_ISO = {10: "%Y-%m-%d", 19: "%Y-%m-%d %H:%M:%S"}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2}
_ZONES |= {"eest": 3, "msk": 3, "jst": 9, "awst": 8, "aest": 10, "aedt": 11, "est": -5, "edt": -4, "cst": -6}
_ZONES |= {"cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = (
    r"^(?<date>.*?)(?:(?:t|,?\s+(?:at\s+)?|[_:])(?<h>\d{1,2})[:.](?<m>\d\d)(?:[:.](?<s>\d\d(?:[.,]\d+)?))?"
    rf"\s*(?<half>[ap])?(?:\.?m\.?)?\s*(?<zone>{'|'.join(_ZONES)})?"
    r"\s*(?:(?<sign>[-+])(?<zh>\d\d?):?(?<zm>\d\d)?)?(?:\s*[\[(].*[\])])?)?$"
)
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+"
_GAP = r"[-/.,'\s]*"
# What systems write in place of "no date yet".
_OPEN = r"^(0+[-/.]0+[-/.]0+|0+$|9999[-/.]?12[-/.]?31|(31[-/.]12|12[-/.]31)[-/.]9999|2958465$)"
_CENTURY_TURNS = 69  # two-digit years from here on are 19xx


def read_dates(rows: pl.DataFrame, roles: Sequence[str], ledger: Ledger) -> pl.DataFrame:
    """The roles' text as Datetime, with their `unreadable` columns where there is a need."""
    odd = []
    for role in roles:
        if (plain := _iso(rows[role])) is None:
            odd.append(role)
        else:
            rows = rows.with_columns(plain)
    if not odd:
        return rows
    cells = pl.concat(rows.group_by("file", typed=role).agg(pl.col("line").min()) for role in odd)
    # In a fixed order, so that an error always cites the same, first, cell.
    cells = cells.sort("file", "line", maintain_order=True)
    cells = cells.unique(["file", "typed"], keep="first", maintain_order=True)
    cells = cells.filter(~is_missing(pl.col("typed")) & ~is_open(pl.col("typed")))
    cells = parse_dates(cells, ledger)
    for role in odd:
        known = cells.select(
            "file", "value", pl.col("typed").alias(role), pl.col("value").is_null().alias(unreadable(role))
        )
        rows = rows.join(known, on=["file", role], how="left", maintain_order="left")
        rows = rows.drop(role).rename({"value": role})
    return rows


def is_open(text: pl.Expr) -> pl.Expr:
    return text.str.contains(_OPEN)


def _iso(text: pl.Series) -> pl.Series | None:
    """The dates of a column that is all in one ISO 8601 spelling."""
    lengths = text.str.len_bytes().drop_nulls()
    if lengths.is_empty():
        return pl.Series(text.name, dtype=_MOMENT).extend_constant(None, len(text))
    if lengths.min() != lengths.max() or lengths[0] not in _ISO:
        return None
    dates = text.str.to_datetime(_ISO[lengths[0]], time_unit="us", strict=False)
    whole = dates.null_count() == text.null_count() and dates.dt.year().is_between(1000, 9998).all()
    return dates if whole else None


def parse_dates(cells: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Add `value` to a frame of file, line and typed."""
    text = pl.col("typed").str.normalize("NFKC").str.to_lowercase().str.replace(_WEEKDAY, "")
    text = text.str.replace(r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)(z?)$", "${1}t${2}:${3}:${4}${5}")
    text = text.str.replace(rf"^({MONTH}\s+\d\d?)\s+(\d\d:\d\d.*)\s(\d{{4}})$", "${1} ${3} ${2}")  # C's ctime
    text = text.str.replace(r"^(\d{4}-\d\d-\d\d)-(\d\d\.)", "${1} ${2}")  # DB2
    parts = cells.with_columns(text.str.extract_groups(_CLOCK).alias("parts")).unnest("parts")
    parts = _fields(parts)
    order = pl.col("file").replace_strict(_orders(parts, ledger), default="ymd", return_dtype=pl.String)
    a, b, c = (pl.col(name).cast(pl.Int32) for name in "abc")
    named = pl.col("named")
    year_first = (pl.col("a").str.len_chars() == 4) | (order == "ymd") & ~named & (
        pl.col("c").str.len_chars() <= 2
    )
    month_first = ~named & (order == "mdy")
    year = pl.when(year_first).then(a).otherwise(c)
    short = pl.when(year_first).then("a").otherwise("c").str.len_chars() == 2
    year = (
        pl.when(short).then(year + pl.when(year < _CENTURY_TURNS).then(2000).otherwise(1900)).otherwise(year)
    )
    month = pl.when(month_first & ~year_first).then(a).otherwise(b)
    day = pl.when(year_first).then(c).when(month_first).then(b).otherwise(a)
    date = pl.format("{}-{}-{}", year.cast(pl.String).str.zfill(4), month, day)
    midnight = date.str.to_datetime("%Y-%m-%d", time_unit="us", strict=False)
    parts = parts.with_columns(value=pl.coalesce(midnight + _time_of_day(), _counted()))
    if parts.select((pl.col("a").is_null() & pl.col("value").is_not_null()).any()).item():
        ledger.warn("Dates given as plain numbers were read as Excel day numbers, or as Unix time if large.")
    return parts.select(*cells.columns, "value")


def _fields(parts: pl.DataFrame) -> pl.DataFrame:
    """Split each date into the numbers a, b and c. Where the month is `named`, it is b."""
    date = pl.col("date").str.replace(r"(\d)(st|nd|rd|th)\b", "$1").str.replace_all(r"[年月]| of | de ", "-")
    date = date.str.strip_suffix("日").str.strip_suffix(".")
    for spelling, full in (
        (r"^((?:19|20)\d\d)(\d\d)(\d\d)$", "${1}-${2}-${3}"),
        (r"^((?:19|20)\d\d)[-/]?(\d\d)$", "${1}-${2}-1"),
        (r"^(\d\d?)[-/](\d{4})$", "${2}-${1}-1"),
        (r"^((?:19|20)\d\d)$", "${1}-1-1"),
        (rf"^({MONTH}){_GAP}(\d\d?)[-/.,\s]+(\d\d|\d{{4}})$", "${2}-${1}-${3}"),
        (rf"^({MONTH}){_GAP}(\d\d|\d{{4}})$", "1-${1}-${2}"),
        (rf"^(\d{{4}}){_GAP}({MONTH})$", "${1}-${2}-1"),
        (r"^(\d\d?)(\p{L}+)(\d+)$", "${1}-${2}-${3}"),
    ):
        date = date.str.replace(spelling, full)
    outer = "[0-9]{4}|[0-9]{1,2}"
    three = rf"^(?<a>{outer})[-/.\s]+(?<b>[0-9]{{1,2}}|{MONTH})[-/.,\s]+(?<c>{outer})$"
    parts = parts.with_columns(date.str.extract_groups(three).alias("three")).unnest("three")
    month = pl.col("b").str.extract(f"^({'|'.join(MONTHS)})").replace_strict(MONTHS, default=None)
    return parts.with_columns(named=month.is_not_null(), b=pl.coalesce(month.cast(pl.String), "b"))


def _time_of_day() -> pl.Expr:
    def figure(name: str) -> pl.Expr:
        return pl.col(name).str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(0)

    half = pl.col("half")
    hours = pl.when(half.is_null()).then(figure("h")).otherwise(figure("h") % 12 + 12 * (half == "p"))
    offset = (figure("zh") + figure("zm") / 60) * pl.when(pl.col("sign") == "-").then(-1).otherwise(1)
    zone = pl.col("zone").replace_strict(_ZONES, default=0)
    offset = pl.when(pl.col("sign").is_null()).then(zone).otherwise(offset)
    seconds = (hours - offset) * 3600 + figure("m") * 60 + figure("s")
    valid = (figure("h") <= 24) & (figure("m") < 60) & (figure("s") < 61)
    return pl.when(valid).then(pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64)))


def _counted() -> pl.Expr:
    """Dates that are one number: Excel's days from 1950 to 2050, or Unix seconds or milliseconds."""
    number = pl.col("typed").str.replace(",", ".").cast(pl.Float64, strict=False)
    excel = (datetime(1970, 1, 1) - datetime(1899, 12, 30)).days
    seconds = pl.coalesce(
        pl.when(number.is_between(18264, 54789)).then(((number - excel) * 86400).round()),
        pl.when(number.is_between(2e8, 5e9)).then(number),
        pl.when(number.is_between(2e11, 5e12)).then(number / 1000),
    )
    return (seconds * 1e6).round().cast(pl.Int64).cast(_MOMENT)


def _orders(parts: pl.DataFrame, ledger: Ledger) -> dict[int, str]:
    """For each file with dates like 01/02/2020, the order that its dates, or the other files', prove."""
    a, b = pl.col("a").cast(pl.Int32), pl.col("b").cast(pl.Int32)
    open_ = parts.filter(~pl.col("named") & (pl.col("a").str.len_chars() <= 2))
    files = open_["file"].unique(maintain_order=True).to_list()
    if ledger.source.date_order or not files:
        ledger.date_order = ledger.source.date_order if files else ledger.date_order
        return dict.fromkeys(files, ledger.source.date_order or "")
    remedy = "Say which with --date-order dmy or --date-order mdy."
    proofs = {
        "dmy": open_.filter(a.is_between(13, 31), b <= 12),
        "mdy": open_.filter(b.is_between(13, 31), a <= 12),
    }
    proved = [order for order, proof in proofs.items() if len(proof)]
    if ledger.date_order and not proved:
        proved = [ledger.date_order]
    orders = {}
    for (file,), own in open_.group_by("file", maintain_order=True):
        found = {order: rows for order, proof in proofs.items() if len(rows := proof.filter(file=file))}
        if len(found) == 2:
            first, second = (rows.row(0, named=True) for rows in found.values())
            other = f"'{second['typed']}' on line {second['line']}"
            cause = f"'{first['typed']}' has the day first, but {other} has the month first"
            raise ledger.error(
                cause, f"{remedy} Dates that do not fit then go to quarantine.", file, first["line"]
            )
        if own["date"].str.contains(r"^([01]\d|2[0-7])-\d\d-([0-2]\d|3[01])$").all():
            cause = f"'{own['typed'][0]}' may have the year first or last"
            raise ledger.error(cause, "Say which with --date-order ymd, dmy or mdy.", file, own["line"][0])
        doubtful = own.filter(a != b, a <= 12, b <= 12, ~pl.col("date").str.contains(".", literal=True))
        if not found and len(proved) != 1 and len(doubtful):
            cause = (
                f"'{doubtful['typed'][0]}' may have the day or the month first, and no other date settles it"
            )
            raise ledger.error(cause, remedy, file, doubtful["line"][0])
        orders[file] = next(iter(found), proved[0] if len(proved) == 1 else "dmy")
    ledger.date_order = orders[files[0]]
    return orders
