import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fleetrel.life.results import Bounded
from fleetrel.reports.formatting import (
    capped_reliability,
    format_age,
    format_bounded,
    format_count,
    format_fixed,
    format_number,
    format_p_value,
    format_percent,
    format_points,
    rate_scale,
)

quick = settings(max_examples=200, derandomize=True, deadline=None)


def read_back(text):
    return float(text.replace(",", "").replace("−", "-").removesuffix("%"))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (26297, "26,300"),
        (0.0031306, "0.00313"),
        (1.5, "1.5"),
        (999.7, "1,000"),
        (-12.34, "−12.3"),
        (1.234e-7, "1.23e-7"),
        (4.56e15, "4.56e15"),
        (0, "0"),
    ],
)
def test_numbers_keep_three_significant_digits(value, text):
    assert format_number(value) == text


@quick
@given(
    st.floats(allow_nan=False, min_value=-1e300, max_value=1e300, allow_subnormal=False), st.integers(1, 6)
)
def test_a_number_reads_back_within_half_of_its_last_digit(value, digits):
    assert read_back(format_number(value, digits)) == pytest.approx(
        value, rel=0.5001 * 10 ** (1 - digits), abs=0
    )


@pytest.mark.parametrize("value", [None, math.nan, math.inf, -math.inf])
def test_a_number_that_does_not_exist_is_a_dash(value):
    formatters = (format_number, format_fixed, format_count, format_percent, format_points, format_p_value)
    assert {formatter(value) for formatter in formatters} == {"–"}
    assert format_age(value, "hours") == format_bounded(Bounded(value, 1.0, 2.0), "hours") == "–"


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Bounded(3137.2, 1686.4, 5122.9), "3,100 (1,700 to 5,100)"),
        (Bounded(3137.24, 3131.1, 3143.42), "3,137 (3,131 to 3,143)"),
        (Bounded(1.058, 0.6641, 1.5702), "1.06 (0.66 to 1.57)"),
        (Bounded(2.0, 1.7, 2.3), "2.00 (1.70 to 2.30)"),
        (Bounded(26297.0, 14210.0, None), "26,000 (at least 14,000)"),
        (Bounded(5.0, None, None), "5"),
    ],
)
def test_digits_follow_the_width_of_the_bounds(estimate, text):
    assert format_bounded(estimate) == text


@quick
@given(st.floats(1e-12, 1), st.integers(2, 3))
def test_a_share_short_of_certainty_never_reads_as_100_percent(risk, digits):
    assert format_percent(1 - risk, digits) != "100%"


def test_the_nines_of_a_high_reliability_are_kept():
    assert [format_percent(r) for r in (0.5, 0.98765, 0.999877, 1.0)] == ["50%", "98.8%", "99.988%", "100%"]


def test_a_vanishing_risk_is_a_bare_probability_and_leaves_reliability_short_of_certain():
    assert format_percent(6.32e-25) == "6.32e-25"
    assert format_percent(capped_reliability(1.0, 6.32e-25)) == "over 99.999999%"


def test_a_rate_is_scaled_to_a_readable_unit():
    assert rate_scale(0.3, "days") == (1, "per day")
    assert rate_scale(3e-4, "hours") == (1e3, "per 1,000 hours")
    assert rate_scale(3e-6, None) == (1e6, "per million time units")
