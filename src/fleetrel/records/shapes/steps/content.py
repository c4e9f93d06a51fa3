"""What each column could be by its content alone, from which a question proposes readings."""

import re
from collections.abc import Mapping
from functools import cached_property
from itertools import permutations

from fleetrel.records.columns.lookup import never_repeats
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.shapes.steps.spans import may_be_outages, measure_spans
from fleetrel.records.vocabulary.cells import is_calendar_years, is_row_numbering, plain_value
from fleetrel.records.vocabulary.headers import (
    SURE,
    match_header,
    names_equipment,
    names_record,
    names_work_type,
)
from fleetrel.records.vocabulary.status_words import status_meaning
from fleetrel.records.vocabulary.word_lists import plain_name, word_table

_MAX_CATEGORIES = 12
_MAX_NAME = 40  # characters; longer cells are free text


class ColumnContent:
    """The columns of a table by what they hold, the likeliest of each kind first."""

    def __init__(self, columns: ColumnMatcher) -> None:
        self.columns, self.table = columns, columns.table
        self.usable = [*columns.given.values(), *columns.free]

    @cached_property
    def dates(self) -> list[int]:
        years = [column for column in self._of_kind("number") if is_calendar_years(self.table.sample(column))]
        return self._named_first([*self._of_kind("date"), *years], "start", "date", "installed")

    @cached_property
    def numbers(self) -> list[int]:
        """The columns that could hold ages: not years, flags or the numbers of records."""
        found = [
            column
            for column in self._of_kind("number")
            if (column not in self.dates or match_header(self.table.headers[column], "time") == SURE)
            and len(set(self.table.sample(column))) > 2
            and not is_row_numbering(self.table.sample(column))
            and not self._is_named(column, "cost", "unit", "serial")
            and not names_record(self.table.headers[column])
        ]
        return self._named_first(found, "time", "exposure")

    @cached_property
    def lengths(self) -> list[int]:
        """The columns whose header or spelling says that they hold lengths of time."""
        named = [column for column in self._of_kind("number", "clock") if self._is_named(column, "downtime")]
        return list(dict.fromkeys([*named, *self.spelt_lengths]))

    @cached_property
    def spelt_lengths(self) -> list[int]:
        """The columns with cells such as 3:20 or 1h 57m."""
        return [c for c in self._of_kind("number") if re.search(r"\d ?[hm:]", " ".join(self.table.sample(c)))]

    @cached_property
    def counts(self) -> list[int]:
        """The columns of small whole numbers that are not just yes and no."""
        found = []
        for column in self._of_kind("number"):
            cells = list(map(plain_value, self.table.sample(column)))
            are_small = all(re.fullmatch(r"\d{1,3}", text) for text in cells) and len(set(cells)) < len(cells)
            if (
                are_small
                and not set(cells) <= {"0", "1"}
                and not self._is_named(column, "unit", "time", "downtime")
            ):
                found.append(column)
        return self._named_first(found, "failed")

    @cached_property
    def labels(self) -> list[int]:
        """The columns of short names, those that look most like ids first."""
        found = [
            column
            for column in self._of_kind("text", "number")
            if self._is_named(column, "unit", "serial")
            or (
                plain_name(self.table.headers[column]).endswith("id")
                and not names_record(self.table.headers[column])
            )
            or (self.table.kind(column) == "text" and self._holds_names(column))
        ]
        return self._named_first(
            sorted(
                found, key=lambda c: (self.looks_like_ids(c), len(set(self.table.sample(c)))), reverse=True
            ),
            "unit",
            "serial",
        )

    @cached_property
    def units(self) -> list[int]:
        """The labels that repeat, as the units of a log do."""
        if "unit" in self.columns.given:
            return [self.columns.given["unit"]]
        found = [column for column in self.labels if not never_repeats(self.table, column)]
        is_sure = bool(found) and self._is_named(found[0], "unit", "serial")
        return found[:1] if is_sure else list(filter(self.looks_like_ids, found)) or found

    def likely_units(self) -> list[int | None]:
        """The likeliest columns for a log's unit; None alone if the log can only be that of a single unit."""
        sheets = [column for column in self.table.joined if not self.table.parts(column)]
        is_named = self.columns.names_units()
        return [*dict.fromkeys(self.units[:2] if is_named else [*sheets, *self.units[:2]])] or [None]

    def categories(self, roles: Mapping[str, int]) -> list[int]:
        """The unused columns of a few words each, the fewest first."""
        sizes = {c: len(set(self.table.sample(c))) for c in self._of_kind("text") if c not in roles.values()}
        return sorted(
            (column for column, size in sizes.items() if 1 < size <= _MAX_CATEGORIES), key=sizes.__getitem__
        )[:2]

    def spans(self, short: bool) -> list[tuple[int, int]]:
        """The pairs of dates of which the second follows the first, by a `short` time or by a long one."""
        pairs = []
        for start, end in permutations(self.dates[:4], 2):
            spans = measure_spans(self.columns, start, end, next(iter(self.units), None))
            if spans and spans.in_order and may_be_outages(spans) == short:
                pairs.append((start, end))
        return pairs

    def _of_kind(self, *kinds: str) -> list[int]:
        return [
            column
            for column in self.usable
            if self.table.headers[column] and self.table.kind(column) in kinds
        ]

    def _is_named(self, column: int, *roles: str) -> bool:
        header = self.table.name(column)
        is_given = any(self.columns.given.get(role) == column for role in roles)
        return (
            is_given
            or any(match_header(header, role) is not None for role in roles)
            or ("unit" in roles and names_equipment(header))
        )

    def _named_first(self, columns: list[int], *roles: str) -> list[int]:
        return sorted(columns, key=lambda column: not self._is_named(column, *roles))

    def _holds_names(self, column: int) -> bool:
        cells = self.table.sample(column)
        is_status = 2 * sum(
            bool(status_meaning(plain_value(text), own_words=word_table("stops"))) for text in cells
        ) > len(cells)
        is_other = self._is_named(column, "mode", "status", "component", "cost") or names_work_type(
            self.table.headers[column]
        )
        return (
            max(map(len, cells)) <= _MAX_NAME
            and not is_status
            and not is_other
            and not names_record(self.table.headers[column])
        )

    def looks_like_ids(self, column: int) -> bool:
        """Whether most of a column's different values hold a digit, as ids do and sites need not."""
        cells = set(self.table.sample(column))
        return 2 * sum(any(map(str.isdigit, text)) for text in cells) > len(cells)
