"""Bounds that hold with no failure or one, where no law can be fitted with any trust."""

import numpy as np
from scipy import special

from fleetrel.life.bounds.fit_bounds import B10
from fleetrel.life.nonparametric.risk_table import Sample
from fleetrel.life.results import FewFailures, Weibayes

_SHAPES = (1.0, 1.5, 2.0, 3.0)


def few_failures(sample: Sample, confidence: float) -> FewFailures | None:
    """A failure within an interval counts from its start, which errs on the safe side."""
    if sample.failures > 1 or not (sample.lives.lower > sample.lives.entry).any():
        return None
    lives = sample.lives.sorted()
    most = float(special.gammaincinv(sample.failures + 1, confidence))
    lower, entry = lives.lower / sample.oldest, lives.entry / sample.oldest
    scales = [
        sample.oldest * (float(lives.count @ (lower**shape - entry**shape)) / most) ** (1 / shape)
        for shape in _SHAPES
    ]
    weibayes = (
        Weibayes(shape, scale, scale * float(-np.log1p(-B10)) ** (1 / shape))
        for shape, scale in zip(_SHAPES, scales, strict=True)
    )
    return FewFailures(1 / scales[0], tuple(weibayes))
