"""From a source's files to one frame of text, with a column for each role."""

from pathlib import Path

import polars as pl

from fleetrel.errors import InputError
from fleetrel.lives import COVARIATE
from fleetrel.records import mending
from fleetrel.records.cells import comparable
from fleetrel.records.decoration import decoration_columns, text_of, unit_below, without_decoration
from fleetrel.records.formats.opening import Opened, open_table, reading
from fleetrel.records.formats.table import Table, cell
from fleetrel.records.ledger import File, Ledger
from fleetrel.records.quarantine import is_quarantine
from fleetrel.records.roles import Columns, find_column, unknown_column
from fleetrel.records.shapes.nevada import chart_roles
from fleetrel.records.source import SHAPE_ROLES, SHARED_ROLES, expand
from fleetrel.records.user_expectations import EXPECTED, named_columns
from fleetrel.records.vocabulary import AGE_ROLES, stated_unit
from fleetrel.records.work_types import check_work_types

_MOST_LINES = 5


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
    _check_settings(ledger)
    is_register = [file.purpose == "register" for file in ledger.files]
    rows, register = (
        [f for f, flag in zip(frames, is_register, strict=True) if flag == want] for want in (False, True)
    )
    return pl.concat(rows, how="diagonal"), pl.concat(register, how="diagonal") if register else None


def _take(path: Path, opened: Opened, purpose: str, ledger: Ledger) -> pl.DataFrame:
    table, source = opened.table, ledger.source
    with reading(path):
        columns = Columns(table, source)
        ledger.shape = ledger.shape or columns.shape()
        roles = columns.roles(ledger.shape, purpose)
        if purpose == "records" and ledger.shape == "nevada":
            roles = chart_roles(table, roles)
        if purpose == "records" and ledger.shape == "events":
            check_work_types(table, roles, ledger)
        roles |= _found(table, COVARIATE, source.covariate)
        rows = table.body.select(
            "line",
            **{role: _cell(table, column) for role, column in roles.items()},
            **{name: _cell(table, i) for name, i in _found(table, EXPECTED, named_columns(source)).items()},
            **_marks(table, roles, ledger),
            **decoration_columns(table, roles),
        ).collect(engine="streaming")
    rows, skipped = without_decoration(rows, roles)
    if skipped:
        lines = ", ".join(map(str, skipped[:_MOST_LINES])) + (" and more" if skipped[_MOST_LINES:] else "")
        ledger.note(f"Totals, footers and the like were passed over in {path.name}: line {lines}.")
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


def _found(table: Table, prefix: str, names: tuple[str, ...]) -> dict[str, int]:
    return {prefix + name: index for name in names if (index := find_column(table.headers, name)) is not None}


def _cell(table: Table, column: int) -> pl.Expr:
    text = text_of(column)
    sample = table.sample(column)
    if any(value.startswith('="') for value in sample):  # how exports keep leading zeros from Excel
        text = text.str.replace(r'^="(.*)"$', "$1")
    return text


def _marks(table: Table, roles: dict[str, int], ledger: Ledger) -> dict[str, pl.Expr]:
    """What later steps need to know of the cells that have no role."""
    width, marks = len(table.headers), {}
    if table.spare:
        marks["overlong"] = pl.any_horizontal(
            text_of(width + extra).is_not_null() for extra in range(table.spare)
        )
    if ledger.shape in ("lives", "intervals") and "unit" in roles and "serial" not in roles:
        marks["print"] = pl.struct(map(cell, range(width))).hash()
    conditions = []
    for name, column in _found(table, "", tuple(ledger.source.where)).items():
        wanted = [comparable(value) for value in ledger.source.where[name]]
        text = text_of(column).fill_null("").str.to_lowercase().str.replace_all(r"\s+", " ")
        conditions.append(text.str.replace(r"^(-?\d+)[.,]0+$", "$1").str.replace_all("ß", "ss").is_in(wanted))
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


def _check_settings(ledger: Ledger) -> None:
    """Every column that the settings name must be somewhere, and the files must tell the same things."""
    source, files = ledger.source, ledger.files
    named = [(name, f"--map {role}") for role, names in source.map.items() for name in names]
    named += [(name, "--where") for name in source.where] + [
        (name, "--covariate") for name in source.covariate
    ]
    layouts = list({tuple(file.headers): file for file in files}.values())
    for name, flag in named:
        role = flag.removeprefix("--map ")
        spellings = source.map.get(role, (name,))  # files yet to come may use the others
        if all(find_column(file.headers, each) is None for file in layouts for each in spellings):
            error = unknown_column(name, flag, (header for file in layouts for header in file.headers))
            raise ledger.error(error.cause, error.remedy)
    for role, names in source.map.items():
        if names and not any(role in file.columns for file in files):
            usable = ", ".join((*SHAPE_ROLES[ledger.shape], *SHARED_ROLES))
            cause = f"records of shape {ledger.shape} have no use for the role '{role}'"
            raise ledger.error(cause, f"Give another --shape, or map one of: {usable}.")
    if source.replacements and ledger.shape != "events":
        raise ledger.error(
            f"--replacements goes with events, not with {ledger.shape}", "Give --shape events."
        )
    if not any(file.rows for file in files if file.purpose != "register"):
        raise ledger.error("the file has a header but no rows", "Export the records again.")
    _check_alike(ledger)


def _check_alike(ledger: Ledger) -> None:
    logs = [
        (index, file) for index, file in enumerate(ledger.files) if file.purpose != "register" and file.rows
    ]
    for role in ("component", "status", "unit", "serial"):
        needing = [(index, file) for index, file in logs if role != "status" or file.purpose == "records"]
        having = next((file for _, file in needing if role in file.columns), None)
        lacking = next((index for index, file in needing if role not in file.columns), None)
        optional = role in ("unit", "serial") and (ledger.shape in ("lives", "intervals") or role == "serial")
        if having and lacking is not None and not optional:
            cause = f"no column was recognised as the {role}, though {having.path.name} has one"
            raise ledger.error(
                cause, f"Name it with --map {role}=COLUMN, or make this file its own source.", lacking
            )
    for name in ledger.source.where:
        lacking_files = [
            i for i, f in logs if f.purpose == "records" and find_column(f.headers, name) is None
        ]
        if 0 < len(lacking_files) < sum(file.purpose == "records" for _, file in logs):
            error = unknown_column(name, "--where", ledger.files[lacking_files[0]].headers)
            raise ledger.error(error.cause, error.remedy, lacking_files[0])
