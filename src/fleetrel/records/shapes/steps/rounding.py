"""--rounded: a failure whose age was rounded to a step becomes a failure within an interval."""

import polars as pl

from fleetrel.base.rounding import IS_EXACT_FAILURE, STEPS_BELOW, widen_failures
from fleetrel.numerics.common_step import age_step
from fleetrel.records.gate.ledger import Ledger

_LOWER, _UPPER = map(pl.col, ("lower", "upper"))
_HOW = {"up": "up", "nearest": "to the nearest step", "down": "down"}


def apply_rounding(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Widen the failures at an exact age as --rounded says, and keep each age as written in `recorded_age`.

    All the source's ages in one time unit share a step.
    """
    rounded = ledger.source.rounded or ledger.shape.default_rounding
    if rounded is None or rows.is_empty():
        return rows
    if "exposure" in ledger.shape.roles or "inspected" in ledger.shape.roles:
        ledger.warn("These records give no age at failure, so --rounded does not apply to them.")
        return rows
    rows = rows.with_columns(recorded_age=pl.when(_UPPER.is_null() | IS_EXACT_FAILURE).then(_LOWER))
    if rounded == "exact":
        return rows
    step = pl.lit(None, pl.Float64)
    for (unit,), ages in rows.select("time_unit", "lower", "upper").group_by(
        "time_unit", maintain_order=True
    ):
        if found := _step_of(ages, rounded, unit, ledger):
            step = pl.when(pl.col("time_unit").eq_missing(unit)).then(found).otherwise(step)
    return widen_failures(rows, rounded, step)


def _step_of(ages: pl.DataFrame, rounded: str, unit: str | None, ledger: Ledger) -> float | None:
    """Find the step of the ages in one unit, and say how they are read."""
    failures = ages.filter(IS_EXACT_FAILURE)["lower"].to_numpy()
    if not len(failures):
        return None
    step = ledger.age_step or age_step(failures, ages.filter(_UPPER.is_null())["lower"].to_numpy())
    if step is None:
        ledger.warn("The ages are not multiples of any step, so they were taken as exact despite --rounded.")
        return None
    if rounded == "up" and not failures.all():
        ledger.warn(
            "Some failures are at age 0, to which nothing is rounded up, and were put within the first step. "
            "If ages are steps completed, give --rounded down; if calendar periods, --rounded nearest."
        )
    start = (3 - STEPS_BELOW[rounded]) * step
    size = f"1 {unit.removesuffix('s')}" if unit and step == 1 else f"{step:.6g} {unit or ''}".strip()
    ledger.note(
        f"Ages are taken as rounded {_HOW[rounded]}, in steps of {size}: a failure "
        f"at {3 * step:.6g} came between {start:.6g} and {start + step:.6g}. See --rounded."
    )
    return step
