"""How a source was read, in sentences for the terminal and the report."""

from pathlib import PurePath

from fleetrel.records.results import FileRead, Reading

_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MOST_UNUSED = 12


def reading_headline(reading: Reading) -> str:
    """One line with the source's name, its shape and its row counts."""
    counts = reading.counts
    return (
        f"{reading.name}: read as {reading.shape}; {counts.read:,} rows, {counts.accepted:,} accepted, "
        f"{counts.quarantined:,} quarantined, {counts.filtered:,} filtered"
    )


def reading_details(reading: Reading) -> list[tuple[str, str]]:
    """(label, text) lines on how the source was read. The warnings and the refusal are not among them."""
    lines = _file_lines(reading.files)
    lines.append(("Failure", reading.failure))
    lines.append(("Unit", reading.time_unit or "not named (see --time-unit)"))
    if reading.as_of:
        start = f"from {reading.observed_from} " if reading.observed_from else ""
        order = f"; dates are {_ORDERS[reading.date_order]}" if reading.date_order else ""
        lines.append(("Window", f"{start}until {reading.as_of}{order}"))
    lines += [("Left out", f"{left.what}: {left.count:,}") for left in reading.left_out]
    lines += [("Not forecast", f"{left.what}: {left.count:,}") for left in reading.not_in_service]
    lines += [("Quarantined", f"{rule.reason}: {rule.rows:,}") for rule in reading.rules if rule.rows]
    return lines + [("Note", note) for note in reading.notes]


def _file_lines(files: tuple[FileRead, ...]) -> list[tuple[str, str]]:
    """Files that were read alike share their lines, so that a year of daily files takes three."""
    by_layout: dict[tuple[str, str, str], list[FileRead]] = {}
    for file in files:
        columns = ", ".join(f"{role} = {header}" for role, header in file.columns.items())
        by_layout.setdefault((file.purpose, file.format, columns), []).append(file)
    lines = []
    for (purpose, file_format, columns), (first, *others) in by_layout.items():
        more = f" and {len(others):,} more" if others else ""
        label = "File" if purpose == "records" else purpose.capitalize()
        lines += [(label, f"{PurePath(first.path).name}{more} ({file_format})"), ("Columns", columns)]
        if unused := first.unused:
            rest = f" and {len(unused) - _MOST_UNUSED} more" if len(unused) > _MOST_UNUSED else ""
            lines.append(("Not used", ", ".join(unused[:_MOST_UNUSED]) + rest))
    return lines
