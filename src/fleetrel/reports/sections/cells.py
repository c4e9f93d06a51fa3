"""Table cells and headline facts for the kinds of figure that many sections show."""

from collections.abc import Callable

from fleetrel.life.results import Bounded
from fleetrel.planning.results import Prediction
from fleetrel.reports.content import Cell, Fact, Facts
from fleetrel.reports.figures import MISSING, amount, estimate, known
from fleetrel.reports.findings.statements import count_range, expected_count

NOT_ENOUGH = "not enough failures"


def figure_cell(value: float | None, show: Callable[[float | None], str] = amount, detail: str = "") -> Cell:
    return Cell(show(value), detail, value) if known(value) else Cell(MISSING)


def bounded_cell(figure: Bounded | None, unit: str = "", factor: float = 1.0) -> Cell:
    """The figure above its bounds."""
    if figure is None or not known(figure.value):
        return Cell(MISSING)
    value, ends = estimate(figure, factor)
    return Cell(f"{value} {unit}".rstrip(), ends, figure.value)


def prediction_cell(prediction: Prediction | None) -> Cell:
    if prediction is None:
        return Cell(MISSING)
    if prediction.expected is None:
        return Cell(f"at most {amount(prediction.upper)}" if prediction.upper else "none likely", order=0.0)
    text = expected_count(prediction) if prediction.expected >= 0.05 else "under 0.1"
    return Cell(text, count_range(prediction), prediction.expected)


def facts(*items: tuple[str, str] | tuple[str, str, str]) -> Facts:
    """Those of the facts that have a value."""
    return Facts(tuple(Fact(*item) for item in items if item[1] not in ("", MISSING)))
