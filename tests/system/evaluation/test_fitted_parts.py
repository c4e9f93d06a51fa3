import math

import numpy as np
import polars as pl
import pytest
from scipy import special
from support.systems import advised, by_name, evaluated, read_model

from fleetrel.base.errors import InputError
from fleetrel.base.lives import conform_to_schema
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions


@pytest.fixture(scope="module")
def groups():
    """Two fleets with 25 failures each in 250 and 260 days: a rate's log has the standard error 1/5."""
    ages = [10.0] * 25 + [10.4] * 25
    frame = pl.DataFrame(
        {"fleet": ["x"] * 25 + ["y"] * 25, "lower": ages, "upper": ages, "time_unit": "days"}
    )
    found = analyse_lives(conform_to_schema(frame), LifeOptions(distributions=("exponential",)))
    return lambda: found


def fitted(fleets, unit="hours", block="series"):
    components = {f"p{place}": {"fitted": {"fleet": fleet}} for place, fleet in enumerate(fleets)}
    return {"time_unit": unit, "mission": 48, "components": components, "structure": {block: [*components]}}


def test_parts_that_share_a_fit_share_its_draws(groups):
    ends = 0.2 * np.exp(special.ndtri(0.95) / 5 * np.array([1, -1]))
    same = evaluated(fitted("xx"), groups).interval
    assert same.value == pytest.approx(math.exp(-0.4))
    assert [same.lower, same.upper] == pytest.approx(np.exp(-2 * ends), rel=1e-4)
    apart = evaluated(fitted("xy"), groups).interval
    assert (apart.upper - apart.lower) / (same.upper - same.lower) == pytest.approx(math.sqrt(0.5), rel=0.06)
    spared = evaluated(fitted("xx", block="standby"), groups).interval
    assert [spared.lower, spared.upper] == pytest.approx(np.exp(-ends) * (1 + ends), rel=1e-3)


def test_the_chance_of_being_best_is_that_of_having_the_higher_rate(groups):
    gains = by_name(advised(fitted("xy"), groups).exact.components)
    expected = special.ndtr(math.log(1.04) / math.sqrt(2 / 25))
    assert (gains["p0"].chance_best, gains["p1"].chance_best) == pytest.approx(
        (expected, 1 - expected), abs=0.02
    )


def test_a_mission_beyond_the_records_is_said_to_be_extrapolated(groups):
    assert not any("extrapolated" in text for text in read_model(fitted("x"), groups).warnings)
    assert "oldest in its records is 240" in read_model(fitted("x") | {"mission": 300}, groups).warnings[-1]


def test_days_are_refused_against_kilometres(groups):
    with pytest.raises(InputError, match="days cannot be converted to kilometres"):
        read_model(fitted("x", unit="km"), groups)
