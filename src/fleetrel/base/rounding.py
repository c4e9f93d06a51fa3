"""The interval in which a failure lies if its age was rounded to a step."""

import polars as pl

# For each way of rounding, how many steps below the written age the true one may lie.
STEPS_BELOW = {"up": 1.0, "nearest": 0.5, "down": 0.0}
IS_EXACT_FAILURE = (pl.col("lower") == pl.col("upper")).fill_null(False)
_DIGITS = 13  # the end of one interval must equal the start of the next, whatever the step


def widen_failures(lives: pl.DataFrame, rounded: str, step: pl.Expr) -> pl.DataFrame:
    """Make each failure at an exact age one within its interval. Rows with a null `step` are left alone."""
    start = (pl.col("lower") / step).round() - STEPS_BELOW[rounded]
    end = (
        pl.when(start == -1).then(1.0).otherwise(start + 1)
    )  # nothing is rounded up to 0: take the first step
    is_widened = IS_EXACT_FAILURE & step.is_not_null()
    lives = lives.with_columns(
        lower=pl.when(is_widened).then(pl.max_horizontal(start * step, "entry")).otherwise("lower"),
        upper=pl.when(is_widened).then(end * step).otherwise("upper"),
    )
    return lives.with_columns(pl.col("^(entry|lower|upper|recorded_age)$").round_sig_figs(_DIGITS))
