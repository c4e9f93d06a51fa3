"""The shape `events`: a row is a dated failure or replacement, which ends one life and starts the next."""

from collections.abc import Collection
from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.lives import COVARIATE_PREFIX, GROUP_COLUMNS
from fleetrel.records.columns.matching import ColumnMatcher
from fleetrel.records.columns.unused_columns import check_work_types
from fleetrel.records.gate.ledger import AFTER_OBSERVATION, Ledger
from fleetrel.records.gate.rules import forbidden_rule
from fleetrel.records.shapes.snapshots import shows_daily_states
from fleetrel.records.shapes.spec import ShapeSpec
from fleetrel.records.shapes.steps.common import (
    DATE_GIVEN,
    calendar_unit,
    duration_as_age,
    id_role,
    unit_given_rule,
)
from fleetrel.records.shapes.steps.sorted_groups import is_group_end, is_group_start
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from

_DATE, _FAILED, _ENDED = map(pl.col, ("date", "failed", "ended"))
_POSITION = (*GROUP_COLUMNS, "unit")
_ASSET = ("fleet", "unit")
_MIN_SILENCE = timedelta(days=90)  # no shorter silence is worth a warning
_FALSE_ALARM = 0.01  # the chance of that warning in a fleet where no asset was retired
_MAX_SHARE_LOST = 0.1  # of the failures, for want of an age, with no warning
_SERVICE_RULES = {
    "installed": forbidden_rule(
        "after_installation", "it is dated before the unit was installed", pl.col("installed") > _DATE
    ),
    "removed": forbidden_rule(
        "before_retirement", "it is dated after the unit was retired", pl.col("removed") < _DATE
    ),
}


def from_events(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Turn events into lives. A position is one component of one unit."""
    unit, register = calendar_unit(ledger), ledger.register
    role = id_role(rows, "unit") or "unit"
    rows = _checked_events(rows, role, ledger)
    service_dates = [] if register is None else register.select(pl.col("^(installed|removed)$")).get_columns()
    as_of = end_of_observation(pl.concat([rows["date"], *service_dates]), ledger)
    groups = rows.select(GROUP_COLUMNS).unique()
    rows = ledger.drop(rows, as_of < _DATE, AFTER_OBSERVATION).drop("serial", strict=False)
    if role == "serial":
        ledger.leave_out(int((~rows["failed"]).sum()), "replacements, which do not renew a serial")
        rows = rows.filter("failed")
    events = _merge_simultaneous(rows, ledger)
    if register is not None:
        register = register.with_columns(unit=role).drop("serial", strict=False)
        events = pl.concat([_installations(register, groups, events, as_of, ledger), events], how="diagonal")
    lives = _lives_between_events(_with_watched_until(events, as_of, ledger), ledger)
    entered = _DATE
    if start := observed_from(ledger):
        early = (start >= _ENDED) & (start > _DATE)
        ledger.leave_out(lives.filter(early).height, "lives that ended before observation began")
        lives, entered = lives.filter(~early), pl.max_horizontal(_DATE, pl.lit(start))
    lower = duration_as_age(_ENDED - _DATE, unit)
    return lives.with_columns(
        entered=entered,
        entry=duration_as_age(entered - _DATE, unit),
        lower=lower,
        upper=pl.when(_FAILED).then(lower),
        unit_age=duration_as_age(_ENDED - pl.col("origin"), unit),
        in_service=pl.col("open") & (as_of == _ENDED),
        time_unit=pl.lit(unit),
    )


def _checked_events(rows: pl.DataFrame, role: str, ledger: Ledger) -> pl.DataFrame:
    """The rows that keep the rules, with `unit` and `failed`."""
    is_replacement = pl.col("file").is_in(list(ledger.files_for("replacements")))
    rules, failed = [DATE_GIVEN, unit_given_rule(role)], ~is_replacement
    if "status" in rows.columns:
        rules.append(
            forbidden_rule(
                STATUS_KNOWN.name, STATUS_KNOWN.reason, ~is_replacement & pl.col("status").is_null()
            )
        )
        failed &= IS_FAILURE
        report = ledger.note if ledger.source.failed else ledger.warn
        report("A row that is not a failure was taken as a replacement. If it renews nothing, use --where.")
    else:
        ledger.failure = (
            "every row of the log of failures" if ledger.source.replacements else "every row of the log"
        )
    rules += [rule for column, rule in _SERVICE_RULES.items() if column in rows.columns]
    return ledger.check(rows, rules).with_columns(unit=role, failed=failed)


def _merge_simultaneous(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Keep one event for a position and an instant: a failure, if any of its rows is one."""
    with_mode_first = [pl.col("mode").is_null()] if "mode" in rows.columns else []
    events = rows.sort(*_POSITION, "date", ~_FAILED, *with_mode_first, "file", "line")
    events = events.filter(is_group_start(*_POSITION, "date"))
    if merged := len(rows) - len(events):
        ledger.note(
            f"Rows of one unit and component at one instant are one event; {merged:,} were merged so."
        )
    return events.with_columns(count=pl.lit(1, pl.Int64), installation=False)


def _installations(
    register: pl.DataFrame, groups: pl.DataFrame, events: pl.DataFrame, as_of: datetime, ledger: Ledger
) -> pl.DataFrame:
    """A first event for each component of each unit whose installation date is known."""
    if "installed" in register.columns:
        register = ledger.drop(register, pl.col("installed") > as_of, AFTER_OBSERVATION)
    else:
        register = register.with_columns(installed=pl.lit(None, pl.Datetime("us")))
    if "fleet" not in register.columns:
        fleets = events.select(_ASSET).unique()
        only_fleet = pl.lit(groups["fleet"].first() if groups["fleet"].n_unique() == 1 else None, pl.String)
        register = register.join(fleets, on="unit", how="left").with_columns(
            pl.col("fleet").fill_null(only_fleet)
        )
    if lost := register["fleet"].null_count():
        ledger.leave_out(lost, "units of the register that have no event and no fleet")
        ledger.warn(f"Units that never failed ({lost:,}) are left out. Give their fleet in the register.")
    register = register.drop_nulls("fleet")
    if "component" not in register.columns:
        # A fleet is taken to have the components that its own events name; one with no events, all of them.
        eventless = register.join(groups, on="fleet", how="anti")
        every_component = eventless.join(groups.select("component").unique(), how="cross")
        register = pl.concat([register.join(groups, on="fleet"), every_component])
    register = register.drop_nulls("component")
    silent = register.filter(pl.col("installed").is_null()).join(events, on=_POSITION, how="anti")
    ledger.leave_out(len(silent), "positions with no event and no installation date")
    return register.drop_nulls("installed").with_columns(
        date="installed", failed=False, installation=True, count=pl.lit(1, pl.Int64)
    )


def _with_watched_until(events: pl.DataFrame, as_of: datetime, ledger: Ledger) -> pl.DataFrame:
    """Add `watched_until`: the asset's retirement, its last record under --retire-after, or else `as_of`."""
    retired = pl.col("removed") if "removed" in events.columns else pl.lit(None, pl.Datetime("us"))
    logged = events.filter(~pl.col("installation") & retired.is_null())
    events = events.with_columns(watched_until=pl.min_horizontal(retired, pl.lit(as_of)))
    assets = logged.group_by(_ASSET).agg(first=_DATE.min(), last=_DATE.max(), events=_DATE.n_unique())
    days = ledger.source.retire_after
    if days is None:
        _warn_of_silent_assets(assets, as_of, ledger)
        return events
    silent = assets.filter(pl.lit(as_of) - pl.col("last") > timedelta(days=days)).select(*_ASSET, "last")
    ledger.leave_out(len(silent), f"silences of over {days:g} days after a unit's last record")
    events = events.join(silent, on=_ASSET, how="left", maintain_order="left")
    return events.with_columns(watched_until=pl.coalesce("last", "watched_until")).drop("last")


def _warn_of_silent_assets(assets: pl.DataFrame, as_of: datetime, ledger: Ledger) -> None:
    """Warn of assets whose records stop earlier than chance explains, as if they had been retired."""
    first, last, end = pl.col("first"), pl.col("last"), pl.lit(as_of)
    # At a steady rate, the chance that all events after the first fall as early as they did.
    chance = ((last - first) / (end - first)) ** (pl.col("events") - 1)
    silent = assets.filter(end - last > _MIN_SILENCE, chance < _FALSE_ALARM / pl.len()).sort("last", *_ASSET)
    if len(silent):
        named = ", ".join(
            f"{unit} ({day:%Y-%m-%d})" for unit, day in silent.select("unit", "last").head(5).rows()
        )
        more = f" and {len(silent) - 5:,} more" if len(silent) > 5 else ""
        ledger.warn(
            f"The records of {named}{more} stop long before {as_of:%Y-%m-%d}, yet the time since counts as "
            "service without failure. If they were retired, end their observation at their last record with "
            f"--retire-after {(as_of - silent['last'][-1]).days - 1}."
        )


def _lives_between_events(events: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make a life of each event: `date` is its start, and the next event gives its end and outcome.

    The last life of a position is `open`. `origin` is the date of the position's first event.
    """
    events = events.sort(*_POSITION, "date", ~pl.col("installation"))
    is_first = is_group_start(*_POSITION)
    events = events.with_columns(
        open=is_group_end(*_POSITION), origin=pl.when(is_first).then(_DATE).forward_fill()
    )
    of_unknown_age = events.filter(is_first & ~pl.col("installation"))
    ledger.leave_out(len(of_unknown_age), "spans of unknown age before a position's first event")
    if (lost := int(of_unknown_age["failed"].sum())) > _MAX_SHARE_LOST * int(events["failed"].sum()):
        ledger.warn(
            f"Failures that are the first event of their position ({lost:,}) have no known age and are "
            "left out, as are units that never failed. Give installation dates with --register to count them."
        )

    def of_next_event(name: str) -> pl.Expr:
        return pl.when(~pl.col("open")).then(pl.col(name).shift(-1))

    carried = [
        name
        for name in events.columns
        if name in ("file", "line", "temperature") or name.startswith(COVARIATE_PREFIX)
    ]
    lives = events.with_columns(
        *(pl.coalesce(of_next_event(name), name).alias(name) for name in carried),
        *([of_next_event("mode")] if "mode" in events.columns else []),
        ended=pl.coalesce(of_next_event("date"), "watched_until"),
        failed=of_next_event("failed").fill_null(False),
    )
    # An installation that the log also holds as a replacement starts no life of its own.
    return lives.filter(~(pl.col("installation") & ~pl.col("open") & ~_FAILED & (_ENDED == _DATE)))


def _gives_way(columns: ColumnMatcher, rivals: Collection[str]) -> bool:
    if "dated" in rivals or ("lives" in rivals and columns.has("status")):
        return True
    return "snapshots" in rivals and shows_daily_states(columns)


EVENTS = ShapeSpec(
    name="events",
    roles=("date", "status", "installed", "removed"),
    required=("date",),
    needs_unit=True,
    has_typed_ids=True,
    is_log=True,
    fits=ColumnMatcher.names_units,
    gives_way=_gives_way,
    review_roles=check_work_types,
    to_lives=from_events,
)
