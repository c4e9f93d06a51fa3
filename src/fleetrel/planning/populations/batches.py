"""Find the batches that fail more than the rest of their group, at the same ages."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, Indices, Mask, floats
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.groups import Lives
from fleetrel.numerics.false_discovery import FALSE_DISCOVERY_RATE, q_values
from fleetrel.planning.comparison.hazard_ratios import estimate_hazard_ratios
from fleetrel.planning.populations.comparing import expected_if_alike, gain_from_parting
from fleetrel.planning.populations.parts import regroup
from fleetrel.planning.populations.results import Batch
from fleetrel.planning.wald_bounds import to_bounded

MIN_BATCH_RATIO = 1.5  # a batch that is closer to the rest does not stand out, however sure the gap
MAX_BATCHES = 500  # that are compared and listed for one group: those with the most failures
_MAX_ROUNDS = 3  # a very bad batch can hide another, so the rest are compared again without it
_MIN_GAIN_WITH_INTERVALS = 4.6  # in log-likelihood: the 1% point of χ² on 2 degrees of freedom, halved
_CONTINUITY = 0.5  # taken off the failures for a p-value, which is then safe for the smallest batch


@dataclass
class _Comparison:
    """The comparison of one group's batches, as it goes from round to round."""

    lives: Lives  # a group for each name, and a last one for any batches that are not listed
    names: list[str]
    tests: int  # the number of batches, listed or not
    remaining: Indices  # the groups of `lives` that have not stood out
    results: dict[int, Batch] = field(default_factory=dict)

    def remaining_lives(self) -> Lives:
        return self.lives.select_rows(*self.lives.groups.take(self.remaining))


def compare_batches(
    samples: Mapping[int, Lives], names: pl.Series, confidence: float
) -> dict[int, list[Batch]]:
    """Compare the batches within each sample, which holds rows of one group, and list them worst first.

    `names` is the whole table's column of batches. A sample with fewer than two batches is left out.
    """
    comparisons = {key: found for key, lives in samples.items() if (found := _begin(lives, names))}
    unsettled = list(comparisons.values())
    for _ in range(_MAX_ROUNDS):
        unsettled = _compare_remaining(unsettled, confidence) if unsettled else []
    return {key: worst_first(list(each.results.values())) for key, each in comparisons.items()}


def worst_first(batches: list[Batch]) -> list[Batch]:
    """Sort batches: those that stand out first, and then by their excess of failures."""
    return sorted(
        batches, key=lambda batch: (not batch.stands_out, batch.expected - batch.failures, batch.name)
    )


def _begin(lives: Lives, all_names: pl.Series) -> _Comparison | None:
    """Divide the rows by batch. Rows with no batch take no part."""
    names, failed = all_names.gather(lives.row), lives.upper < np.inf
    is_named, distinct = names.is_not_null().to_numpy(), names.drop_nulls().unique().sort()
    # A batch that is noted only when a unit fails says nothing of how often it does.
    if len(distinct) < 2 or (failed[is_named].all() and not failed.all()):
        return None
    batch_of_row = names.rank("dense").fill_null(0).to_numpy().astype(np.intp) - 1
    failures = np.bincount(batch_of_row[is_named], (lives.count * failed)[is_named])
    listed = np.sort(np.argsort(-failures, kind="stable")[:MAX_BATCHES])
    place = np.full(len(distinct), len(listed))
    place[listed] = np.arange(len(listed))
    parts = min(len(distinct), MAX_BATCHES + 1)
    by_batch = regroup(lives, np.where(is_named, place[batch_of_row], -1), parts)
    return _Comparison(by_batch, distinct.gather(listed).to_list(), len(distinct), np.arange(parts))


def _compare_remaining(comparisons: list[_Comparison], confidence: float) -> list[_Comparison]:
    """Compare the batches that remain in each group, and return the groups that need another round."""
    samples = [each.remaining_lives() for each in comparisons]
    failures = [expected_if_alike(lives) for lives in samples]
    ratios = estimate_hazard_ratios(failures, confidence)
    fewer = [replace(each, observed=each.observed - _CONTINUITY) for each in failures]
    corrected = estimate_hazard_ratios(fewer, confidence)
    p_values = np.where(corrected.estimate > 1, corrected.p_value / 2, 1 - corrected.p_value / 2)
    figures = np.column_stack([ratios.estimate, ratios.lower, ratios.upper, p_values])
    by_group = np.split(figures, np.cumsum([len(each.remaining) for each in comparisons])[:-1])

    unsettled = []
    for comparison, lives, counts, rows in zip(comparisons, samples, failures, by_group, strict=True):
        is_listed = comparison.remaining < len(comparison.names)
        q_value = q_values(np.where(is_listed, rows[:, -1], np.nan), comparison.tests)
        stands_out = (q_value <= FALSE_DISCOVERY_RATE) & (rows[:, 0] >= MIN_BATCH_RATIO)
        if stands_out.any() and not _is_confirmed(lives, stands_out):
            stands_out[:] = False
        _record(comparison, lives, counts.observed, counts.expected.sum(axis=1), rows, q_value, stands_out)
        comparison.remaining = comparison.remaining[~stands_out]
        if stands_out.any() and len(comparison.remaining) > 1:
            unsettled.append(comparison)
    return unsettled


def _is_confirmed(lives: Lives, stands_out: Mask) -> bool:
    """Tell whether some batch is left to be the rest, and the finding is not due to the ages at inspection.

    Cox's model takes a failure at the middle of its interval, which blames the batches that were looked at
    sooner or more often.
    """
    if stands_out.all():
        return False
    if not ((lives.upper < np.inf) & (lives.upper > lives.lower)).any():
        return True
    parts = regroup(lives, stands_out[lives.groups.group_of_row].astype(np.intp), 2)
    return gain_from_parting(parts) >= _MIN_GAIN_WITH_INTERVALS + math.log(len(stands_out) / 2)


def _record(
    comparison: _Comparison,
    lives: Lives,
    observed: Array,
    expected: Array,
    figures: Array,
    q_value: Array,
    stands_out: Mask,
) -> None:
    """Store one round's results. `figures` begin with each remaining batch's hazard ratio and its bounds."""
    sizes = floats(lives.groups.sum(lives.count))
    for k, batch in enumerate(comparison.remaining.tolist()):
        if batch < len(comparison.names):
            comparison.results[batch] = Batch(
                name=comparison.names[batch],
                lives=int(sizes[k]),
                failures=int(observed[k]),
                expected=float(expected[k]),
                hazard_ratio=to_bounded(figures[k, :3]),
                q_value=finite_or_none(q_value[k]),
                stands_out=bool(stands_out[k]),
            )
