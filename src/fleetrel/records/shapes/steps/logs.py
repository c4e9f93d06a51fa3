"""From a log's events to lives and to the time that each unit was watched. `events` and `outages` share this.

A position is one component of one unit. Ages are up-time, so every event says how long its unit had `stopped`
before it. In a log of events that is nothing.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from fleetrel.base.history import conform_history
from fleetrel.base.lives import COVARIATE_PREFIX, GROUP_COLUMNS
from fleetrel.records.gate.ledger import AFTER_OBSERVATION, Ledger
from fleetrel.records.gate.rules import Rule, forbidden_rule
from fleetrel.records.shapes.steps.common import calendar_unit, duration_as_age, id_role, unit_given_rule
from fleetrel.records.shapes.steps.leaving import take_out_of_service
from fleetrel.records.shapes.steps.log_start import check_start_of_records
from fleetrel.records.shapes.steps.silent_units import with_silences
from fleetrel.records.shapes.steps.sorted_groups import is_group_start
from fleetrel.records.values.statuses import IS_FAILURE, STATUS_KNOWN
from fleetrel.records.values.window import end_of_observation, observed_from

POSITION = (*GROUP_COLUMNS, "unit")
ASSET = ("fleet", "unit")
_DATE, _FAILED, _ENDED, _STOPPED = map(pl.col, ("date", "failed", "ended", "stopped"))
_NO_TIME, _NO_DATE = pl.lit(timedelta(), pl.Duration("us")), pl.lit(None, pl.Datetime("us"))
_MAX_SHARE_LOST = 0.1  # of the failures, for want of an age, with no warning


class Log(NamedTuple):
    """A log's events, ready to become lives."""

    # Those that renew a position, sorted by it and by date: `date`, `resumed` (when it ran again), `stopped`,
    # `failed`, and whatever else their rows had.
    renewals: pl.DataFrame
    # A row for each unit in the log: its `first` and `last` date, how many `events` it has and the
    # `longest_gap` between them, any `installed`, `removed` and `size`, and how long it had `stopped_before`
    # the window and `stopped_in_all`.
    assets: pl.DataFrame
    groups: pl.DataFrame  # every fleet and component that the log names, also after the end of observation
    first: datetime | None  # the log's earliest date
    as_of: datetime


def checked_log_rows(rows: pl.DataFrame, date: str, rules: Sequence[Rule], ledger: Ledger) -> pl.DataFrame:
    """The rows that keep these rules and those of any log, with `unit`, `failed` and `is_replacement`."""
    role = id_role(rows, "unit") or "unit"
    is_replacement = pl.col("file").is_in(list(ledger.files_for("replacements")))
    rules, failed = [*rules, unit_given_rule(role)], ~is_replacement
    if "status" in rows.columns:
        unknown = ~is_replacement & pl.col("status").is_null()
        rules.append(forbidden_rule(STATUS_KNOWN.name, STATUS_KNOWN.reason, unknown))
        failed &= IS_FAILURE
    else:
        ledger.failure_definition = (
            "every row of the log of failures" if ledger.source.replacements else "every row of the log"
        )
    if "installed" in rows.columns:
        reason = "it is dated before the unit was installed"
        rules.append(forbidden_rule("after_installation", reason, pl.col("installed") > pl.col(date)))
    if "removed" in rows.columns:
        reason = "it is dated after the unit was retired"
        rules.append(forbidden_rule("before_retirement", reason, pl.col("removed") < pl.col(date)))
    return ledger.check(rows, rules).with_columns(unit=role, failed=failed, is_replacement=is_replacement)


def end_of_log(dates: pl.Series, ledger: Ledger) -> datetime:
    """The end of observation, which the register's dates may extend."""
    register = ledger.register
    listed_dates = [] if register is None else register.select(pl.col("^(installed|removed)$")).get_columns()
    return end_of_observation(pl.concat([dates, *listed_dates]), ledger)


def without_serial_replacements(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Only a failure renews a serial, so where serials are the units, the other events are left out."""
    if ledger.has_column("unit") or "serial" not in rows.columns:
        return rows.drop("serial", strict=False)
    ledger.leave_out(int((~rows["failed"]).sum()), "replacements, which do not renew a serial")
    return rows.filter("failed").drop("serial")


def asset_columns(rows: pl.DataFrame) -> list[pl.Expr]:
    """What a unit's rows say of the unit itself, to aggregate for `Log.assets`."""
    columns = {
        "installed": pl.col("installed").min(),
        "removed": pl.col("removed").max(),
        "size": pl.col("size").max(),
    }
    return [column for name, column in columns.items() if name in rows.columns]


def lives_of_log(log: Log, events: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """Make the lives, and enter the log's history in the ledger. `events` are those of the history."""
    time_unit, start = calendar_unit(ledger), observed_from(ledger)
    assets = with_silences(log.assets, log.as_of, ledger)
    renewals = log.renewals.with_columns(installation=False, count=pl.lit(1, pl.Int64))
    register = _register_of_log(log, ledger)
    if register is not None:
        if "installed" in register.columns:
            check_start_of_records(register["installed"], events["start"], log.as_of, ledger)
        installations = _installations(register, log, ledger)
        renewals = pl.concat([installations, renewals], how="diagonal").sort(
            *POSITION, "date", ~pl.col("installation")
        )
    ledger.history = conform_history(events, _service(assets, register, log, ledger))
    lives = _lives_between_events(renewals, assets, log.as_of, ledger)
    began, began_running = (
        pl.col("resumed"),
        _DATE - _STOPPED,
    )  # the latter on a clock that stands during stops
    entered, entry = began, _NO_TIME
    if start:
        early = (start >= _ENDED) & (start > began)
        ledger.leave_out(lives.filter(early).height, "lives that ended before observation began")
        lives, entered = lives.filter(~early), pl.max_horizontal(began, pl.lit(start))
        entry = (
            pl.when(start > began).then(start - pl.col("stopped_before") - began_running).otherwise(_NO_TIME)
        )
    lower = duration_as_age(pl.col("ended_running") - began_running, time_unit)
    lives = lives.with_columns(
        entered=entered,
        entry=duration_as_age(entry, time_unit),
        lower=lower,
        upper=pl.when(_FAILED).then(lower),
        unit_age=duration_as_age(pl.col("ended_running") - pl.col("origin"), time_unit),
        in_service=pl.col("open"),
        time_unit=pl.lit(time_unit),
    )
    return _without_retired_units(lives, log.as_of, ledger)


def _without_retired_units(lives: pl.DataFrame, as_of: datetime, ledger: Ledger) -> pl.DataFrame:
    reasons = {
        "units silent for longer than --retire-after": pl.col("silent_from").is_not_null(),
        "units whose records stop long before the others', as if retired": pl.col("seems_retired"),
    }
    if "removed" in lives.columns:
        reasons["units retired by the end of observation"] = pl.col("removed") <= as_of
    for why, has_left in reasons.items():
        lives = take_out_of_service(lives, has_left, why, ledger)
    return lives


def _register_of_log(log: Log, ledger: Ledger) -> pl.DataFrame | None:
    """The register's units with their fleets; or the log's own, if its rows give installation dates."""
    if ledger.register is None:
        if "installed" not in log.assets.columns:
            return None
        ledger.warn(
            "The log shows only the units that have a record in it, so lives are understated if others never "
            "failed. List all units with --register."
        )
        return log.assets.select(*ASSET, "installed", "file", "line")
    role = (
        "unit" if any("unit" in file.columns for file in ledger.files_for("register").values()) else "serial"
    )
    register = ledger.register.with_columns(unit=role).drop("serial", strict=False)
    if "installed" in register.columns:
        register = ledger.drop(register, pl.col("installed") > log.as_of, AFTER_OBSERVATION)
    if "fleet" not in register.columns:
        fleets = log.groups["fleet"].unique()
        only_fleet = pl.lit(fleets[0] if len(fleets) == 1 else None, pl.String)
        register = register.join(log.assets.select(ASSET), on="unit", how="left", maintain_order="left")
        register = register.with_columns(pl.col("fleet").fill_null(only_fleet))
    if lost := register["fleet"].null_count():
        ledger.leave_out(lost, "units of the register that have no event and no fleet")
        ledger.warn(f"Units that never failed ({lost:,}) are left out. Give their fleet in the register.")
    return register.drop_nulls("fleet")


def _installations(register: pl.DataFrame, log: Log, ledger: Ledger) -> pl.DataFrame:
    """A first event for each component of each unit whose installation date is known."""
    if "installed" not in register.columns:
        register = register.with_columns(installed=_NO_DATE)
    if "component" not in register.columns:
        # A fleet is taken to have the components that its own events name; one with no events, all of them.
        eventless = register.join(log.groups, on="fleet", how="anti")
        every_component = eventless.join(log.groups.select("component").unique(), how="cross")
        register = pl.concat([register.join(log.groups, on="fleet"), every_component])
    register = register.drop_nulls("component")
    silent = register.filter(pl.col("installed").is_null()).join(log.renewals, on=POSITION, how="anti")
    ledger.leave_out(len(silent), "positions with no event and no installation date")
    return register.drop_nulls("installed").with_columns(
        date="installed",
        resumed="installed",
        stopped=_NO_TIME,
        failed=False,
        installation=True,
        count=pl.lit(1, pl.Int64),
    )


def _watched_until(rows: pl.DataFrame, as_of: datetime) -> pl.Expr:
    retired = pl.col("removed") if "removed" in rows.columns else _NO_DATE
    return pl.min_horizontal(retired, "silent_from", pl.lit(as_of))


def _service(assets: pl.DataFrame, register: pl.DataFrame | None, log: Log, ledger: Ledger) -> pl.DataFrame:
    """A row for each unit, from the start of observation or its installation to the end or its retirement."""
    units = assets.select(*ASSET, pl.col("^(installed|removed|size|silent_from)$"))
    if register is not None:
        quiet = (
            register.join(assets, on=ASSET, how="anti")
            .group_by(ASSET, maintain_order=True)
            .agg(asset_columns(register))
        )
        units = pl.concat([units, quiet], how="diagonal")
    installed, start = (
        pl.col("installed") if "installed" in units.columns else _NO_DATE,
        observed_from(ledger),
    )
    begin = (
        pl.max_horizontal(installed, pl.lit(start)) if start else pl.coalesce(installed, pl.lit(log.first))
    )
    units = units.with_columns(start=begin, end=_watched_until(units, log.as_of)).filter(
        pl.col("start") <= pl.col("end")
    )
    time_unit = calendar_unit(ledger)
    time = duration_as_age(pl.col("end") - pl.col("start"), time_unit)
    return units.with_columns(count=1, time=time, time_unit=pl.lit(time_unit), includes_stops=True)


def _lives_between_events(
    events: pl.DataFrame, assets: pl.DataFrame, as_of: datetime, ledger: Ledger
) -> pl.DataFrame:
    """Make a life of each event, to which the position's next event gives its end and outcome.

    The last life of a position is `open`. `ended_running` and `origin` are the dates of the life's end and of
    the position's first event, each less the time that the unit had stopped by then.
    """
    events = events.with_columns(is_first=is_group_start(*POSITION))
    is_first, running = pl.col("is_first"), _DATE - _STOPPED
    events = events.with_columns(
        open=is_first.shift(-1, fill_value=True), origin=pl.when(is_first).then(running).forward_fill()
    )
    of_unknown_age = events.filter(is_first & ~pl.col("installation"))
    ledger.leave_out(len(of_unknown_age), "spans of unknown age before a position's first event")
    if (lost := int(of_unknown_age["failed"].sum())) > _MAX_SHARE_LOST * int(events["failed"].sum()):
        ledger.warn(
            f"Failures that are the first event of their position ({lost:,}) have no known age and are "
            "left out of the fits, as are units that never failed. Give installation dates with --register."
        )
    # Joining a row of each position, and not every event, keeps a long log quick.
    of_asset = assets.select(*ASSET, "silent_from", "seems_retired", "stopped_before", "stopped_in_all")
    positions = (
        events.filter(is_first).select(ASSET).join(of_asset, on=ASSET, how="left", maintain_order="left")
    )
    positions = positions.drop(ASSET).with_columns(
        pl.col("stopped_before", "stopped_in_all").fill_null(_NO_TIME)
    )
    events = events.hstack(positions[events["is_first"].cum_sum() - 1])

    def of_next_event(value: str | pl.Expr) -> pl.Expr:
        return pl.when(~pl.col("open")).then((pl.col(value) if isinstance(value, str) else value).shift(-1))

    until = _watched_until(events, as_of)
    carried = [
        name
        for name in events.columns
        if name in ("file", "line", "temperature") or name.startswith(COVARIATE_PREFIX)
    ]
    lives = events.with_columns(
        *(pl.coalesce(of_next_event(name), name).alias(name) for name in carried),
        *([of_next_event("mode").alias("mode")] if "mode" in events.columns else []),
        ended=pl.coalesce(of_next_event("date"), until),
        ended_running=pl.coalesce(
            of_next_event(running), pl.max_horizontal(until - pl.col("stopped_in_all"), running)
        ),
        failed=of_next_event("failed").fill_null(False),
    )
    # An installation that the log also holds as a replacement starts no life of its own.
    return lives.filter(~(pl.col("installation") & ~pl.col("open") & ~_FAILED & (_ENDED == _DATE)))


def sum_or_null(name: str) -> pl.Expr:
    """A column's sum within a group; null, and not 0, where no row has a value."""
    return pl.when(pl.col(name).is_not_null().any()).then(pl.col(name).sum()).alias(name)


def is_in_older_export(rows: pl.DataFrame, keys: Sequence[str]) -> pl.Expr:
    """Whether a later file of the source holds a row with the same keys, as overlapping exports do."""
    if rows["file"].n_unique() <= 1:
        return pl.lit(False)
    return pl.col("file") != pl.col("file").max().over(keys)
