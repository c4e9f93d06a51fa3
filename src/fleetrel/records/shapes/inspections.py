"""The shape `inspections`: a row is so many units looked at once, of which so many had failed."""

import polars as pl

from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, required_rule
from fleetrel.records.question import Answer
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import AGE_GIVEN
from fleetrel.records.vocabulary.headers import SURE


def from_inspections(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make two lives of each row: the failures before the inspection, and the survivors at it."""
    inspected, failed, time = map(pl.col, ("inspected", "failed", "time"))
    rules = [
        AGE_GIVEN,
        required_rule("numbers_given", "the number inspected or failed is missing", inspected + failed),
        Rule("failed_within_inspected", "more failed than were inspected", inspected - failed, least=0),
    ]
    rows = ledger.check(rows, rules)
    _check_not_follow_up(rows, ledger)
    ledger.failure_definition = "the number found failed, at some age before the inspection"
    found = rows.with_columns(lower=0.0, upper=time, count=pl.col("count") * failed.cast(pl.Int64))
    survivors = pl.col("count") * (inspected - failed).cast(pl.Int64)
    sound = rows.with_columns(lower=time, upper=pl.lit(None, pl.Float64), count=survivors)
    return pl.concat([found, sound]).with_columns(entry=0.0)


def _check_not_follow_up(rows: pl.DataFrame, ledger: Ledger) -> None:
    """Stop where each inspection sees the survivors of the last: the same units would count at each."""
    last_survivors = (pl.col("inspected") - pl.col("failed")).shift().over(GROUP_COLUMNS, order_by="time")
    steps = rows.select(same=pl.col("inspected") == last_survivors)["same"].drop_nulls()
    if len(steps) < 2 or not steps.all() or not rows["failed"].sum():
        return
    cause = "each inspection seems to be of the survivors of the one before, so units would count twice"
    remedy = "Write such a follow-up as intervals: lower, upper and count, with a last row for the survivors."
    if not ledger.source.shape:
        answers = [Answer("they are different units", {"shape": "inspections"})]
        raise ledger.ask(cause, f"{remedy} If they are different units, give --shape inspections.", answers)
    ledger.warn(f"{cause.capitalize()}. {remedy}")


INSPECTIONS = ShapeSpec(
    name="inspections",
    summary="a row is so many units inspected, of which so many had failed",
    roles=("time", "inspected", "failed"),
    required=("time", "inspected", "failed"),
    fits=lambda columns: columns.match("inspected") == SURE,
    to_lives=from_inspections,
)
