"""The list of shapes, and which of them a table has."""

from collections.abc import Iterator

from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.columns.split_columns import clock_of
from fleetrel.records.question import Answer, shape_answer
from fleetrel.records.shapes.counts import COUNTS
from fleetrel.records.shapes.dated import DATED
from fleetrel.records.shapes.events import EVENTS
from fleetrel.records.shapes.inspections import INSPECTIONS
from fleetrel.records.shapes.intervals import INTERVALS
from fleetrel.records.shapes.lives import LIVES
from fleetrel.records.shapes.nevada import NEVADA
from fleetrel.records.shapes.outages import OUTAGES
from fleetrel.records.shapes.recurrent import RECURRENT
from fleetrel.records.shapes.snapshots import SNAPSHOTS
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.shapes.steps.false_ages import holds_hours_of_work
from fleetrel.records.vocabulary.roles import DATE_ROLES, SHARED_ROLES, role_word

SHAPES = {
    shape.name: shape
    for shape in (LIVES, INTERVALS, INSPECTIONS, DATED, EVENTS, RECURRENT, SNAPSHOTS, NEVADA, OUTAGES, COUNTS)
}
ROLES = tuple(dict.fromkeys([*(role for shape in SHAPES.values() for role in shape.roles), *SHARED_ROLES]))
_COMMONEST_FIRST = (LIVES, EVENTS, DATED, INTERVALS, OUTAGES)
_PROPOSED_FIRST = (OUTAGES, DATED, EVENTS, COUNTS, LIVES)  # those that account for more columns


def recognise_shape(columns: ColumnMatcher) -> ShapeSpec:
    """The one shape that the table's columns fit. It is an error if they fit several."""
    if columns.source.replacements:
        return OUTAGES if OUTAGES.fits(columns) else EVENTS
    for shape in SHAPES.values():
        if shape.is_unmistakable(columns):
            return shape
    fitting = _fitting_shapes(columns)
    for shape in list(fitting.values()):
        if shape.yields_to_rival(columns, fitting):
            del fitting[shape.name]
    if len(fitting) > 1:
        cause = f"the columns fit more than one shape: {' and '.join(sorted(fitting))}"
        remedy = f"Say which with {' or '.join(f'--shape {name}' for name in sorted(fitting))}."
        raise columns.table.ask(cause, remedy, *map(shape_answer, sorted(fitting)))

    def nearness(shape: ShapeSpec) -> int:
        return sum(columns.has(role) + (role in columns.source.map) for role in shape.required)

    # Where nothing fits, the nearest shape makes for the most useful message.
    return max(fitting.values() or _COMMONEST_FIRST, key=nearness)


def _fitting_shapes(columns: ColumnMatcher) -> dict[str, ShapeSpec]:
    """The shapes whose required roles have columns; of those, the ones that --map points to."""
    given = columns.given.keys()
    shapes = [shape for shape in SHAPES.values() if _fits(shape, columns)]
    shapes = [shape for shape in shapes if given <= {*shape.roles, *SHARED_ROLES}] or shapes
    shapes = [shape for shape in shapes if given & set(shape.required) - {"status"}] or shapes
    # A date under one of the rarer headers does not turn a table of ages into something else.
    if LIVES in shapes and columns.is_common("time") and not holds_hours_of_work(columns):
        shapes = [
            shape
            for shape in shapes
            if shape is OUTAGES
            or all(columns.is_common(role) for role in shape.required if role in DATE_ROLES)
        ]
    return {shape.name: shape for shape in shapes}


def _fits(shape: ShapeSpec, columns: ColumnMatcher) -> bool:
    required = (role for role in shape.required if role not in shape.recognised_without)
    return columns.has(*required) and shape.fits(columns)


def propose_shapes(columns: ColumnMatcher) -> Iterator[Answer]:
    """Readings that the content of the columns suggests, within what the settings already say."""
    content, source, headers = ColumnContent(columns), columns.source, columns.table.headers
    for shape in [SHAPES[source.shape]] if source.shape else _PROPOSED_FIRST:
        for roles in shape.propose(content):
            new = {role: column for role, column in roles.items() if role not in source.map}
            meaning = ", ".join(
                f"{role_word(role)} '{headers[i]}'" for role, i in new.items() if i is not None
            )
            mapped = {
                role: () if column is None else (_name_to_map(columns, column),)
                for role, column in new.items()
            }
            yield Answer(meaning, {"shape": shape.name, "map": mapped})


def _name_to_map(columns: ColumnMatcher, column: int) -> str:
    """A column's header, joined with that of its time of day if it holds dates that have one beside them."""
    table = columns.table
    clock = clock_of(table, column, columns.free) if table.kind(column) == "date" else None
    return table.headers[column] if clock is None else f"{table.headers[column]}+{table.headers[clock]}"
