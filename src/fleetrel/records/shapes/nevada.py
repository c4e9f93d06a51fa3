"""The shape `nevada`: a warranty chart, with a row for each shipment and a column for each period."""

import math
from datetime import datetime

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.base.units import conversion_factor
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import AFTER_OBSERVATION, Ledger
from fleetrel.records.gate.rules import forbidden_rule, required_rule
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import (
    BEFORE_OBSERVATION,
    DATE_GIVEN,
    OLDER_EXPORT,
    calendar_unit,
)
from fleetrel.records.values.dates import parse_dates
from fleetrel.records.values.window import end_of_observation, observed_from
from fleetrel.records.vocabulary.cells import is_date
from fleetrel.records.vocabulary.headers import SURE
from fleetrel.records.vocabulary.roles import AMOUNT_ROLES, RETURNS_PREFIX

_DATE, _PERIOD, _COUNT, _SHIPPED = map(pl.col, ("date", "period", "count", "shipped"))
_SHORTEST_MONTH = 28  # days


def _add_chart_roles(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    """Add the periods to `roles`. The shipment's date and size need no header, being the columns before."""
    table, headers = columns.table, columns.table.headers
    periods = [column for column, header in enumerate(headers) if is_date(header) or header.isdecimal()]
    if not periods:
        remedy = "Head each column of returns with its month, such as 2024-07, or with the months in service."
        raise table.ask("no column is headed by a period", remedy)
    for role, kind in (("date", "date"), ("shipped", "number")):
        if role in roles:
            continue
        free = [
            column
            for column in range(periods[0])
            if column not in roles.values() and table.kind(column) == kind
        ]
        if len(free) != 1:
            raise table.ask(
                f"no one column was recognised as the {kind} shipped", f"Name it with --map {role}=COLUMN."
            )
        roles[role] = free[0]
    if len({headers[column] for column in periods}) < len(periods):
        raise table.ask("two columns are headed by the same period", "Add them up.")
    roles |= {RETURNS_PREFIX + headers[column]: column for column in periods}


def from_nevada(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make failures of each shipment's returns, and suspensions of the rest at its last period."""
    ledger.failure_definition = "a return, at the age in whole periods since the shipment"
    cells = [name for name in rows.columns if name.startswith(RETURNS_PREFIX)]
    rules = [
        DATE_GIVEN,
        required_rule("shipped_given", "the number shipped is missing", _SHIPPED),
        forbidden_rule(
            "returns_within_shipped", "more came back than were shipped", pl.sum_horizontal(cells) > _SHIPPED
        ),
    ]
    rows = ledger.check(rows, rules).drop("count").with_row_index("row")
    rows, returns, monthly = _list_returns(rows, cells, ledger)
    shipments, returns = _in_window(rows.drop(cells), returns, ledger)
    failures = shipments.join(
        returns.select("row", "count", ended="period"), on="row", maintain_order="left_right"
    )
    survivors = shipments.with_columns(
        count=_SHIPPED - pl.col("returned").fill_null(0), ended="until", failed=False
    )
    period_unit = "months" if monthly else "days"
    unit = calendar_unit(ledger, period_unit)

    if monthly:
        ledger.age_step = _months_between_columns(returns) * conversion_factor(period_unit, unit) or None

    def age_at(date: pl.Expr) -> pl.Expr:
        periods = _month_number(date) - _month_number(_DATE) if monthly else (date - _DATE).dt.total_days()
        return periods * conversion_factor(period_unit, unit)

    lives = pl.concat([failures.with_columns(failed=True), survivors], how="diagonal").with_columns(
        _COUNT.cast(pl.Int64),
        entry=age_at(pl.col("entered")),
        lower=age_at(pl.col("ended")),
        time_unit=pl.lit(unit),
    )
    lives = lives.filter(~pl.col("failed") | (pl.col("lower") > pl.col("entry")) | (pl.col("entry") == 0))
    return lives.with_columns(upper=pl.when("failed").then("lower"))


def _in_window(
    shipments: pl.DataFrame, returns: pl.DataFrame, ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The shipments and returns within the window. Each shipment gains `entered`, `until` and `returned`."""
    too_early = pl.col("row").is_in(returns.filter(_COUNT > 0, _PERIOD < _DATE)["row"].implode())
    rule = forbidden_rule("returned_after_shipped", "a return is dated before the shipment", too_early)
    shipments = ledger.check(shipments, [rule])
    as_of = end_of_observation(returns["period"], ledger)
    shipments = ledger.drop(shipments, as_of < _DATE, AFTER_OBSERVATION)
    ledger.leave_out(
        int(returns.filter(as_of < _PERIOD)["count"].sum()), "returns after the end of observation"
    )
    returns = returns.filter(as_of >= _PERIOD)
    watched = returns.group_by("row").agg(until=_PERIOD.max(), returned=_COUNT.sum())
    shipments = shipments.join(watched, on="row", how="left", maintain_order="left")
    shipments = shipments.with_columns(until=pl.max_horizontal("until", "date"), entered=_DATE)
    if shipments["file"].n_unique() > 1:
        latest = pl.col("file").sort_by("until", "file").last().over(*GROUP_COLUMNS, "date")
        shipments = ledger.drop(shipments, pl.col("file") != latest, OLDER_EXPORT)
    if start := observed_from(ledger):
        shipments = ledger.drop(shipments, (pl.col("until") <= start) & (start > _DATE), BEFORE_OBSERVATION)
        shipments = shipments.with_columns(entered=pl.max_horizontal(_DATE, pl.lit(start)))
        returns = returns.filter((start < _PERIOD) | (start <= _DATE))
    return shipments, returns


def _months_between_columns(returns: pl.DataFrame) -> int:
    """The greatest number of months of which every age in the chart is a multiple, such as 3 for quarters."""
    return math.gcd(*returns.select((_month_number(_PERIOD) - _month_number(_DATE)).unique()).to_series())


def _month_number(date: pl.Expr) -> pl.Expr:
    return date.dt.year() * 12 + date.dt.month()


def _list_returns(
    rows: pl.DataFrame, cells: list[str], ledger: Ledger
) -> tuple[pl.DataFrame, pl.DataFrame, bool]:
    """Return the shipments, the `period` and `count` of each watched cell, and whether these are months."""
    typed = [
        (i, h) for i, file in enumerate(ledger.files) for role, h in file.columns.items() if role in cells
    ]
    headers = pl.DataFrame(typed, {"file": pl.UInt32, "typed": pl.String}, orient="row")
    returns = rows.unpivot(cells, index=["row", "file", "date"], variable_name="typed", value_name="count")
    returns = returns.with_columns(pl.col("typed").str.strip_prefix(RETURNS_PREFIX))
    if headers["typed"].str.contains("^[0-9]{1,3}$").all():
        ledger.note("The columns are months in service; a shipment is watched up to its last filled cell.")
        return (
            rows,
            returns.drop_nulls("count").with_columns(period=_DATE.dt.offset_by(pl.col("typed") + "mo")),
            True,
        )
    headers = parse_dates(headers.with_columns(line=pl.lit(None, pl.UInt32)), ledger).rename(
        {"value": "period"}
    )
    if len(unread := headers.filter(_PERIOD.is_null())):
        raise ledger.error(
            f"the header '{unread['typed'][0]}' is not a date", "Write it like 2024-07.", unread["file"][0]
        )
    returns = returns.join(headers.drop("line"), on=["file", "typed"], maintain_order="left")
    returns = _drop_future_periods(returns, ledger).with_columns(_COUNT.fill_null(0))
    periods = headers.select(_PERIOD.unique().sort())
    a_month_apart = _month_number(_PERIOD).is_unique() & (_PERIOD.diff().dt.total_days() >= _SHORTEST_MONTH)
    if not periods.select(a_month_apart.all()).item():
        return rows, returns, False
    returns = returns.with_columns(pl.col("date", "period").dt.truncate("1mo"))
    return rows.with_columns(_DATE.dt.truncate("1mo")), returns, True


def _drop_future_periods(returns: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Drop the empty columns made ready for periods still to come, which would age every survivor."""
    last_filled = returns.filter(_COUNT.is_not_null())["period"].max()
    if ledger.source.as_of or not isinstance(last_filled, datetime) or last_filled == returns["period"].max():
        return returns
    ledger.warn(
        f"The columns after {last_filled:%Y-%m-%d} are empty, and were taken as yet to come. "
        "If they had no returns, give --as-of."
    )
    return returns.filter(last_filled >= _PERIOD)


def _has_period_headers(columns: ColumnMatcher) -> bool:
    headers = columns.table.headers
    return sum(map(is_date, headers)) >= 2 or (columns.match("shipped") == SURE and "1" in headers)


NEVADA = ShapeSpec(
    name="nevada",
    summary="a row is a shipment with its returns",
    roles=("date", "shipped", *AMOUNT_ROLES),
    required=(),
    default_rounding="up",
    fits=_has_period_headers,
    is_unmistakable=_has_period_headers,
    review_roles=_add_chart_roles,
    to_lives=from_nevada,
)
