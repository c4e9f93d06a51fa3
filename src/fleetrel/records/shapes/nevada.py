"""A warranty chart: a row for each shipment, and a column for the returns of each period."""

from datetime import datetime

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import GROUP
from fleetrel.base.units import conversion
from fleetrel.records.columns.cell_kinds import is_period, kind_of
from fleetrel.records.formats.table import Table
from fleetrel.records.gate.ledger import LATER, Ledger
from fleetrel.records.gate.rules import never, present
from fleetrel.records.shapes.common import (
    DATE_GIVEN,
    EARLIER,
    OLDER_EXPORT,
    calendar_unit,
)
from fleetrel.records.values.dates import parse_dates
from fleetrel.records.values.window import end_of_observation, observed_from

RETURNS = "returns:"  # the prefix of a period's column, before its header
_DATE, _PERIOD, _COUNT, _SHIPPED = map(pl.col, ("date", "period", "count", "shipped"))


def chart_roles(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Add the periods; the shipment's date and size need no header, being the columns before them."""
    headers = table.headers
    periods = [i for i, header in enumerate(headers) if is_period(header) or header.isdecimal()]
    if not periods:
        remedy = "Head each column of returns with its month, such as 2024-07, or with the months in service."
        raise InputError("no column is headed by a period", remedy, line=table.header_line)
    roles = dict(roles)
    for role, kind in (("date", "date"), ("shipped", "number")):
        free = [i for i in range(periods[0]) if i not in roles.values() and kind_of(table.sample(i)) == kind]
        if role not in roles and len(free) != 1:
            cause = f"no one column was recognised as the {kind} shipped"
            raise InputError(cause, f"Name it with --map {role}=COLUMN.", line=table.header_line)
        roles.setdefault(role, free[0] if free else 0)
    if len({headers[i] for i in periods}) < len(periods):
        raise InputError("two columns are headed by the same period", "Add them up.", line=table.header_line)
    return roles | {RETURNS + headers[i]: i for i in periods}


def from_nevada(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    ledger.failure = "a return, at the age in whole periods since the shipment"
    cells = [name for name in rows.columns if name.startswith(RETURNS)]
    rules = [
        DATE_GIVEN,
        present("shipped_given", "the number shipped is missing", _SHIPPED),
        never(
            "returns_within_shipped", "more came back than were shipped", pl.sum_horizontal(cells) > _SHIPPED
        ),
    ]
    rows = ledger.check(rows, rules).drop("count").with_row_index("row")
    rows, returns, monthly = _returns(rows, cells, ledger)
    early = returns.filter(_COUNT > 0, _PERIOD < _DATE)["row"].implode()
    rows = ledger.check(
        rows,
        [
            never(
                "returned_after_shipped", "a return is dated before the shipment", pl.col("row").is_in(early)
            )
        ],
    )
    as_of = end_of_observation(returns["period"], ledger)
    rows = ledger.drop(rows, as_of < _DATE, LATER)
    ledger.leave_out(
        int(returns.filter(as_of < _PERIOD)["count"].sum()), "returns after the end of observation"
    )
    returns = returns.filter(as_of >= _PERIOD)
    watched = returns.group_by("row").agg(until=_PERIOD.max(), back=_COUNT.sum())
    rows = rows.drop(cells).join(watched, on="row", how="left", maintain_order="left")
    rows = rows.with_columns(until=pl.max_horizontal("until", "date"))
    if rows["file"].n_unique() > 1:
        latest = pl.col("file").sort_by("until", "file").last().over(*GROUP, "date")
        rows = ledger.drop(rows, pl.col("file") != latest, OLDER_EXPORT)
    entered = _DATE
    if start := observed_from(ledger):
        rows = ledger.drop(rows, (pl.col("until") <= start) & (start > _DATE), EARLIER)
        entered = pl.max_horizontal(_DATE, pl.lit(start))
        returns = returns.filter((start < _PERIOD) | (start <= _DATE))
    failures = rows.join(
        returns.select("row", "count", ended="period"), on="row", maintain_order="left_right"
    ).with_columns(failed=True)
    survivors = rows.with_columns(count=_SHIPPED - pl.col("back").fill_null(0), ended="until", failed=False)
    base = "months" if monthly else "days"
    unit = calendar_unit(ledger, base)

    def age(end: pl.Expr) -> pl.Expr:
        return (_month(end) - _month(_DATE) if monthly else (end - _DATE).dt.total_days()) * conversion(
            base, unit
        )

    lives = pl.concat([failures, survivors], how="diagonal").with_columns(
        _COUNT.cast(pl.Int64),
        entered=entered,
        entry=age(entered),
        lower=age(pl.col("ended")),
        time_unit=pl.lit(unit),
    )
    lives = lives.filter(~pl.col("failed") | (pl.col("lower") > pl.col("entry")) | (pl.col("entry") == 0))
    return lives.with_columns(upper=pl.when("failed").then("lower"))


def _month(date: pl.Expr) -> pl.Expr:
    return date.dt.year() * 12 + date.dt.month()


def _returns(rows: pl.DataFrame, cells: list[str], ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame, bool]:
    """The shipments; a row for each watched cell, with its period; and whether the periods are months."""
    heads = pl.DataFrame(
        [
            (index, header)
            for index, file in enumerate(ledger.files)
            for role, header in file.columns.items()
            if role.startswith(RETURNS)
        ],
        schema={"file": pl.UInt32, "typed": pl.String},
        orient="row",
    ).with_columns(line=pl.lit(None, pl.UInt32))
    long = rows.unpivot(cells, index=["row", "file", "date"], variable_name="typed", value_name="count")
    long = long.with_columns(pl.col("typed").str.strip_prefix(RETURNS))
    if heads["typed"].str.contains("^[0-9]{1,3}$").all():
        # Headed by months in service: a row is watched as far as it is filled in.
        period = _DATE.dt.offset_by(pl.col("typed") + "mo")
        long = long.drop_nulls("count").with_columns(period=period)
        ledger.note("The columns are months in service; a shipment is watched up to its last filled cell.")
        return rows, long, True
    heads = parse_dates(heads, ledger).rename({"value": "period"})
    for file, typed in heads.filter(_PERIOD.is_null()).select("file", "typed").head(1).rows():
        raise ledger.error(f"the header '{typed}' is not a date", "Write it like 2024-07.", file)
    long = long.join(heads.drop("line"), on=["file", "typed"], maintain_order="left")
    # Columns made ready for periods still to come would age every survivor.
    filled = long.filter(_COUNT.is_not_null())["period"].max()
    if (
        isinstance(filled, datetime)
        and not ledger.source.as_of
        and long.select((filled < _PERIOD).any()).item()
    ):
        ledger.warn(
            f"The columns after {filled:%Y-%m-%d} are empty, and were taken as yet to come. "
            "If they had no returns, give --as-of."
        )
        long = long.filter(filled >= _PERIOD)
    months = heads.select(
        _month(_PERIOD).n_unique() == _PERIOD.n_unique(),
        step=_PERIOD.unique().sort().diff().min().dt.total_days(),
    )
    monthly = months["period"][0] and (months["step"][0] or 28) >= 28
    if monthly:
        rows = rows.with_columns(_DATE.dt.truncate("1mo"))
        long = long.with_columns(pl.col("date", "period").dt.truncate("1mo"))
    return rows, long.with_columns(_COUNT.fill_null(0)), monthly
