"""Systems that have crossed their reliability target, or whose recommendation has changed since the last run.

This package may not import `fleetrel.system`, so protocols describe what it reads of a system's result.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Protocol

from fleetrel.planning.results import SystemChange

_MAX_DECIMALS = 13  # of a percentage; more would show rounding errors


class _RedundancyPlanLike(Protocol):
    """The units that a plan adds: `added` by part, and `options` by part and kind where there is a choice."""

    @property
    def added(self) -> Mapping[str, int]: ...
    @property
    def options(self) -> Mapping[str, Mapping[str, int]]: ...


class _DuplicationGainsLike(Protocol):
    """The part that is best to duplicate, and any others that gain as much."""

    @property
    def pick(self) -> str | None: ...
    @property
    def tied(self) -> Sequence[str]: ...


class _RecommendationLike(Protocol):
    """The best part to duplicate, the best plan within the budget, and the cheapest that meets the target."""

    @property
    def exact(self) -> _DuplicationGainsLike: ...
    @property
    def plan(self) -> _RedundancyPlanLike | None: ...
    @property
    def target_plan(self) -> _RedundancyPlanLike | None: ...


class SystemResultLike(Protocol):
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
    def recommendation(self) -> _RecommendationLike | None: ...


def system_changes(before: Sequence[SystemResultLike], now: Sequence[SystemResultLike]) -> list[SystemChange]:
    """Return the changes between two runs' systems, which are matched by name. Alarms come first."""
    earlier, present = {system.name: system for system in before}, {system.name for system in now}
    changes = [change for system in now for change in _compare_system(earlier.get(system.name), system)]
    gone = "It was not evaluated in this run, so nothing is known of it."
    changes += [
        SystemChange(system=name, kind="gone", detail=gone) for name in earlier if name not in present
    ]
    return sorted(changes, key=lambda change: change.kind != "below_target")


def _compare_system(before: SystemResultLike | None, now: SystemResultLike) -> Iterator[SystemChange]:
    """Yield the changes of one system. `before` is None if it is new."""
    if before is None:
        yield SystemChange(system=now.name, kind="new", detail="It was not in the last run.")
    was_below = before is not None and before.meets_target is False
    if now.target is not None and (was_below or now.meets_target is False):
        detail = _describe_reliability(before, now.reliability, now.target)
        if now.meets_target:
            yield SystemChange(system=now.name, kind="back_on_target", detail=detail)
        elif was_below:
            yield SystemChange(system=now.name, kind="still_below_target", detail=detail)
        else:
            yield SystemChange(system=now.name, kind="below_target", detail=detail)
    if before and before.recommendation and now.recommendation:
        for detail in _describe_new_advice(before.recommendation, now.recommendation):
            yield SystemChange(system=now.name, kind="recommendation", detail=detail)


def _describe_reliability(before: SystemResultLike | None, reliability: float, target: float) -> str:
    """Write the reliability against its target, with enough decimals to show that the two differ."""
    decimals = next((n for n in range(1, _MAX_DECIMALS + 1) if round(reliability - target, n + 1)), 2)
    sentence = f"Its reliability is {reliability:.{decimals}%} against a target of {100 * target:.13g}%"
    return f"{sentence}; it was {before.reliability:.{decimals}%}." if before else f"{sentence}."


def _describe_new_advice(before: _RecommendationLike, now: _RecommendationLike) -> Iterator[str]:
    """Yield a sentence for each part of the recommendation that has changed. A tie is no change."""
    if before.exact.pick not in (now.exact.pick, *now.exact.tied):
        old, new = before.exact.pick or "none", now.exact.pick or "none"
        yield f"The part to duplicate is now {new}; it was {old}."
    for title, old_plan, new_plan in (
        ("best plan within the budget", before.plan, now.plan),
        ("cheapest plan that meets the target", before.target_plan, now.target_plan),
    ):
        old, new = _describe_plan(old_plan), _describe_plan(new_plan)
        if old != new:
            yield f"The {title} is now {new}; it was {old}."


def _describe_plan(plan: _RedundancyPlanLike | None) -> str:
    """Write a plan as, for example, "to add 2 × fan, 1 × pump (sealed)"."""
    if plan is None:
        return "none"
    counts = {name: count for name, count in plan.added.items() if name not in plan.options}
    counts |= {f"{name} ({kind})": n for name, kinds in plan.options.items() for kind, n in kinds.items()}
    additions = ", ".join(f"{count} × {name}" for name, count in sorted(counts.items()) if count)
    return f"to add {additions or 'nothing'}"
