"""How often a position fails when each failed unit is replaced by a new one.

Lives are moved to a lattice in a way that keeps their mean, so the long-run rate is right at any step.
The renewal equation is then a division of power series, done by FFT.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.life.laws.protocol import ParametricLaw

_DAMPING = 1e-5  # over the horizon; it keeps what lies beyond from wrapping round
_PAIR = (1 + np.polynomial.legendre.leggauss(2)[0]) / 2
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class Lattice:
    steps: int
    panels: int  # of the first step, each a quarter of the next, for lives far shorter than a step

    @cached_property
    def _first_step(self) -> tuple[Array, Array]:
        edges = np.append(0.0, 4.0 ** np.arange(1 - self.panels, 1))
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()

    @ignore_float_errors
    def renewals(self, law: ParametricLaw, horizon: Array, edges: Array) -> Array:
        """The mean and mean square of the failures that follow one between each two edges.

        Edges are shares of the horizon. The result is (2, groups, spans).
        """
        nodes, weights = self._first_step
        shares = np.concatenate([[0.0], nodes, (np.arange(1, self.steps)[:, None] + _PAIR).ravel()])
        by_row = law.take(np.arange(len(horizon))[:, None])
        total = by_row.cumulative_hazard(horizon[:, None] * (shares / self.steps))
        failed = -np.expm1(total[:, :1] - total[:, 1:])
        first = (failed[:, : len(nodes)] * weights).sum(axis=1)
        later = (failed[:, len(nodes) :: 2] + failed[:, len(nodes) + 1 :: 2]) / 2
        masses = np.diff(np.minimum(np.column_stack([first, later]), 1 - 1e-12), prepend=0.0)

        damping = _DAMPING ** (np.arange(self.steps) / self.steps)
        one = np.fft.rfft(masses * damping, 2 * self.steps)
        every = one / (1 - one)
        series = np.fft.irfft([every, every * (1 + 2 * every)])[..., : self.steps] / damping
        within = np.maximum(series.cumsum(axis=-1), 0.0)  # the mean over each step of the time left

        left = (1 - edges) * self.steps
        step = np.minimum(left.astype(np.intp), self.steps - 1)
        area = within.cumsum(axis=-1)[..., step] - within[..., step] * (step + 1 - left)
        return floats(np.diff(area, axis=-1) / np.diff(left))


COARSE, FINE = Lattice(48, 4), Lattice(768, 14)
COARSE_LIVES = 6  # the most typical lives in a horizon that the coarse lattice serves
