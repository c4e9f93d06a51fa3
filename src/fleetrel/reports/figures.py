"""Figures as people read them: no more digits than are known, and never a raw nan or None."""

import math
from collections.abc import Callable
from datetime import datetime
from decimal import ROUND_HALF_UP, Decimal
from typing import TypeGuard

from fleetrel.life.results import Bounded

MISSING = "–"
UNNAMED_UNIT = "time units"
_MOST_DIGITS = 6
_LONGEST_UNIT = 40  # a unit is the user's own word, and stands in narrow headings


def known(value: float | None) -> TypeGuard[float]:
    return value is not None and math.isfinite(value)


def number(value: float | None, digits: int = 3, *, zeros: bool = False) -> str:
    """So many significant digits: 26,300, 0.00313, 1.2e-7. `zeros` keeps the trailing ones of 1.50."""
    if not known(value):
        return MISSING
    if value == 0:
        return "0"
    exact = Decimal(f"{value:.15g}")
    rounded = exact.quantize(Decimal(1).scaleb(exact.adjusted() - digits + 1), ROUND_HALF_UP)
    rounded = rounded.quantize(Decimal(1).scaleb(rounded.adjusted() - digits + 1))  # 9.996 became 10.00
    if not zeros:
        rounded = rounded.normalize()
    text = f"{rounded:,f}" if -5 < rounded.adjusted() < 10 else f"{rounded:e}".replace("e+", "e")
    return "−" + text[1:] if value < 0 else text


def fixed(value: float | None, decimals: int = 1) -> str:
    """A figure that is compared by differences, such as a log-likelihood."""
    return f"{value:z,.{decimals}f}".replace("-", "−") if known(value) else MISSING


def amount(value: float | None) -> str:
    """A count, which may be an expected one: 1,204, 38, 3.4, 0.02."""
    if not known(value):
        return MISSING
    if abs(value) >= 1e13:
        return number(value)
    return fixed(value, 0) if abs(value) >= 9.95 else number(value, 2 if abs(value) >= 0.095 else 1)


def percent(share: float | None, digits: int = 3) -> str:
    """A share as a percentage, with the digits it takes not to pass for 100%."""
    if not known(share):
        return MISSING
    if 0 < share < 1e-6:
        return number(share, digits)  # a bare probability: 6e-23% would be misread
    if 0.99 < share < 1:
        if 1 - share < 1e-8:
            return "over 99.999999%"
        digits = max(digits, min(digits, 3) - _magnitude(100 * (1 - share)))
    return f"{number(100 * share, digits)}%"


def survival(reliability: float, unreliability: float) -> float:
    """The reliability, kept short of 1 when it only rounds to it."""
    return min(reliability, 1 - 1e-12) if unreliability > 0 else reliability


def points(gain: float | None) -> str:
    """A difference of two shares, in percentage points."""
    if not known(gain):
        return MISSING
    return f"{'+' if gain > 0 else ''}{number(100 * gain, 3 if abs(gain) >= 0.1 else 2)} points"


def p_value(p: float | None) -> str:
    if not known(p):
        return MISSING
    return "< 0.001" if p < 0.001 else "> 0.99" if p > 0.99 else fixed(p, 3 if p < 0.1 else 2)


def p_clause(p: float) -> str:
    return f"p {'= ' if 0.001 <= p <= 0.99 else ''}{p_value(p)}"


def unit_label(unit: str | None) -> str:
    return unit[:_LONGEST_UNIT] if unit else UNNAMED_UNIT


def age(value: float | None, unit: str | None, digits: int = 3) -> str:
    if not known(value):
        return MISSING
    text, label = number(value, digits), unit_label(unit)
    return f"{text} {label.removesuffix('s') if text == '1' else label}"


def day(iso: str, month: str = "%B") -> str:
    """The day of a moment in ISO 8601: 2 March 2026."""
    when = datetime.fromisoformat(iso)
    return f"{when.day} {when.strftime(month)} {when.year}"


def moment(iso: str) -> str:
    """2026-03-02 06:00 +00:00, which still sorts."""
    return f"{iso[:10]} {iso[11:16]} {iso[19:].lstrip('.0123456789')}".rstrip()


def rate_scale(rate: float | None, unit: str | None) -> tuple[float, str]:
    """A multiplier that makes rates near this one easy to read, and the unit that they then have."""
    label = unit_label(unit)
    if not known(rate) or not 0 < rate < 0.05:
        return 1.0, f"per {label.removesuffix('s')}"
    if rate >= 1e-5:
        return 1e3, f"per 1,000 {label}"
    return (1e6, f"per million {label}") if rate >= 1e-8 else (1e9, f"per billion {label}")


def estimate(figure: Bounded | None, factor: float = 1.0) -> tuple[str, str]:
    """A figure and its range, to two digits of the distance to its nearer bound: 3,100 and 1,700 to 5,100."""
    if figure is None or not known(figure.value):
        return MISSING, ""
    value = figure.value * factor
    lower, upper = (end * factor if known(end) else None for end in (figure.lower, figure.upper))
    gaps = [abs(end - value) for end in (lower, upper) if end is not None and end != value]
    if not gaps or (lower == 0 and upper is None):
        return number(value), ""
    if value == 0:
        return "0", span(lower, upper)
    place = _magnitude(min(gaps)) - 1
    if _magnitude(value) - place >= 3 and min(gaps) >= 20 * 10.0**place:
        place += 1  # a fourth digit would be noise
    most = min(max(_magnitude(value) - place + 1, 2), _MOST_DIGITS)

    def rounded(x: float) -> str:
        return number(x, min(max(_magnitude(x) - place + 1, 2), most + 1), zeros=True)

    return rounded(value), span(lower, upper, rounded)


def bounded(figure: Bounded | None, unit: str = "", factor: float = 1.0) -> str:
    """A figure in a sentence: 3,100 hours (1,700 to 5,100)."""
    value, ends = estimate(figure, factor)
    return " ".join(filter(None, [value, unit if value != MISSING else "", ends and f"({ends})"]))


def span(lower: float | None, upper: float | None, show: Callable[[float], str] = number) -> str:
    """The range between two bounds, either of which the data may not set."""
    if known(lower) and known(upper):
        return show(lower) if show(lower) == show(upper) else f"{show(lower)} to {show(upper)}"
    if known(lower):
        return f"at least {show(lower)}"
    return f"at most {show(upper)}" if known(upper) else ""


def _magnitude(value: float) -> int:
    return math.floor(math.log10(abs(value))) if value else 0
