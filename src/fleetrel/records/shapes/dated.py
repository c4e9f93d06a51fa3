"""The shape `dated`: a row is a spell in service, from an installation to a removal."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.history import history_of_lives
from fleetrel.base.lives import GROUP_COLUMNS
from fleetrel.records.columns.assignment import repeats_installations
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.gate.ledger import AFTER_OBSERVATION, Ledger
from fleetrel.records.gate.rules import forbidden_rule, required_rule
from fleetrel.records.question import Answer, role_answer, shape_answer
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import (
    BEFORE_OBSERVATION,
    OLDER_EXPORT,
    calendar_unit,
    duplicate_rule,
    duration_as_age,
    id_role,
)
from fleetrel.records.shapes.steps.content import ColumnContent
from fleetrel.records.shapes.steps.leaving import MARKED_AS_GONE, take_out_of_service
from fleetrel.records.shapes.steps.log_start import check_start_of_records
from fleetrel.records.shapes.steps.sorted_groups import (
    all_distinct,
    first_in_group,
    is_group_end,
    is_group_start,
    last_in_group,
    running_latest,
    running_sum,
)
from fleetrel.records.shapes.steps.spans import may_be_outages, measure_spans, says_survivors
from fleetrel.records.values.register import REMOVED_AFTER_INSTALLED
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from
from fleetrel.records.vocabulary.headers import LIKELY
from fleetrel.records.vocabulary.roles import AMOUNT_ROLES, ID_ROLES
from fleetrel.records.vocabulary.status_words import STATUS_KIND

_INSTALLED, _REMOVED, _STATUS, _ENDED = map(pl.col, ("installed", "removed", "status", "ended"))
_ONE_DAY = timedelta(days=1)
_MIN_UNSEEN = timedelta(days=366)
_TIMES_USUAL = 10  # so that units which are inspected only every few years stay in service
_RULES = (
    required_rule("installed_given", "the installation date is missing", _INSTALLED),
    REMOVED_AFTER_INSTALLED,
    STATUS_KNOWN,
    forbidden_rule("failure_has_date", "it failed, but has no removal date", IS_FAILURE & _REMOVED.is_null()),
)


def from_dated(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Turn spells into lives. The spells of a serial add up to one life, until it fails."""
    unit = calendar_unit(ledger)
    rows = ledger.check(_with_status(rows, ledger), _RULES)
    if ledger.source.as_of:
        rows = ledger.drop(
            rows, end_of_observation(rows["installed"], ledger) < _INSTALLED, AFTER_OBSERVATION
        )
    role = id_role(rows, "serial")
    if role and all_distinct(rows[role]):
        role = None  # every spell is a life of its own
    rows = _drop_conflicts(rows, role, ledger) if role else rows
    as_of = end_of_observation(rows.select(pl.coalesce(_REMOVED, _INSTALLED)).to_series(), ledger)
    rows = _with_earlier_service(_with_outcome(rows, as_of), role, unit)
    entered = _INSTALLED
    if start := observed_from(ledger):
        rows = ledger.drop(rows, (start >= _ENDED) & (start > _INSTALLED), BEFORE_OBSERVATION)
        entered = pl.max_horizontal(_INSTALLED, pl.lit(start))
    rows = rows.with_columns(
        entered=entered,
        entry=duration_as_age(pl.col("before") + (entered - _INSTALLED), unit),
        lower=duration_as_age(pl.col("before") + (_ENDED - _INSTALLED), unit),
        time_unit=pl.lit(unit),
    )
    check_start_of_records(rows["installed"], rows["removed"], as_of, ledger)
    if {"cost", "downtime_hours", "size"} & set(rows.columns) or set(ID_ROLES) <= set(rows.columns):
        ledger.history = history_of_lives(_spells_as_lives(rows, as_of))
    if role == "serial":  # the last spell of a life stands for it, with the entry of the first
        rows = rows.with_columns(life=is_group_start("life", "fleet").cum_sum())
        rows = rows.with_columns(
            **{name: first_in_group("life", pl.col(name)) for name in ("entry", "entered")}
        )
        rows = rows.filter(is_group_end("life"))
    rows = _with_service(rows, role, as_of, ledger)
    return rows.with_columns(upper=pl.when("failed").then("lower"))


def _spells_as_lives(rows: pl.DataFrame, as_of: datetime) -> pl.DataFrame:
    """Each spell as a life of the asset that it was spent in. Its cost and downtime fall at its end."""
    ids = [role for role in ID_ROLES if role in rows.columns]
    amounts = pl.when(as_of >= _REMOVED).then(pl.col("^(cost|downtime_hours)$"))
    return rows.with_columns(
        amounts, unit=pl.coalesce(*ids, pl.lit(None, pl.String)), upper=pl.when("failed").then("lower")
    )


def _with_outcome(rows: pl.DataFrame, as_of: datetime) -> pl.DataFrame:
    """Add `ended` and `failed`, as they stood at the end of observation."""
    failed = IS_FAILURE & (as_of >= _REMOVED).fill_null(False)
    return rows.with_columns(ended=pl.min_horizontal(_REMOVED, pl.lit(as_of)), failed=failed)


def _with_service(rows: pl.DataFrame, role: str | None, as_of: datetime, ledger: Ledger) -> pl.DataFrame:
    """Add `in_service`, as it stood at the end of observation. The rows are lives, in order within `part`."""
    is_latest = is_group_end("part") if role else pl.lit(True)
    has_ended, is_said_to_run = as_of >= _REMOVED, _STATUS.is_in(["running", "right"])
    # An export with no open spell closes those in service on its own date, though not all at one instant.
    # If --as-of is later, that date shows by most survivors ending on it.
    on_last_day = _REMOVED.max() - _REMOVED < _ONE_DAY
    is_export_date = (as_of - _REMOVED.max() < _ONE_DAY) | _are_most(on_last_day.filter(~pl.col("failed")))
    has_last_day = on_last_day & is_export_date & (_REMOVED.max() <= as_of)
    closed_by_export = ((as_of == _REMOVED) | has_last_day) & (_REMOVED.null_count() == 0)
    # The end of a spell that is said to run is the day on which it was last seen.
    unseen = _ENDED.max() - _ENDED
    usually_unseen = unseen.filter(is_said_to_run & has_ended & is_latest).median()
    is_lost = (unseen > _MIN_UNSEEN) & (unseen > _TIMES_USUAL * usually_unseen)
    reasons = {
        MARKED_AS_GONE: (_STATUS == "removed") & has_ended.fill_null(True),
        "units taken out without failure": ~is_latest | (has_ended & ~is_said_to_run & ~closed_by_export),
        "units last seen over a year before the others": has_ended & is_lost,
    }
    # A serial that moved to another fleet is in service there.
    rows = rows.with_columns(in_service=~pl.col("failed") & (is_latest if role == "serial" else True))
    for why, has_left in reasons.items():
        rows = take_out_of_service(rows, has_left, why, ledger)
    return rows


def _are_most(marks: pl.Expr) -> pl.Expr:
    return (marks.sum() > 1) & (2 * marks.sum() > marks.len())


def _with_status(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Give every spell a status. One with neither an end nor a status is running."""
    if "status" in rows.columns:
        return rows.with_columns(
            status=pl.when(_REMOVED.is_null()).then(_STATUS.fill_null("running")).otherwise(_STATUS)
        )
    if not ledger.source.is_off("status") and rows["removed"].is_not_null().any():
        remedy = "Name that column with --map status=COLUMN. If all were, give --map status= with no column."
        answers = [*ledger.status_answers, role_answer("status", None, "every removal was a failure")]
        raise ledger.ask("nothing says which removals were failures", remedy, answers)
    ledger.failure_definition = "every removal"
    kinds = {True: "running", False: "failure"}
    return rows.with_columns(status=_REMOVED.is_null().replace_strict(kinds, return_dtype=STATUS_KIND))


def _drop_conflicts(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """Number each serial or position as a `part`, sort by it, and drop repeated and overlapping spells."""
    keys = ["component", role] if role == "serial" else [*GROUP_COLUMNS, role]
    rows = rows.sort(
        *keys, "installed", "removed", IS_FAILURE, "file", "line"
    )  # of twins, the fullest is last
    rows = rows.with_columns(part=(is_group_start(*keys) | pl.col(role).is_null()).cum_sum())
    if rows["file"].n_unique() > 1:
        rows = rows.with_columns(spell=is_group_start("part", "installed").cum_sum())
        rows = ledger.drop(rows, pl.col("file") != last_in_group("spell", pl.col("file")), OLDER_EXPORT)
    rows = ledger.check(rows, [duplicate_rule(~pl.struct("part", "row_hash").is_first_distinct())])
    if repeats := rows.select((~is_group_start("part", "installed", "removed")).sum()).item():
        ledger.warn(
            f"Rows with the {role} and dates of another ({repeats:,}) differ from it in some column. "
            "If that column tells parts apart, give --map component=COLUMN."
        )
    rows = rows.sort("part", "installed", "removed", ~IS_FAILURE, nulls_last=True, maintain_order=True)
    reason = f"it overlaps another spell of the same {role}"
    return ledger.check(rows, [forbidden_rule("no_overlap", reason, pl.lit(_overlapping(rows)))])


def _overlapping(rows: pl.DataFrame) -> pl.Series:
    """Which spells start before a sound one ends. A bad spell is not held against those after it."""
    unclosed = _REMOVED.is_null() & ~is_group_end("part")  # a removal that was never written down
    busy_until = running_latest("part", _REMOVED.fill_null(datetime.min)).shift()
    spells = rows.select(
        "part",
        "installed",
        "removed",
        unclosed=unclosed,
        early=~is_group_start("part") & (busy_until > _INSTALLED),
    )
    doubtful = pl.col("part").is_in(pl.col("part").filter(pl.col("early")).implode()) & ~pl.col("unclosed")
    found = []
    free_from: dict[int, datetime] = {}
    for row, part, installed, removed, *_ in spells.with_row_index().filter(doubtful).iter_rows():
        if installed < free_from.get(part, installed):
            found.append(row)
        else:
            free_from[part] = removed
    return spells["unclosed"].scatter(found, True)


def _with_earlier_service(rows: pl.DataFrame, role: str | None, unit: str) -> pl.DataFrame:
    """Add `before`, the age that a serial brings to a spell; and `unit_age`, if failed units return."""
    rows = rows.with_columns(before=timedelta())
    if role is None:
        return rows
    span, failed = _ENDED - _INSTALLED, pl.col("failed")
    if role == "serial":
        rows = rows.with_columns(life=(is_group_start("part") | failed.shift(fill_value=False)).cum_sum())
        rows = rows.with_columns(before=running_sum("life", span) - span)
    returned = (failed & ~is_group_end("part")).sum()
    if rows.select(2 * returned > failed.sum()).item():
        rows = rows.with_columns(unit_age=duration_as_age(running_sum("part", span), unit))
    return rows


def _yields_to_rival(columns: ColumnMatcher, rivals: Collection[str]) -> bool:
    """Whether the spans are outages; or the rows are events, beside which a date of building only informs."""
    if "outages" in rivals or "events" not in rivals:
        return "outages" in rivals
    is_aside = (
        not columns.is_common("installed")
        and columns.is_common("date")
        and columns.match("removed") == LIKELY
    )
    return is_aside or repeats_installations(columns)


def _review_roles(columns: ColumnMatcher, roles: dict[str, int], ledger: Ledger) -> None:
    """Stop at spans that may be outages: their lengths would be fitted as lives."""
    table = columns.table
    ledger.status_answers = [
        role_answer("status", table.headers[column]) for column in ColumnContent(columns).categories(roles)
    ]
    if says_survivors(columns):
        return
    start, end = table.headers[roles["installed"]], table.headers[roles["removed"]]
    spells = measure_spans(
        columns,
        roles["installed"],
        roles["removed"],
        roles.get("serial", roles.get("unit", columns.unit_column())),
    )
    if spells and spells.are_reversed and not ledger.source.shape and "installed" not in columns.given:
        cause = f"most dates in '{end}' are before those in '{start}', so the rows are no spells in service"
        remedy = (
            f"If they are times out of action, give --shape outages --map 'start={end}' --map 'end={start}'."
        )
        raise table.ask(cause, remedy, about_shape=True)
    if spells is None or not spells.in_order or not may_be_outages(spells):
        return
    cause = f"the spans from '{start}' to '{end}' are far shorter than the gaps between them, as outages are"
    remedy = f"If they are times out of action, give --shape outages --map 'start={start}' --map 'end={end}'."
    if ledger.source.shape:
        ledger.warn(f"{cause[0].upper()}{cause[1:]}, yet they were fitted as lives. {remedy}")
        return
    unmapped = dict.fromkeys({"installed", "removed"} & ledger.source.map.keys(), ())
    as_outages = Answer("", {"shape": "outages", "map": {"start": (start,), "end": (end,)}})
    answers = [shape_answer("dated")] if unmapped else [as_outages, shape_answer("dated")]
    raise table.ask(cause, f"{remedy} If they are times in service, give --shape dated.", *answers)


def _propose(content: ColumnContent) -> Iterator[dict[str, int | None]]:
    for installed, removed in content.spans(short=False)[:2]:
        yield {"installed": installed, "removed": removed}


DATED = ShapeSpec(
    name="dated",
    summary="a row is a spell in service",
    roles=("installed", "removed", "status", *AMOUNT_ROLES),
    required=("installed", "removed"),
    end_role="removed",
    mode_marks_failure=True,
    yields_to_rival=_yields_to_rival,
    review_roles=_review_roles,
    propose=_propose,
    to_lives=from_dated,
)
