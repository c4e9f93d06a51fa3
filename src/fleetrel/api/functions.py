"""The public functions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from fleetrel.api.frames import lives_of
from fleetrel.base.arrays import Indices
from fleetrel.base.lives import GROUP, conform
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.fit_results import standard_errors
from fleetrel.life.fitting.batch import Batch
from fleetrel.life.fitting.estimates import Estimates, Verdict
from fleetrel.life.fitting.families import FAMILIES
from fleetrel.life.fitting.fitters import estimate
from fleetrel.life.groups import Grouped, Lives
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.spec import read_law
from fleetrel.life.options import LifeOptions
from fleetrel.life.results import LifeResult

_CHUNK_ROWS = 200_000


def fit_groups(frame: Any, distribution: str = "weibull") -> pl.DataFrame:
    """Fits one law to every fleet and component of a polars or pandas frame, by maximum likelihood.

    The frame has `fleet`, `time` and `failed`, or `lower` and `upper` for intervals, and may have
    `component`, `entry` and `count`. The result has a row a group: `fleet`, `component`, `status`, each
    parameter, each `<parameter>_se`, `log_likelihood`, and the `reason` when the status is not ok.
    """
    [name] = LifeOptions((distribution,)).laws
    names = LAWS[name].parameter_names()
    grouped = Grouped(lives_of(frame))

    def work(_groups: Indices, lives: Lives) -> Estimates:
        # Sorting to find ties would take longer than these laws' whole fit.
        return estimate(Batch.of(lives, collapse=name not in FAMILIES), name)

    nothing = Estimates.refused(np.empty(0, np.intp), len(names))
    estimates = Estimates.join([nothing, *grouped.map(work, _CHUNK_ROWS)])
    figures = np.column_stack(
        [estimates.parameters, standard_errors(estimates, LAWS[name]), estimates.log_likelihood]
    )
    figures[~estimates.found] = np.nan
    columns = [*names, *(f"{parameter}_se" for parameter in names), "log_likelihood"]
    return grouped.keys.select(GROUP).with_columns(
        pl.Series("status", [verdict.status for verdict in Verdict]).gather(estimates.verdict),
        *pl.DataFrame(figures, columns, orient="row").fill_nan(None),
        pl.Series("reason", [verdict.reason for verdict in Verdict]).gather(estimates.verdict),
    )


def fit(
    frame: Any, *, distributions: Sequence[str] = (), confidence: float = 0.9, at: Sequence[float] = ()
) -> list[LifeResult]:
    """The whole life-data analysis of each group: all laws or those named, bounds, χ² tests and the best law.

    The frame is that of `fit_groups`, and may have `mode` and `batch`. `at` lists ages at which to bound
    the reliability. A result's attributes are the keys of a group in the JSON of `fleetrel fit`.
    """
    names = (distributions,) if isinstance(distributions, str) else tuple(distributions)
    options = LifeOptions(names, confidence, tuple(np.ravel(at).astype(float).tolist()))
    return analyse_lives(conform(lives_of(frame)), options)


def law(name: str, /, **parameters: float) -> ParametricLaw:
    """A law by its name and parameters, or by `mean` with `shape` or `sd`, as in a system file."""
    return read_law(name, Node.of({key: float(value) for key, value in parameters.items()}, name)).law()
