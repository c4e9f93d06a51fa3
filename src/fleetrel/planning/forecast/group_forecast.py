"""Failures to come among the units in service, period by period, and the spares that they call for."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.fitting.batch import Rows
from fleetrel.life.groups import Lives
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.results import LifeResult
from fleetrel.planning.forecast.count_distribution import Counts, Figures, Moments, among, recurring
from fleetrel.planning.forecast.model_average import Member, Mixture, candidates_of
from fleetrel.planning.forecast.renewal import COARSE, COARSE_LIVES, FINE, Lattice
from fleetrel.planning.horizons import in_words, period_count
from fleetrel.planning.in_service import ages_of, buckets, classed, failing, most_at_risk, sums
from fleetrel.planning.options import PlanningOptions
from fleetrel.planning.results import Forecast, Period, Spares

_LEAST_SPANS = 10
_FAR = 1.5  # times the oldest age seen


def forecast_groups(
    service: Lives,
    names: pl.Series,
    groups: Sequence[LifeResult],
    horizons: Array,
    options: PlanningOptions,
    confidence: float,
) -> list[Forecast | None]:
    """`service` has the lives in service of each group, and `names` the table's units."""
    found: list[Forecast | None] = [None] * len(groups)
    grids = [
        (period_count(horizon, group.time_unit, options), _lattice(group, horizon))
        for group, horizon in zip(groups, horizons.tolist(), strict=True)
    ]
    possible = [size and group.exposure for size, group in zip(service.groups.sizes, groups, strict=True)]
    for picked in buckets([grid if can else None for grid, can in zip(grids, possible, strict=True)]):
        part, own = service.pick(*service.groups.take(picked)), [groups[k] for k in picked]
        periods, lattice = grids[picked[0]]
        forecasts = _forecasts(part, names, own, horizons[picked], periods, lattice, options, confidence)
        for k, forecast in zip(picked, forecasts, strict=True):
            found[k] = forecast
    return found


def _lattice(group: LifeResult, horizon: float) -> Lattice:
    return FINE if horizon * group.failures > COARSE_LIVES * group.exposure else COARSE


@ignore_float_errors
def _forecasts(
    service: Lives,
    names: pl.Series,
    groups: Sequence[LifeResult],
    horizons: Array,
    periods: int,
    lattice: Lattice,
    options: PlanningOptions,
    confidence: float,
) -> list[Forecast]:
    candidates = [candidates_of(group) for group in groups]
    mixture = Mixture.of(candidates, floats([group.failures for group in groups]))
    ages = ages_of(service).collapsed()
    classes, units = classed(ages), ages.total()
    ceiling = np.column_stack([*[units] * (periods + 1), np.full(len(units), np.inf)])
    points, counts = mixture.predict(
        lambda member: _predict(member, classes, horizons, periods, lattice), ceiling
    )

    chance, beyond = _by_age(mixture, ages, horizons, floats([group.oldest for group in groups]))
    exact = ages.total(chance)
    expected = points.reshape(ceiling.shape)
    expected = expected * np.nan_to_num(exact / expected[:, periods], posinf=0.0)[:, None]
    expected[:, periods], expected[:, -1] = exact, np.maximum(expected[:, -1], exact)
    expected[[group.best is None for group in groups]] = np.nan

    figures = counts.figures(expected.ravel(), confidence)
    stocks = _stocks(counts, periods, options.service_level).tolist()
    extrapolated = np.nan_to_num(ages.total(beyond) / exact).tolist()
    disagreement = np.nan_to_num(np.sqrt(counts.between_laws) / counts.mean)[periods :: periods + 2].tolist()
    leaders = most_at_risk(ages, chance, service, names)
    forecasts = []
    for k, (group, horizon) in enumerate(zip(groups, horizons.tolist(), strict=True)):
        *by_period, first, replaced = figures[k * (periods + 2) : (k + 1) * (periods + 2)]
        forecasts.append(
            Forecast(
                **first,
                horizon=horizon,
                in_service=int(units[k]),
                periods=periods_of(by_period, horizon),
                spares=spares_of(replaced, first, stocks[k], options),
                law=group.best,
                weights={name: weight for name, _, weight in candidates[k]},
                disagreement=disagreement[k],
                extrapolated=extrapolated[k],
                most_at_risk=leaders[k] if group.best else (),
            )
        )
    return forecasts


def periods_of(figures: Sequence[Figures], horizon: float) -> tuple[Period, ...]:
    edges = [horizon * k / len(figures) for k in range(len(figures))]
    spans = zip(figures, pairwise([*edges, horizon]), strict=True)
    return tuple(Period(**each, start=start, end=end) for each, (start, end) in spans)


def spares_of(replaced: Figures, first: Figures, stock: float, options: PlanningOptions) -> Spares:
    """All failures are never fewer than the first ones, whatever the two approximations say."""
    figures = replaced.copy()
    figures["lower"], figures["upper"] = (max(replaced[end], first[end]) for end in ("lower", "upper"))
    return Spares(**figures, service_level=options.service_level, stock=int(stock))


def _stocks(counts: Counts, periods: int, level: float) -> Array:
    first, replaced = (counts.take(slice(k, None, periods + 2)) for k in (periods, periods + 1))
    return np.maximum(first.quantile(level), replaced.quantile(level))


def _edges(periods: int) -> tuple[Array, Indices]:
    """Shares of the horizon, closer at its start for short lives; and the places of the periods' own."""
    split = math.ceil(_LEAST_SPANS / periods)
    even = np.linspace(0.0, 1.0, periods * split + 1)
    edges = np.concatenate([[0.0], even[1] / floats([64, 16, 4, 2]), even[1:]])
    return edges, np.searchsorted(edges, even[::split])


def _predict(
    member: Member, classes: Rows, horizons: Array, periods: int, lattice: Lattice
) -> tuple[Array, Moments]:
    """Columns: first failures in each period, in the horizon, and with the failures of replacements."""
    ages, horizon = classes.take(member.groups), horizons[member.groups]
    owner, weight = ages.groups.owner, ages.weight[:, None]
    edges, ends = _edges(periods)
    reached = ages.age[:, None] + horizon[owner, None] * edges

    def moments(law: ParametricLaw) -> tuple[Array, Array]:
        """The mean and mean square of one unit's counts."""
        failed = failing(law.take(owner[:, None]), reached[:, :1], reached)
        first = np.column_stack([np.diff(failed[:, ends]), failed[:, -1]])
        more, squared = lattice.renewals(law, horizon, edges)[:, owner]
        masses = np.diff(failed)
        return (
            np.column_stack([first, (masses * (1 + more)).sum(axis=1)]),
            np.column_stack([first, (masses * (1 + 2 * more + squared)).sum(axis=1)]),
        )

    mean, square = moments(member.fitted.law)
    expected, chance = (sums(ages.groups, weight * each) for each in (mean, np.fmax(square - mean**2, 0.0)))
    error = member.fitted.standard_error(lambda law: sums(ages.groups, weight * moments(law)[0]).T).T
    first = among(ages.total()[:, None], expected[:, :-1], chance[:, :-1], error[:, :-1])
    replaced = recurring(expected[:, -1], chance[:, -1], error[:, -1])
    return expected, (np.column_stack([first[0], replaced[0]]), np.column_stack([first[1], replaced[1]]))


def _by_age(mixture: Mixture, ages: Rows, horizons: Array, oldest: Array) -> tuple[Array, Array]:
    """Under the best law, the chance of failing within the horizon, and of doing so beyond the oldest age."""
    chance, beyond = np.zeros((2, len(ages)))
    for member in mixture.best():
        taken, rows = ages.groups.take(member.groups)
        age, own = ages.age[rows], member.groups[taken.owner]
        ends = floats([age + horizons[own], np.minimum(age + horizons[own], oldest[own])])
        chance[rows], inside = failing(member.fitted.law.take(taken.owner), age, ends)
        beyond[rows] = chance[rows] - inside
    return chance, beyond


def forecast_warnings(forecast: Forecast, group: LifeResult, eldest: float) -> Iterator[str]:
    """`eldest` is the age of the oldest unit in service."""
    if forecast.law is None:
        yield "No law has an estimate, so the forecast gives only bounds, which assume a constant rate."
    matters = forecast.extrapolated > 0.1 or forecast.horizon > 2 * group.oldest or forecast.law is None
    if matters and eldest + forecast.horizon > _FAR * group.oldest * (1 + 1e-9):
        reach, oldest = (in_words(age, group.time_unit) for age in (eldest + forecast.horizon, group.oldest))
        yield (
            f"The forecast's horizon reaches far beyond the data: it takes units to an age of {reach}, "
            f"and the oldest seen is {oldest}. A failure mode that has not yet shown is not in its bounds."
        )
