import polars as pl
import pytest
from support.reports import simulated

from fleetrel.analysis.across_groups import assemble_results, select_lives
from fleetrel.analysis.options import Options
from fleetrel.analysis.per_group import analyse_groups
from fleetrel.planning.options import Costs, PlanningOptions

SIZES = {"belt": 200, "hose": 20, "pump": 100}
LIVES = pl.concat(simulated("north", name, 3.0, 1500, size, 1) for name, size in SIZES.items())


@pytest.mark.parametrize(
    ("costs", "urgent", "charted"),
    [
        ((), (), "belt"),
        ((Costs(100, 900, component="pump"),), (), "pump"),
        ((Costs(100, 900, component="pump"),), [("north", "hose")], "hose"),
    ],
)
def test_charts_go_to_urgent_groups_then_to_those_with_advice_then_by_failures(costs, urgent, charted):
    options = Options(planning=PlanningOptions(costs=costs), charts=1)
    results = assemble_results(LIVES, analyse_groups(LIVES, options), [], options, urgent=urgent)
    assert [group.component for group in results.groups if group.curves] == [charted]


def test_the_lives_of_some_groups_keep_their_order():
    belt, _, pump = analyse_groups(LIVES, Options())
    assert select_lives(LIVES, [pump, belt]).equals(LIVES.filter(pl.col("component") != "hose"))
