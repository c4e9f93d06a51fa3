"""The dynamic model: each load above a threshold that does not break the part takes `loss` off its strength.

While the strength is above the threshold only such blows can break it, so the chance of standing m of
them does not depend on time, and is averaged over their count. Once it has fallen to the threshold,
lesser loads break it too; `_finishing` adds those failures.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.physics.derived_laws import hazard_from, in_chunks
from fleetrel.physics.stress.interference import Interference, breaking_rates, outlast
from fleetrel.physics.stress.random_counts import Count
from fleetrel.physics.stress.tail_averages import Rule

_RULE = Rule.to_depth(68, 68, 5, body=100)
_ONE_BY_ONE = 500  # blows; later ones are taken in runs that grow by a hundredth
_KINKS = 100
_MOST_STRENGTHS = 5000
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)


@dataclass(frozen=True)
class Degradation(Interference):
    threshold: float
    loss: float
    most_loads: float = np.inf  # that will be asked about

    def chances(self, loads: Array) -> Array:
        return in_chunks(self._chances, loads, 4 * self._nodes[0].size + 512)

    @ignore_float_errors
    def _chances(self, loads: Array) -> Array:
        strengths, weights = self._nodes
        weak = strengths <= self.threshold
        rates = breaking_rates(self.load, strengths[weak], poisson=self.poisson)
        chances = outlast(loads, rates, weights[weak])
        if not weak.all():
            blows = Count(loads[:, None], self._blow, self.poisson)
            counts, shares = blows.window()
            hazard = self._hazard_after(counts)
            chances += weights[~weak].sum() * (np.stack([np.exp(-hazard), -np.expm1(-hazard)]) * shares).sum(
                -1
            )
            chances += self._finishing(blows) * np.array([[-1.0], [1.0]])
        return np.clip(chances, 0.0, 1.0)

    @cached_property
    def _blow(self) -> float:
        """The chance that a load is above the threshold."""
        return float(self.load.reliability(self.threshold))

    @cached_property
    def _nodes(self) -> tuple[Array, Array]:
        knots = _RULE.knots(self.load)
        kinks = self.threshold + self.loss * np.arange(_KINKS)
        strengths, weights = _RULE.nodes(self.strength, knots[:: 1 + knots.size // 300], kinks)
        # Thousands of measured strengths are pooled with their neighbours, the weakest kept as they are.
        pools = np.unique(np.geomspace(1, strengths.size + 1, _MOST_STRENGTHS)[:-1].astype(int)) - 1
        if strengths.size <= _MOST_STRENGTHS:
            return strengths, weights
        pooled = np.add.reduceat(weights, pools)
        return np.add.reduceat(strengths * weights, pools) / pooled, pooled

    @ignore_float_errors
    def _log_stands(self, strengths: Array) -> Array:
        """The log chance that each strength stands one blow."""
        return np.log1p(-np.fmin(self.load.reliability(strengths) / self._blow, 1.0))

    @cached_property
    @ignore_float_errors
    def _table(self) -> tuple[Array, Array, Array]:
        """Counts of blows, the cumulative hazard after each, and the chance of each node's last stage."""
        strengths, weights = self._nodes
        stages = self._stages
        strong = stages > 0
        expected = self.most_loads * self._blow if self._blow else 0.0
        most = min(stages[strong & (weights > 1e-20)].max(initial=0) + 1, 1e15)
        most = min(most, expected + 12 * np.sqrt(expected) + 100)
        runs = np.ceil(np.log(max(most / _ONE_BY_ONE, 1.0)) / np.log(1.01))
        counts = np.arange(min(np.ceil(most), _ONE_BY_ONE) + 1)
        counts = np.append(counts, np.rint(_ONE_BY_ONE * 1.01 ** np.arange(1, runs + 1)))
        alive, shares = strengths[strong], weights[strong] / weights[strong].sum()
        logs, last = np.zeros(alive.size), np.zeros(alive.size)
        totals = np.zeros((2, counts.size))
        totals[0, 0] = 1.0
        for k in range(1, counts.size):
            run, middle = counts[k] - counts[k - 1], (counts[k] + counts[k - 1] - 1) / 2
            # Two points sum a run of blows exactly up to cubics.
            offsets = np.unique(np.array([-1, 1]) * np.sqrt((run**2 - 1) / 12))[:, None]
            logs += run * self._log_stands(alive - self.loss * (middle + offsets)).mean(axis=0)
            stood = np.exp(logs)
            totals[:, k] = stood @ shares, -np.expm1(logs) @ shares
            last = np.where(stages[strong] == counts[k], stood, last) if run == 1 else last
        reaching = np.zeros(strengths.size)
        reaching[strong] = last * weights[strong]
        return counts, hazard_from(*totals), reaching

    @cached_property
    def _stages(self) -> Array:
        """How many blows bring each strength down to the threshold."""
        return np.maximum(np.ceil((self._nodes[0] - self.threshold) / self.loss), 0.0)

    @ignore_float_errors
    def _hazard_after(self, blows: Array) -> Array:
        counts, hazards, _ = self._table
        result = hazards[np.minimum(blows, min(counts.size - 1, _ONE_BY_ONE)).astype(int)]
        if counts[-1] > _ONE_BY_ONE:
            from scipy.interpolate import PchipInterpolator

            curve = PchipInterpolator(counts, np.log(np.clip(hazards, 1e-300, 750.0)))
            result = np.where(blows > _ONE_BY_ONE, np.exp(curve(np.minimum(blows, counts[-1]))), result)
        return floats(result)

    @ignore_float_errors
    def _finishing(self, blows: Count) -> Array:
        """The chance of standing every blow down to the threshold, then breaking under a lesser load."""
        nodes = np.flatnonzero(self._table[2] > 1e-40)
        stages = self._stages[nodes]
        extra = np.maximum(
            self.load.reliability(self._nodes[0][nodes] - self.loss * stages) - self._blow, 0.0
        )
        chances = np.nan_to_num(np.exp(blows.log_probability(stages))) * self._table[2][nodes] * (extra > 0)
        rows, columns = np.nonzero(chances > 1e-40)
        stage, others, share = stages[columns, None], blows.trials[rows], extra[columns, None]
        if not self.poisson:
            others, share = others - stage, share / (1 - self._blow)
        # Over the share u of the loads that come after the last blow, which is Beta(1, stage).
        half = np.minimum(1.0, 40 / (stage + others * share)) / 2
        u = half * (1 + _NODES)
        spared = -others * share * u if self.poisson else (others - 1) * np.log1p(-share * u)
        broken = (half * others * share * np.exp(stage * np.log1p(-u) + spared)) @ _WEIGHTS
        return np.bincount(rows, chances[rows, columns] * broken, blows.trials.size).astype(float)
