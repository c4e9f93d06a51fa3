"""The dynamic model of Breznická and Mikuš, in which loads wear the strength down.

A load above the threshold is a shock. Each shock that does not break the part takes `loss` off its strength.
The failures are summed in three terms:

1. A part that starts at or below the threshold breaks at its first shock, if not before, so it never
   degrades. It is a plain overload.
2. While a strength is above the threshold, only shocks can break it. The probability of surviving m shocks
   does not depend on time, so it is tabulated once and averaged over the random number of shocks.
3. Once a strength has worn down to the threshold, lesser loads can break it too.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors, sum_by_bin
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.physics.numerical_laws import cumulative_hazard_from, map_in_chunks
from fleetrel.physics.stress.interference import Interference, average_survival
from fleetrel.physics.stress.random_counts import RandomCount
from fleetrel.physics.stress.tail_quadrature import TailQuadrature

# All these limits trade time against accuracy, which is about five digits.
_QUADRATURE = TailQuadrature.to_depth(lower=68, upper=68, order=5, central_panels=100)
_UNIT_NODES, _UNIT_WEIGHTS = gauss_legendre(0.0, 1.0, 24)
_MAX_LOAD_BREAKPOINTS, _MAX_KINKS, _MAX_STRENGTHS = 300, 100, 5000  # in the quadrature over the strength
_SINGLE_SHOCKS, _RUN_GROWTH = 500, 1.01  # so many shocks are tabulated one by one, and the rest in runs
_RARE_STRENGTH = 1e-20  # a strength this unlikely does not lengthen the table of shocks
_NEGLIGIBLE = 1e-40  # a probability this small is left out of the third term


class _ShockTable(NamedTuple):
    """The survival of the parts that start above the threshold, by the number of shocks."""

    shocks: Array  # rising from 0
    cumulative_hazard: Array  # after each of those numbers of shocks
    worn_down: Array  # by strength: its weight × the probability that it survives down to the threshold


@dataclass(frozen=True)
class Degradation(Interference):
    """Each load above `threshold` that the part survives takes `loss` off its strength."""

    threshold: float
    loss: float
    max_loads: float = np.inf  # the most that will be asked about, which limits the table of shocks

    def probabilities(self, loads: Array) -> Array:
        strengths, _ = self._strengths_and_weights
        # Each number of loads holds a few arrays over the strengths, and one over the counts of shocks.
        return map_in_chunks(self._sum_three_terms, loads, width=4 * strengths.size + 512)

    @ignore_float_errors
    def _sum_three_terms(self, loads: Array) -> Array:
        """Compute `probabilities` for a flat array of loads, by the three terms listed for this module."""
        strengths, weights = self._strengths_and_weights
        weak = strengths <= self.threshold
        total = average_survival(loads, self._hazard_per_load(strengths[weak]), weights[weak])
        if not weak.all():
            shocks = RandomCount(loads[:, None], self.shock_probability, self.poisson)
            counts, count_weights = shocks.likely_counts()
            hazard = self._cumulative_hazard_after(counts)
            by_count = np.stack([np.exp(-hazard), -np.expm1(-hazard)])
            total += weights[~weak].sum() * (by_count * count_weights).sum(axis=-1)
            worn_down_failures = self._worn_down_failures(shocks)
            total += np.stack([-worn_down_failures, worn_down_failures])
        return np.clip(total, 0.0, 1.0)

    @cached_property
    def shock_probability(self) -> float:
        """The probability that a load is above the threshold."""
        return float(self.load.reliability(self.threshold))

    @cached_property
    def _strengths_and_weights(self) -> tuple[Array, Array]:
        """The nodes and weights of the quadrature over the initial strength."""
        breakpoints = _QUADRATURE.breakpoints(self.load)
        breakpoints = breakpoints[:: 1 + breakpoints.size // _MAX_LOAD_BREAKPOINTS]
        kinks = self.threshold + self.loss * np.arange(_MAX_KINKS)  # where one more shock is needed
        strengths, weights = _QUADRATURE.nodes_and_weights(self.strength, breakpoints, kinks)
        if strengths.size <= _MAX_STRENGTHS:
            return strengths, weights
        # Thousands of measured strengths are pooled with their neighbours, the weakest kept as they are.
        pool_starts = np.unique(np.geomspace(1, strengths.size + 1, _MAX_STRENGTHS)[:-1].astype(int)) - 1
        pool_weights = np.add.reduceat(weights, pool_starts)
        return np.add.reduceat(strengths * weights, pool_starts) / pool_weights, pool_weights

    @cached_property
    def _shocks_to_threshold(self) -> Array:
        """The number of shocks that wears each strength down to the threshold."""
        strengths, _ = self._strengths_and_weights
        return np.maximum(np.ceil((strengths - self.threshold) / self.loss), 0.0)

    def _shocks_to_tabulate(self) -> Array:
        """Return numbers of shocks from 0 up to more than any part can survive or is likely to meet."""
        _, weights = self._strengths_and_weights
        survivable = self._shocks_to_threshold[weights > _RARE_STRENGTH].max(initial=0)
        expected = self.max_loads * self.shock_probability if self.shock_probability else 0.0
        # The second limit is beyond the counts that `RandomCount` averages. The third keeps floats exact.
        most = min(survivable + 1, expected + 12 * np.sqrt(expected) + 100, 1e15)
        runs = np.ceil(np.log(max(most / _SINGLE_SHOCKS, 1.0)) / np.log(_RUN_GROWTH))
        one_by_one = np.arange(min(np.ceil(most), _SINGLE_SHOCKS) + 1)
        return np.append(one_by_one, np.rint(_SINGLE_SHOCKS * _RUN_GROWTH ** np.arange(1, runs + 1)))

    @cached_property
    @ignore_float_errors
    def _shock_table(self) -> _ShockTable:
        """Follow every strength above the threshold from shock to shock, and average the survival."""
        all_strengths, weights = self._strengths_and_weights
        strong = self._shocks_to_threshold > 0
        strengths, shares = all_strengths[strong], weights[strong] / weights[strong].sum()
        shocks = self._shocks_to_tabulate()
        working, failed = np.ones(shocks.size), np.zeros(shocks.size)
        log_survival, worn_down = np.zeros(strengths.size), np.zeros(all_strengths.size)
        for row in range(1, shocks.size):
            log_survival += self._log_survival_of_run(strengths, shocks[row - 1], shocks[row])
            survival = np.exp(log_survival)
            working[row], failed[row] = survival @ shares, -np.expm1(log_survival) @ shares
            if shocks[row] <= _SINGLE_SHOCKS:  # later on, the third term is dropped
                at_threshold = self._shocks_to_threshold == shocks[row]
                worn_down[at_threshold] = survival[at_threshold[strong]]
        return _ShockTable(shocks, cumulative_hazard_from(working, failed), worn_down * weights)

    def _log_survival_of_run(self, strengths: Array, start: float, end: float) -> Array:
        """Return the log probability that a part which has survived `start` shocks also survives `end`.

        There is one for each of the initial `strengths`.
        """
        length, middle = end - start, (end + start - 1) / 2
        # Two points at ± the deviation of the run's shock numbers sum any cubic over the run exactly.
        offsets = np.unique(np.array([-1, 1]) * np.sqrt((length**2 - 1) / 12))[:, None]
        worn_strengths = strengths - self.loss * (middle + offsets)
        broken_by_shock = np.fmin(self.load.reliability(worn_strengths) / self.shock_probability, 1.0)
        return floats(length * np.log1p(-broken_by_shock).mean(axis=0))

    def _cumulative_hazard_after(self, shocks: Array) -> Array:
        """Look up numbers of shocks in the table, and interpolate where it goes in runs."""
        table = self._shock_table
        last = table.shocks[-1]
        hazard = table.cumulative_hazard[np.minimum(shocks, min(last, _SINGLE_SHOCKS)).astype(int)]
        if last > _SINGLE_SHOCKS:
            from scipy.interpolate import PchipInterpolator

            # The clip keeps the logarithm finite. Past 750, exp(-H) is 0 anyway.
            curve = PchipInterpolator(table.shocks, np.log(np.clip(table.cumulative_hazard, 1e-300, 750.0)))
            hazard = np.where(shocks > _SINGLE_SHOCKS, np.exp(curve(np.minimum(shocks, last))), hazard)
        return floats(hazard)

    def _worn_down_failures(self, shocks: RandomCount) -> Array:
        """Return, for each number of loads, the probability of breaking under a load below the threshold.

        Such a part has met exactly the shocks that wear it down to the threshold, and survived them. With one
        more shock it would have failed anyway, which the second term has counted.
        """
        strengths, _ = self._strengths_and_weights
        relevant = self._shock_table.worn_down > _NEGLIGIBLE
        needed = self._shocks_to_threshold[relevant]
        final_strengths = strengths[relevant] - self.loss * needed
        # The probability that a load is above the final strength, but is not a shock.
        breaking = np.maximum(self.load.reliability(final_strengths) - self.shock_probability, 0.0)
        # The probability of being worn down, with a row for each number of loads and a column a strength.
        worn_down = np.nan_to_num(np.exp(shocks.log_pmf(needed))) * self._shock_table.worn_down[relevant]
        rows, columns = np.nonzero((worn_down > _NEGLIGIBLE) & (breaking > 0))
        broken = self._break_after_shocks(shocks.trials[rows], needed[columns, None], breaking[columns, None])
        return sum_by_bin(rows, worn_down[rows, columns] * broken, shocks.trials.size)

    def _break_after_shocks(self, loads: Array, shocks: Array, breaking: Array) -> Array:
        """Return the probability that a breaking load follows the last of so many shocks among the loads.

        The arguments are columns. `loads` and `shocks` are counts, and `breaking` is the probability that any
        one load is a breaking one.
        Let u be the share of the loads that come after the latest breaking load. No shock is among them with
        the probability (1 - u)^shocks, which is integrated against the density of u.
        """
        if not self.poisson:  # only the loads that are not shocks are left to chance
            loads, breaking = loads - shocks, breaking / (1 - self.shock_probability)
        end = np.minimum(1.0, 40 / (shocks + loads * breaking))  # the integrand has fallen by exp(-40) there
        u = end * _UNIT_NODES
        log_none_later = -loads * breaking * u if self.poisson else (loads - 1) * np.log1p(-breaking * u)
        return (end * loads * breaking * np.exp(shocks * np.log1p(-u) + log_none_later)) @ _UNIT_WEIGHTS
