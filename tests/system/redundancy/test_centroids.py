import math

import pytest
from scipy import integrate, stats
from support.systems import advised, by_name, system_document

from fleetrel.system.redundancy import recommendation

MECHATRONIC = {
    "components": {
        "electronics": {"exponential": {"rate": 1e-4}},
        "software": {"weibull": {"shape": 0.5, "scale": 40000}},
        "mechanics": {"weibull": {"shape": 1.8, "scale": 1e7 ** (1 / 1.8)}},
    },
    "structure": {"series": ["electronics", "software", "mechanics"]},
}


RATE = {"exponential": {"rate": 1e-3}}


def centroid_of(law, window):
    text = f"{{mission: 1, windows: [{window}], components: {{a: {{{law}}}}}, structure: a}}"
    return advised(text).windows[0].components[0]


def test_centroids_match_the_tables_of_sorokoletov_and_voynov():
    windows = {window.end: window for window in advised({**MECHATRONIC, "mission": 5000}).windows}
    assert list(windows) == [2500, 5000, 7500, 10000, None]
    units = by_name(windows[7500].components)
    assert [unit.time for unit in units.values()] == pytest.approx([3285, 2234.4, 4324.27], rel=1e-3)
    assert [unit.density for unit in units.values()] == pytest.approx(
        [3.6811e-5, 6.2311e-5, 4.5175e-5], rel=0.016
    )
    assert [unit.duplicated.time for unit in units.values()] == pytest.approx(
        [4512.56, 3422.724, 5406.2758], rel=1e-3
    )
    assert [unit.duplicated.density for unit in units.values()] == pytest.approx(
        [2.1255e-5, 8.439e-6, 3.9767e-5], rel=5e-3
    )
    assert [unit.average_after.time for unit in units.values()] == pytest.approx(
        [3690.41, 3677.33, 3641.89], rel=1e-3
    )
    assert [unit.truncated for unit in units.values()] == [False, True, False]
    assert max(units.values(), key=lambda unit: unit.shift).name == windows[7500].pick == "software"
    infinite = windows[None].components
    assert [unit.time for unit in infinite] == pytest.approx([10000, 80000, 6885.42], rel=1e-5)
    assert [unit.duplicated.time for unit in infinite] == pytest.approx([15000, 140000, 9086.04], rel=1e-5)
    assert (infinite[0].density, infinite[2].density) == pytest.approx((2.5e-5, 3.783e-5), rel=1e-4)


@pytest.mark.parametrize(
    ("mission", "pick", "uptime", "agrees"),
    [
        (2500, "software", "software", True),
        (5000, "electronics", "software", False),
        (7500, "mechanics", "electronics", False),
    ],
)
def test_the_exact_gain_overrules_the_centroid_and_ties_go_to_uptime(mission, pick, uptime, agrees):
    result = advised({**MECHATRONIC, "mission": mission})
    assert (result.exact.pick, result.exact.uptime_pick, result.agrees) == (pick, uptime, agrees)
    assert result.advice.startswith(f"Duplicate {pick}")
    assert ("rule agrees" if agrees else "rule picks software, which gains less") in result.advice


def test_a_later_window_of_an_exponential_part_is_the_first_one_moved_along():
    unit = centroid_of("exponential: {rate: 1}", "[3, inf]")
    assert (unit.area, unit.time, unit.density) == pytest.approx((math.exp(-3), 4, math.exp(-3) / 4))


def test_a_density_that_is_unbounded_at_its_location_is_flagged_and_integrated_from_just_after():
    unit = centroid_of("weibull3: {shape: 0.5, scale: 1, location: 2}", "4")
    squares = integrate.quad(lambda t: math.exp(-2 * math.sqrt(t)) / (8 * t), 1e-3, 2, limit=200)[0]
    assert unit.truncated
    assert unit.density == pytest.approx(squares / (1 - math.exp(-math.sqrt(2))), rel=1e-5)


def test_the_infinite_centroid_of_a_defective_law_is_that_of_the_parts_that_fail():
    unit = centroid_of("weibull_defective: {shape: 1, scale: 7, fraction: 0.2}", "inf")
    assert (unit.area, unit.time, unit.density) == pytest.approx((0.2, 7, 0.2 / 28))


def test_a_unit_with_no_mean_or_no_failures_in_a_window_has_no_centroid():
    assert centroid_of("loglogistic: {shape: 0.9, scale: 1}", "inf").time is None
    assert centroid_of("weibull3: {shape: 2, scale: 1, location: 9}", "5").distance is None


def test_two_units_always_tie_and_the_advice_says_so():
    result = advised("""{mission: 1, structure: {series: [a, b]},
        components: {a: {exponential: {rate: 1}, cost: 100}, b: {exponential: {rate: 0.5}, cost: 1}}}""")
    assert (result.centroid.tied, result.agrees, result.exact.cost_pick) == (("b",), None, "b")
    assert "cannot choose between a and b" in result.advice
    corridor = result.corridors[0]
    a, b = math.exp(-2), math.exp(-1)
    assert (corridor.series[-1], corridor.parallel[-1], corridor.mean[-1]) == pytest.approx(
        (a * b, a + b - a * b, (a + b) / 2)
    )


@pytest.mark.parametrize(("age", "location"), [(0, 0), (800, 0), (0, 300), (200, 300), (500, 300)])
def test_the_centroid_of_a_part_beside_a_new_copy_is_that_of_their_joint_density(age, location):
    law = stats.weibull_min(2.5, location, 600)

    def density(t):
        own = law.pdf(age + t) * law.cdf(t) + (law.sf(age) - law.sf(age + t)) * law.pdf(t)
        return own / law.sf(age)

    area, moment, squares = (
        integrate.quad(figure, location, 1000)[0]
        for figure in (density, lambda t: t * density(t), lambda t: density(t) ** 2)
    )
    part = {"weibull3": {"shape": 2.5, "scale": 600, "location": location}, "age": age}
    found = by_name(advised(system_document("a", a=part)).centroid.components)["a"].duplicated
    assert (found.time, found.density) == pytest.approx((moment / area, squares / 2 / area), rel=1e-5)


def test_a_part_that_barely_starts_to_fail_within_the_window_has_its_centroid():
    part = {"weibull3": {"shape": 13, "scale": 600, "location": 998}}
    [found] = advised(system_document("a", a=part)).centroid.components
    assert found.time == pytest.approx(998 + 2 * 13 / 14, rel=1e-6)
    assert found.density == pytest.approx((2 / 600) ** 13 * 13**2 / 25 / 4, rel=1e-3, abs=0)


def test_past_the_limit_on_unlike_laws_the_advice_says_that_centroids_are_left_out(monkeypatch):
    monkeypatch.setattr(recommendation, "MAX_LAWS_FOR_CENTROIDS", 1)
    result = advised(system_document({"series": ["a", "b"]}, a=RATE, b={"exponential": {"rate": 2e-3}}))
    assert (result.centroid, result.exact.pick, "left out" in result.advice) == (None, "b", True)
