"""Which shape a table has, from the roles that its columns could play."""

from fleetrel.base.errors import InputError
from fleetrel.records.columns.cell_kinds import comparable, is_period
from fleetrel.records.columns.roles import REQUIRED, Columns
from fleetrel.records.columns.status_words import meaning
from fleetrel.records.columns.vocabulary import LIKELY, SURE, names_a_thing, rank
from fleetrel.records.source import SHAPE_ROLES, SHARED_ROLES


def shape_of(columns: Columns) -> str:
    source, headers = columns.source, columns.table.headers
    if source.shape or source.replacements:
        return source.shape or "events"
    if sum(map(is_period, headers)) >= 2 or (columns.rank("shipped") == SURE and "1" in headers):
        return "nevada"
    fits = [shape for shape in REQUIRED if _fits(columns, shape)]
    fits = [shape for shape in fits if columns.given.keys() <= {*SHAPE_ROLES[shape], *SHARED_ROLES}] or fits
    fits = [shape for shape in fits if columns.given.keys() & set(REQUIRED[shape]) - {"status"}] or fits
    fits = sorted(set(fits) - _weaker(columns, set(fits)))
    if len(fits) > 1:
        cause = f"the columns fit more than one shape: {' and '.join(fits)}"
        remedy = f"Say which with {' or '.join(f'--shape {shape}' for shape in fits)}."
        raise InputError(cause, remedy, line=columns.table.header_line)

    def nearness(shape: str) -> int:
        return sum((columns.rank(role) is not None) + (role in source.map) for role in REQUIRED[shape])

    # Where nothing fits, the nearest shape makes for the most useful message.
    return fits[0] if fits else max(("lives", "events", "dated", "intervals"), key=nearness)


def _fits(columns: Columns, shape: str) -> bool:
    if shape in ("recurrent", "nevada") or any(columns.rank(role) is None for role in REQUIRED[shape]):
        return False
    if shape == "inspections":
        return columns.rank("inspected") == SURE
    named = columns.rank("unit") is not None or columns.rank("serial") is not None
    named |= any(names_a_thing(columns.table.headers[index]) for index in columns.free)
    named |= any(rank(header, "unit") is not None for header in columns.source.map.get("fleet", ()))
    return named or shape not in ("events", "snapshots")


def _weaker(columns: Columns, fits: set[str]) -> set[str]:
    """The shapes that fit only because another, fuller one does."""
    weaker = {"events", "snapshots"} if "dated" in fits else set()
    has_status = columns.rank("status") is not None
    given = [columns.given["status"]] if "status" in columns.given else columns.best("status", columns.free)
    kinds = {meaning(comparable(text), "", "") for index in given for text in columns.table.sample(index)}
    if "inspections" in fits or (columns.rank("time") == LIKELY and {"dated", "events"} & fits):
        weaker.add("lives")
    # With a status, "start" and "end" may as well be the ages at which watching began and ended.
    bounds = SURE in (columns.rank("lower"), columns.rank("upper")) or kinds & {"left", "interval", "right"}
    if "intervals" in fits and (bounds or not has_status):
        weaker.add("lives")
    if "lives" in fits - weaker and has_status:
        weaker |= {"events", "snapshots"}
    if "snapshots" in fits:
        states = columns.rank("meter") is not None or kinds & {"running", "other"}
        weaker.add("events" if states and not columns.source.register else "snapshots")
    return weaker
