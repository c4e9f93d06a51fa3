"""The `Recurrence` result of each group: its mean cumulative function, trend tests and Crow-AMSAA fit."""

from collections.abc import Iterator
from typing import Literal

import numpy as np
import polars as pl

from fleetrel.base.arrays import Array, floats
from fleetrel.life.checks.model_choice import SIGNIFICANCE
from fleetrel.life.groups import Lives
from fleetrel.planning.batching import select_rows
from fleetrel.planning.recurrence.crow_amsaa import fit_crow_amsaa
from fleetrel.planning.recurrence.histories import UnitHistories
from fleetrel.planning.recurrence.mean_cumulative import mean_cumulative_function
from fleetrel.planning.recurrence.trend import LaplaceTest, laplace_test, renewal_p_value
from fleetrel.planning.results import CrowAmsaa, Recurrence

RENEWAL_SIGNIFICANCE = 0.02  # strict, because its warning sets aside all the group's other figures


def analyse_recurrence(
    lives: Lives, unit_names: pl.Series, unit_ages: Array, confidence: float
) -> dict[int, Recurrence]:
    """Return the results by group index, for the groups in which a repairable unit has failed.

    `unit_names` and `unit_ages` are columns of the whole table. Rows with no unit age are left out.
    """
    lives = select_rows(lives, np.isfinite(unit_ages[lives.row]))
    groups, ages = lives.groups, unit_ages[lives.row]
    has_failures = groups.sum(floats(lives.upper < np.inf)) > 0
    picked = np.flatnonzero(has_failures & (groups.max(ages) > 0)).tolist()
    if not picked:
        return {}
    codes = unit_names.gather(lives.row).rank("dense").fill_null(0).to_numpy().astype(np.intp)
    histories = [
        UnitHistories.from_lives(lives.single_group(k), codes[groups.row_slice(k)], ages[groups.row_slice(k)])
        for k in picked
    ]
    power_laws = fit_crow_amsaa(histories, confidence)
    return {
        group: _build_recurrence(histories[k], power_laws.get(k), confidence)
        for k, group in enumerate(picked)
    }


def _build_recurrence(histories: UnitHistories, power_law: CrowAmsaa | None, confidence: float) -> Recurrence:
    """Run both tests on one group, and build its result."""
    laplace = laplace_test(histories)
    gaps_p_value = renewal_p_value(histories, laplace)
    return Recurrence(
        units=histories.unit_count,
        failures=histories.failure_count,
        oldest=float(histories.end.max()),
        mcf=mean_cumulative_function(histories, confidence),
        trend=_trend(laplace),
        laplace=None if laplace.p_value is None else laplace.score,
        p_value=laplace.p_value,
        gaps_alike=None if gaps_p_value is None else gaps_p_value >= RENEWAL_SIGNIFICANCE,
        gaps_p_value=gaps_p_value,
        crow_amsaa=power_law,
    )


def _trend(laplace: LaplaceTest) -> Literal["worsening", "improving", "none_shown"] | None:
    if laplace.p_value is None:
        return None
    if laplace.p_value >= SIGNIFICANCE:
        return "none_shown"
    return "worsening" if laplace.score > 0 else "improving"


def recurrence_warnings(recurrence: Recurrence) -> Iterator[str]:
    """Warn if the gaps between failures cannot be lives of one law, as the rest of the plan assumes."""
    if recurrence.gaps_alike is False:
        yield (
            "The gaps between failures show a trend with the unit's age, or some units fail far more "
            "than others, so it is wrong to treat the gaps as lives of one law. Go by the mean cumulative "
            "function rather than the fitted laws, or a forecast or replacement age that rests on them."
        )
