"""Time one chart against matplotlib's usual axes, and the whole report as the number of groups grows."""

import tempfile
from io import StringIO
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from measuring import fastest, print_table
from msgspec.structs import replace

from fleetrel.analysis.across_groups import assemble_results
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.analysis.results import Group, Results
from fleetrel.base.lives import conform_to_schema
from fleetrel.records.results import Reading, RowCounts
from fleetrel.reports.charts.life import survival_chart
from fleetrel.reports.publish import write_reports

FITTED_GROUPS = 100


def simulated_results() -> Results:
    """Analyse simulated fleets of 200 censored Weibull lives each."""
    rng = np.random.default_rng(1)
    size = 200 * FITTED_GROUPS
    life, end = 3000 * rng.weibull(1.8, size), rng.uniform(300, 3000, size)
    columns = {"fleet": (np.arange(size) % FITTED_GROUPS).astype(str), "lower": np.minimum(life, end)}
    lives = conform_to_schema(
        pl.DataFrame(columns | {"upper": np.where(life < end, life, np.nan)}).fill_nan(None)
    )
    reading = Reading("simulated", "lives", counts=RowCounts(size, size))
    return assemble_results(lives, analyse_groups(lives, Options()), [reading], Options())


def draw_with_usual_axes(group: Group) -> None:
    """Draw the same survival chart as matplotlib is usually used."""
    observed, law = group.curves.survival, group.curves.laws[group.best].reliability
    figure = Figure(figsize=(4.4, 2.9), layout="constrained")
    axes = figure.add_subplot(xlabel="Age", ylabel="Still working")
    axes.step(observed.time, observed.value, where="post", label="Observed")
    axes.fill_between(
        observed.time,
        np.array(observed.lower, float),
        np.array(observed.upper, float),
        step="post",
        alpha=0.2,
    )
    axes.plot(law.time, law.value, label="Fitted")
    axes.grid()
    axes.legend()
    figure.savefig(StringIO(), format="svg")


def time_whole_report(results: Results, groups: int) -> list[str]:
    """Write a report on so many groups, and return the row of its seconds and file sizes.

    The fitted groups are repeated under new names, since only their number matters here.
    """
    copies = (
        replace(results.groups[n % FITTED_GROUPS], fleet=f"site {n}", curves=None)
        for n in range(FITTED_GROUPS, groups)
    )
    grown = replace(results, groups=(*results.groups, *copies))
    with tempfile.TemporaryDirectory() as folder:
        seconds = fastest(lambda: write_reports(grown, Path(folder)), 1)
        sizes = (Path(folder, name).stat().st_size / 1e6 for name in ("index.html", "report.pdf"))
        return [f"{groups:,}", f"{seconds:.1f}", *(f"{size:.1f}" for size in sizes)]


def main() -> None:
    results = simulated_results()
    group = next(group for group in results.groups if group.curves)
    ours = fastest(lambda: survival_chart(group, group.curves, 0.9), 10)
    usual = fastest(lambda: draw_with_usual_axes(group), 10)
    print_table(
        ["One chart", "ms", "Ratio"],
        [
            ["fleetrel", f"{1e3 * ours:.0f}", "1"],
            ["matplotlib's axes", f"{1e3 * usual:.0f}", f"{usual / ours:.0f}"],
        ],
    )
    print()
    rows = [time_whole_report(results, groups) for groups in (FITTED_GROUPS, 1000, 10_000)]
    print_table(["Groups, 20 charted", "Seconds", "HTML, MB", "PDF, MB"], rows)


if __name__ == "__main__":
    main()
