import pytest
from support.command import answer
from support.systems import evaluated, read_model

from fleetrel.base.errors import InputError

PUMP = "mission: 100\nstructure: pump\ncomponents:\n  pump:\n    exponential: {mean: 90}\n    repair: 10\n"


@pytest.mark.parametrize(
    ("last_line", "words"),
    [
        ("    spares: {stock: -1, lead_time: 5}", "stock must be at least 0"),
        ("    spares: {stock: 1.5, lead_time: 5}", "a whole number"),
        ("    spares: {stock: 1e9, lead_time: 5}", "at most 10000"),
        ("    spares: {stock: 1}", "has no 'lead_time'"),
        ("    spares: {stock: 1, leadtime: 5}", "Did you mean 'lead_time'"),
        ("    spares: {stock: 1, lead_time: 3 weeks}", "lead_time: 24"),
        ("    spare: {stock: 1, lead_time: 5}", "Did you mean 'spares'"),
        ("    inspecton: 100", "Did you mean 'inspection'"),
        ("    inspection: 0", "above 0"),
        ("    capacity: -0.5", "at least 0"),
        ("    capacity: 50%", "must be a number"),
        ("    crews: 2", "top level"),
        ("    lead_time: 20", "inside spares"),
        ("crews: 0", "at least 1"),
        ("crew: 1", "Did you mean 'crews'"),
        ("availability: 99", "between 0 and 1"),
        ("  fan: {exponential: {mean: 9}, spares: {stock: 1, lead_time: 5}}", "spares but no repair"),
        ("  fan: {reliability: 0.9, inspection: 5}", "needs a life law"),
    ],
)
def test_a_mistake_gets_its_line_and_a_remedy(last_line, words):
    text = PUMP + last_line + ("\ncrew_cost: 1" if last_line.startswith("    ") else "")
    with pytest.raises(InputError) as refusal:
        read_model(text)
    assert (refusal.value.line, words in str(refusal.value)) == (7, True), str(refusal.value)


@pytest.mark.parametrize(
    ("rest", "resources"),
    [
        ("    spares: 2", {"spares": 2}),
        ("    capacity: 40", {"capacity": 40}),
        ("    inspection_cost: 3\n    crews: 2", {"inspection_cost": 3, "crews": 2}),
        (
            "    capacity: 0.5\n    inspection: 3\nbudget: {capacity: 2, inspection: 9}",
            {"capacity": 0.5, "inspection": 3},
        ),
    ],
)
def test_keys_that_files_may_use_as_resources_stay_resources(rest, resources):
    assert read_model(PUMP + rest).parts["pump"].resources == resources
    assert evaluated(PUMP + rest).service.throughput == pytest.approx(0.9)


def test_a_budget_on_the_command_line_makes_a_resource_too(tmp_path):
    (tmp_path / "pump.yaml").write_text(PUMP + "    capacity: 0.5")
    assert answer("recommend", tmp_path / "pump.yaml", "--budget", "capacity=1")["plan"]["added"] == {
        "pump": 2
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PUMP.replace("pump\n", "{series: {copies: 2001, of: pump}}\ncrews: 5\n", 1), "limit of 2,000"),
        (
            PUMP
            + "    spares: {stock: 1, lead_time: 1e9}\n  fan: {exponential: {mean: 1}, repair: 1}\ncrews: 1",
            "too many to simulate",
        ),
    ],
)
def test_too_large_a_model_is_refused(text, words):
    with pytest.raises(InputError, match=words) as refusal:
        evaluated(text.replace("structure: pump", "structure: {series: [pump, fan]}"))
    assert refusal.value.file == "system.yaml"
