"""Dated failures and replacements, each of which ends one life of a position and starts the next."""

from datetime import datetime, timedelta

import polars as pl

from fleetrel.base.lives import COVARIATE, GROUP
from fleetrel.records.gate.ledger import LATER, Ledger
from fleetrel.records.gate.rules import never
from fleetrel.records.shapes.common import (
    DATE_GIVEN,
    age,
    calendar_unit,
    identity,
    unit_given,
)
from fleetrel.records.shapes.sorted_groups import starts
from fleetrel.records.values.statuses import FAILED
from fleetrel.records.values.window import end_of_observation, observed_from

_DATE, _FAILED, _ENDED = map(pl.col, ("date", "failed", "ended"))
_POSITION = (*GROUP, "unit")
_ASSET = ("fleet", "unit")
_QUIET = timedelta(days=90)  # no shorter silence is worth a warning
_FALSE_ALARM = 0.01


def from_events(rows: pl.DataFrame, register: pl.DataFrame | None, ledger: Ledger) -> pl.DataFrame:
    unit = calendar_unit(ledger)
    role = identity(rows, "unit") or "unit"
    planned = pl.col("file").is_in(
        [i for i, file in enumerate(ledger.files) if file.purpose == "replacements"]
    )
    rules = [DATE_GIVEN, unit_given(role)]
    if "status" in rows.columns:
        rules.append(
            never(
                "status_known",
                "the status is missing or not understood",
                ~planned & pl.col("status").is_null(),
            )
        )
        say = ledger.note if ledger.source.failed else ledger.warn
        say("A row that is not a failure was taken as a replacement. If it renews nothing, use --where.")
    else:
        ledger.failure = "every row of the log" + " of failures" * bool(ledger.source.replacements)
    if "installed" in rows.columns:
        rules.append(
            never(
                "after_installation", "it is dated before the unit was installed", pl.col("installed") > _DATE
            )
        )
    if "removed" in rows.columns:
        rules.append(
            never("before_retirement", "it is dated after the unit was retired", pl.col("removed") < _DATE)
        )
    rows = ledger.check(rows, rules)
    rows = rows.with_columns(unit=role, failed=~planned & (FAILED if "status" in rows.columns else True))
    listed = [
        register[name]
        for name in ("installed", "removed")
        if register is not None and name in register.columns
    ]
    as_of = end_of_observation(pl.concat([rows["date"], *listed]), ledger)
    known = rows.select(GROUP).unique()
    rows = ledger.drop(rows, as_of < _DATE, LATER).drop("serial", strict=False)
    if role == "serial":
        ledger.leave_out(int((~rows["failed"]).sum()), "replacements, which do not renew a serial")
        rows = rows.filter("failed")
    events = _merged(rows, ledger)
    if register is not None:
        register = register.with_columns(unit=role).drop("serial", strict=False)
        events = pl.concat([_installations(register, known, events, as_of, ledger), events], how="diagonal")
    lives = _spans(_with_closing(events, as_of, ledger), ledger)
    entered = _DATE
    if start := observed_from(ledger):
        early = (start >= _ENDED) & (start > _DATE)
        ledger.leave_out(lives.filter(early).height, "lives that ended before observation began")
        lives, entered = lives.filter(~early), pl.max_horizontal(_DATE, pl.lit(start))
    lower = age(_ENDED - _DATE, unit)
    return lives.with_columns(
        entered=entered,
        entry=age(entered - _DATE, unit),
        lower=lower,
        upper=pl.when(_FAILED).then(lower),
        unit_age=age(_ENDED - pl.col("origin"), unit),
        in_service=pl.col("open") & (as_of == _ENDED),
        time_unit=pl.lit(unit),
    )


def _merged(rows: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """One event for a position and an instant: a failure, if any of its rows is one."""
    moded = [pl.col("mode").is_null()] if "mode" in rows.columns else []
    events = rows.sort(*_POSITION, "date", ~_FAILED, *moded, "file", "line").filter(
        starts(*_POSITION, "date")
    )
    if merged := len(rows) - len(events):
        ledger.note(
            f"Rows of one unit and component at one instant are one event; {merged:,} were merged so."
        )
    return events.with_columns(count=pl.lit(1, pl.Int64), installation=False)


def _installations(
    register: pl.DataFrame, known: pl.DataFrame, events: pl.DataFrame, as_of: datetime, ledger: Ledger
) -> pl.DataFrame:
    """A first event for each component of each unit whose installation date is known."""
    if "installed" in register.columns:
        register = ledger.drop(register, pl.col("installed") > as_of, LATER)
    else:
        register = register.with_columns(installed=pl.lit(None, pl.Datetime("us")))
    if "fleet" not in register.columns:
        fleets = events.select(_ASSET).unique()
        only = pl.lit(known["fleet"].first() if known["fleet"].n_unique() == 1 else None, pl.String)
        register = register.join(fleets, on="unit", how="left").with_columns(pl.col("fleet").fill_null(only))
    if lost := register["fleet"].null_count():
        ledger.leave_out(lost, "units of the register that have no event and no fleet")
        ledger.warn(f"Units that never failed ({lost:,}) are left out. Give their fleet in the register.")
    register = register.drop_nulls("fleet")
    if "component" not in register.columns:
        # A fleet is taken to have the components that its own events name; one with no events, all of them.
        eventless = register.join(known, on="fleet", how="anti").join(
            known.select("component").unique(), how="cross"
        )
        register = pl.concat([register.join(known, on="fleet"), eventless])
    register = register.drop_nulls("component")
    silent = register.filter(pl.col("installed").is_null()).join(events, on=_POSITION, how="anti")
    ledger.leave_out(len(silent), "positions with no event and no installation date")
    return register.drop_nulls("installed").with_columns(
        date="installed", failed=False, installation=True, count=pl.lit(1, pl.Int64)
    )


def _with_closing(events: pl.DataFrame, as_of: datetime, ledger: Ledger) -> pl.DataFrame:
    """Add `closing`, the date up to which each event's asset was watched."""
    retired = pl.col("removed") if "removed" in events.columns else pl.lit(None, pl.Datetime("us"))
    events = events.with_columns(
        closing=pl.min_horizontal(retired, pl.lit(as_of)), listed=retired.is_not_null()
    )
    logged = events.filter(~pl.col("installation"), ~pl.col("listed"))
    assets = (
        logged.group_by(_ASSET)
        .agg(first=_DATE.min(), last=_DATE.max(), events=_DATE.n_unique())
        .sort("last", *_ASSET)
    )
    silence = pl.lit(as_of) - pl.col("last")
    if (days := ledger.source.retire_after) is not None:
        idle = assets.filter(silence > timedelta(days=days)).select(*_ASSET, "last")
        ledger.leave_out(len(idle), f"silences of over {days:g} days after a unit's last record")
        events = events.join(idle, on=_ASSET, how="left", maintain_order="left")
        return events.with_columns(closing=pl.coalesce("last", "closing")).drop("last")
    # The chance of so long a silence if the asset's events went on at their own rate.
    chance = ((pl.col("last") - pl.col("first")) / (pl.lit(as_of) - pl.col("first"))) ** (
        pl.col("events") - 1
    )
    idle = assets.filter(silence > _QUIET, chance < _FALSE_ALARM / pl.len())
    if len(idle):
        named = ", ".join(
            f"{unit} ({last:%Y-%m-%d})" for unit, last in idle.select("unit", "last").head(5).rows()
        )
        more = f" and {len(idle) - 5:,} more" if len(idle) > 5 else ""
        ledger.warn(
            f"The records of {named}{more} stop long before {as_of:%Y-%m-%d}, yet the time since counts as "
            "service without failure. If they were retired, end their observation at their last record with "
            f"--retire-after {(as_of - idle['last'][-1]).days - 1}."
        )
    return events


def _spans(events: pl.DataFrame, ledger: Ledger) -> pl.DataFrame:
    """A row for each life: `date` is its start, and the event that ends it gives the rest."""
    events = events.sort(*_POSITION, "date", ~pl.col("installation"))
    first = starts(*_POSITION)
    events = events.with_columns(
        open=first.shift(-1, fill_value=True), origin=pl.when(first).then(_DATE).forward_fill()
    )
    unaged = events.filter(first & ~pl.col("installation"))
    ledger.leave_out(len(unaged), "spans of unknown age before a position's first event")
    if (lost := int(unaged["failed"].sum())) > 0.1 * int(events["failed"].sum()):
        ledger.warn(
            f"Failures that are the first event of their position ({lost:,}) have no known age and are "
            "left out, as are units that never failed. Give installation dates with --register to count them."
        )

    def following(name: str) -> pl.Expr:
        return pl.when(~pl.col("open")).then(pl.col(name).shift(-1))

    carried = [
        name
        for name in events.columns
        if name in ("file", "line", "temperature") or name.startswith(COVARIATE)
    ]
    lives = events.with_columns(
        *(pl.coalesce(following(name), name).alias(name) for name in carried),
        *([following("mode")] if "mode" in events.columns else []),
        ended=pl.coalesce(following("date"), "closing"),
        failed=following("failed").fill_null(False),
    )
    fitting = (
        pl.col("installation") & ~pl.col("open") & ~_FAILED & (_ENDED == _DATE)
    )  # logged as a replacement too
    return lives.filter(~fitting)
