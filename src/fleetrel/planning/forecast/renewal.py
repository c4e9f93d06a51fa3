"""The renewal process: how many failures follow when each failed unit is replaced by a new one.

Lives are rounded to a lattice of equal steps in a way that keeps their mean, so the long-run rate is right
for any step. If f(z) is the generating function of a rounded life, the number of renewals by each step has
a mean whose increments are m = f / (1 - f), and a mean square whose increments are m (1 + 2m). These
divisions of power series are done by FFT. Where a repair comes before each life, f is the product of both
generating functions.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fleetrel.base.arrays import Array, Indices, floats, ignore_float_errors
from fleetrel.life.results import LifeResult
from fleetrel.numerics.quadrature import gauss_legendre
from fleetrel.planning.in_service import HazardOfAge, RunningUnits

Transform = NDArray[np.complex128]  # a generating function, at the points of the FFT

_DAMPING = 1e-5  # over the whole horizon; it keeps what lies beyond from wrapping round in the FFT
_ALMOST_ONE = 1 - 1e-12  # keeps 1 - f away from 0
_SLOWEST_PACE = 1e-6  # stands in for that of an idle unit, whose spans would have no length
_MAX_COARSE_MTBFS = 6  # the longest horizon for the coarse lattice, in mean times between failures


@dataclass(frozen=True)
class RenewalLattice:
    """A division of the horizon into equal steps, on which the renewal equation is solved."""

    steps: int
    first_step_panels: int  # each a quarter as wide as the next, for lives far shorter than a step

    @ignore_float_errors
    def renewal_moments(
        self, law: HazardOfAge, horizons: Array, edges: Array, repairs: Transform, units: RunningUnits
    ) -> Array:
        """Return the mean and mean square of the failures that follow a first failure, up to the horizon.

        `law` and `horizons` have an entry for each group. `edges` cut the horizon into spans and are shares
        of it, from 0 to 1. The first failure is taken as uniform within its span. `repairs` is the
        `transform` of the time that each repair takes, or 1 for none. A new unit runs at the pace of the one
        that it replaces. The result has the shape (2, rows of `units`, spans).
        """
        groups = units.ages.groups
        fastest = np.maximum(groups.max(units.pace), _SLOWEST_PACE)
        cycle, damping = self.transform(law, horizons * fastest) * repairs, self._damping
        renewals = cycle / (1 - cycle)
        increments = np.fft.irfft([renewals, renewals * (1 + 2 * renewals)])[..., : self.steps] / damping
        moments = np.maximum(increments.cumsum(axis=-1), 0.0)  # averaged over each step of the time left

        if (units.pace == 1).all():  # the units of a group then share one answer
            by_group = self._average_over_spans(moments, np.arange(len(groups)), 1 - edges)
            return by_group[:, groups.group_of_row]
        reach = np.maximum(units.pace, _SLOWEST_PACE) / groups.repeat(fastest)
        return self._average_over_spans(moments, groups.group_of_row, reach[:, None] * (1 - edges))

    def _average_over_spans(self, moments: Array, groups: Indices, shares_left: Array) -> Array:
        """Average the moments of these groups over each span, as a difference of their integral.

        `shares_left` is the share of the lattice that is left at each edge, for all groups or for each.
        """
        steps_left = shares_left * self.steps
        step, group = np.minimum(steps_left.astype(np.intp), self.steps - 1), groups[:, None]
        integral = moments.cumsum(axis=-1)[:, group, step] - moments[:, group, step] * (step + 1 - steps_left)
        return floats(np.diff(integral, axis=-1) / np.diff(steps_left, axis=-1))

    def with_renewals(self, first_failed: Array, law: HazardOfAge, horizons: Array) -> Array:
        """Add to some first failures those of the new units that replace them.

        `first_failed` is their mean number so far, averaged over each step, with the shape (groups, steps).
        The result is the same for all failures.
        """
        first = np.fft.rfft(np.diff(first_failed, prepend=0.0) * self._damping, 2 * self.steps)
        damped = np.fft.irfft(first / (1 - self.transform(law, horizons)))[:, : self.steps]
        return floats(np.maximum(damped / self._damping, 0.0).cumsum(axis=1))

    @ignore_float_errors
    def transform(self, law: HazardOfAge, horizons: Array) -> Transform:
        """Return the generating function of a rounded time with this law, as (groups, steps + 1)."""
        return np.fft.rfft(self._life_probabilities(law, horizons) * self._damping, 2 * self.steps)

    @cached_property
    def _damping(self) -> Array:
        return _DAMPING ** (np.arange(self.steps) / self.steps)

    def _life_probabilities(self, law: HazardOfAge, horizons: Array) -> Array:
        """Return the probability that a rounded life lasts 0, 1, 2... steps, with the shape (groups, steps).

        The rounded life's distribution function at step k is the true one's average from k to k + 1, which
        is what keeps the mean.
        """
        nodes, first_weights = self._quadrature
        law_by_row = law.take(np.arange(len(horizons))[:, None])
        hazard = law_by_row.cumulative_hazard(horizons[:, None] * (np.append(0.0, nodes) / self.steps))
        failed = -np.expm1(hazard[:, :1] - hazard[:, 1:])  # given that the unit works at age 0
        in_first, in_later = np.split(failed, [len(first_weights)], axis=1)
        first_average = (in_first * first_weights).sum(axis=1)
        later_averages = (in_later[:, ::2] + in_later[:, 1::2]) / 2
        distribution = np.minimum(np.column_stack([first_average, later_averages]), _ALMOST_ONE)
        return floats(np.diff(distribution, prepend=0.0))

    @cached_property
    def _quadrature(self) -> tuple[Array, Array]:
        """All the Gauss nodes, measured in steps, and the weights of those in the first step.

        Each later step has two nodes, of equal weight.
        """
        panel_edges = np.append(0.0, 4.0 ** np.arange(1 - self.first_step_panels, 1))
        first_nodes, first_weights = gauss_legendre(panel_edges[:-1], panel_edges[1:], order=4)
        later_nodes, _ = gauss_legendre(np.arange(1, self.steps), np.arange(2, self.steps + 1), order=2)
        return np.append(first_nodes, later_nodes), first_weights.ravel()


_COARSE = RenewalLattice(steps=48, first_step_panels=4)
_FINE = RenewalLattice(steps=768, first_step_panels=14)


def choose_lattice(group: LifeResult, horizon: float) -> RenewalLattice:
    """Return the quick, coarse lattice, unless the horizon spans many of the group's lives."""
    return _FINE if horizon * group.failures > _MAX_COARSE_MTBFS * group.exposure else _COARSE
