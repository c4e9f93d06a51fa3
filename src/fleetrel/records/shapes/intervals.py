"""The shape `intervals`: a row is a failure between two ages."""

import polars as pl

from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import Rule, forbidden_rule, required_rule
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.age_rows import finish_age_rows, with_entry
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN

_STATUS, _LOWER, _UPPER = map(pl.col, ("status", "lower", "upper"))


def from_intervals(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Turn pairs of ages into lives. A status overrules what the ages alone would say."""
    rules = [required_rule("age_given", "the age is missing", pl.coalesce(_LOWER, _UPPER))]
    lower, upper = pl.coalesce(_LOWER, "entry"), _UPPER
    if "status" in rows.columns:
        reason = "the status says failed, but there is no upper age"
        no_upper = IS_FAILURE & _UPPER.is_null() & (_STATUS != "left")
        rules += [STATUS_KNOWN, forbidden_rule("failure_has_upper", reason, no_upper)]
        lower = pl.coalesce(
            pl.when(_STATUS == "left").then("entry"),
            pl.when(_STATUS == "right").then(pl.coalesce(_LOWER, _UPPER)),
            pl.when(IS_FAILURE).then(lower),
            pl.max_horizontal(_LOWER, _UPPER),  # a survivor was working at the later age, as in Weibull++
        )
        upper = pl.when(_STATUS == "left").then(pl.coalesce(_UPPER, _LOWER)).when(IS_FAILURE).then(_UPPER)
    elif "failed" not in rows.columns:
        ledger.failure_definition = "a row with an upper age"
    rows = ledger.check(with_entry(rows), rules).with_columns(lower=lower, upper=upper)
    in_order = Rule("ages_in_order", "the upper age is below the lower", _UPPER - _LOWER, least=0)
    return finish_age_rows(ledger.check(rows, [in_order]), ledger)


INTERVALS = ShapeSpec(
    name="intervals",
    summary="a row is a failure between two ages",
    roles=("lower", "upper", "status", "entry", "failed", "suspended"),
    required=("lower", "upper"),
    status_words={"l": "left", "i": "interval"},
    yields_to_rival=lambda columns, rivals: "outages" in rivals,
    to_lives=from_intervals,
)
