"""Ages in calendar time, for groups whose usage gives them a calendar."""

from fleetrel.base.units import conversion_factor
from fleetrel.life.results import LifeResult
from fleetrel.reports.formatting import format_age

_LEAST_COUNT = 2  # of years or months; a shorter span is given in the next smaller unit


def calendar_sentence(age: float | None, group: LifeResult) -> str:
    """Say how long a unit of average usage takes to reach an age. It is empty with no usage or no age."""
    if not (age and group.usage):
        return ""
    spans = {
        unit: age / group.usage * conversion_factor("days", unit) for unit in ("years", "months", "days")
    }
    unit = next((unit for unit, span in spans.items() if span >= _LEAST_COUNT), "days")
    monthly = format_age(group.usage * conversion_factor("months", "days"), group.time_unit)
    return f"At the mean usage of {monthly} a month, that is about {format_age(spans[unit], unit, 2)}"
