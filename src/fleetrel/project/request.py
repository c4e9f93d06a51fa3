"""What a run is asked to do."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec.structs import asdict, replace

from fleetrel.analysis.options import Options
from fleetrel.base.errors import InputError
from fleetrel.planning.options import PlanningOptions
from fleetrel.project.folder import Folder
from fleetrel.project.settings import Kind
from fleetrel.records.source import moment


@dataclass(frozen=True)
class Scope:
    """How an analyst's run differs from the project's own."""

    fleet: str | None = None
    component: str | None = None
    as_of: str | None = None
    mission: float | None = None

    def __post_init__(self) -> None:
        try:
            moment(self.as_of or "2000-01-01")
        except (ValueError, OverflowError):
            raise InputError(f"'{self.as_of}' is not a date", "Write it year first, as 2024-03-31.") from None
        if self.mission is not None and not 0 < self.mission < math.inf:
            raise InputError(f"the mission must be a time above 0, but is {self.mission:g}", "Correct it.")

    def covers(self, fleet: str, component: str) -> bool:
        return self.fleet in (None, fleet) and self.component in (None, component)

    @property
    def is_partial(self) -> bool:
        return self.fleet is not None or self.component is not None

    def words(self) -> str | None:
        parts = (
            self.fleet is not None and f"fleet {self.fleet}",
            self.component is not None and f"component {self.component}",
            self.as_of and f"as of {self.as_of}",
            self.mission and f"mission {self.mission:g}",
        )
        text = ", ".join(part for part in parts if isinstance(part, str))
        return text[:1].upper() + text[1:] or None


@dataclass(frozen=True)
class Request:
    """Only a run of the kind `fleet` becomes reports/latest and the baseline for what changed."""

    folder: Folder
    kind: Kind = "fleet"
    scope: Scope = Scope()
    files: tuple[str, ...] = ()  # to become sources, with `flags`
    flags: Mapping[str, object] = field(default_factory=dict)
    adjust: Callable[[Options], Options] = lambda options: options
    attended: bool = False  # someone is at the terminal, so a bad file stops the run and retries are brief


def with_horizon(options: Options, horizon: float | None) -> Options:
    if horizon is None:
        return options
    # Through the constructor, which checks the value.
    fields: dict[str, Any] = {**asdict(options.planning), "horizon": horizon, "horizon_unit": None}
    return replace(options, planning=PlanningOptions(**fields))
