"""The life distributions, one to a file. `LAWS` maps each name to its class, simplest law first."""

from fleetrel.life.laws.chalabi import Chalabi
from fleetrel.life.laws.composite.bathtub import Bathtub
from fleetrel.life.laws.composite.competing_modes import CompetingModes
from fleetrel.life.laws.composite.mixture import WeibullMixture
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
        Bathtub,
        WeibullMixture,
        CompetingModes,
    )
}
# By default these are fitted only where the simpler laws are wanting, or the failures have named modes.
TWO_PART_LAWS = (Bathtub.name, WeibullMixture.name)
COMPOSITE_LAWS = (*TWO_PART_LAWS, CompetingModes.name)
