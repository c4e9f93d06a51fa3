"""What stress-strength interference and acceleration fits say."""

from typing import Literal

from msgspec import field

from fleetrel.base.json_result import Result
from fleetrel.life.results import Bounded, BoundsMethod, Curve


class Belief(Result, frozen=True):
    """The least and the greatest reliability that the intervals allow."""

    belief: float
    plausibility: float


class Spread(Result, frozen=True):
    """A load or a strength, with its density to draw. Measured values are drawn as a histogram."""

    description: str
    mean: float | None
    deviation: float | None
    values: tuple[float, ...]
    density: tuple[float, ...]


class StressSimulation(Result, frozen=True):
    """The seeded check. `loads` and `strengths` pair up as the scatter: a load above its strength failed."""

    trials: int
    seed: int
    failures: int
    failure_probability: Bounded  # with exact binomial bounds
    standard_error: float
    loads: tuple[float, ...]  # under repeated loads, the one that came closest to breaking the part
    strengths: tuple[float, ...]


class Sensitivity(Result, frozen=True):
    """The chance of failure with one figure changed and the other three held."""

    quantity: Literal["load", "strength"]
    figure: Literal["mean", "deviation"]
    change: float  # -0.1 or 0.1 of the figure
    value: float
    failure_probability: float


class RequiredStrength(Result, frozen=True):
    target: float  # a reliability
    mean: float | None  # the mean strength that just meets it; None when none does
    met: bool


class StressLife(Result, frozen=True):
    """The life that a load rate gives."""

    b10: float | None
    median: float | None
    reliability: Curve


class StressResult(Result, frozen=True, kw_only=True):
    schema: int = 1
    name: str
    model: Literal["single", "repeated", "degrading", "fatigue"]
    failure_probability: float
    reliability: float
    bounds: Belief | None  # when a figure is an interval
    stress_unit: str | None
    time_unit: str | None
    loads: float  # how many are applied; with a load rate, how many are expected within the mission
    load_rate: float | None
    mission: float | None
    load: Spread
    strength: Spread
    safety_factor: float | None  # mean strength over mean load
    safety_margin: float | None  # their difference, in deviations of that difference
    equivalent_stress: float | None  # the one level that does the load spectrum's fatigue damage
    simulation: StressSimulation | None
    sensitivities: tuple[Sensitivity, ...]
    required_strength: RequiredStrength
    life: StressLife | None
    warnings: tuple[str, ...]


class LifeAtCondition(Result, frozen=True):
    """The fitted life at one temperature (°C) and one value of each covariate."""

    temperature: float | None
    covariates: dict[str, float]
    extrapolated: bool  # outside the conditions in the records
    parameters: dict[str, float]  # of `Acceleration.law` there, as a system file takes them
    covariance: tuple[tuple[float, ...], ...]
    b10: Bounded
    median: Bounded


class TemperatureLevel(Result, frozen=True):
    """The lives at one temperature, or in one band when the records hold many."""

    temperature: float
    lives: int
    failures: int
    acceleration_factor: float | None  # against the use temperature
    failure_ages: tuple[float, ...]  # thinned; a failure within an interval stands at its middle
    oldest_suspension: float | None


class TemperatureCurve(Result, frozen=True):
    """Life against temperature (°C), over the use temperature and those in the records."""

    temperature: tuple[float, ...]
    b10: tuple[Bounded, ...]
    median: tuple[Bounded, ...]


class Acceleration(Result, frozen=True, kw_only=True):
    """Life against temperature and covariates. With `no_estimate` only the reason is given."""

    status: Literal["ok", "no_estimate"]
    reason: str | None = None
    law: str | None = None
    activation_energy: float | None = None  # eV
    activation_energy_bounds: Bounded | None = None
    coefficients: dict[str, float] = field(default_factory=dict)  # b of the hazard factor exp(b × z)
    coefficient_bounds: dict[str, Bounded] = field(default_factory=dict)
    hazard_ratios: dict[str, Bounded] = field(default_factory=dict)  # for one more unit of the covariate
    bounds_method: BoundsMethod | None = None
    log_likelihood: float | None = None
    use: LifeAtCondition | None = None
    levels: tuple[TemperatureLevel, ...] = ()
    curve: TemperatureCurve | None = None
    warnings: tuple[str, ...] = ()
