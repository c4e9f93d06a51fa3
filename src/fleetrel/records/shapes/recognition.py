"""The list of shapes, and which of them a table has."""

from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.shapes.dated import DATED
from fleetrel.records.shapes.events import EVENTS
from fleetrel.records.shapes.inspections import INSPECTIONS
from fleetrel.records.shapes.intervals import INTERVALS
from fleetrel.records.shapes.lives import LIVES
from fleetrel.records.shapes.nevada import NEVADA
from fleetrel.records.shapes.recurrent import RECURRENT
from fleetrel.records.shapes.snapshots import SNAPSHOTS
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.vocabulary.roles import SHARED_ROLES

SHAPES = {
    shape.name: shape
    for shape in (LIVES, INTERVALS, INSPECTIONS, DATED, EVENTS, RECURRENT, SNAPSHOTS, NEVADA)
}
ROLES = tuple(dict.fromkeys([*(role for shape in SHAPES.values() for role in shape.roles), *SHARED_ROLES]))
_COMMONEST_FIRST = (LIVES, EVENTS, DATED, INTERVALS)


def recognise_shape(columns: ColumnMatcher) -> ShapeSpec:
    """The one shape that the table's columns fit. It is an error if they fit several."""
    if columns.source.replacements:
        return EVENTS
    for shape in SHAPES.values():
        if shape.is_unmistakable(columns):
            return shape
    fitting = _fitting_shapes(columns)
    for shape in list(fitting.values()):
        if shape.gives_way(columns, fitting):
            del fitting[shape.name]
    if len(fitting) > 1:
        cause = f"the columns fit more than one shape: {' and '.join(sorted(fitting))}"
        raise columns.table.error(
            cause, f"Say which with {' or '.join(f'--shape {name}' for name in sorted(fitting))}."
        )

    def nearness(shape: ShapeSpec) -> int:
        return sum(columns.has(role) + (role in columns.source.map) for role in shape.required)

    # Where nothing fits, the nearest shape makes for the most useful message.
    return max(fitting.values() or _COMMONEST_FIRST, key=nearness)


def _fitting_shapes(columns: ColumnMatcher) -> dict[str, ShapeSpec]:
    """The shapes whose required roles have columns; of those, the ones that --map points to."""
    given = columns.given.keys()
    shapes = [shape for shape in SHAPES.values() if columns.has(*shape.required) and shape.fits(columns)]
    shapes = [shape for shape in shapes if given <= {*shape.roles, *SHARED_ROLES}] or shapes
    shapes = [shape for shape in shapes if given & set(shape.required) - {"status"}] or shapes
    return {shape.name: shape for shape in shapes}
