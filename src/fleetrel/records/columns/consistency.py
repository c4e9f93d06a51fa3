"""Checks of a source's files against its settings, and against each other."""

from pathlib import Path

from fleetrel.records.columns.lookup import find_column, find_columns, unknown_column_error
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.vocabulary.roles import SHARED_ROLES


def check_settings(ledger: Ledger) -> None:
    """Check that the files have rows, that every setting finds its column, and that the files agree."""
    source, shape = ledger.source, ledger.shape
    if not any(file.rows for file in ledger.files_for("records").values()):
        raise ledger.error("the file has a header but no rows", "Export the records again.")
    for index, file in ledger.files_for("register").items():
        if not file.rows:
            raise ledger.error("the register has a header but no rows", "Export it again.", index)
    _check_named_columns(ledger)
    for role, names in source.map.items():
        if names and not ledger.has_column(role):
            cause = f"records of shape {shape.name} have no use for the role '{role}'"
            usable = ", ".join((*shape.roles, *SHARED_ROLES))
            raise ledger.error(cause, f"Give another --shape, or map one of: {usable}.")
    if source.replacements and not shape.is_log:
        raise ledger.error(
            f"--replacements goes with events and outages, not with {shape.name}", "Give --shape events."
        )
    for role in ("component", "status") if shape.is_life_table else ("component", "status", "unit"):
        _check_all_have(role, ledger)
    for name in source.where:
        _warn_of_unfiltered(name, ledger)


def _check_named_columns(ledger: Ledger) -> None:
    source = ledger.source
    # One of a role's names is enough: files yet to come may use the others.
    named = [(f"--map {role}", names) for role, names in source.map.items() if names]
    named += [("--where", (name,)) for name in source.where]
    named += [("--covariate", (name,)) for name in source.covariate]
    layouts = {tuple(file.headers): file.headers for file in ledger.files}.values()
    for flag, names in named:
        if not any(find_columns(headers, names) for headers in layouts):
            error = unknown_column_error(
                names[0], flag, (header for headers in layouts for header in headers)
            )
            raise ledger.ask(error.cause, error.remedy, ())


def _check_all_have(role: str, ledger: Ledger) -> None:
    """If one file with rows has the role, all must."""
    files = ledger.files_for("records") if role == "status" else ledger.files_for("records", "replacements")
    having = [file for file in files.values() if file.rows and role in file.columns]
    lacking = [index for index, file in files.items() if file.rows and role not in file.columns]
    if having and lacking:
        cause = f"no column was recognised as the {role}, though {having[0].path.name} has one"
        raise ledger.error(
            cause, f"Name it with --map {role}=COLUMN, or make this file its own source.", lacking[0]
        )


def _warn_of_unfiltered(name: str, ledger: Ledger) -> None:
    """Warn of each log that a --where misses, because it lacks the column that the other files have."""
    has_column = [find_column(file.headers, name) is not None for file in ledger.files]
    logs = ledger.files_for("records", "replacements")
    if not any(has_column[index] for index in logs):
        return  # the register's column filters them all
    for index, file in logs.items():
        if file.rows and not has_column[index]:
            ledger.warn(f"{Path(file.citation).name} has no column '{name}', so --where keeps all of it.")
    if ledger.shape.is_log and ledger.files_for("register"):
        ledger.warn(
            f"The records have the column '{name}', so --where keeps all of the register. "
            "Units whose failures were filtered out then count as not having failed."
        )
