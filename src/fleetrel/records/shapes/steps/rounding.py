"""--rounded: a failure whose age was rounded to a step becomes a failure within an interval."""

import polars as pl

from fleetrel.numerics.common_step import STEPS_BELOW, age_step
from fleetrel.records.gate.ledger import Ledger

_ENTRY, _LOWER, _UPPER = map(pl.col, ("entry", "lower", "upper"))
_IS_EXACT_FAILURE = (_LOWER == _UPPER).fill_null(False)
_HOW = {"up": "up", "nearest": "to the nearest step", "down": "down"}
_DIGITS = 13  # the end of one interval must equal the start of the next, whatever the step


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
    rows = rows.with_columns(recorded_age=pl.when(_UPPER.is_null() | _IS_EXACT_FAILURE).then(_LOWER))
    if rounded == "exact":
        return rows
    step = pl.lit(None, pl.Float64)
    for (unit,), ages in rows.select("time_unit", "lower", "upper").group_by(
        "time_unit", maintain_order=True
    ):
        if found := _step_of(ages, rounded, unit, ledger):
            step = pl.when(pl.col("time_unit").eq_missing(unit)).then(found).otherwise(step)
    start = (_LOWER / step).round() - STEPS_BELOW[rounded]
    # Nothing is rounded up to 0, so such a failure came within the first step.
    end = pl.when(start < -0.5).then(1.0).otherwise(start + 1)
    is_widened = _IS_EXACT_FAILURE & step.is_not_null()
    rows = rows.with_columns(
        lower=pl.when(is_widened).then(pl.max_horizontal(start * step, _ENTRY)).otherwise(_LOWER),
        upper=pl.when(is_widened).then(end * step).otherwise(_UPPER),
    )
    return rows.with_columns(pl.col("entry", "lower", "upper", "recorded_age").round_sig_figs(_DIGITS))


def _step_of(ages: pl.DataFrame, rounded: str, unit: str | None, ledger: Ledger) -> float | None:
    """Find the step of the ages in one unit, and say how they are read."""
    failures = ages.filter(_IS_EXACT_FAILURE)["lower"].to_numpy()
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
