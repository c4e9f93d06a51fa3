"""The declaration of a record shape."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

import polars as pl

from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.vocabulary.roles import ShapeTraits


@dataclass(frozen=True, kw_only=True)
class ShapeSpec(ShapeTraits):
    """Everything about one shape: its name and roles, how it is recognised, and how its rows become lives."""

    summary: str  # what a row is, in a few words
    # Takes rows with a column of values for each role. Gives rows with the columns of the table of lives.
    to_lives: Callable[[pl.DataFrame, Ledger], pl.DataFrame]
    # What must hold, besides a column for each required role, for the shape to be recognised.
    fits: Callable[[ColumnMatcher], bool] = lambda columns: True
    recognised_without: tuple[str, ...] = ()  # required roles that `fits` looks for by itself
    # Whether the table has this shape, whatever else may fit.
    is_unmistakable: Callable[[ColumnMatcher], bool] = lambda columns: False
    # Whether the shape fits only because one of its rivals, the other shapes that fit, does.
    yields_to_rival: Callable[[ColumnMatcher, Collection[str]], bool] = lambda columns, rivals: False
    # Checks the roles of a file of records, and may add to them.
    review_roles: Callable[[ColumnMatcher, dict[str, int], Ledger], None] = lambda columns, roles, ledger: (
        None
    )
    # Columns for its roles, chosen by their content, to offer when the headers are not recognised.
    propose: Callable[[ColumnContent], Iterable[Mapping[str, int | None]]] = lambda content: ()
