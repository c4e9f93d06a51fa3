"""fleetrel.yaml."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Literal, get_args
from zoneinfo import ZoneInfo, available_timezones

from fleetrel.analysis.options import MOST_CHARTS, Options
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.json_result import Result
from fleetrel.base.yaml_nodes import Node, read_document
from fleetrel.life.options import LifeOptions
from fleetrel.planning import options as planning
from fleetrel.project.folder import Folder
from fleetrel.records.source import Source, read_source

Kind = Literal["fleet", "analysis", "redundancy"]

_KEYS = ("name", "sources", "fleets", "analysis", *planning.KEYS, "schedules", "notify", "reports", "dask")
_SCHEDULED: dict[str, Kind] = {"fleet": "fleet", "redundancy": "redundancy"}
_SECONDS = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_NOTHING = Node(None)

KINDS: tuple[Kind, ...] = get_args(Kind)


class Schedule(Result, frozen=True):
    deployment: Kind
    cron: str | None
    every: float | None  # seconds
    timezone: str
    line: int | None


class Settings(Result, frozen=True, kw_only=True):
    name: str
    sources: tuple[Source, ...]
    fleets: dict[str, str]  # a name in the records: the fleet that it belongs to
    options: Options
    schedules: tuple[Schedule, ...]
    notify: tuple[str, ...]  # Prefect notification blocks
    keep: int  # reports of each kind
    scheduler: str | None  # of a Dask cluster


def read_settings(folder: Folder) -> Settings:
    root = read_document(folder.settings) if folder.settings.exists() else _NOTHING
    given = replace(root, name="fleetrel.yaml").mapping(_KEYS)
    reports = given.get("reports", _NOTHING).mapping(["keep"])
    dask = given.get("dask", _NOTHING).mapping(["scheduler"])
    return Settings(
        name=given["name"].text() if "name" in given else folder.root.name or "project",
        sources=_sources(given.get("sources", _NOTHING), folder),
        fleets=_fleets(given.get("fleets", _NOTHING)),
        options=_options(given),
        schedules=tuple(map(_schedule, given.get("schedules", _NOTHING).items())),
        notify=tuple(map(_block, given.get("notify", _NOTHING).items())),
        keep=reports["keep"].integer(at_least=1) if "keep" in reports else 30,
        scheduler=dask["scheduler"].text() if "scheduler" in dask else None,
    )


def _sources(node: Node, folder: Folder) -> tuple[Source, ...]:
    found: dict[str, Source] = {}
    for entry in node.items():
        source = read_source(entry, folder.root)
        if found.setdefault(source.name, source) is not source:
            remedy = "Give one of them another 'name', or list both files in one source."
            raise entry.error(f"two sources are named '{source.name}'", remedy)
    return tuple(found.values())


def _fleets(node: Node) -> dict[str, str]:
    found: dict[str, str] = {}
    for fleet, members in node.mapping().items():
        for member in members.items():
            if found.setdefault(member.text(), fleet) != fleet:
                cause = f"'{member.text()}' is in two fleets, '{found[member.text()]}' and '{fleet}'"
                raise member.error(cause, "Keep it in one.")
    return found


def _options(top: dict[str, Node]) -> Options:
    node = top.get("analysis", _NOTHING)
    given = node.mapping(("distributions", "confidence", "at", "use_temperature", "use", "charts"))
    names = [each.text().strip().casefold() for each in given.get("distributions", _NOTHING).items()]
    default = Options()
    with _at(given.get("distributions", node)):
        life = LifeOptions(
            () if "all" in names else tuple(names),
            given["confidence"].number(at_least=0.5, at_most=0.9999)
            if "confidence" in given
            else default.life.confidence,
            tuple(age.number(above=0) for age in given.get("at", _NOTHING).items()),
        )
    return Options(
        life,
        planning.read_planning(top),
        given["use_temperature"].number(above=-273.15) if "use_temperature" in given else None,
        {name: value.number() for name, value in given.get("use", _NOTHING).mapping().items()} or None,
        given["charts"].integer(at_least=0, at_most=MOST_CHARTS) if "charts" in given else default.charts,
    )


@contextmanager
def _at(node: Node) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (error if error.file else node.error(error.cause, error.remedy)) from None


def _schedule(node: Node) -> Schedule:
    given = replace(node, name="a schedule").mapping(("deployment", "cron", "every", "timezone"))
    name = given["deployment"].text() if "deployment" in given else "fleet"
    if name not in _SCHEDULED:
        raise given["deployment"].error(f"'{name}' cannot be scheduled", suggest(name, _SCHEDULED))
    if ("cron" in given) == ("every" in given):
        raise node.error(
            "a schedule needs either 'cron' or 'every'", 'Write cron: "0 6 * * 1", or every: 6 hours.'
        )
    return Schedule(
        _SCHEDULED[name],
        given["cron"].text() if "cron" in given else None,
        _period(given["every"]) if "every" in given else None,
        _zone(given["timezone"]) if "timezone" in given else "UTC",
        node.line,
    )


def _period(node: Node) -> float:
    *count, unit = node.text().casefold().split() or [""]
    if len(count) > 1 or unit.removesuffix("s") not in _SECONDS:
        raise node.error(f"'{node.text()}' is not a period", "Write it like 30 minutes, 6 hours or 1 week.")
    times = replace(node, value=count[0]).number(at_least=1, at_most=100_000) if count else 1
    return times * _SECONDS[unit.removesuffix("s")]


def _zone(node: Node) -> str:
    try:
        return ZoneInfo(node.text()).key
    except (KeyError, ValueError, OSError):
        remedy = suggest(node.text(), sorted(available_timezones()), most=0)
        hint = remedy if remedy.startswith("Did") else "Use a name such as Europe/Berlin or UTC."
        raise node.error(f"'{node.text()}' is not a time zone", hint) from None


def _block(node: Node) -> str:
    if not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", node.text()):
        remedy = "Write its type and its name, as in slack-webhook/reliability."
        raise node.error(f"'{node.text()}' does not name a Prefect block", remedy)
    return node.text()
