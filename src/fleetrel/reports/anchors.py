"""Where things stand in the report. Anchors are numbered, so a user's name never becomes part of one."""

from fleetrel.analysis.results import Group, Results

GROUPS, FLEETS, CHANGES, PLANNING, QUALITY = "groups", "fleets", "changes", "planning", "quality"
_FEW_GROUPS = 20


def stake(group: Group) -> tuple[bool, int]:
    """A sort key: groups with units still in service first, then by their failures."""
    return group.forecast is None, -group.failures


class Anchors:
    def __init__(self, results: Results) -> None:
        few = len(results.groups) <= _FEW_GROUPS
        # A group with no failures has nothing to chart, but in a short report its bounds deserve a place.
        detailed = (group for group in results.groups if group.curves or (few and not group.failures))
        self.detailed = sorted(detailed, key=stake)
        self._groups = {(g.fleet, g.component): f"group-{at}" for at, g in enumerate(self.detailed, 1)}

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
