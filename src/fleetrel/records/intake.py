"""From a source's files to one frame of text, with a column for each role."""

from pathlib import Path

import polars as pl

from fleetrel.base.errors import InputError
from fleetrel.base.lives import COVARIATE
from fleetrel.records.columns.age_lists import list_roles, stacked
from fleetrel.records.columns.cell_kinds import comparable, comparable_cells, is_missing
from fleetrel.records.columns.roles import Columns, find_column
from fleetrel.records.columns.shape_recognition import shape_of
from fleetrel.records.columns.split_columns import CLOCK, OTHER, check_one_age, companions, end_and_outcome
from fleetrel.records.columns.unused_columns import check_work_types, warn_of_lookalikes, warn_of_unused_dates
from fleetrel.records.columns.vocabulary import AGE_ROLES, role_word, says_failure, stated_unit
from fleetrel.records.consistency import check_settings
from fleetrel.records.formats.non_data_rows import stripped, suspects, unit_below, without_decoration
from fleetrel.records.formats.opening import Opened, open_table, reading
from fleetrel.records.formats.table import HEAD_ROWS, Table, cell
from fleetrel.records.gate import mending
from fleetrel.records.gate.ledger import File, Ledger
from fleetrel.records.gate.quarantine import is_quarantine
from fleetrel.records.gate.user_expectations import EXPECTED, named_columns
from fleetrel.records.shapes.nevada import chart_roles
from fleetrel.records.source import expand

_MOST_LINES = 5
_DISPENSABLE = ("fleet", "component", "count", "mode", "serial", "unit")  # an empty column of these is none


def gather(ledger: Ledger) -> tuple[pl.DataFrame, pl.DataFrame | None]:
    """The rows of the records and replacements, and those of the register."""
    source = ledger.source
    registers, replacements = expand(source.register), expand(source.replacements)
    others = {path.absolute() for path in (*registers, *replacements)}
    records = [path for path in expand(source.files) if path.absolute() not in others]
    if not records:
        raise InputError(f"source '{source.name}' has no file of records", "Name one beside the register.")
    frames, mended = [], []
    for purpose, paths in {"records": records, "replacements": replacements, "register": registers}.items():
        for path in paths:
            opened = open_table(path, source)
            if is_quarantine(opened.table):
                mended.append((path, opened))
            else:
                frames.append(_take(path, opened, purpose, ledger))
            del opened  # a large file's bytes go before the next file's come
    mending.apply(mended, frames, ledger, _take)
    check_settings(ledger)
    is_register = [file.purpose == "register" for file in ledger.files]
    rows, register = (
        [f for f, flag in zip(frames, is_register, strict=True) if flag == want] for want in (False, True)
    )
    return pl.concat(rows, how="diagonal"), pl.concat(register, how="diagonal") if register else None


def _take(path: Path, opened: Opened, purpose: str, ledger: Ledger) -> pl.DataFrame:
    table = opened.table
    with reading(path):
        # A month with no records leaves a header, from which too little can be told.
        is_bare = not any(map(any, table.head)) and len(table.body.head(HEAD_ROWS).collect()) < HEAD_ROWS
        roles = {} if is_bare else _roles(table, purpose, ledger)
        rows = _cells(table, roles, ledger, path) if roles else pl.DataFrame(schema={"line": pl.UInt32})
    for role in _DISPENSABLE:
        spare = role not in ("unit", "serial") or {"unit", "serial"} <= roles.keys()
        wanted = role in ledger.source.map or any(role in file.columns for file in ledger.files)
        if role in roles and spare and not wanted and rows[role].is_null().all():
            if role == "count":
                ledger.warn(f"Column '{table.headers[roles[role]]}' is empty, so each row counts once.")
            rows = rows.drop(role)
            del roles[role]
    for note in table.notes:
        ledger.note(note)
    headers = {role: table.headers[column] or f"column {column + 1}" for role, column in roles.items()}
    file = File(
        path, purpose, opened.sha256, opened.size, table.format, table.separator, table.headers, headers
    )
    file.rows, file.units = len(rows), _stated_units(table, roles)
    twin = next((f for f in ledger.files if f.sha256 == file.sha256 and f.path != path), None)
    ledger.files.append(file)
    rows = rows.with_columns(file=pl.lit(len(ledger.files) - 1, pl.UInt32))
    if twin and len(rows):
        ledger.warn(f"{path.name} has the same bytes as {twin.path.name}, and was counted once.")
        return ledger.drop(rows, pl.lit(True), "rows of a file that is a copy of another")
    return rows


def _roles(table: Table, purpose: str, ledger: Ledger) -> dict[str, int]:
    if ledger.shape in ("", "lives") and purpose == "records" and (lists := list_roles(table, ledger.source)):
        ledger.shape = "lives"
        return lists
    columns = Columns(table, ledger.source)
    ledger.shape = ledger.shape or shape_of(columns)
    roles = columns.roles(ledger.shape, purpose)
    if purpose == "records" and ledger.shape == "nevada":
        roles = chart_roles(table, roles)
    if purpose == "records" and ledger.shape == "events":
        check_work_types(table, roles, ledger)
    roles |= _found(table, COVARIATE, ledger.source.covariate)
    if purpose != "register":
        roles |= companions(table, roles, ledger)
    if purpose == "register":
        warn_of_unused_dates(table, roles, ledger)
    if purpose == "records":
        warn_of_lookalikes(table, roles, ledger)
    return roles


def _cells(table: Table, roles: dict[str, int], ledger: Ledger, path: Path) -> pl.DataFrame:
    wanted = roles | _found(table, EXPECTED, named_columns(ledger.source))
    body = table.body.with_columns(map(stripped, range(len(table.headers) + table.spare)))
    cells = {name: _cell(table, column) for name, column in wanted.items()}
    is_lists = OTHER + "time" in roles and bool(list_roles(table, ledger.source))
    for role in roles:
        found = _found(table, "", ledger.source.map.get(role, ()))
        if not found:
            columns = [roles[name] for name in (role, OTHER + role) if name in roles]
            columns.sort(key=lambda column: not says_failure(table.headers[column]))
            found = {table.headers[column]: column for column in columns}
        cells |= end_and_outcome(role, {name: _cell(table, column) for name, column in found.items()})
        if len(found) > 1 and not is_lists:
            ledger.note(f"The {role_word(role)} is the first that is filled of: {', '.join(found)}.")
        if CLOCK + role in roles:
            clock = pl.when(cells[CLOCK + role].str.contains(":")).then(" " + cells[CLOCK + role])
            cells[role] = (
                pl.when(is_missing(cells[role])).then(None).otherwise(cells[role] + clock.fill_null(""))
            )
    rows = body.select("line", **cells, **_marks(table, roles, ledger), **suspects(table, roles))
    records, skipped = without_decoration(rows.collect(engine="streaming"), table, roles)
    if is_lists:
        ledger.note("The columns are two lists, of failures and of suspensions; each age counts as a row.")
        records = stacked(records)
    else:
        check_one_age(records, table, roles)
    if skipped:
        lines = ", ".join(map(str, skipped[:_MOST_LINES])) + (" and more" if skipped[_MOST_LINES:] else "")
        ledger.note(f"Totals, footers and the like were passed over in {path.name}: line {lines}.")
    return records


def _found(table: Table, prefix: str, names: tuple[str, ...]) -> dict[str, int]:
    return {prefix + name: index for name in names if (index := find_column(table.headers, name)) is not None}


def _cell(table: Table, column: int) -> pl.Expr:
    text = pl.col(cell(column))
    sample = table.sample(column)
    if any(value.startswith('="') for value in sample):  # how exports keep leading zeros from Excel
        text = text.str.replace(r'^="(.*)"$', "$1")
    return text


def _marks(table: Table, roles: dict[str, int], ledger: Ledger) -> dict[str, pl.Expr]:
    """What later steps need to know of the cells that have no role."""
    width, marks = len(table.headers), {}
    if table.spare:
        marks["overlong" if table.separator else "malformed"] = pl.any_horizontal(
            pl.col(cell(width + extra)).is_not_null() for extra in range(table.spare)
        )
    if ledger.shape in ("lives", "intervals", "dated") and roles.keys() & {"unit", "serial"}:
        marks["print"] = pl.struct(map(cell, range(width))).hash()
    conditions = []
    for name, column in _found(table, "", tuple(ledger.source.where)).items():
        wanted = [comparable(value) for value in ledger.source.where[name]]
        conditions.append(comparable_cells(pl.col(cell(column))).is_in(wanted))
    if conditions:
        marks["unwanted"] = ~pl.all_horizontal(conditions)
    return marks


def _stated_units(table: Table, roles: dict[str, int]) -> dict[str, str]:
    below = table.head[0] if table.head else [""] * len(table.headers)
    ages = {role: column for role, column in roles.items() if role in AGE_ROLES}
    return {
        role: unit
        for role, i in ages.items()
        if (unit := stated_unit(table.headers[i]) or unit_below(below[i]))
    }
