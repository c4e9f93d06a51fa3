import pytest
from support.planning import fit_groups, weibull_fleet

from fleetrel.reports.findings.calendar_time import calendar_sentence


@pytest.mark.parametrize(("age", "span"), [(100, "10 days"), (1800, "6 months"), (9000, "2.5 years")])
def test_an_age_is_given_in_calendar_time(age, span):
    [group] = fit_groups(weibull_fleet(time_unit="hours", usage=300 * 12 / 365.25))
    assert calendar_sentence(age, group) == f"At the mean usage of 300 hours a month, that is about {span}"
