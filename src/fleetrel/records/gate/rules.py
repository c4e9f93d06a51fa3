"""A rule of the gate is declared once, as a value computed from each row and the range that it must lie in.

Polars applies it here, and Great Expectations in `gx_gate`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Rule:
    """A check on each row. With no bounds the value must not be null; with bounds, a null value passes.

    `name` goes into the JSON, and `reason` tells the user what is wrong with a row that breaks the rule.
    """

    name: str
    reason: str
    value: pl.Expr
    least: float | None = None
    most: float | None = None

    @property
    def is_bounded(self) -> bool:
        return self.least is not None or self.most is not None


# For each rule, the positions of the rows that break it.
Gate = Callable[[pl.DataFrame, Sequence[Rule]], list[pl.Series]]


def required_rule(name: str, reason: str, value: pl.Expr) -> Rule:
    """A rule that a row breaks when `value` is null."""
    return Rule(name, reason, pl.when(value.is_not_null()).then(1.0))


def forbidden_rule(name: str, reason: str, condition: pl.Expr) -> Rule:
    """A rule that a row breaks when `condition` is true."""
    return Rule(name, reason, condition, most=0)


def polars_gate(rows: pl.DataFrame, rules: Sequence[Rule]) -> list[pl.Series]:
    """For each rule, the positions of the rows that break it."""
    broken = rows.select(_breaks(rule).alias(str(index)) for index, rule in enumerate(rules))
    return [column.arg_true() for column in broken]


def _breaks(rule: Rule) -> pl.Expr:
    value = rule.value.cast(pl.Float64).fill_nan(None)
    if not rule.is_bounded:
        return value.is_null()
    below = [] if rule.least is None else [value < rule.least]
    above = [] if rule.most is None else [value > rule.most]
    return pl.any_horizontal(*below, *above)
