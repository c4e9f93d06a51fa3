"""One-sided bounds for a group with no failure or one, to which no law can be fitted with any trust."""

from scipy import special

from fleetrel.life.bounds.fit_bounds import B10_CUMULATIVE_HAZARD
from fleetrel.life.nonparametric.sample import Sample
from fleetrel.life.results import FewFailures, Weibayes

_ASSUMED_SHAPES = (1.0, 1.5, 2.0, 3.0)


def few_failure_bounds(
    sample: Sample, confidence: float, fixed_shape: float | None = None
) -> FewFailures | None:
    """Weibayes bounds for several assumed shapes; None with two or more failures, or no time at risk.

        scale ≥ [Σ (age^shape - entry^shape) / m]^(1 / shape),  m = χ²(confidence; 2 × failures + 2) / 2

    A shape of 1 gives the bound on a constant rate. A failure within an interval counts at the start of the
    interval, which errs on the safe side. A `fixed_shape` takes the place of the assumed ones.
    """
    if sample.failures > 1 or not (sample.lives.lower > sample.lives.entry).any():
        return None
    lives = sample.lives.sorted()
    max_expected = float(special.gammaincinv(sample.failures + 1, confidence))
    age, entry = lives.lower / sample.oldest, lives.entry / sample.oldest  # so that powers stay finite
    bounds = {}
    shapes = (fixed_shape,) if fixed_shape else _ASSUMED_SHAPES
    for shape in (1.0, *shapes):
        exposure = float(lives.count @ (age**shape - entry**shape))
        scale = sample.oldest * (exposure / max_expected) ** (1 / shape)
        bounds[shape] = Weibayes(shape, scale, scale * B10_CUMULATIVE_HAZARD ** (1 / shape))
    return FewFailures(
        rate_upper=1 / bounds[1.0].scale_lower, weibayes=tuple(bounds[shape] for shape in shapes)
    )
