"""The age at which to replace a working unit, if any pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fleetrel.arrays import Array, floats
from fleetrel.jsonable import finite
from fleetrel.life.batch import Rows
from fleetrel.life.fitted import FittedLaw
from fleetrel.life.law import ParametricLaw, quiet
from fleetrel.life.laws import LAWS
from fleetrel.life.results import Bounded, Curve, LifeResult
from fleetrel.planning.horizons import in_words
from fleetrel.planning.options import Costs
from fleetrel.planning.results import Replacement
from fleetrel.planning.service import buckets

LEAST_SAVING = 0.01
_HAZARDS = np.geomspace(1e-9, 30.0, 64)[:, None]  # cumulative: where the search looks first
_CURVE = np.linspace(0.2, 3.0, 29)[:, None]  # times the best age
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class _Policy:
    """Replacing at a fixed age or at failure, for many laws. Ages have the laws on their last axis."""

    law: ParametricLaw
    planned: Array
    unplanned: Array
    knots: Array  # rising ages from 0, between which reliability is smooth

    def uptime(self, age: Array) -> Array:
        """The mean time that a unit serves."""
        whole = self._area(self.knots[:-1], self.knots[1:]).cumsum(axis=0)
        place, laws = (self.knots[1:] <= age[..., None, :]).sum(axis=-2), np.arange(len(self.planned))
        return floats(
            np.vstack([0 * whole[0], whole])[place, laws] + self._area(self.knots[place, laws], age)
        )

    def cost_rate(self, age: Array) -> Array:
        cost = self.planned + (self.unplanned - self.planned) * self.law.unreliability(age)
        return cost / self.uptime(age)

    def excess(self, age: Array) -> Array:
        """The logarithm of the cost of running on a moment over the mean cost so far: 0 at the best age."""
        return np.log((self.unplanned - self.planned) * self.law.hazard(age) / self.cost_rate(age))

    def best_age(self) -> Array:
        laws, inner = np.arange(len(self.planned)), self.knots[1:-1]
        place = np.argmin(np.nan_to_num(self.cost_rate(inner), nan=np.inf), axis=0)
        low, high = self.knots[place, laws], self.knots[place + 2, laws]
        start = self.uptime(low)
        for _ in range(40):
            middle = (low + high) / 2
            served = start + self._area(low, middle)
            gap = self.unplanned - self.planned
            early = gap * (self.law.hazard(middle) * served - self.law.unreliability(middle)) < self.planned
            low, high = np.where(early, middle, low), np.where(early, high, middle)
            start = np.where(early, served, start)
        return high

    def _area(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        terms = (
            w * self.law.reliability(start + half * (1 + x)) for x, w in zip(_NODES, _WEIGHTS, strict=True)
        )
        return half * sum(terms)


def replace_groups(
    ages: Rows, groups: Sequence[LifeResult], costs: Sequence[Costs | None], confidence: float
) -> list[Replacement | None]:
    """`ages` are those of each group's units in service."""
    fields: list[dict[str, Any]] = [{} for _ in groups]
    for picked in buckets([cost and group.best for group, cost in zip(groups, costs, strict=True)]):
        name = groups[picked[0]].best
        fitted = FittedLaw.stack(name, [groups[k].fits[name] for k in picked])
        planned, unplanned = floats([(costs[k].planned, costs[k].unplanned) for k in picked]).T
        for k, own in zip(
            picked, _optima(fitted, planned, unplanned, ages.take(picked), confidence), strict=True
        ):
            fields[k] = own
    return [cost and _advice(*each, cost) for *each, cost in zip(groups, fields, costs, strict=True)]


@quiet
def _optima(
    fitted: FittedLaw, planned: Array, unplanned: Array, ages: Rows, confidence: float
) -> list[dict[str, Any]]:
    """The fields of a Replacement, as if replacing paid."""
    knots = fitted.law.age_at(_HAZARDS)
    knots = np.maximum.accumulate(np.where(np.isfinite(knots), np.maximum(knots, 0.0), 0.0), axis=0)
    knots = np.vstack([0 * planned, knots])

    def policy(law: ParametricLaw) -> _Policy:
        return _Policy(law, planned, unplanned, knots)

    def log_ratio(law: ParametricLaw) -> Array:
        return np.log(policy(law).cost_rate(age) * _mean_life(policy(law)) / unplanned)

    best = policy(fitted.law)
    age = best.best_age()
    sides = special.ndtri((1 + confidence) / 2) * floats([0, -1, 1])[:, None]
    saving = -np.expm1(log_ratio(fitted.law) - sides * fitted.standard_error(log_ratio))
    slope = (best.excess(age * 1.001) - best.excess(age / 1.001)) / (2 * np.log(1.001))
    bounds = age * np.exp(sides * fitted.standard_error(lambda law: policy(law).excess(age)) / np.abs(slope))
    columns = {
        "run_to_failure_rate": map(finite, unplanned / _mean_life(best)),
        "age": (Bounded(*map(finite, three)) for three in bounds.T),
        "cost_rate": map(finite, best.cost_rate(age)),
        "saving": (Bounded(*map(finite, three)) for three in saving.T),
        "overdue": map(int, ages.total(1.0 * (ages.age >= ages.groups.spread(age)))),
        "curve": (
            Curve(tuple(times), tuple(map(finite, rates)))
            for times, rates in zip((_CURVE * age).T.tolist(), best.cost_rate(_CURVE * age).T, strict=True)
        ),
    }
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]


def _mean_life(policy: _Policy) -> Array:
    """In closed form where the law has one: a long tail reaches past the knots."""
    if type(policy.law).mean is ParametricLaw.mean or policy.law.name in ("chalabi4", "normal"):
        return policy.uptime(policy.knots[-1])
    return policy.law.mean()


def _advice(group: LifeResult, optimum: dict[str, Any], costs: Costs) -> Replacement:
    known: dict[str, Any] = {
        "law": group.best,
        "planned_cost": costs.planned,
        "unplanned_cost": costs.unplanned,
    }
    saving: Bounded = optimum.get("saving", Bounded(None, None, None))
    # Where Weibull's law was not fitted, the saving's own bounds have to show the wear.
    worn = group.trend == "wear_out" if group.trend else (saving.lower or 0.0) > 0
    title = LAWS[group.best].title if group.best else ""
    if costs.planned >= costs.unplanned:
        established, cause = True, "it costs no less than a failure"
    elif group.trend == "early_failures":
        established, cause = True, "the failure rate falls with age, so a new unit is likelier to fail"
    elif not group.best:
        established, cause = False, "no law has an estimate"
    elif not worn or group.best == "exponential":
        established, cause = False, "the records do not rule out a constant failure rate"
    elif (saving.value or 0.0) < LEAST_SAVING:
        established, cause = (
            True,
            f"at these costs no age saves even {LEAST_SAVING:.0%} under the {title} law",
        )
    else:
        age = in_words(optimum["age"].value, group.time_unit)
        reason = f"Replacing at an age of {age} costs {saving.value:.0%} less than running to failure."
        return Replacement(verdict="replace", reason=reason, **known, **optimum)
    known["run_to_failure_rate"] = optimum.get("run_to_failure_rate")
    if established:
        return Replacement(
            verdict="does_not_pay", reason=f"Planned replacement does not pay: {cause}.", **known
        )
    reason = f"Wear-out is not established, so no replacement age is advised: {cause}."
    return Replacement(verdict="not_established", reason=reason, **known)


def replacement_warnings(advice: Replacement, group: LifeResult) -> Iterator[str]:
    if advice.age and (advice.age.value or 0.0) > group.oldest:
        yield "The replacement age lies beyond the oldest age seen: it is extrapolated."
    if advice.saving and (advice.saving.lower or 0.0) <= 0:
        yield "The bounds on the saving from planned replacement take in no saving at all."
