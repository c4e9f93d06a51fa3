"""Scales: where a value falls along an axis, and which values get a tick."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fleetrel.base.arrays import Array, floats
from fleetrel.reports.figures import known, number

Scale = Literal["linear", "log", "weibull"]
Numbers = Sequence[float | None]

# The rulings of Weibull paper, those to label first coming first.
_PAPER = (0.632, 0.1, 0.01, *(10.0**-n for n in range(3, 13)), 0.99, 0.9, 0.999, 0.3, 0.5, 0.2)


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    scale: Scale = "linear"
    percent: bool = False
    whole: bool = False  # ticks on whole numbers only
    step: float | None = None  # between ticks, where round values would not suit

    def share(self, values: ArrayLike | Numbers) -> Array:
        """How far along the axis each value lies, 0 to 1 within it, and nan where there is no value."""
        low, high = self._stretch([self.low, self.high])
        return floats(np.clip((self._stretch(values) - low) / (high - low), -50, 50))

    def ticks(self, room: float, gap: float) -> list[tuple[float, str]]:
        """Round values and their labels, at least `gap` apart on an axis `room` long."""
        if self.scale == "linear":
            values = self._even_ticks(max(room / gap, 2))
        else:
            values = []
            for family in self._families():
                added = [v for v in family if self._holds(v)]
                places = np.sort(self.share([*values, *added]))
                if np.all(np.diff(places) * room >= gap):
                    values += added
            if len(values) < 2:
                values = [v for v in self._even_ticks(max(room / gap / 1.5, 2)) if v > 0]
        return [(value, self._label(value)) for value in sorted(values)]

    def rulings(self) -> list[float]:
        """The faint lines of logarithmic and Weibull paper."""
        if self.scale == "linear" or len(self._decades()) > 8:
            return []
        return [v for n in self._decades() for k in range(1, 10) if self._holds(v := k * 10.0**n)]

    def _stretch(self, values: ArrayLike | Numbers) -> Array:
        x = np.asarray(values, dtype=float)
        with np.errstate(all="ignore"):
            if self.scale == "weibull":
                return floats(np.log(-np.log1p(-x)))
            return np.log(x) if self.scale == "log" else x

    def _holds(self, value: float) -> bool:
        return self.low * (1 - 1e-9) <= value <= self.high * (1 + 1e-9)

    def _decades(self) -> range:
        return range(math.floor(math.log10(self.low)), math.floor(math.log10(self.high)) + 1)

    def _families(self) -> list[list[float]]:
        """Sets of ticks, each to be taken whole if there is room."""
        decades = self._decades()
        if self.scale == "weibull":
            return [[v] for v in (*_PAPER, *(k * 10.0**n for k in (5, 2, 3) for n in decades if n < -1))]
        stride = math.ceil(len(decades) / 5)
        between = [[k * 10.0**n for n in decades for k in steps] for steps in ((2, 5), (3,))]
        return [[10.0**n for n in decades if n % stride == 0], *(between if stride == 1 else [])]

    def _even_ticks(self, most: float) -> list[float]:
        step = self.step or _round_up((self.high - self.low) / most)
        step = max(step, 1.0) if self.whole else step
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [k * step for k in range(first, last + 1)]

    def _label(self, value: float) -> str:
        if self.percent:
            return f"{number(100 * value, 10)}%"
        if abs(value) >= 1e6 and self.high < 1e10:
            return f"{number(value / 1e6, 10)}M"
        return number(value, 3 if self.step else 10)


def linear(label: str, values: Iterable[float | None], *, zero: bool = True, whole: bool = False) -> Axis:
    """An axis that holds the values, with a little room to spare."""
    low, high = _extent([*values, *([0.0] if zero else [])])
    spare = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 1.0
    return Axis(label, low if zero and low == 0 else low - spare, high + spare, whole=whole)


def logarithmic(label: str, values: Iterable[float | None]) -> Axis:
    low, high = _extent(v for v in values if known(v) and v > 0)
    low, high = low or 1.0, high or 1.0
    spare = max((high / low) ** 0.05, 1.25)
    return Axis(label, low / spare, high * spare, "log")


def shares(label: str, values: Iterable[float | None]) -> Axis:
    """Percentages up to 100%, starting at 0 unless the values keep well above it."""
    fall = max(1 - _extent([*values, 1.0])[0], 1e-7)
    low = 0.0 if fall > 0.55 else 1 - 1.1 * fall
    return Axis(label, low, 1 + 0.02 * (1 - low), percent=True)


def _extent(values: Iterable[float | None]) -> tuple[float, float]:
    present = [value for value in values if known(value)]
    return min(present, default=0.0), max(present, default=0.0)


def _round_up(step: float) -> float:
    decade = 10.0 ** math.floor(math.log10(step))
    return next(k * decade for k in (1, 2, 5, 10) if k * decade >= step * (1 - 1e-9))
