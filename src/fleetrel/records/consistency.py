"""Checks of a source's files against its settings, and against each other."""

from fleetrel.records.columns.roles import find_column, unknown_column
from fleetrel.records.gate.ledger import Ledger
from fleetrel.records.source import SHAPE_ROLES, SHARED_ROLES


def check_settings(ledger: Ledger) -> None:
    """Every column that the settings name must be somewhere, and the files must tell the same things."""
    source, files = ledger.source, ledger.files
    if not any(file.rows for file in files if file.purpose == "records"):
        raise ledger.error("the file has a header but no rows", "Export the records again.")
    for index in (index for index, file in enumerate(files) if file.purpose == "register" and not file.rows):
        raise ledger.error("the register has a header but no rows", "Export it again.", index)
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
        reaches_units = any(
            f.purpose == "register" and find_column(f.headers, name) is not None for f in ledger.files
        )
        for file in () if reaches_units or ledger.shape != "events" else ledger.files:
            if file.rows and find_column(file.headers, name) is None:
                ledger.warn(
                    f"{file.path.name} has no column '{name}', so --where keeps all of it. "
                    "Units whose failures were filtered out then count as not having failed."
                )
