"""Read and check fleetrel.yaml. Every mistake is reported with its line."""

import re
from dataclasses import replace
from zoneinfo import ZoneInfo, available_timezones

from fleetrel.analysis.options import MAX_CHARTS, Options
from fleetrel.base.errors import InputError, suggest
from fleetrel.base.yaml_nodes import Node, read_document
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.spec import read_parameter
from fleetrel.life.options import MAX_B_LIFE, MIN_B_LIFE, LifeOptions
from fleetrel.planning import options as planning
from fleetrel.project.folder import ProjectFolder
from fleetrel.project.settings.model import RunKind, Schedule, Settings
from fleetrel.records.source import Source
from fleetrel.records.source_settings import read_source

_KEYS = ("name", "sources", "fleets", "analysis", *planning.KEYS, "schedules", "notify", "reports", "dask")
_ANALYSIS_KEYS = ("distributions", "confidence", "at", "b_life", "fix", "use_temperature", "use", "charts")
_SCHEDULABLE: dict[str, RunKind] = {"fleet": "fleet", "redundancy": "redundancy"}
_SECONDS_PER = {"second": 1, "minute": 60, "hour": 3600, "day": 86_400, "week": 604_800}
_DEFAULT_REPORTS_KEPT = 30
_ABSOLUTE_ZERO = -273.15  # °C
_EMPTY = Node(None)  # stands in for a key that is left out, and reads as an empty list or mapping


def read_settings(folder: ProjectFolder) -> Settings:
    """Read the project's fleetrel.yaml. The file and each of its keys are optional."""
    root = read_document(folder.settings) if folder.settings.exists() else _EMPTY
    top = replace(root, name="fleetrel.yaml").mapping(_KEYS)
    reports = top.get("reports", _EMPTY).mapping(["keep"])
    dask = top.get("dask", _EMPTY).mapping(["scheduler"])
    return Settings(
        name=top["name"].text() if "name" in top else folder.root.name or "project",
        sources=_read_sources(top.get("sources", _EMPTY), folder),
        fleets=_read_fleets(top.get("fleets", _EMPTY)),
        options=_read_options(top),
        schedules=tuple(map(_read_schedule, top.get("schedules", _EMPTY).sequence())),
        notify=tuple(map(_read_block_name, top.get("notify", _EMPTY).sequence())),
        keep=reports["keep"].integer(at_least=1) if "keep" in reports else _DEFAULT_REPORTS_KEPT,
        scheduler=dask["scheduler"].text() if "scheduler" in dask else None,
    )


def _read_sources(node: Node, folder: ProjectFolder) -> tuple[Source, ...]:
    sources: dict[str, Source] = {}
    for entry in node.sequence():
        source = read_source(entry, folder.root)
        if source.name in sources:
            remedy = "Give one of them another 'name', or list both files in one source."
            raise entry.error(f"two sources are named '{source.name}'", remedy)
        sources[source.name] = source
    return tuple(sources.values())


def _read_fleets(node: Node) -> dict[str, str]:
    """Read `fleets: {fleet: [member, ...]}` as a map from each member to its fleet."""
    fleet_of: dict[str, str] = {}
    for fleet, members in node.mapping().items():
        for member in members.sequence():
            first = fleet_of.setdefault(member.text(), fleet)
            if first != fleet:
                raise member.error(
                    f"'{member.text()}' is in two fleets, '{first}' and '{fleet}'", "Keep it in one."
                )
    return fleet_of


def _read_options(top: dict[str, Node]) -> Options:
    """Read the `analysis` section, and the planning keys that stand beside it at the top of the file."""
    section = top.get("analysis", _EMPTY)
    given = section.mapping(_ANALYSIS_KEYS)
    return Options(
        _read_life_options(section),
        planning.read_planning(top),
        given["use_temperature"].number(above=_ABSOLUTE_ZERO) if "use_temperature" in given else None,
        {name: value.number() for name, value in given.get("use", _EMPTY).mapping().items()} or None,
        given["charts"].integer(at_least=0, at_most=MAX_CHARTS) if "charts" in given else Options().charts,
    )


def _read_life_options(section: Node) -> LifeOptions:
    """Read the keys of the `analysis` section that say which laws to fit and what to report of them."""
    given, confidence = section.mapping(), LifeOptions().confidence
    laws = tuple(law.text().strip().casefold() for law in given.get("distributions", _EMPTY).sequence())
    if "confidence" in given:
        confidence = given["confidence"].number(at_least=0.5, at_most=0.9999)
    ages = tuple(age.number(at_least=0) for age in given.get("at", _EMPTY).sequence())
    percents = given.get("b_life", _EMPTY).sequence()
    b_lives = tuple(percent.number(at_least=MIN_B_LIFE, at_most=MAX_B_LIFE) for percent in percents)
    to_fix = {name.casefold(): value for name, value in given.get("fix", _EMPTY).mapping().items()}
    fixed = {name: read_parameter(name, value) for name, value in to_fix.items()}
    try:
        return LifeOptions(() if "all" in laws else laws, confidence, ages, b_lives, fixed or None)
    except InputError as error:  # an unknown law or parameter, for which `LifeOptions` can name no line
        key = "fix" if set(laws) <= {"all", *LAWS} else "distributions"
        raise given.get(key, section).error(error.cause, error.remedy) from None


def _read_schedule(node: Node) -> Schedule:
    given = replace(node, name="a schedule").mapping(("deployment", "cron", "every", "timezone"))
    kind = given["deployment"].text() if "deployment" in given else "fleet"
    if kind not in _SCHEDULABLE:
        raise given["deployment"].error(f"'{kind}' cannot be scheduled", suggest(kind, _SCHEDULABLE))
    if ("cron" in given) == ("every" in given):
        remedy = 'Write cron: "0 6 * * 1", or every: 6 hours.'
        raise node.error("a schedule needs either 'cron' or 'every'", remedy)
    return Schedule(
        deployment=_SCHEDULABLE[kind],
        cron=given["cron"].text() if "cron" in given else None,
        every=_read_period(given["every"]) if "every" in given else None,
        timezone=_read_timezone(given["timezone"]) if "timezone" in given else "UTC",
        line=node.line,
    )


def _read_period(node: Node) -> float:
    """Read a period such as "6 hours" or "day" as seconds."""
    *numbers, unit = node.text().casefold().split() or [""]
    if len(numbers) > 1 or unit.removesuffix("s") not in _SECONDS_PER:
        raise node.error(f"'{node.text()}' is not a period", "Write it like 30 minutes, 6 hours or 1 week.")
    count = replace(node, value=numbers[0]).number(at_least=1, at_most=100_000) if numbers else 1
    return count * _SECONDS_PER[unit.removesuffix("s")]


def _read_timezone(node: Node) -> str:
    try:
        return ZoneInfo(node.text()).key
    except (KeyError, ValueError, OSError):
        # There are too many zones to list, so only a near match is offered.
        hint = suggest(node.text(), sorted(available_timezones()), most=0)
        remedy = hint if hint.startswith("Did you mean") else "Use a name such as Europe/Berlin or UTC."
        raise node.error(f"'{node.text()}' is not a time zone", remedy) from None


def _read_block_name(node: Node) -> str:
    """Read the name of a Prefect notification block, which has the form type/name."""
    if not re.fullmatch(r"[a-z0-9-]+/[a-z0-9-]+", node.text()):
        remedy = "Write its type and its name, as in slack-webhook/reliability."
        raise node.error(f"'{node.text()}' does not name a Prefect block", remedy)
    return node.text()
