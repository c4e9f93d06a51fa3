"""The age at which to replace a working unit, if any pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.json_result import finite
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.fitting.batch import Rows
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import Bounded, Curve, LifeResult
from fleetrel.planning.forecast.model_average import candidates_of
from fleetrel.planning.horizons import in_words
from fleetrel.planning.in_service import buckets
from fleetrel.planning.options import Costs
from fleetrel.planning.results import Replacement

LEAST_SAVING = 0.01
_DOUBT = 0.2  # the weight of a rival law that is enough to leave the answer open
_HAZARDS = np.geomspace(1e-9, 30.0, 64)[:, None]  # cumulative: where the search looks first
_CURVE = np.linspace(0.2, 3.0, 29)[:, None]  # times the best age
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)

_Optimum = dict[str, Any]  # the fields of a Replacement, as if replacing paid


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
        start, gap = self.uptime(low), self.unplanned - self.planned
        for _ in range(30):
            middle = (low + high) / 2
            served = start + self._area(low, middle)
            early = gap * (self.law.hazard(middle) * served - self.law.unreliability(middle)) < self.planned
            low, high = np.where(early, middle, low), np.where(early, high, middle)
            start = np.where(early, served, start)
        return floats(high)

    def _area(self, start: Array, end: Array) -> Array:
        half = (end - start) / 2
        nodes, weights = (each.reshape(-1, *[1] * half.ndim) for each in (_NODES, _WEIGHTS))
        return floats(half * (weights * self.law.reliability(start + half * (1 + nodes))).sum(axis=0))


def replace_groups(
    ages: Rows, groups: Sequence[LifeResult], costs: Sequence[Costs | None], confidence: float
) -> list[Replacement | None]:
    """`ages` are those of each group's units in service."""
    jobs = [
        (k, name, groups[k].fits[name], cost)
        for k, cost in enumerate(costs)
        if cost
        for name in _laws(groups[k])
    ]
    optima: list[dict[str, _Optimum]] = [{} for _ in groups]
    for same in buckets([name for _, name, _, _ in jobs]):
        picked, names, fits, prices = zip(*(jobs[place] for place in same), strict=True)
        planned, unplanned = floats([(cost.planned, cost.unplanned) for cost in prices]).T
        fitted, own = FittedLaw.stack(names[0], fits), ages.take(np.array(picked))
        for k, optimum in zip(picked, _optima(fitted, planned, unplanned, own, confidence), strict=True):
            optima[k][names[0]] = optimum
    return [
        _advice(group, own, cost) if cost else None
        for group, own, cost in zip(groups, optima, costs, strict=True)
    ]


def _laws(group: LifeResult) -> list[str]:
    """The best law, and Weibull's for a second opinion where it shows wear and carries weight."""
    if not group.best:
        return []
    if group.best == "weibull" or group.trend != "wear_out":
        return [group.best]
    doubt = any(name == "weibull" and weight >= _DOUBT for name, _, weight in candidates_of(group))
    return [group.best, "weibull"] if doubt else [group.best]


@ignore_float_errors
def _optima(
    fitted: FittedLaw, planned: Array, unplanned: Array, ages: Rows, confidence: float
) -> list[_Optimum]:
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
    columns: dict[str, Iterator[object]] = {
        "run_to_failure_rate": map(finite, unplanned / _mean_life(best)),
        "age": (Bounded(*map(finite, three)) for three in bounds.T),
        "cost_rate": map(finite, best.cost_rate(age)),
        "saving": (Bounded(*map(finite, three)) for three in saving.T),
        "overdue": map(int, ages.total(floats(ages.age >= ages.groups.spread(age)))),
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


def _advice(group: LifeResult, optima: dict[str, _Optimum], costs: Costs) -> Replacement:
    verdict, reason = _verdict(group, optima, costs)
    figures = optima.get(group.best or "", {})
    return Replacement(
        verdict=verdict,
        reason=reason,
        law=group.best,
        planned_cost=costs.planned,
        unplanned_cost=costs.unplanned,
        **{
            key: each for key, each in figures.items() if verdict == "replace" or key == "run_to_failure_rate"
        },
    )


def _verdict(
    group: LifeResult, optima: dict[str, _Optimum], costs: Costs
) -> tuple[Literal["replace", "does_not_pay", "not_established"], str]:
    no, unsure = "Planned replacement does not pay", "Wear-out is not established"
    if costs.planned >= costs.unplanned:
        return "does_not_pay", f"{no}: it costs no less than a failure."
    if group.trend == "early_failures":
        return "does_not_pay", f"{no}: the failure rate falls with age, so a new unit is likelier to fail."
    if not group.best:
        return "not_established", f"{unsure}: no law has an estimate."
    best, title = optima[group.best], LAWS[group.best].title
    # Where Weibull's law was not fitted, the saving's own bounds have to show the wear.
    worn = group.trend == "wear_out" if group.trend else (best["saving"].lower or 0.0) > 0
    if not worn or group.best == "exponential":
        return "not_established", f"{unsure}: the records do not rule out a constant failure rate."
    paying = [name for name, own in optima.items() if (own["saving"].value or 0.0) >= LEAST_SAVING]
    if group.best in paying:
        age, saving = in_words(best["age"].value, group.time_unit), best["saving"].value
        return "replace", f"Replacing at an age of {age} costs {saving:.0%} less than running to failure."
    if paying:
        doubt = f"planned replacement pays under the Weibull law but not under the {title}, and both fit"
        return "not_established", f"Lasting wear-out is not established: {doubt}."
    if not best["run_to_failure_rate"]:
        return "does_not_pay", f"{no} in the long run: under the {title} law some units last for ever."
    return "does_not_pay", f"{no}: at these costs no age saves even {LEAST_SAVING:.0%} under the {title} law."


def replacement_warnings(advice: Replacement, group: LifeResult) -> Iterator[str]:
    if advice.age and (advice.age.value or 0.0) > group.oldest:
        yield "The replacement age lies beyond the oldest age seen: it is extrapolated."
    if advice.saving and (advice.saving.lower or 0.0) <= 0:
        yield "The bounds on the saving from planned replacement take in no saving at all."
