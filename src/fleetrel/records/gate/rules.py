"""A rule of the gate is declared once, as a figure of each row and the range that it must lie in.

Polars applies it here, and Great Expectations in `gx_gate`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class Rule:
    """With no bounds the figure must be there. With bounds, a row that has no figure passes."""

    name: str
    reason: str
    figure: pl.Expr
    least: float | None = None
    most: float | None = None

    @property
    def is_bounded(self) -> bool:
        return self.least is not None or self.most is not None


# For each rule, the positions of the rows that break it.
Gate = Callable[[pl.DataFrame, Sequence[Rule]], list[pl.Series]]


def present(name: str, reason: str, value: pl.Expr) -> Rule:
    return Rule(name, reason, pl.when(value.is_not_null()).then(1.0))


def never(name: str, reason: str, condition: pl.Expr) -> Rule:
    return Rule(name, reason, condition, most=0)


def polars_gate(rows: pl.DataFrame, rules: Sequence[Rule]) -> list[pl.Series]:
    return [rows.select(_breaks(rule).arg_true()).to_series() for rule in rules]


def _breaks(rule: Rule) -> pl.Expr:
    figure = rule.figure.cast(pl.Float64).fill_nan(None)
    if not rule.is_bounded:
        return figure.is_null()
    below = [] if rule.least is None else [figure < rule.least]
    above = [] if rule.most is None else [figure > rule.most]
    return pl.any_horizontal(*below, *above)
