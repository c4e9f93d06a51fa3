"""The law of the lengths of failures, for each fleet and for each of its components."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, Indices, ignore_float_errors, sum_by_bin
from fleetrel.life.checks.chi_square import ChiSquareTests
from fleetrel.life.checks.model_choice import choose_best_law
from fleetrel.life.fit_results import fit_without_bounds
from fleetrel.life.fitting.batch import LifeBatch
from fleetrel.life.fitting.fitters import estimate_law
from fleetrel.life.groups import Lives
from fleetrel.life.laws import LAWS
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.results import Fit
from fleetrel.maintenance.labels import Labels
from fleetrel.maintenance.numbering import least_by_bin, number_pairs
from fleetrel.maintenance.results import RepairTimes
from fleetrel.maintenance.tables import Tables
from fleetrel.numerics.segments import Segments

REPAIR_LAWS = ("exponential", "weibull", "lognormal", "gamma")  # simplest first
MIN_REPAIRS = 3
MAX_MEAN_RATIO = 1.5  # between a law's mean and that of the repairs, either way
MAX_EXACT_REPAIRS = 5_000  # more are counted in classes, whose likelihood has the same peak and fewer terms

_CLASS_WIDTH = 0.05  # in the logarithm of the length


class _Repairs(NamedTuple):
    """Repairs, each in a numbered group."""

    group: Indices
    length: Array


def fit_repair_times(tables: Tables, components: Labels) -> list[tuple[RepairTimes, ...]]:
    """Each fleet's law, followed by those of its components in order of name, where it has several.

    A row that gives one length for several failures does not show how lengths scatter, so its fleet has none.
    """
    events, fleets = tables.events, len(tables.fleets)
    is_known = ~np.isnan(events.repair)
    if (is_pooled := is_known & (events.count > 1)).any():
        is_known &= (tables.sum_events(is_pooled) == 0)[events.fleet]
    laws: list[list[RepairTimes]] = [[] for _ in range(fleets)]
    if not is_known.any():
        return [()] * fleets
    rows = slice(None) if is_known.all() else np.flatnonzero(is_known)
    fleet, component, length = events.fleet[rows], components.of_event[rows], events.repair[rows]
    # Groups are the fleets, and then the components.
    has_failed = sum_by_bin(components.of_event, events.failures, len(components.fleet)) > 0
    is_stated = components.is_stated
    is_listed = has_failed | (components.has_service & is_stated)
    is_apart = is_stated & (sum_by_bin(components.fleet, is_listed, fleets) > 1)[components.fleet]
    repairs = _Repairs(fleet, length)
    if is_apart.any():
        apart = is_apart[component]
        repairs = _Repairs(
            np.concatenate([fleet, component[apart] + fleets]), np.concatenate([length, length[apart]])
        )
    owners = [*range(fleets), *components.fleet.tolist()]
    for group, law in _fit_groups(repairs, [None] * fleets + components.names.to_list()):
        laws[owners[group]].append(law)
    return [tuple(sorted(each, key=lambda law: (law.component is not None, law.component))) for each in laws]


@ignore_float_errors
def _fit_groups(repairs: _Repairs, names: list[str | None]) -> Iterator[tuple[int, RepairTimes]]:
    """Fit `REPAIR_LAWS` to each group that has enough repairs, and yield its number and its best law."""
    counts = np.bincount(repairs.group, minlength=len(names))
    means = sum_by_bin(repairs.group, repairs.length, len(names)) / counts
    groups = np.flatnonzero((counts >= MIN_REPAIRS) & (means > 0))
    if not len(groups):
        return
    lives = _as_lives(repairs, counts, groups)
    batch = LifeBatch.from_lives(lives)
    fits = zip(*(fit_without_bounds(batch, law) for law in REPAIR_LAWS), strict=True)
    best = np.array([_best_law(each, mean) for each, mean in zip(fits, means[groups].tolist(), strict=True)])
    for name in REPAIR_LAWS:
        if not len(chosen := np.flatnonzero(best == name)):
            continue
        part = batch.take(chosen)
        estimates = estimate_law(part, name)
        fitted = estimates.fitted_law(LAWS[name])
        samples = [Sample(lives.single_group(group)) for group in chosen.tolist()]
        tests = ChiSquareTests(part, samples).run(fitted, estimates.has_estimate, estimates.at_limit)
        figures = np.transpose(
            [fitted.law.mean(), fitted.law.quantile(0.5), fitted.law.quantile(0.9)]
        ).tolist()
        for group, parameters, (mean, median, high), test in zip(
            groups[chosen].tolist(), estimates.parameters.tolist(), figures, tests, strict=True
        ):
            if np.isfinite(mean + high):
                yield (
                    group,
                    RepairTimes(
                        component=names[group],
                        repairs=int(counts[group]),
                        law=name,
                        parameters=dict(zip(LAWS[name].parameter_names(), parameters, strict=True)),
                        mean=mean,
                        median=median,
                        percentile_90=high,
                        p_value=test.p_value if test else None,
                        observed_mean=float(means[group]),
                        is_binned=bool(counts[group] > MAX_EXACT_REPAIRS),
                    ),
                )


def _best_law(fits: Sequence[Fit], observed_mean: float) -> str | None:
    """Choose among the fits of `REPAIR_LAWS` as for lives, but pass over a law that misses the mean.

    A few repairs of some seconds can give a lognormal law the best likelihood and many times the true mean.
    """

    def keeps_mean(name: str, fit: Fit) -> bool:
        if fit.parameters is None:
            return False
        ratio = float(LAWS[name](**fit.parameters).mean()) / observed_mean
        return 1 / MAX_MEAN_RATIO <= ratio <= MAX_MEAN_RATIO

    eligible = {name: fit for name, fit in zip(REPAIR_LAWS, fits, strict=True) if keeps_mean(name, fit)}
    return choose_best_law(eligible).best if eligible else None


def _as_lives(repairs: _Repairs, counts: Indices, groups: Indices) -> Lives:
    """The repairs of these `groups` as lives that all end in failure.

    A repair of no length was too short to be recorded: it lies between 0 and the shortest that was.
    """
    is_wanted, is_binned = np.zeros(len(counts), dtype=bool), counts > MAX_EXACT_REPAIRS
    is_wanted[groups] = True
    is_positive = repairs.length > 0
    exact, many = (is_positive & (is_wanted & kind)[repairs.group] for kind in (~is_binned, is_binned))
    lengths = repairs.length[exact]
    parts = [(repairs.group[exact], lengths, lengths, np.ones(len(lengths)))]
    if many.any():
        classes = np.floor(np.log(repairs.length[many]) / _CLASS_WIDTH).astype(np.intp)
        lowest = classes.min()
        row, group, place = number_pairs(
            repairs.group[many], classes - lowest, int(classes.max() - lowest) + 1
        )
        lower, upper = (np.exp((place + lowest + step) * _CLASS_WIDTH) for step in (0, 1))
        parts.append((group, lower, upper, np.bincount(row).astype(np.float64)))
    group, lower, upper, count = map(np.concatenate, zip(*parts, strict=True))

    zeros = np.bincount(repairs.group[~is_positive], minlength=len(counts)) * is_wanted
    with_zeros = np.flatnonzero(zeros)
    shortest = least_by_bin(group, lower, len(counts))[with_zeros]
    parts.append((with_zeros, np.zeros(len(with_zeros)), shortest, zeros[with_zeros].astype(np.float64)))
    group, lower, upper, count = map(np.concatenate, zip(*parts, strict=True))
    order = np.argsort(group, kind="stable")
    sizes = Segments(np.bincount(group, minlength=len(counts))[groups])
    return Lives(sizes, np.zeros(len(order)), lower[order], upper[order], count[order], order)
