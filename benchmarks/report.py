"""The cost of a chart beside matplotlib's usual axes, and of the whole report as the groups multiply."""

import tempfile
from io import StringIO
from pathlib import Path

import numpy as np
import polars as pl
from matplotlib.figure import Figure
from measuring import fastest, print_table
from msgspec.structs import replace

from fleetrel.analysis.across_groups import assemble
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.analysis.results import Group, Results
from fleetrel.base.lives import conform
from fleetrel.records.results import Counts, Reading
from fleetrel.reports.charts.life import survival
from fleetrel.reports.publish import write_reports

FITTED = 100


def analysed() -> Results:
    rng = np.random.default_rng(1)
    size = 200 * FITTED
    life, end = 3000 * rng.weibull(1.8, size), rng.uniform(300, 3000, size)
    columns = {"fleet": (np.arange(size) % FITTED).astype(str), "lower": np.minimum(life, end)}
    lives = conform(pl.DataFrame(columns | {"upper": np.where(life < end, life, np.nan)}).fill_nan(None))
    reading = Reading("simulated", "lives", counts=Counts(size, size))
    return assemble(lives, analyse_groups(lives, Options()), [reading], Options())


def with_usual_axes(group: Group) -> None:
    """The same survival chart, as it is usually drawn."""
    seen, law = group.curves.survival, group.curves.laws[group.best].reliability
    figure = Figure(figsize=(4.4, 2.9), layout="constrained")
    axes = figure.add_subplot(xlabel="Age", ylabel="Still working")
    axes.step(seen.time, seen.value, where="post", label="Observed")
    axes.fill_between(
        seen.time, np.array(seen.lower, float), np.array(seen.upper, float), step="post", alpha=0.2
    )
    axes.plot(law.time, law.value, label="Fitted")
    axes.grid()
    axes.legend()
    figure.savefig(StringIO(), format="svg")


def whole_report(results: Results, groups: int) -> list[str]:
    """The fitted groups are repeated under new names, since only their number matters here."""
    copies = (
        replace(results.groups[n % FITTED], fleet=f"site {n}", curves=None) for n in range(FITTED, groups)
    )
    grown = replace(results, groups=(*results.groups, *copies))
    with tempfile.TemporaryDirectory() as folder:
        seconds = fastest(lambda: write_reports(grown, Path(folder)), 1)
        sizes = (Path(folder, name).stat().st_size / 1e6 for name in ("index.html", "report.pdf"))
        return [f"{groups:,}", f"{seconds:.1f}", *(f"{size:.1f}" for size in sizes)]


def main() -> None:
    results = analysed()
    group = next(group for group in results.groups if group.curves)
    ours = fastest(lambda: survival(group, group.curves, 0.9), 10)
    usual = fastest(lambda: with_usual_axes(group), 10)
    print_table(
        ["One chart", "ms", "Ratio"],
        [
            ["fleetrel", f"{1e3 * ours:.0f}", "1"],
            ["matplotlib's axes", f"{1e3 * usual:.0f}", f"{usual / ours:.0f}"],
        ],
    )
    print()
    rows = [whole_report(results, groups) for groups in (FITTED, 1000, 10_000)]
    print_table(["Groups, 20 charted", "Seconds", "HTML, MB", "PDF, MB"], rows)


if __name__ == "__main__":
    main()
