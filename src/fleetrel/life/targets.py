"""When a reliability meets its target."""

# 1 - 0.9 is less than 0.1 in floats, so a result that is exactly on target needs a margin to count.
_RELATIVE_ROUNDING, _ROUNDING_OF_TARGET = 1e-12, 2e-16


def allowed_unreliability(target: float) -> float:
    """The highest unreliability that meets a target: 1 - target, plus a margin for rounding errors."""
    return (1 - target) * (1 + _RELATIVE_ROUNDING) + _ROUNDING_OF_TARGET
