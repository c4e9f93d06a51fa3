"""Everything that an analysis is asked for."""

import math

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import PlanningOptions

MOST_CHARTS = 200


class Options(Result, frozen=True):
    life: LifeOptions = LifeOptions()
    planning: PlanningOptions = PlanningOptions()
    use_temperature: float | None = None  # °C, at which a temperature fit predicts life
    use_covariates: dict[str, float] | None = None  # likewise; a covariate not named is at its mean
    charts: int = 20  # how many groups are charted

    def __post_init__(self) -> None:
        if self.use_temperature is not None and not -273.15 < self.use_temperature < math.inf:
            raise InputError("the temperature of use must be above -273.15", "Give it in °C.")
        if not 0 <= self.charts <= MOST_CHARTS:
            remedy = "Chart any other fleet with: fleetrel report --fleet NAME"
            raise InputError(f"the charted groups must number from 0 to {MOST_CHARTS}", remedy)
