"""Systems that have crossed their target, or whose recommendation is not what it was."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from fleetrel.planning.results import SystemChange


class _Plan(Protocol):
    @property
    def added(self) -> Mapping[str, int]: ...
    @property
    def options(self) -> Mapping[str, Mapping[str, int]]: ...


class _Gains(Protocol):
    @property
    def pick(self) -> str | None: ...
    @property
    def tied(self) -> Sequence[str]: ...


class _Recommendation(Protocol):
    @property
    def exact(self) -> _Gains: ...
    @property
    def plan(self) -> _Plan | None: ...
    @property
    def target_plan(self) -> _Plan | None: ...


class StudiedSystem(Protocol):
    """What is read of a system's result."""

    @property
    def name(self) -> str: ...
    @property
    def reliability(self) -> float: ...
    @property
    def target(self) -> float | None: ...
    @property
    def meets_target(self) -> bool | None: ...
    @property
    def recommendation(self) -> _Recommendation | None: ...


def system_changes(before: Sequence[StudiedSystem], now: Sequence[StudiedSystem]) -> list[SystemChange]:
    """Those newly below their target first."""
    earlier, present = ({system.name: system for system in systems} for systems in (before, now))
    found = [change for system in now for change in _changes(earlier.get(system.name), system)]
    gone = "It was not evaluated in this run, so nothing is known of it."
    found += [SystemChange(system=name, kind="gone", detail=gone) for name in earlier if name not in present]
    return sorted(found, key=lambda change: change.kind != "below_target")


def _changes(before: StudiedSystem | None, now: StudiedSystem) -> Iterator[SystemChange]:
    if before is None:
        yield SystemChange(system=now.name, kind="new", detail="It was not in the last run.")
    was_below = before is not None and before.meets_target is False
    if now.target is not None and (was_below or now.meets_target is False):
        digits = next((n for n in range(1, 14) if round(now.reliability - now.target, n + 1)), 2)
        target = f"{100 * now.target:.13g}%"
        figures = f"Its reliability is {now.reliability:.{digits}%} against a target of {target}"
        detail = f"{figures}; it was {before.reliability:.{digits}%}." if before else f"{figures}."
        yield SystemChange(
            system=now.name,
            kind="back_on_target"
            if now.meets_target
            else "still_below_target"
            if was_below
            else "below_target",
            detail=detail,
        )
    if before and before.recommendation and now.recommendation:
        for detail in _advice(before.recommendation, now.recommendation):
            yield SystemChange(system=now.name, kind="recommendation", detail=detail)


def _advice(before: _Recommendation, now: _Recommendation) -> Iterator[str]:
    if before.exact.pick not in (now.exact.pick, *now.exact.tied):
        old, new = (advice.exact.pick or "none" for advice in (before, now))
        yield f"The part to duplicate is now {new}; it was {old}."
    plans = {
        "best plan within the budget": (before.plan, now.plan),
        "cheapest plan that meets the target": (before.target_plan, now.target_plan),
    }
    for title, both in plans.items():
        old, new = map(_in_words, both)
        if old != new:
            yield f"The {title} is now {new}; it was {old}."


def _in_words(plan: _Plan | None) -> str:
    if plan is None:
        return "none"
    counts = {name: count for name, count in plan.added.items() if name not in plan.options}
    counts |= {f"{name} ({kind})": n for name, kinds in plan.options.items() for kind, n in kinds.items()}
    return "to add " + (
        ", ".join(f"{count} × {name}" for name, count in sorted(counts.items()) if count) or "nothing"
    )
