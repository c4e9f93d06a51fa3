"""Units that have left service. They stay in the fits, but are not forecast, and each is counted."""

import polars as pl

from fleetrel.records.gate.ledger import Ledger

MARKED_AS_GONE = "units marked as removed, retired or the like"


def take_out_of_service(rows: pl.DataFrame, has_left: pl.Expr, why: str, ledger: Ledger) -> pl.DataFrame:
    """Clear `in_service` where `has_left` holds, and count those units in the ledger under `why`."""
    in_service = pl.col("in_service") if "in_service" in rows.columns else pl.col("upper").is_null()
    is_leaving = in_service & has_left.fill_null(False)
    # In a log a unit has a row for each of its components.
    units = pl.struct("fleet", "unit").filter(is_leaving).n_unique() if ledger.shape.is_log else None
    if count := rows.select(pl.col("count").filter(is_leaving).sum() if units is None else units).item():
        ledger.not_in_service[why] = ledger.not_in_service.get(why, 0) + count
    return rows.with_columns(in_service=in_service & ~is_leaving)


def without_marked_units(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Take out of service the units that a service status, or a register's date, says have left."""
    if "has_left" not in rows.columns:
        return rows
    has_left = pl.col("has_left")
    if "removed" in rows.columns and ledger.as_of:  # the mark may be of a later day than --as-of
        has_left &= (pl.col("removed") <= ledger.as_of).fill_null(True)
    if ledger.shape.is_log and rows.select((has_left & pl.col("in_service")).any()).item():
        ledger.warn(
            "Some units are marked as out of service, but with no date, so the fits take them to have run on "
            "without failure. Give the dates in the register, with --map removed=COLUMN."
        )
    return take_out_of_service(rows, has_left, MARKED_AS_GONE, ledger)
