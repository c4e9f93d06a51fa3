"""Groups' results, each stored once under a digest of the rows and settings that gave it."""

from collections.abc import Collection, Iterator, Mapping

import polars as pl

from fleetrel.analysis.results import Group
from fleetrel.warehouse.database import Warehouse
from fleetrel.warehouse.frames import insert
from fleetrel.warehouse.stored_json import from_text, to_text

_FITS = pl.Schema(
    dict.fromkeys(("key", "fleet", "component", "time_unit", "law"), pl.String())
    | {"best": pl.Boolean()}
    | dict.fromkeys(("status", "reason", "parameters", "standard_errors"), pl.String())
    | dict.fromkeys(("log_likelihood", "aicc", "b10", "b10_lower", "b10_upper", "chi_square_p"), pl.Float64())
)
_GROUPS = dict.fromkeys(("key", "fleet", "component", "result"), pl.String())
_AMONG = "key IN (SELECT unnest(?::VARCHAR[]))"


def read_groups(warehouse: Warehouse, keys: Collection[str]) -> dict[str, Group]:
    """Those that are stored."""
    found: dict[str, Group] = {}
    with warehouse.reading() as db:
        db.execute(f"SELECT key, result FROM store.groups WHERE {_AMONG}", [list(keys)])
        while rows := db.fetchmany(256):
            found |= {key: from_text(text, Group) for key, text in rows}
    return found


def store_groups(warehouse: Warehouse, groups: Mapping[str, Group]) -> None:
    with warehouse.writing() as db:
        stored = db.execute(f"SELECT key FROM store.groups WHERE {_AMONG}", [list(groups)]).fetchall()
        new = {key: groups[key] for key in sorted(groups.keys() - {key for (key,) in stored})}
        rows = [(key, group.fleet, group.component, to_text(group)) for key, group in new.items()]
        fits = [row for key, group in new.items() for row in _fit_rows(key, group)]
        insert(db, "store.groups", pl.DataFrame(rows, _GROUPS, orient="row"))
        insert(db, "store.fits", pl.DataFrame(fits, _FITS, orient="row"))


def _fit_rows(key: str, group: Group) -> Iterator[tuple[object, ...]]:
    for law, fit in group.fits.items():
        yield (
            *(key, group.fleet, group.component, group.time_unit, law, law == group.best),
            *(fit.status, fit.reason),
            *(to_text(each) if each else None for each in (fit.parameters, fit.standard_errors)),
            *(fit.log_likelihood, fit.aicc),
            *((fit.b10.value, fit.b10.lower, fit.b10.upper) if fit.b10 else (None, None, None)),
            fit.chi_square.p_value if fit.chi_square else None,
        )
