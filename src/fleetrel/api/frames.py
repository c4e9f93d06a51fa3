"""A caller's polars or pandas frame, checked and turned into lives."""

from typing import Any

import polars as pl

from fleetrel.base.errors import InputError

_NUMBERS = ("time", "lower", "upper", "entry", "count")
_LABELS = ("fleet", "component", "mode", "batch")


def lives_of(frame: Any) -> pl.DataFrame:
    """The labels as given, and `entry`, `lower`, `upper` and `count` as the table of lives has them."""
    table = _typed(_as_polars(frame))
    given = set(table.columns)
    defaults = {"fleet": "all", "component": "all", "entry": 0.0, "count": 1.0}
    _check(table)
    table = table.with_columns(
        **{name: pl.lit(value) for name, value in defaults.items() if name not in given}
    )
    if "time" in given:
        table = table.with_columns(lower="time", upper=pl.when(pl.col("failed") == 1).then("time"))
    else:
        failed = pl.col("upper").is_finite()
        table = table.with_columns(pl.col("lower").fill_null(pl.col("entry")), pl.when(failed).then("upper"))
    if "count" in given:
        table = table.filter(pl.col("count") > 0)
    if table["upper"].min() == 0:
        # A failure at age 0 is a failure before the smallest positive age.
        ages = pl.concat([table["lower"], table["upper"]])
        if (smallest := ages.filter(ages > 0).min()) is None:
            raise InputError("every age is 0", "Give the ages in a finer unit.")
        table = table.with_columns(pl.col("upper").replace(0.0, smallest))
    return table.drop("time", "failed", strict=False)


def _as_polars(frame: Any) -> pl.DataFrame:
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, pl.DataFrame) and not type(frame).__module__.startswith("pandas"):
        raise InputError(f"a {type(frame).__name__} is not a frame", "Pass a polars or pandas DataFrame.")
    names = list(getattr(frame, "columns", ()))
    intervals = "time" not in names and ("lower" in names or "upper" in names)
    needed = ("lower", "upper") if intervals else ("time", "failed")
    for name in needed:
        if name not in names:
            found = ", ".join(map(str, names[:30])) or "none"
            remedy = "Give `time` and `failed`, or `lower` and `upper`."
            raise InputError(f"the frame has no column '{name}'; its columns are: {found}", remedy)
    used = frame[[name for name in (*needed, "entry", "count", *_LABELS) if name in names]]
    if isinstance(used, pl.DataFrame):
        return used
    try:
        return pl.from_pandas(used)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the frame cannot be read: {error}", "Give each column values of one type."
        ) from None


def _typed(table: pl.DataFrame) -> pl.DataFrame:
    numbers = [name for name in (*_NUMBERS, "failed") if name in table.columns]
    for name in numbers:
        kind = table.schema[name]
        if not (kind.is_numeric() or kind == pl.Null or (name == "failed" and kind == pl.Boolean)):
            wanted = "True or 1 for a failure and False or 0 otherwise" if name == "failed" else "numbers"
            raise InputError(f"column '{name}' holds {kind} values", f"Give it {wanted}.")
    table = table.cast({name: pl.Float64 for name in numbers if table.schema[name] != pl.Boolean})
    return table.with_columns(pl.col(name).fill_nan(None) for name in ("lower", "upper") if name in numbers)


def _check(table: pl.DataFrame) -> None:
    def age(name: str) -> pl.Expr:
        return pl.col(name).is_finite() & (pl.col(name) >= 0)

    time, failed, lower, upper, entry, count = map(
        pl.col, ("time", "failed", "lower", "upper", "entry", "count")
    )
    rules = {
        "'fleet' is missing": pl.col("fleet").is_not_null(),
        "'component' is missing": pl.col("component").is_not_null(),
        "'time' is missing, negative or infinite": age("time"),
        "'failed' is neither 1 nor 0": (failed == 1) | (failed == 0),
        "'entry' is missing, negative or infinite": age("entry"),
        "'count' is not a whole number from 0 up": age("count") & (count == count.round()),
        "'lower' is negative or infinite, or both bounds are missing": age("lower").fill_null(
            upper.is_finite()
        ),
        "'upper' is below 'lower'": (upper >= lower.fill_null(0)).fill_null(True),
        "'time' is before 'entry', or is a failure at it": (time > entry)
        | ((time == entry) & ((failed == 0) | (time == 0))),
        "'lower' is before 'entry'": (lower >= entry).fill_null(True),
        "'upper' is not after 'entry'": ((upper > entry) | (entry == 0)).fill_null(True),
    }
    kept = {cause: rule for cause, rule in rules.items() if set(rule.meta.root_names()) <= set(table.columns)}
    for broken in table.select(**{cause: ~rule.fill_null(False) for cause, rule in kept.items()}):
        if broken.any():
            rows = broken.arg_true()
            where = f"row {rows[0]} (counting from 0)" + (
                f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
            )
            raise InputError(f"{broken.name} in {where}", "Correct or drop those rows.")
