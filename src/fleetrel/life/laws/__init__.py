"""The life distributions, one to a file. `LAWS` maps each name to its class, simplest law first."""

from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.defective import DefectiveWeibull
from fleetrel.life.laws.exponential import Exponential
from fleetrel.life.laws.gamma import Gamma
from fleetrel.life.laws.loglogistic import Loglogistic
from fleetrel.life.laws.lognormal import Lognormal
from fleetrel.life.laws.normal import Normal
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.life.laws.shifted import Chalabi4, Weibull3
from fleetrel.life.laws.weibull import Weibull

LAWS: dict[str, type[ParametricLaw]] = {
    law.name: law
    for law in (
        Exponential,
        Weibull,
        Lognormal,
        Loglogistic,
        Gamma,
        Normal,
        Chalabi,
        Weibull3,
        DefectiveWeibull,
        Chalabi4,
    )
}
