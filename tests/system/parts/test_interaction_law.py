import math

import numpy as np
import pytest
from scipy import integrate, linalg, stats
from support.systems import evaluated, read_model, system_document

from fleetrel.base.errors import InputError

WEIBULL = {"weibull": {"shape": 2.0, "scale": 3000}}


def speed_at(temperature):
    return math.exp(0.7 / 8.617333e-5 * (1 / 313.15 - 1 / (273.15 + temperature)))


def interaction(cause, onset, temperature=None, **effect):
    if temperature:
        effect["arrhenius"] = {"activation_energy": 0.7, "reference": 40, "temperature": temperature}
    return {"cause": cause, "onset": onset, **effect}


def document(law, interactions):
    return system_document("coil", coil={**law, "interaction": interactions})


@pytest.mark.parametrize("period", [None, 240])
def test_a_temperature_profile_runs_from_the_onset(period):
    profile = {"profile": [[0, 45], [150, 70]]} | ({"period": period} if period else {})
    system = read_model(document(WEIBULL, interaction("wear", {"exponential": {"mean": 800}}, profile)))

    def survival_given(onset):
        periods, rest = divmod(1000 - onset, period or 1e9)
        cool = periods * 150 + min(rest, 150)
        age = onset + cool * speed_at(45) + (1000 - onset - cool) * speed_at(70)
        return math.exp(-((age / 3000) ** 2)) * math.exp(-onset / 800) / 800

    after_onset, _ = integrate.quad(survival_given, 0, 1000, points=range(10, 1000, 30), limit=200)
    expected = after_onset + math.exp(-1000 / 800 - 1 / 9)
    assert system.law.reliability(1000) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(("rate", "first", "second"), [(1e-4, 3, 5), (1e-9, 300, 2), (1e-5, 1000, 0.5)])
def test_two_interactions_on_an_exponential_part_are_a_markov_chain(rate, first, second):
    a, b = 1 / 700, 1 / 2500
    both = [
        interaction("wear", {"exponential": {"rate": a}}, factor=first),
        interaction("dust", {"exponential": {"rate": b}}, factor=second),
    ]
    chain = np.zeros((5, 5))  # neither, the first, the second, both, failed
    chain[[0, 2], [1, 3]], chain[[0, 1], [2, 3]] = a, b
    chain[:4, 4] = rate * np.array([1, first, second, first * second])
    chain -= np.diag(chain.sum(axis=1))
    law = read_model(document({"exponential": {"rate": rate}}, both)).law
    for age in (100, 1000, 20_000):
        assert law.unreliability(age) == pytest.approx(linalg.expm(chain * age)[0, 4], rel=1e-4)


def test_two_interactions_on_an_ageing_part_agree_with_stepping_through_time():
    both = [
        interaction("wear", {"weibull": {"shape": 1.5, "scale": 700}}, {"profile": [[0, 45], [200, 55]]}),
        interaction("heat", {"exponential": {"mean": 900}}, 48, factor=2),
    ]
    result = evaluated(document(WEIBULL, both))
    shares = stats.qmc.Sobol(2, seed=1).random(2**13)
    wear, heat = stats.weibull_min.ppf(shares[:, :1], 1.5, 0, 700), stats.expon.ppf(shares[:, 1:], 0, 900)
    times = np.arange(2, 1000, 4.0)
    speeds = np.select([times < wear, times < wear + 200], [1, speed_at(45)], speed_at(55))
    ages = np.cumsum(4 * speeds * np.where(times < heat, 1, speed_at(48)), axis=1)
    hazards = (np.diff((ages / 3000) ** 2, prepend=0) * np.where(times < heat, 1, 2)).sum(axis=1)
    assert result.reliability == pytest.approx(np.exp(-hazards).mean(), abs=2e-4)
    assert [each.cause for each in result.interactions.interactions] == ["wear", "heat"]


def test_what_a_double_integral_cannot_hold_is_refused():
    varying = interaction("wear", {"exponential": {"mean": 900}}, {"profile": [[0, 45], [200, 55]]})
    for count, words in ((2, "only one of a part's interactions"), (3, "1 or 2 interactions")):
        with pytest.raises(InputError, match=words):
            read_model(document(WEIBULL, [varying] * count))
