"""The results of `fit` as the terminal shows them."""

from collections.abc import Iterator, Sequence

from fleetrel.analysis.results import Group, Results
from fleetrel.cli.columns import columns
from fleetrel.cli.output import console
from fleetrel.life.results import Bounded, Fit
from fleetrel.physics.results import LifeAtCondition
from fleetrel.records.account import details, headline
from fleetrel.reports.figures import MISSING, age, amount, bounded, fixed, number, p_value, percent, span
from fleetrel.reports.findings.ranking import findings
from fleetrel.reports.words import counted, group_name, law_title, printable, short

_MOST_IN_FULL, _MOST_LISTED, _MOST_FINDINGS = 3, 40, 8


def print_results(results: Results) -> None:
    out = console()
    for title, lines in _sections(results):
        out.print(printable(title), style="bold")
        out.print("\n".join(map(printable, lines)), end="\n\n")


def _sections(results: Results) -> Iterator[tuple[str, Iterator[str]]]:
    for reading in results.sources:
        yield headline(reading), columns(details(reading))
    level = f"{percent(results.confidence, 4)} bounds in brackets"
    if len(results.groups) <= _MOST_IN_FULL:
        for group in results.groups:
            yield f"{group_name(group.fleet, group.component)} ({level})", _in_full(group)
    else:
        yield f"{counted(len(results.groups), 'group')} ({level})", _listed(results.groups)
    yield "Findings", (f"  - {finding}" for finding in findings(results)[:_MOST_FINDINGS])


def _listed(groups: Sequence[Group]) -> Iterator[str]:
    shown = sorted(groups, key=lambda group: -group.failures)[:_MOST_LISTED]
    rows = [("Group", "Lives", "Failures", "Best law", "Weibull shape", "B10", "Warnings")]
    for group in shown:
        weibull, best = group.fits.get("weibull"), group.fits.get(group.best or "")
        rows.append(
            (
                group_name(group.fleet, group.component, 28),
                amount(group.lives),
                amount(group.failures),
                group.best or MISSING,
                bounded(weibull.bounds["shape"] if weibull and weibull.bounds else None),
                _b10(best, group) if best else "not enough failures",
                str(len(group.warnings) or ""),
            )
        )
    yield from columns(rows)
    more = (
        f"{amount(len(groups) - len(shown))} more have fewer failures. " if len(groups) > len(shown) else ""
    )
    yield f"  {more}For every law and warning, add --json or --report report.html."


def _b10(fit: Fit, group: Group) -> str:
    return bounded(fit.b10, group.time_unit or "") if fit.b10 and fit.b10.value is not None else "not reached"


def _in_full(group: Group) -> Iterator[str]:
    yield from columns(_facts(group))
    if fitted := {name: fit for name, fit in group.fits.items() if fit.parameters}:
        yield ""
        header = ("Law", "Parameters", "B10", "AICc", "χ² p", "Status")
        yield from columns([header, *(_law_row(name, fit, group) for name, fit in fitted.items())])
    reasons: dict[str, list[str]] = {}
    for name, fit in group.fits.items():
        if fit.reason and group.failures:
            reasons.setdefault(("" if fit.parameters else "No estimate. ") + fit.reason, []).append(name)
    yield from (f"  {', '.join(names)}: {reason}" for reason, names in reasons.items())
    yield from (f"  Warning: {warning}" for warning in group.warnings)


def _law_row(name: str, fit: Fit, group: Group) -> tuple[str, ...]:
    parameters = ", ".join(f"{key} {number(value, 4)}" for key, value in (fit.parameters or {}).items())
    p = p_value(fit.chi_square.p_value if fit.chi_square else None)
    return (
        name,
        parameters,
        _b10(fit, group),
        fixed(fit.aicc),
        p,
        "best" if name == group.best else fit.status,
    )


def _facts(group: Group) -> Iterator[tuple[str, str]]:
    unit = group.time_unit
    counts = f"{counted(group.lives, 'life', 'lives')}, {counted(group.failures, 'failure')}"
    yield "Records", f"{counts}, {age(group.exposure, unit)} at risk"
    if group.best:
        yield "Best law", f"{law_title(group.best)}. {group.best_reason}"
        for band in group.fits[group.best].reliability:
            yield (
                f"R at {number(band.time, 6)}",
                f"{percent(band.value)} ({span(band.lower, band.upper, percent)})",
            )
    if (weibull := group.fits.get("weibull")) and weibull.bounds:
        corrected = f"; {number(weibull.corrected_shape)} less its bias" if weibull.corrected_shape else ""
        yield "Weibull shape", bounded(weibull.bounds["shape"]) + corrected
    if group.pattern:
        words = {"A": "rises to a plateau", "B": "is not shown to change", "C": "falls to a plateau"}
        yield "Chalabi pattern", f"{group.pattern}: the failure rate {words[group.pattern]}"
    if few := group.few_failures:
        yield "Mean life", f"at least {age(1 / few.rate_upper, unit)}, if the failure rate is constant"
        yield (
            "Weibayes B10",
            "; ".join(f"at least {number(w.b10_lower)} at shape {w.shape:g}" for w in few.weibayes),
        )
    for mode in group.modes:
        fit = mode.fits.get("weibull")
        shape = f", Weibull shape {bounded(fit.bounds['shape'])}" if fit and fit.bounds else ""
        yield f"Mode {short(mode.name, 20)}", counted(mode.failures, "failure") + shape
    yield from _outlook(group)


def _outlook(group: Group) -> Iterator[tuple[str, str]]:
    if forecast := group.forecast:
        ends = span(forecast.lower, forecast.upper, amount)
        count = ends if forecast.expected is None else f"{amount(forecast.expected)} ({ends})"
        within = f"in the next {age(forecast.horizon, group.time_unit)}"
        yield "Forecast", f"{count} failures among {amount(forecast.in_service)} in service, {within}"
        spares = forecast.spares
        yield "Spares", f"{amount(spares.stock)} for a service level of {percent(spares.service_level, 4)}"
    if (recurrence := group.recurrence) and recurrence.mcf:
        last = recurrence.mcf[-1]
        yield "Repeat failures", f"{bounded(last)} a unit by {age(last.time, group.time_unit)}"
    if acceleration := group.acceleration:
        figures: dict[str, Bounded | None] = {"Activation energy, eV": acceleration.activation_energy_bounds}
        figures |= {
            f"Coefficient of {short(name, 20)}": b for name, b in acceleration.coefficient_bounds.items()
        }
        if acceleration.use:
            figures[f"B10 at {_condition(acceleration.use)}"] = acceleration.use.b10
        yield from ((label, bounded(figure)) for label, figure in figures.items() if figure)
        notes = filter(None, (acceleration.reason, *acceleration.warnings))
        yield from (("Acceleration", note) for note in notes)


def _condition(use: LifeAtCondition) -> str:
    settings = [f"{short(name, 20)} = {number(value)}" for name, value in use.covariates.items()]
    return ", ".join(settings if use.temperature is None else [f"{use.temperature:g} °C", *settings])
