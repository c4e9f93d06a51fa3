"""Where things stand in the report. Anchors are numbered, so a user's name never becomes part of one."""

from fleetrel.results import Group, Results

GROUPS, FLEETS, CHANGES, PLANNING, QUALITY = "groups", "fleets", "changes", "planning", "quality"


class Anchors:
    def __init__(self, results: Results) -> None:
        self.charted = sorted((g for g in results.groups if g.curves), key=lambda group: -group.failures)
        self._groups = {(g.fleet, g.component): f"group-{at}" for at, g in enumerate(self.charted, 1)}

    def of(self, group: Group, otherwise: str = GROUPS) -> str:
        """The group's own section, if it has one."""
        return self._groups.get((group.fleet, group.component), otherwise)

    def link(self, fleet: str, component: str) -> str:
        anchor = self._groups.get((fleet, component))
        return f"#{anchor}" if anchor else ""


def of_system(place: int) -> str:
    return f"system-{place + 1}"


def of_stress(place: int) -> str:
    return f"stress-{place + 1}"
