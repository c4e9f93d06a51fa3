"""The columns of a table as candidates for roles, judged by their headers and their content."""

from collections.abc import Collection

from fleetrel.records.columns.content_rules import Candidate, holds_time_units, may_label_rows, penalties
from fleetrel.records.columns.lookup import find_columns, never_repeats
from fleetrel.records.formats.table import TextTable
from fleetrel.records.question import role_answer
from fleetrel.records.source import Source
from fleetrel.records.vocabulary.cells import plain_value
from fleetrel.records.vocabulary.headers import LIKELY, SURE, is_common_header, match_header, names_equipment
from fleetrel.records.vocabulary.roles import ID_ROLES
from fleetrel.records.vocabulary.status_words import status_meaning

_MANY_LABELS = 10  # so many different values in a row are unlikely to be counts


class ColumnMatcher:
    """Finds the best columns of one table for any role.

    `given` maps each role that --map names to its column. `free` lists the columns that no setting claims.
    """

    def __init__(self, table: TextTable, source: Source) -> None:
        self.table, self.source = table, source
        self.failed_values = frozenset(map(plain_value, source.failed))
        mapped = {
            role: list(find_columns(table.headers, names).values()) for role, names in source.map.items()
        }
        self.given = {role: columns[0] for role, columns in mapped.items() if columns}
        claimed = {*self.given.values(), *find_columns(table.headers, source.covariate).values()}
        claimed |= {part for joined in table.joined.values() for part in joined.parts}
        self.free = [column for column in range(len(table.headers)) if column not in claimed]

    def match(self, role: str) -> int | None:
        """SURE or LIKELY, by the best column for the role; None if there is none."""
        if role in self.given:
            return SURE
        column = self.column(role)
        return None if column is None else match_header(self.table.name(column), role)

    def column(self, role: str) -> int | None:
        """The column that would play the role; the first, if several tie."""
        if role in self.given or self.source.is_off(role):
            return self.given.get(role)
        return next(iter(self.best(role, self.free)), None)

    def is_common(self, role: str) -> bool:
        """Whether the role is given, or its column has one of the common headers."""
        column = self.column(role)
        return role in self.given or (column is not None and is_common_header(self.table.name(column), role))

    def unit_column(self) -> int | None:
        """The column that would tell units apart: one whose values repeat, if there is such a one."""
        named = [self.column(role) for role in ID_ROLES]
        equipment = [column for column in self.free if names_equipment(self.table.headers[column])]
        candidates = [column for column in dict.fromkeys([*named, *equipment]) if column is not None]
        if len(candidates) == 1:  # nothing to choose, so the column need not be read
            return candidates[0]
        return min(candidates, key=lambda column: never_repeats(self.table, column), default=None)

    def has(self, *roles: str) -> bool:
        """Whether some column could play each of the roles."""
        return all(self.match(role) is not None for role in roles)

    def best(self, role: str, among: Collection[int]) -> list[int]:
        """The columns among these that suit the role best; several if they tie."""
        scores = {}
        for column in among:
            if (candidate := self._candidate(role, column)) and (score := penalties(candidate)) is not None:
                self._ask_if_label(candidate)
                scores[column] = score
        return [column for column, score in scores.items() if score == min(scores.values())]

    def status_meanings(self) -> set[str | None]:
        """What the values mean in the column that would be the status."""
        columns = [self.given["status"]] if "status" in self.given else self.best("status", self.free)
        return {status_meaning(plain_value(text)) for column in columns for text in self.table.sample(column)}

    def names_units(self) -> bool:
        """Whether some column could tell units apart."""
        return (
            self.has("unit")
            or self.has("serial")
            or any(names_equipment(self.table.headers[column]) for column in self.free)
            or any(match_header(header, "unit") is not None for header in self.source.map.get("fleet", ()))
        )

    def _candidate(self, role: str, column: int) -> Candidate | None:
        header = self.table.name(column)
        match = match_header(header, role)
        if role == "time_unit" and holds_time_units(header, self.table.sample(column)):
            match = LIKELY
        if match is None:
            return None
        beside_inspected = role in ("failed", "suspended") and self.match("inspected") == SURE
        return Candidate(role, header, match, self.table.sample(column), self.failed_values, beside_inspected)

    def _ask_if_label(self, column: Candidate) -> None:
        if may_label_rows(column) and len(column.sample) >= _MANY_LABELS:
            raise self.table.ask(
                f"column '{column.header}' may count the units in each row, or only label the row",
                f"Give --map 'count={column.header}' if it counts them, and --map count= alone if not.",
                role_answer("count", None, f"'{column.header}' only labels the rows"),
                role_answer("count", column.header),
            )
