"""A stress case as the terminal shows it."""

from collections.abc import Iterator

from fleetrel.physics.results import Spread, StressResult
from fleetrel.reports.figures import age, amount, number, percent, span
from fleetrel.reports.words import counted, printable


def stress_lines(result: StressResult) -> Iterator[str]:
    yield f"{printable(result.name)}: {_loading(result)}"
    yield from (f"  {label:<20}{printable(text)}" for label, text in _rows(result))
    if result.sensitivities:
        yield "\nChance of failure with one figure changed"
        yield f"  {'':<20}{'10% less':<12}10% more"
    for less, more in zip(result.sensitivities[::2], result.sensitivities[1::2], strict=True):
        label = f"{less.quantity} {less.figure}"
        yield f"  {label:<20}{number(less.failure_probability):<12}{number(more.failure_probability)}"


def _loading(result: StressResult) -> str:
    loads = counted(result.loads, "load")
    if result.mission is not None:
        loads = f"about {loads} in {printable(age(result.mission, result.time_unit, 6))}"
    wear = {"degrading": ", which wear the strength down", "fatigue": ", in fatigue"}
    return loads + wear.get(result.model, "")


def _rows(result: StressResult) -> Iterator[tuple[str, str]]:
    unit = f" {result.stress_unit}" if result.stress_unit else ""
    yield "Chance of failure", number(result.failure_probability)
    # A far tail rounds the reliability to 1, which it is not.
    yield "Reliability", percent(min(result.reliability, 1 - 1e-12) if result.failure_probability else 1.0)
    if bounds := result.bounds:
        yield "Across intervals", span(bounds.belief, bounds.plausibility, percent)
    if run := result.simulation:
        share = run.failure_probability
        ends = f"90% bounds {span(share.lower, share.upper)}"
        yield "Simulation", f"{amount(run.failures)} of {amount(run.trials)} failed ({ends}; seed {run.seed})"
    yield "Load", _described(result.load, unit)
    yield "Strength", _described(result.strength, unit)
    if result.equivalent_stress is not None:
        yield "Equivalent stress", number(result.equivalent_stress, 4) + unit
    yield "Safety factor", number(result.safety_factor)
    yield "Safety margin", number(result.safety_margin)
    if life := result.life:
        yield "B10 life", age(life.b10, result.time_unit) if life.b10 is not None else "never reached"
    needed = result.required_strength
    verdict = f"{100 * needed.target:.10g}% is {'met' if needed.met else 'not met'}"
    if needed.mean is not None:
        verdict += f"; it takes a mean strength of {number(needed.mean, 4)}{unit}"
    yield "Target", verdict


def _described(spread: Spread, unit: str) -> str:
    if "(mean " in spread.description:
        return spread.description + unit
    return f"{spread.description}: mean {number(spread.mean, 4)}{unit}, deviation {number(spread.deviation)}"
