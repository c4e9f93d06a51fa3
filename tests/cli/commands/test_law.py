import json

import numpy as np
import pytest
from scipy import special, stats
from support.command import fleetrel
from typer.testing import CliRunner

from fleetrel.base.errors import InputError
from fleetrel.cli.app import app

COSTS = "--cost planned=1 --cost unplanned=5"
# Table 3 of Chalabi's paper, at the middles of its classes.
MOTOR_RATES = list(
    zip(193.5 * (np.arange(8) + 0.5), [18, 30, 30, 26, 31, 28, 34, 100] / np.array(1e4), strict=True)
)


def printed(arguments):
    return CliRunner().invoke(app, ["law", *arguments.split()], catch_exceptions=False).stdout


def figures(arguments):
    return json.loads(printed(f"{arguments} --json"))


@pytest.fixture
def write_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return (tmp_path / "rates.csv").write_text


def test_a_weibull_law_gives_scipys_figures_and_its_replacement_age():
    found, law = (
        figures(f"Weibull shape=2.5 scale=1000 --b-life 1 --at 0 --at 400 {COSTS}"),
        stats.weibull_min(2.5, 0, 1000),
    )
    assert (found["mean"], found["deviation"]) == pytest.approx((law.mean(), law.std()))
    assert found["b_lives"] == [
        {"percent": 1, "value": pytest.approx(law.ppf(0.01)), "lower": None, "upper": None}
    ]
    assert [each["value"] for each in found["reliability"]] == pytest.approx([1, law.sf(400)])
    advice, age = found["replacement"], found["replacement"]["age"]["value"]
    assert age == pytest.approx(493.05, abs=0.01)
    assert advice["cost_rate"] == pytest.approx(4 * law.pdf(age) / law.sf(age))  # as holds at the optimum
    assert advice["run_to_failure_rate"] == pytest.approx(5 / law.mean())


def test_the_papers_law_for_the_motors():
    found = figures("chalabi rate=0.003 alpha=0.3 beta=0.012 --at 193.5 --at 387")
    assert found["mean"] == pytest.approx(special.hyp1f1(1, 1.25, 0.175) / 0.003)
    assert [each["value"] for each in found["reliability"]] == pytest.approx([0.655, 0.372], abs=5e-4)


@pytest.mark.parametrize(
    ("law", "verdict"),
    [
        ("exponential mean=100", "does_not_pay"),
        ("weibull shape=0.7 scale=100", "does_not_pay"),
        ("weibull_defective shape=3 scale=100 fraction=0.05", "does_not_pay"),
        ("loglogistic shape=0.9 scale=100", "does_not_pay"),
        ("normal mean=100 sd=10", "replace"),
        ("weibull3 shape=0.8 scale=20 location=100", "replace"),
        ("bathtub shape1=0.5 scale1=9000 shape2=5 scale2=100", "replace"),
        ("weibull_mixture fraction=0.1 shape1=1 scale1=5 shape2=5 scale2=100", "replace"),
        ("competing_modes shape1=1 scale1=900 shape2=5 scale2=100 shape3=2 scale3=400", "replace"),
    ],
)
def test_every_kind_of_law_gets_advice_in_plain_words(law, verdict):
    advice = figures(f"{law} {COSTS}")["replacement"]
    shown = printed(f"{law} {COSTS} --at 0")
    assert advice["verdict"] == verdict
    assert advice["reason"] in shown
    assert not {"None", "nan", "inf"} & set(shown.replace(",", " ").split())


def test_three_points_give_back_the_law_that_they_lie_on():
    found = figures("chalabi --point 400=2.9827175e-3 --point 50=1.8474956e-3 --point 150=2.6528723e-3")
    assert found["parameters"] == pytest.approx({"rate": 0.003, "alpha": 0.3, "beta": 0.012}, rel=1e-5)


def test_the_graphical_method_gives_the_papers_figures_for_the_motors(write_table):
    rows = [f"{age},{rate}" for age, rate in MOTOR_RATES]
    write_table("\n".join(["age,rate", *rows]))
    assert "Add a row for age 0" in figures("chalabi --rates rates.csv")["warnings"][0]
    write_table("\n".join(["age,rate", "0,0.0009", *rows]))  # the paper's curve starts at 0.3 × 0.003
    found = figures("chalabi --rates rates.csv")
    assert found["parameters"] == pytest.approx({"rate": 0.003, "alpha": 0.3, "beta": 0.012}, rel=0.05)
    assert found["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        "age,rate\n18,0.00032\n25,0.00011\n33,0.000053\n40,0.000052\n50,0.000052",
        "Alter;Ausfallrate\n18;0,00032\n33;0,000053\n\n40;0,000052\n",
        "n,Failure rate,Age (years)\n1,5.2e-5,40\n2,5.3e-5,33\n3,3.2e-4,18",
    ],
)
def test_the_papers_traffic_example_counts_ages_from_its_location(write_table, text):
    write_table(text)
    found = figures("chalabi4 location=18 --rates rates.csv")["parameters"]
    beta = (4 + np.log(5.15)) / (33 - 18)
    assert found == pytest.approx({"rate": 0.000052, "alpha": 6.15, "beta": beta, "location": 18}, rel=1e-3)


@pytest.mark.parametrize(
    ("arguments", "table", "words"),
    [
        ("weibul shape=2", "", "Did you mean 'weibull'"),
        ("weibull shape=2", "", "shape and scale"),
        ("weibull shape=2 scale", "", "shape=2.5"),
        ("weibull shape=-2 scale=1", "", "above 0"),
        ("weibull shape=2 scale=1 --b-life 0", "", "--b-life 1"),
        ("weibull --point 1=1", "", "only Chalabi"),
        ("chalabi --point 1=1 --point 2=2", "", "three points are needed"),
        ("chalabi --point 1=1 --point 2=2 --point 3=9", "", "ever more slowly"),
        ("chalabi --point x=1", "", "an age and a rate"),
        ("chalabi --rates rates.csv", "age,rate\n1,1\n2,2\n3,3\n4,4", "do not level off"),
        ("chalabi --rates rates.csv", "age,rate\n1,1\n2,1\n3,1", "exponential"),
        ("chalabi --rates rates.csv", "age,rate\n1,1\n2,n/a\n3,1", "rates.csv, line 3: 'n/a'"),
        ("chalabi --rates rates.csv", 'age,rate\n1,1\n"1,500",2\n3000,2', "plain number"),
        ("chalabi --rates rates.csv", "a,b,c\n1,1,1", "which columns"),
    ],
)
def test_wrong_input_is_refused_with_its_remedy(write_table, arguments, table, words):
    write_table(table)
    with pytest.raises(InputError, match=words):
        printed(arguments)


def test_the_report_has_the_advice_and_its_charts(tmp_path):
    arguments = f"law weibull shape=2.5 scale=1000 --time-unit h --report law.html {COSTS}"
    fleetrel(*arguments.split(), cwd=tmp_path)
    page = (tmp_path / "law.html").read_text(encoding="utf-8")
    assert "493 hours" in page
    assert "Cost against replacement age" in page
