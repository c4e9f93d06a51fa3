"""The project's three deployments, and the runner that serves them."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from prefect import schedules
from prefect.runner import Runner
from prefect.types.entrypoint import EntrypointType

from fleetrel import __version__
from fleetrel.base.errors import InputError
from fleetrel.flows import served
from fleetrel.flows.connection_errors import reaching_prefect
from fleetrel.project.folder import Folder
from fleetrel.project.settings import Kind, Schedule, Settings
from fleetrel.tasks.announcing import project_key

_FLOWS: dict[Kind, Any] = {
    "fleet": served.fleet_run,
    "analysis": served.analysis,
    "redundancy": served.redundancy_report,
}


def deployments(folder: Folder, settings: Settings) -> list[Any]:
    return [
        flow.to_deployment(
            project_key(folder, settings.name),
            parameters={"project": str(folder.root)},
            schedules=[_schedule(each, folder) for each in settings.schedules if each.deployment == kind],
            version=__version__,
            tags=["fleetrel"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for kind, flow in _FLOWS.items()
    ]


def serve_deployments(all_three: list[Any], on_ready: Callable[[], None]) -> None:
    """Until SIGTERM or Ctrl-C.

    The runner takes one run at a time. A limit held by the server would outlast a killed run by minutes.
    """
    runner = Runner(name="fleetrel", limit=1, query_seconds=2, prefetch_seconds=2)
    with reaching_prefect():
        for deployment in all_three:
            runner.add_deployment(deployment)
    on_ready()
    with suppress(KeyboardInterrupt):
        asyncio.run(runner.start())


def _schedule(schedule: Schedule, folder: Folder) -> schedules.Schedule:
    if schedule.every is not None:
        # A Monday's midnight, so that restarting the service does not shift the times.
        anchor = datetime(2024, 1, 1, tzinfo=ZoneInfo(schedule.timezone))
        return schedules.Interval(timedelta(seconds=schedule.every), anchor, schedule.timezone)
    try:
        return schedules.Cron(schedule.cron or "", schedule.timezone)
    except ValueError:
        remedy = 'Give minute, hour, day, month and weekday, as in "0 6 * * 1".'
        raise InputError(
            f"'{schedule.cron}' is not a cron schedule", remedy, folder.settings, schedule.line
        ) from None
