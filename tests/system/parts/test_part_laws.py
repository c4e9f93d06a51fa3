import math
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from scipy import integrate, stats
from support.systems import evaluated, system_document
from support.uncertainty import part

from fleetrel.base.errors import InputError
from fleetrel.base.lives import conform_to_schema
from fleetrel.base.yaml_nodes import parse_document
from fleetrel.life.analysis import analyse_lives
from fleetrel.life.options import LifeOptions
from fleetrel.physics.acceleration.fit import fit_acceleration
from fleetrel.system.parts.reader import PartReader

WEIBULL = "weibull: {shape: 2, scale: 1000}\n"
NET = "petri_net: {places: {a: 0}, failed_when: {a: 1}, transitions: {t: {needs: {a: 1}, delay: 1}}}\n"
HOT = 26.0305  # 0.7 eV from 40 to 85 °C


def heated(temperature):
    return f"arrhenius: {{activation_energy: 0.7, reference: 40, temperature: {temperature}}}\n"


def test_arrhenius_speeds_up_age_and_cox_multiplies_the_hazard():
    cox = "cox: {load: {coefficient: 0.5, value: 3, reference: 1}, dust: {coefficient: -1, value: 0.25}}"
    law = part(WEIBULL + heated(85) + cox).law
    assert law.cumulative_hazard(10.0) == pytest.approx(math.exp(0.75) * (HOT / 100) ** 2, rel=1e-5)
    assert law.hazard(10.0) == pytest.approx(2 * law.cumulative_hazard(10.0) / 10)


def test_a_temperature_profile_adds_up_age_and_may_repeat():
    once = part(WEIBULL + heated("{profile: [[0, 40], [20, 85]]}")).law
    daily = part(WEIBULL + heated("{profile: [[0, 40], [20, 85]], period: 24}")).law
    assert once.cumulative_hazard([10.0, 50.0]) == pytest.approx(
        [1e-4, ((20 + 30 * HOT) / 1000) ** 2], rel=1e-5
    )
    assert daily.cumulative_hazard(50.0) == pytest.approx(((42 + 8 * HOT) / 1000) ** 2, rel=1e-5)
    assert daily.age_at(daily.cumulative_hazard([3.0, 22.0, 500.0])) == pytest.approx([3, 22, 500])


def test_a_covariate_profile_multiplies_each_spans_own_hazard():
    law = part(WEIBULL + "cox: {load: {coefficient: 1, value: {profile: [[0, 0], [500, 2]]}}}").law
    assert law.cumulative_hazard([400.0, 1000.0]) == pytest.approx([0.16, 0.25 + 0.75 * math.e**2])


def test_an_aged_part_spent_its_age_under_its_conditions_and_a_copy_has_none():
    aged = part(WEIBULL + heated(85) + "age: 30")
    assert aged.law.cumulative_hazard(10.0) == pytest.approx((HOT / 1000) ** 2 * (40**2 - 30**2), rel=1e-5)
    assert aged.without("age").law.cumulative_hazard(10.0) == pytest.approx((HOT / 100) ** 2, rel=1e-5)


def test_entries_that_spell_one_law_have_one_signature():
    first, same, other = map(
        part, [WEIBULL, "weibull: {scale: 1e3, shape: 2.0}\ncost: 4", WEIBULL + "age: 1"]
    )
    assert first.signature == same.signature != other.signature


def interaction(onset, effect):
    return f"interaction: {{cause: bearing, onset: {{{onset}}}, {effect}}}"


@pytest.mark.parametrize("factor", [0.2, 3, 5000])
def test_an_exponential_interaction_has_its_closed_form(factor):
    law = part(
        "exponential: {rate: 5e-5}\n" + interaction("exponential: {rate: 1e-4}", f"factor: {factor}")
    ).law
    ages, cool, hot = np.array([1.0, 500.0, 5000.0, 1e5]), 1.5e-4, 5e-5 * factor + 1e-11
    weight = 1e-4 / (cool - hot)
    assert law.reliability(ages) == pytest.approx(
        (1 - weight) * np.exp(-cool * ages) + weight * np.exp(-hot * ages), rel=2e-6
    )


@pytest.mark.parametrize(("shape", "onset_shape"), [(2, 3), (0.5, 0.4), (40, 1), (1.5, 30)])
def test_an_interaction_speeds_up_the_age_that_is_left(shape, onset_shape):
    effect = heated(85).strip()
    law = part(
        f"weibull: {{shape: {shape}, scale: 3000}}\n"
        + interaction(f"weibull: {{shape: {onset_shape}, scale: 950}}", effect)
    ).law
    life, onset = stats.weibull_min(shape, scale=3000), stats.weibull_min(onset_shape, scale=950)
    onsets = onset.ppf(shares := np.linspace(0, onset.cdf(1000), 200_001))
    expected = integrate.trapezoid(life.cdf(onsets + HOT * (1000 - onsets)), shares) + onset.sf(
        1000
    ) * life.cdf(1000)
    assert law.unreliability(1000.0) == pytest.approx(expected, rel=1e-5)


def test_a_costly_law_gives_the_same_for_a_crowd_of_ages_as_for_a_few():
    law = part(
        "weibull3: {shape: 2, scale: 900, location: 50}\n"
        + interaction("exponential: {mean: 99}", "factor: 4")
    ).law
    ages = np.append(0.0, np.geomspace(1.0, 3000.0, 20_000))
    crowd = law.cumulative_hazard(ages)
    assert crowd[::100] == pytest.approx(law.cumulative_hazard(ages[::100]), rel=1e-6, abs=0)
    assert not crowd[ages < 50].any()


@pytest.fixture(scope="module")
def groups():
    heat = np.tile([60.0, 90.0], 40)
    ages = np.random.default_rng(0).weibull(2, 80) * np.where(heat > 70, 40, 100)
    frame = pl.DataFrame(
        {"lower": ages, "upper": ages, "temperature": heat, "component": "pump", "time_unit": "days"}
    )
    lives = conform_to_schema(
        pl.concat(frame.with_columns(fleet=pl.lit(name)) for name in ("north", "south"))
    )
    north, south = analyse_lives(lives, LifeOptions(distributions=("weibull",)))
    fields = {name: getattr(south, name) for name in south.__struct_fields__}
    return [north, SimpleNamespace(**fields, acceleration=fit_acceleration(lives, 0.9, 50, ["weibull"])[1])]


def fitted(groups, entry, unit="hours"):
    reader = PartReader(unit, groups=lambda: groups)
    return reader.read(parse_document(f"fitted: {{{entry}}}")), reader


def test_a_fitted_part_takes_the_systems_unit_and_its_fits_bounds(groups):
    fit = groups[0].fits["weibull"]
    pump, _ = fitted(groups, "fleet: north, bounds: true")
    assert pump.law.reliability(24 * fit.parameters["scale"]) == pytest.approx(1 / math.e)
    assert pump.intervals == {name: (ends.lower, ends.upper) for name, ends in fit.bounds.items()}
    assert pump.at({"scale": 2.0}).reliability(48.0) == pytest.approx(1 / math.e)
    assert fitted(groups, "fleet: north", unit=None)[1].time_unit == "days"


def test_a_fitted_part_is_kept_in_service_in_the_systems_unit(groups):
    pump = {"fitted": {"fleet": "north"}, "repair": 50, "spares": {"stock": 0, "lead_time": 400}}
    document = system_document("pump", pump=pump) | {"time_unit": "hours", "crews": 1}
    service, fit = evaluated(document, lambda: groups).service, groups[0].fits["weibull"].parameters
    life = 24 * fit["scale"] * math.gamma(1 + 1 / fit["shape"])
    assert service.unavailability == pytest.approx(450 / (life + 450), rel=0.01)
    assert (service.mttf, service.parts[0].fill_rate) == (pytest.approx(life), 0)


def test_a_fit_over_several_temperatures_is_flagged_and_gives_its_life_at_use(groups):
    assert "pools lives" in fitted(groups, "fleet: south")[1].warnings[-1]
    pump, _ = fitted(groups, "fleet: south, use_condition: true", "days")
    acceleration = groups[1].acceleration
    wald = acceleration.curve.b10[0]
    assert pump.law.quantile(0.1) == pytest.approx(acceleration.use.b10.value)
    error = pump.fitted.standard_error(lambda law: np.log(law.quantile(0.1)))
    assert error * stats.norm.ppf(0.95) == pytest.approx(math.log(wald.upper / wald.value), rel=1e-5)


@pytest.mark.parametrize(
    ("entry", "unit", "message"),
    [
        ("fleet: nort", "days", "Did you mean 'north'"),
        ("component: pump", "days", "2 fitted groups match"),
        ("fleet: north", "kilometres", "line 1.*cannot be converted"),
        ("fleet: north, distribution: gamma", "days", "'gamma' was not fitted"),
        ("fleet: north, use_condition: true", "days", "no life at a use condition"),
    ],
)
def test_a_fitted_part_that_cannot_be_found_is_refused(groups, entry, unit, message):
    with pytest.raises(InputError, match=message):
        fitted(groups, entry, unit)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("age: 5", "has age but no law"),
        (WEIBULL + "reliability: 0.9", "line 2.*two laws"),
        ("reliability: 0.9\nage: 5", "needs a life law"),
        (NET + "age: 5", "cannot be put on a whole Petri net"),
        ("fitted: {fleet: a}", "fleetrel run"),
        (WEIBULL + heated(85).replace("0.7", "67"), "in eV"),
        (WEIBULL + heated(-300), "above -273.15"),
        (WEIBULL + heated("[[0, 40], [9, 50]]"), "profile"),
        (WEIBULL + heated("{profile: [[5, 40]]}"), "start at 0"),
        (WEIBULL + heated("{profile: [[0, 40], [9, 50]], period: 9}"), "above 9"),
        (WEIBULL + "interaction: {cause: x, onset: {exponential: {rate: 1}}}", "has no effect"),
        (
            WEIBULL
            + heated("{profile: [[0, 40], [9, 50]]}")
            + interaction("exponential: {rate: 1}", heated(50).strip()),
            "joined to a profile",
        ),
    ],
)
def test_a_mistake_in_an_entry_is_named(entry, message):
    with pytest.raises(InputError, match=message):
        part(entry)
