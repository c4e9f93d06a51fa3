"""The planning options, and how they are read from fleetrel.yaml."""

import pytest

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import parse_document
from fleetrel.planning.options import Costs, PlanningOptions, read_planning


def read_options(text):
    return read_planning(parse_document(text, "fleetrel.yaml").mapping())


def test_the_project_file_gives_the_horizon_periods_service_level_and_costs():
    text = "forecast: {horizon: 90 Days, periods: 3, service_level: 0.99}\ncosts: {planned: 1, unplanned: 5}"
    assert read_options(text) == PlanningOptions(90, "days", 3, 0.99, (Costs(1, 5),))
    assert read_options("name: plant") == read_options("forecast:\ncosts:") == PlanningOptions()


def test_the_closest_entry_of_costs_wins():
    costs = (Costs(1, 9), Costs(2, 9, fleet="a"), Costs(3, 9, component="x"), Costs(4, 9, "b", "x"))
    found = PlanningOptions(costs=costs).costs_of([("c", "y"), ("a", "y"), ("a", "x"), ("b", "x")])
    assert [each.planned for each in found] == [1, 2, 3, 4]


def test_costs_for_a_misspelt_component_are_warned_of():
    options = PlanningOptions(costs=(Costs(1, 5, component="pmup"), Costs(1, 5, component="pump")))
    [warning] = options.unused_costs([("north", "pump")])
    assert "Did you mean 'pump'?" in warning


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("forecast: {horizon: -5}", "above 0"),
        ("forecast: {horizon: 5 dyas}", "Did you mean 'days'"),
        ("forecast: {horizn: 5}", "Did you mean 'horizon'"),
        ("forecast: {periods: 5000}", "at most 120"),
        ("forecast: {service_level: 95}", "at most 0.9999"),
        ("costs: [{planned: 1}]", "no 'unplanned'"),
        ("costs: [{planned: 0, unplanned: 1}]", "above 0"),
        ("costs: [{planned: 1, unplanned: 2}, {planned: 1, unplanned: 3}]", "same groups"),
    ],
)
def test_a_mistake_is_refused_with_its_line(text, words):
    with pytest.raises(InputError, match=f"fleetrel.yaml, line 2: .*{words}"):
        read_options(f"name: plant\n{text}")


@pytest.mark.parametrize(
    "options", [{"horizon": 0}, {"horizon": float("nan")}, {"periods": 0}, {"service_level": 1}]
)
def test_impossible_flags_are_refused(options):
    with pytest.raises(InputError):
        PlanningOptions(**options)
