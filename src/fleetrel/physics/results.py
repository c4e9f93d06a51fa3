"""The results of stress-strength interference and of acceleration fits."""

from typing import Literal

from msgspec import field

from fleetrel.base.json_result import Result
from fleetrel.life.results import Bounded, BoundsMethod, Curve


class BeliefInterval(Result, frozen=True):
    """The least reliability (belief) and the greatest (plausibility) that the intervals allow."""

    belief: float
    plausibility: float


class QuantitySummary(Result, frozen=True):
    """The moments of a load or a strength, and its density to draw: a histogram for measured values."""

    description: str
    mean: float | None
    deviation: float | None
    values: tuple[float, ...]
    density: tuple[float, ...]


class StressSimulation(Result, frozen=True):
    """The seeded simulation that checks the quadrature.

    `loads` and `strengths` are the points of the scatter plot. A load above its strength is a failure.
    """

    trials: int
    seed: int
    failures: int
    failure_probability: Bounded  # with exact binomial bounds
    standard_error: float
    loads: tuple[float, ...]  # under repeated loads, the one that came closest to breaking the part
    strengths: tuple[float, ...]


class Sensitivity(Result, frozen=True):
    """The probability of failure when the mean or the deviation of the load or the strength is changed."""

    quantity: Literal["load", "strength"]
    figure: Literal["mean", "deviation"]
    change: float  # -0.1 or 0.1 of the figure
    value: float  # of the figure after the change
    failure_probability: float


class RequiredStrength(Result, frozen=True):
    """The mean strength that a target reliability needs, at the present deviation."""

    target: float  # a reliability
    mean: float | None  # the mean strength that just meets it; None when none does
    met: bool  # by the present strength


class StressLife(Result, frozen=True):
    """The life of a part whose loads arrive at a given rate."""

    b10: float | None
    median: float | None
    reliability: Curve


class StressResult(Result, frozen=True, kw_only=True):
    """The evaluation of a stress file. All but `bounds` is taken at the midpoints of any intervals."""

    schema: int = 1
    name: str
    model: Literal["single", "repeated", "degrading", "fatigue"]
    failure_probability: float
    reliability: float
    bounds: BeliefInterval | None  # None unless a parameter is an interval
    failure_interval: Bounded | None = None  # on the probability of failure, where a quantity is fitted
    stress_unit: str | None
    time_unit: str | None
    loads: float  # how many are applied; with a load rate, how many are expected within the mission
    load_rate: float | None
    mission: float | None
    load: QuantitySummary
    strength: QuantitySummary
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
    failure_ages: tuple[float, ...]  # thinned for a chart; an interval-censored one is at its middle
    oldest_suspension: float | None


class TemperatureCurve(Result, frozen=True):
    """Life against temperature (°C), over the use temperature and those in the records."""

    temperature: tuple[float, ...]
    b10: tuple[Bounded, ...]
    median: tuple[Bounded, ...]


class Acceleration(Result, frozen=True, kw_only=True):
    """The fit of life against temperature and covariates. With `no_estimate` it has no figures."""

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
