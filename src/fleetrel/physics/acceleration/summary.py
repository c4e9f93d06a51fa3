"""Build `Acceleration` results from a fitted regression: the effects, and the life at the use condition."""

from collections.abc import Iterator, Mapping

import numpy as np

from fleetrel.base.arrays import Array, Mask, floats, ignore_float_errors
from fleetrel.base.json_result import finite_or_none
from fleetrel.base.lives import COVARIATE_PREFIX
from fleetrel.life.results import Bounded
from fleetrel.physics.acceleration.bounds import Estimand, confidence_bounds, wald_bounds
from fleetrel.physics.acceleration.design_matrix import MAX_PLANNED_CONDITIONS, TEMPERATURE, DesignMatrix
from fleetrel.physics.acceleration.laws import arrhenius_factor
from fleetrel.physics.acceleration.model import KERNELS, AccelerationModel
from fleetrel.physics.results import Acceleration, LifeAtCondition, TemperatureCurve, TemperatureLevel

_MAX_FAILURES_TO_PROFILE = 300  # with more, Wald bounds are as good as likelihood-ratio bounds
_MIN_FAILURES_PER_COEFFICIENT = 5  # fewer give a warning
_CURVE_POINTS, _MAX_AGES_SHOWN, _TEMPERATURE_BANDS = 13, 40, 6  # for the chart
_B10, _MEDIAN = 0.1, 0.5  # the shares failed


@ignore_float_errors
def summarise(
    model: AccelerationModel, wanted: Mask, confidence: float, use: Mapping[str, float]
) -> dict[int, Acceleration]:
    """Return the results of the `wanted` groups, by index. `use` holds the use values that were given."""
    summary = _BatchSummary(model, wanted, confidence, use)
    return {group: summary.result(group) for group in np.flatnonzero(wanted).tolist()}


class _BatchSummary:
    """Computes the estimates of all the groups at once, then builds each group's result from them.

    An array of estimates has three columns: the value, the lower bound and the upper bound.
    """

    def __init__(
        self, model: AccelerationModel, wanted: Mask, confidence: float, use: Mapping[str, float]
    ) -> None:
        design, fit = model.design, model.fit
        self.model, self.design, self.has_use_temperature = model, design, TEMPERATURE in use
        self.profiled = wanted & model.has_estimate & (model.failures <= _MAX_FAILURES_TO_PROFILE)
        self.effects = [
            confidence_bounds(fit, _effect(design, column), confidence, self.profiled)
            for column in range(len(design.columns))
        ]
        self.use = _use_condition(design, use)
        self.is_extrapolated = design.used & ((self.use < design.minimum) | (self.use > design.maximum))
        all_groups = np.arange(len(self.use))
        self.x_at_use = design.rows(self.use, all_groups)

        coldest = np.minimum(design.minimum[:, 0], self.use[:, 0])
        hottest = np.maximum(design.maximum[:, 0], self.use[:, 0])
        self.curve_temperatures = np.linspace(0, 1, _CURVE_POINTS)[:, None] * (hottest - coldest) + coldest
        along_curve = [np.column_stack([celsius, self.use[:, 1:]]) for celsius in self.curve_temperatures]
        x_on_curve = [design.rows(values, all_groups) for values in along_curve]

        self.life_at_use, self.life_on_curve = {}, {}  # by the share failed
        for share in (_B10, _MEDIAN):
            # At this quantile z of the standard law, log life is (x·θ + z) / b above the typical log age.
            z = float(KERNELS[model.law].inverse(floats(-np.log1p(-share))))
            log_life = Estimand(self.x_at_use, z, over_b=True)
            at_use = confidence_bounds(fit, log_life, confidence, self.profiled)
            on_curve = [wald_bounds(fit, Estimand(x, z, over_b=True), confidence) for x in x_on_curve]
            self.life_at_use[share] = np.exp(model.typical_log_age[:, None] + at_use)
            self.life_on_curve[share] = np.exp(model.typical_log_age[:, None] + on_curve)

    def result(self, group: int) -> Acceleration:
        """Build one group's result. Its temperature figures are left out if the temperature does not vary."""
        model, design = self.model, self.design
        left_out = tuple(_left_out_warning(design, group))
        if not model.has_estimate[group]:
            reason = model.no_estimate_reason(group)
            return Acceleration(status="no_estimate", reason=reason, warnings=left_out)
        used_columns = np.flatnonzero(design.used[group]).tolist()
        covariates = {design.columns[k].removeprefix(COVARIATE_PREFIX): k for k in used_columns if k > 0}
        coefficients = {name: self.effects[column][group] for name, column in covariates.items()}
        energy_estimate, use_temperature = self.effects[0][group], float(self.use[group, 0])
        energy = _bounded(energy_estimate) if design.used[group, 0] else None
        parameters, covariance = model.law_parameters(group, self.x_at_use[group])
        return Acceleration(
            status="ok",
            law=model.law,
            activation_energy=energy.value if energy else None,
            activation_energy_bounds=energy,
            coefficients={name: float(value) for name, (value, _, _) in coefficients.items()},
            coefficient_bounds={name: _bounded(estimate) for name, estimate in coefficients.items()},
            hazard_ratios={name: _bounded(np.exp(estimate)) for name, estimate in coefficients.items()},
            bounds_method="likelihood_ratio" if self.profiled[group] else "wald",
            log_likelihood=float(model.fit.optimum.value[group]),
            use=LifeAtCondition(
                temperature=use_temperature if energy else None,
                covariates={name: float(self.use[group, column]) for name, column in covariates.items()},
                extrapolated=bool(self.is_extrapolated[group].any()),
                parameters=parameters,
                covariance=tuple(map(tuple, covariance.tolist())),
                b10=_bounded(self.life_at_use[_B10][group]),
                median=_bounded(self.life_at_use[_MEDIAN][group]),
            ),
            levels=tuple(_levels(design, group, energy_estimate[0], use_temperature)) if energy else (),
            curve=self._curve(group) if energy else None,
            warnings=(*left_out, *self._warnings(group, energy)),
        )

    def _curve(self, group: int) -> TemperatureCurve:
        """Build the chart of life against temperature, with the covariates at their use values."""
        b10, median = (tuple(map(_bounded, self.life_on_curve[share][:, group])) for share in (_B10, _MEDIAN))
        return TemperatureCurve(tuple(self.curve_temperatures[:, group].tolist()), b10, median)

    def _warnings(self, group: int, energy: Bounded | None) -> Iterator[str]:
        """Yield the reasons to doubt a group's estimate. `energy` is None if temperature is not used."""
        design, used, failures = self.design, self.design.used[group], self.model.failures[group]
        if (is_constant := design.present[group] & ~used).any():
            names = design.column_names(is_constant)
            yield f"Every life has the same {names}, so the life given holds for that value only."
        if design.counted[group]:
            yield (
                "Failures were counted without their ages, so this fit takes the rate at each condition as "
                "constant. Its bounds are too narrow if units differ in other ways, or fail in bursts."
            )
        if failures < _MIN_FAILURES_PER_COEFFICIENT * (used.sum() + 1):
            yield f"{failures:.0f} failures are few for this fit: go by its bounds."
        if energy and energy.upper is not None and energy.upper < 0:
            yield "Life grows with temperature in these records, so the Arrhenius law does not describe them."
        elif energy and (energy.lower is None or energy.lower <= 0):
            yield "These records do not show that temperature shortens life."
        if self.model.lack_of_fit_p_value[group] < 0.01:
            yield (
                "The conditions do not share one shape and one line (p < 0.01), as when a harsher one brings "
                "another failure mode. Do not extrapolate from them."
            )
        if self.is_extrapolated[group].any():
            names = design.column_names(self.is_extrapolated[group])
            yield f"The use {names} lies outside the records, so life there is extrapolated."
        if energy and not self.has_use_temperature and design.is_planned_test[group]:
            yield (
                "Life is given at the lowest temperature in the records. Name another with --use-temperature."
            )


def _effect(design: DesignMatrix, column: int) -> Estimand:
    """Return the activation energy for column 0, and a covariate's hazard coefficient for any other.

    Log life has the slope θ / b, which along 1 / kT is the activation energy. The log hazard has the slope
    -θ. Both are divided by the regressor's deviation, to undo its standardisation.
    """
    is_temperature = column == 0
    weights = np.zeros((len(design.conditions), len(design.columns) + 1))
    sign = 1 if is_temperature else -1
    weights[:, column + 1] = sign * (design.used[:, column] / design.x_deviation[:, column])
    return Estimand(weights, 0.0, over_b=is_temperature)


def _use_condition(design: DesignMatrix, given: Mapping[str, float]) -> Array:
    """Return each group's use condition, of shape (groups, columns).

    A value that is not given is the mean in the records, except that a planned test takes its lowest
    temperature.
    """
    values = design.mean.copy()
    values[:, 0] = np.where(design.is_planned_test, design.minimum[:, 0], values[:, 0])
    values = np.clip(values, design.minimum, design.maximum)  # a mean can round to outside its range
    for column, name in enumerate(design.columns):
        values[:, column] = given.get(name, values[:, column])
    return values


def _bounded(estimate: Array) -> Bounded:
    return Bounded(*map(finite_or_none, estimate.tolist()))


def _levels(design: DesignMatrix, group: int, energy: float, use: float) -> Iterator[TemperatureLevel]:
    """Yield a group's lives at each temperature, or in a few bands of temperature if there are many.

    The acceleration factors follow from the activation `energy` and the `use` temperature.
    """
    lives, conditions = design.lives, design.conditions.row_slice(group)
    temperatures = np.repeat(design.values[conditions, 0], lives.groups.sizes[conditions])
    first_row = lives.groups.starts[conditions.start]
    rows = slice(first_row, first_row + temperatures.size)
    lower, upper, count = lives.lower[rows], lives.upper[rows], lives.count[rows]
    distinct, levels = np.unique(temperatures, return_inverse=True)
    if distinct.size > MAX_PLANNED_CONDITIONS:
        levels = levels * _TEMPERATURE_BANDS // distinct.size
    for level in range(levels.max() + 1):
        in_level = levels == level
        failed = in_level & (upper < np.inf)
        celsius = temperatures[in_level]
        mean = np.average(celsius, weights=count[in_level])
        temperature = float(np.clip(mean, celsius.min(), celsius.max()))  # exact if they are all equal
        has_age = in_level & ~design.counted[group]
        ages = np.unique((lower + upper)[has_age & failed] / 2)
        shown = np.linspace(0, ages.size - 1, min(ages.size, _MAX_AGES_SHOWN)).round().astype(int)
        yield TemperatureLevel(
            temperature=temperature,
            lives=int(count[in_level].sum()),
            failures=int(count[failed].sum()),
            acceleration_factor=finite_or_none(arrhenius_factor(energy, use, temperature)),
            failure_ages=tuple(ages[shown].tolist()),
            oldest_suspension=finite_or_none(lower[has_age & ~failed].max(initial=-np.inf)),
        )


def _left_out_warning(design: DesignMatrix, group: int) -> Iterator[str]:
    """Yield a warning if any of the group's lives lack a value that the fit needs."""
    failures, suspensions = design.left_out[group]
    if failures or suspensions:
        columns = design.column_names(design.used[group]).replace(" and ", " or ")
        yield (
            f"{failures:,.0f} failures and {suspensions:,.0f} suspensions lack a value of {columns} and are "
            "left out of this fit. If they differ from the rest, it is biased."
        )
