"""The options of all the analyses, as flags and fleetrel.yaml set them."""

import math

from fleetrel.base.errors import InputError
from fleetrel.base.json_result import Result
from fleetrel.life.options import LifeOptions
from fleetrel.planning.options import PlanningOptions

MAX_CHARTS = 200
_ABSOLUTE_ZERO = -273.15  # °C


class Options(Result, frozen=True):
    """What the user asked of the analyses. A value out of range raises `InputError`."""

    life: LifeOptions = LifeOptions()
    planning: PlanningOptions = PlanningOptions()
    use_temperature: float | None = None  # °C, at which a temperature fit predicts life
    use_covariates: dict[str, float] | None = None  # the values in use; one not named is at its mean
    charts: int = 20  # how many groups are charted

    def __post_init__(self) -> None:
        if self.use_temperature is not None and not _ABSOLUTE_ZERO < self.use_temperature < math.inf:
            raise InputError(f"the temperature of use must be above {_ABSOLUTE_ZERO}", "Give it in °C.")
        if not 0 <= self.charts <= MAX_CHARTS:
            remedy = "Chart any other fleet with: fleetrel report --fleet NAME"
            raise InputError(f"the charted groups must number from 0 to {MAX_CHARTS}", remedy)
