"""A source, from its files to its lives, its quarantine and the account of both."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import polars as pl
from msgspec.structs import replace

from fleetrel.base.errors import GateRefusal, InputError
from fleetrel.base.lives import SCHEMA
from fleetrel.records.columns.cell_kinds import comparable
from fleetrel.records.columns.roles import find_column
from fleetrel.records.columns.vocabulary import AGE_ROLES
from fleetrel.records.combine import combine
from fleetrel.records.finishing import finish
from fleetrel.records.gate import quarantine
from fleetrel.records.gate.ledger import File, Ledger
from fleetrel.records.gate.rules import Gate, polars_gate
from fleetrel.records.gate.user_expectations import check_expectations
from fleetrel.records.intake import gather
from fleetrel.records.register import apply_register, without_unwanted
from fleetrel.records.results import Counts, FileRead, LeftOut, Reading
from fleetrel.records.shapes.ages import from_inspections, from_intervals, from_lives
from fleetrel.records.shapes.dated import from_dated
from fleetrel.records.shapes.events import from_events
from fleetrel.records.shapes.nevada import RETURNS, from_nevada
from fleetrel.records.shapes.recurrent import from_recurrent
from fleetrel.records.shapes.snapshots import from_snapshots
from fleetrel.records.source import Source
from fleetrel.records.values.age_units import read_units
from fleetrel.records.values.parsing import read_values, with_groups
from fleetrel.records.values.statuses import with_status
from fleetrel.records.values.window import look_past_filter, observed_from

_SHAPES = {
    "lives": from_lives,
    "intervals": from_intervals,
    "inspections": from_inspections,
    "dated": from_dated,
    "recurrent": from_recurrent,
    "snapshots": from_snapshots,
    "nevada": from_nevada,
}
_UNDATED = ("lives", "intervals", "inspections", "recurrent")


@dataclass(frozen=True)
class Loaded:
    lives: pl.DataFrame
    quarantine: pl.DataFrame
    reading: Reading


class SourceRefused(GateRefusal):
    """The gate's refusal. `loaded` holds the quarantine and the account, and no lives."""

    loaded: Loaded


def load_source(source: Source, gate: Gate = polars_gate, beside: Sequence[Source] = ()) -> Loaded:
    """`beside` are the sources read with it, one of which may hold the values of a shared --failed."""
    others = [other for other in beside if other.failed == source.failed and other != source]
    ledger = Ledger(source, gate, lambda: any(map(_holds_failed, others)))
    lives = _lives(ledger)
    set_aside = quarantine.quarantine_frame(ledger)
    read = sum(file.rows for file in ledger.files)
    counts = Counts(read, read - len(set_aside) - ledger.filtered, len(set_aside), ledger.filtered)
    refusal = ledger.refusal or _too_many(counts, set_aside, ledger)
    if refusal is None and lives.is_empty():
        reasons = "; ".join(f"{what}: {count:,}" for what, count in ledger.left_out.items())
        raise ledger.error(
            f"the records give no lives ({reasons or 'every count is 0'})", "Check the flags and the file."
        )
    reading = _reading(ledger, counts, refusal)
    if refusal is None:
        return Loaded(lives, set_aside, reading)
    remedy = "Mend the rows, check how the columns were read (--map), or raise --max-rejected."
    error = SourceRefused(
        f"the gate refused source '{source.name}': {refusal}",
        "Mend the records." if ledger.refusal else remedy,
        ledger.files[0].path,
    )
    error.loaded = Loaded(pl.DataFrame(schema=SCHEMA), set_aside, reading)
    raise error


def load_sources(sources: Sequence[Source]) -> tuple[pl.DataFrame, pl.DataFrame, list[Reading], list[str]]:
    """The lives, the quarantine, each source's account, and the warnings that concern several sources."""
    loads, warnings = [load_source(source, beside=sources) for source in sources], []
    readings = [load.reading for load in loads]
    frames: list[pl.DataFrame] = []
    seen: dict[tuple[str, ...], str] = {}
    for index, (load, reading) in enumerate(zip(loads, readings, strict=True)):
        first = seen.setdefault(tuple(file.sha256 for file in reading.files), reading.name)
        is_copy = first != reading.name
        # With no fleet column a copy is a fleet of its own, and doubles nothing.
        if is_copy and any("fleet" in file.columns for file in reading.files):
            counts = replace(
                reading.counts, accepted=0, filtered=reading.counts.filtered + reading.counts.accepted
            )
            readings[index] = replace(reading, counts=counts)
            warnings.append(f"'{reading.name}' has the same bytes as '{first}', and was counted once.")
            continue
        warnings += [f"'{reading.name}' has the same bytes as '{first}'."] * is_copy
        frames.append(load.lives)
    lives, overlaps = combine(frames)
    return (
        lives,
        pl.concat([pl.DataFrame(schema=quarantine.SCHEMA), *(load.quarantine for load in loads)]),
        readings,
        warnings + overlaps,
    )


def _holds_failed(source: Source) -> bool:
    try:
        rows, _ = gather(Ledger(source, polars_gate))
    except InputError:
        return False  # loading it will say what is wrong
    held = rows["status"].unique() if "status" in rows.columns else ()
    return not set(map(comparable, source.failed)).isdisjoint(map(comparable, held))


def _lives(ledger: Ledger) -> pl.DataFrame:
    rows, register = gather(ledger)
    look_past_filter(rows, ledger)
    rows = check_expectations(without_unwanted(rows, ledger), ledger)
    rows = read_values(rows, ledger)
    if register is not None:
        rows, register = apply_register(rows, read_values(register, ledger), ledger)
    rows = with_groups(rows, ledger)
    if rows.is_empty() and register is None:
        return pl.DataFrame(schema=SCHEMA)
    rows = with_status(rows, ledger)
    if ages := [role for role in AGE_ROLES if role in rows.columns]:
        rows = read_units(rows, ages, ledger)
    source = ledger.source
    if ledger.shape in _UNDATED and (source.as_of or source.observed_from):
        ledger.warn("These records have no dates, so --as-of and --observed-from do not apply to them.")
    if ledger.shape != "events" and source.retire_after is not None:
        ledger.warn("--retire-after applies to events only.")
    rows = (
        from_events(rows, register, ledger)
        if ledger.shape == "events"
        else _SHAPES[ledger.shape](rows, ledger)
    )
    return finish(rows, ledger)


def _too_many(counts: Counts, set_aside: pl.DataFrame, ledger: Ledger) -> str | None:
    most, judged = ledger.source.max_rejected, counts.accepted + counts.quarantined
    if not counts.quarantined:
        return None
    if counts.accepted and counts.quarantined / counts.read <= most:
        if counts.quarantined / judged > most:
            ledger.warn(f"Of the {judged:,} rows not filtered, {counts.quarantined:,} break a rule.")
        return None
    first = dict(set_aside.unique("rule", keep="first").select("rule", "line").rows())
    worst = sorted((tally for tally in ledger.tallies.values() if tally.rows), key=lambda tally: -tally.rows)[
        :3
    ]
    reasons = "; ".join(
        f"{tally.reason} ({tally.rows:,}, first on line {first[tally.name]})" for tally in worst
    )
    limit = f", above the limit of {100 * most:g}%" if counts.accepted else ""
    return f"{counts.quarantined:,} of {counts.read:,} rows break a rule{limit}: {reasons}"


def _reading(ledger: Ledger, counts: Counts, refusal: str | None) -> Reading:
    return Reading(
        name=ledger.source.name,
        shape=ledger.shape,
        files=tuple(_file_read(file, ledger.source) for file in ledger.files),
        failure=ledger.failure,
        time_unit=ledger.time_unit,
        date_order=ledger.date_order or ("ymd" if ledger.as_of else None),
        observed_from=_iso(observed_from(ledger)) if ledger.as_of else None,
        as_of=_iso(ledger.as_of),
        counts=counts,
        left_out=tuple(LeftOut(count, what) for what, count in ledger.left_out.items()),
        rules=tuple(ledger.tallies.values()),
        notes=tuple(ledger.notes),
        warnings=tuple(ledger.warnings),
        refusal=refusal,
    )


def _file_read(file: File, source: Source) -> FileRead:
    columns = {role: header for role, header in file.columns.items() if not role.startswith(RETURNS)}
    if periods := [header for role, header in file.columns.items() if role.startswith(RETURNS)]:
        columns["returns"] = f"{periods[0]} to {periods[-1]}"
    named = [*source.where, *(name for role in file.columns for name in source.map.get(role, ()))]
    used = {
        *file.columns.values(),
        *(file.headers[i] for name in named if (i := find_column(file.headers, name)) is not None),
    }
    unused = tuple(header for header in file.headers if header and header not in used)
    return FileRead(
        quarantine.path_text(file.path),
        file.sha256,
        file.size,
        file.purpose,
        file.format,
        file.rows,
        columns,
        unused,
    )


def _iso(when: datetime | None) -> str | None:
    return None if when is None else when.isoformat(" ", "seconds").removesuffix(" 00:00:00")
