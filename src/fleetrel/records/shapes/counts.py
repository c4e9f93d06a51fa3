"""The shape `counts`: a row is so many failures in so much time, at ages that nobody knows."""

from collections.abc import Iterator

import polars as pl

from fleetrel.base.history import conform_history
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.gate.rules import forbidden_rule, required_rule
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import id_role
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.shapes.steps.false_ages import counts_repairs, has_other_status
from fleetrel.records.vocabulary.headers import SURE
from fleetrel.records.vocabulary.roles import AMOUNT_ROLES, has_id

_EXPOSURE, _FAILED = pl.col("exposure"), pl.col("failed")


def from_counts(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Share each row's time equally among its failures.

    That is exact for the exponential law, and no other.
    """
    ledger.failure_definition = "the number failed in each row"
    if empty := rows["failed"].null_count():
        ledger.warn(f"Rows with an empty count ({empty:,}) were taken to have had no failure.")
    rules = [
        required_rule("exposure_given", "the exposure is missing", _EXPOSURE),
        forbidden_rule("failures_in_time", "it has failures in no time", (_EXPOSURE == 0) & (_FAILED > 0)),
    ]
    rows = ledger.check(rows.with_columns(_FAILED.fill_null(0).cast(pl.Int64)), rules)
    role = id_role(rows, "serial")
    rows = rows.with_columns(unit=pl.col(role) if role else pl.lit(None, pl.String), entry=0.0, counted=True)
    rows = _each_time_once(rows, ledger)
    _enter_history(rows, ledger)
    failures = rows.filter(_FAILED > 0).with_columns(
        lower=_EXPOSURE / _FAILED, upper=_EXPOSURE / _FAILED, count=_FAILED, in_service=False
    )
    # A named unit is taken to be in service at the end of its last row. A row with no name may be a whole
    # fleet.
    in_service = pl.col("unit").is_not_null() & pl.struct(*GROUP_COLUMNS, "unit").is_last_distinct()
    rest = rows.with_columns(
        lower=pl.when(_FAILED == 0).then(_EXPOSURE).otherwise(0.0),
        upper=pl.lit(None, pl.Float64),
        in_service=in_service,
    )
    return pl.concat([failures, rest.filter((_FAILED == 0) | pl.col("in_service"))], how="diagonal")


def _each_time_once(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Rows of one unit with the same exposure and different modes are about the same time, and share it."""
    if "mode" not in rows.columns:
        return rows
    keys = [*GROUP_COLUMNS, "unit", "exposure"]
    by_mode = (
        pl.col("unit").is_not_null() & (pl.len().over(keys) > 1) & pl.col("mode").is_unique().all().over(keys)
    )
    if not rows.select(by_mode.any()).item():
        return rows
    ledger.note(
        "Rows of one unit with the same exposure and different modes were taken to cover the same time."
    )
    return rows.with_columns(
        exposure=pl.when(by_mode).then(_EXPOSURE / pl.len().over(keys)).otherwise(_EXPOSURE)
    )


def _enter_history(rows: pl.DataFrame, ledger: Ledger) -> None:
    # A row with no failure has nothing but planned work to spend time or money on.
    has_amount = pl.any_horizontal(False, pl.col("^(cost|downtime_hours)$") != 0)
    events = rows.filter((_FAILED > 0) | has_amount).with_columns(count=_FAILED, failed=_FAILED > 0)
    if "downtime_hours" in rows.columns:
        events = events.with_columns(repair_hours="downtime_hours")
    ledger.history = conform_history(events, rows.with_columns(time=_EXPOSURE, includes_stops=False))


def _review_roles(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    if not has_id(roles) and "unit" not in ledger.source.map:
        content = ColumnContent(columns)
        for column in [column for column in content.labels if column not in roles.values()][:1]:
            header = columns.table.headers[column]
            ledger.note(f"The rows name no unit. If '{header}' does, give --map 'unit={header}'.")


def _fits(columns: ColumnMatcher) -> bool:
    is_named = columns.match("exposure") == SURE and not has_other_status(columns)
    return is_named or ("time" not in columns.given and counts_repairs(columns))


def _propose(content: ColumnContent) -> Iterator[dict[str, int | None]]:
    for failed in content.counts[:1]:
        for exposure in [column for column in content.numbers if column != failed][:1]:
            roles: dict[str, int | None] = {"exposure": exposure, "failed": failed}
            yield roles | {"unit": content.labels[0]} if content.labels else roles


COUNTS = ShapeSpec(
    name="counts",
    summary="a row is so many failures in so much time",
    roles=("exposure", "failed", *AMOUNT_ROLES),
    required=("exposure", "failed"),
    fits=_fits,
    review_roles=_review_roles,
    propose=_propose,
    to_lives=from_counts,
)
