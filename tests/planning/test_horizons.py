"""The default horizon, and horizons given with a unit."""

import pytest
from support.planning import plan_group, weibull_fleet


@pytest.mark.parametrize(
    ("unit", "oldest", "horizon", "periods"),
    [
        ("days", 900, 365, 12),
        ("days", 200, 90, 3),
        ("years", 9, 1, 12),
        ("hours", 9000, 2000, 10),
        (None, 5, 1, 4),
    ],
)
def test_the_default_horizon_is_a_round_span_that_the_records_can_speak_for(unit, oldest, horizon, periods):
    found = plan_group(weibull_fleet(scale=2 * oldest, oldest=oldest, time_unit=unit))
    assert (found.forecast.horizon, len(found.forecast.periods), found.warnings) == (horizon, periods, ())


def test_a_horizon_with_a_unit_is_converted_or_said_not_to_apply():
    assert (
        plan_group(weibull_fleet(time_unit="hours"), horizon=10, horizon_unit="days").forecast.horizon == 240
    )
    found = plan_group(weibull_fleet(time_unit="kilometres"), horizon=10, horizon_unit="days")
    assert found.forecast.horizon == 200
    assert "200 kilometres instead" in found.warnings[0]
