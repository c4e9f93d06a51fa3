"""The tables of one group's life-data analysis."""

from fleetrel.base.grammar import listed
from fleetrel.life.results import Fit, LifeResult
from fleetrel.reports.content import Cell, Column, Table, table, words
from fleetrel.reports.figures import (
    MISSING,
    age,
    amount,
    bounded,
    estimate,
    fixed,
    known,
    number,
    p_clause,
    p_value,
    percent,
    rate_scale,
    span,
    unit_label,
)
from fleetrel.reports.findings.statements import REJECTED_BELOW, weibull_shape
from fleetrel.reports.sections.cells import NOT_ENOUGH, bounded_cell, figure_cell
from fleetrel.reports.words import capital, counted, law_title, sentences

CLEAR_GAP = 2  # in AICc
_FIRST_RANKS = 5
_FAR = 5  # times the oldest age; a B10 past that is the law's doing alone, and gets no figure
_BOUNDS = {"likelihood_ratio": "likelihood-ratio", "wald": "Wald"}


def b10_cell(fit: Fit | None, group: LifeResult, unit: str = "") -> Cell:
    """The age by which a tenth have failed, marked † where no unit has been seen that old."""
    if fit is None or fit.status == "no_estimate":
        return Cell(MISSING)
    if fit.b10 is None or not known(fit.b10.value):
        return Cell("never", "under this law")
    if fit.b10.value > _FAR * group.oldest:
        return Cell(f"> {number(group.oldest)} {unit}".rstrip() + "†", "far past the data", fit.b10.value)
    value, ends = estimate(fit.b10)
    return Cell(f"{value} {unit}".rstrip() + "†" * (fit.b10.value > group.oldest), ends, fit.b10.value)


def laws_compared(group: LifeResult, confidence: float) -> Table | None:
    fitted = {name: fit for name, fit in group.fits.items() if fit.status != "no_estimate"}
    chosen = fitted[group.best].aicc if group.best else None
    extra = {name: fit.aicc - chosen for name, fit in fitted.items() if known(fit.aicc) and known(chosen)}
    order = sorted(
        fitted.items(), key=lambda item: (item[0] != group.best, item[1].aicc is None, item[1].aicc or 0)
    )
    b10 = {name: b10_cell(fit, group) for name, fit in fitted.items()}
    standings = {name: _standing(name, group, extra) for name in fitted}
    rows: list[list[Cell | str]] = [
        [
            Cell(capital(law_title(name)) + "*" * (fit.status == "boundary"), strong=name == group.best),
            standings[name],
            b10[name].text,
            b10[name].detail,
            fixed(extra.get(name)),
            p_value(fit.chi_square.p_value) if fit.chi_square else MISSING,
            _parameters(fit, with_bounds=name == group.best),
        ]
        for name, fit in order
    ]
    columns = [words("Law", 2.35), words("Fit", 1)]
    columns += [Column(f"B10 ({unit_label(group.time_unit)})", width=1.15), Column("Its bounds", width=1.7)]
    columns += [Column("ΔAICc", width=0.8), Column("χ² p", width=0.95), words("Parameters", 4.1)]
    kinds = {name: fit.bounds_method for name, fit in fitted.items() if fit.bounds_method}
    methods = [
        f"{label} for {listed((law_title(name) for name in kinds if kinds[name] == method), 10)}"
        if len(set(kinds.values())) > 1
        else label
        for method, label in _BOUNDS.items()
        if method in kinds.values()
    ]
    note = sentences(
        f"Bounds are {percent(confidence)}: {'; '.join(methods)}" if methods else "",
        "ΔAICc is counted from the chosen law; lower is better, and a gap under 2 means little",
        "A law that is ruled out was no candidate, whatever its score" * ("ruled out" in standings.values()),
        "†\xa0Beyond the oldest unit seen" * any("†" in cell.text for cell in b10.values()),
        *_reasons(group.fits),
    )
    return table("Laws compared", columns, rows, note)


def chi_square(group: LifeResult) -> Table | None:
    test = group.fits[group.best].chi_square if group.best else None
    if test is None or group.best is None:
        return None
    rows: list[list[Cell | str]] = [
        [
            span(each.lower, each.upper) if known(each.upper) else f"over {number(each.lower)}",
            amount(each.observed),
            fixed(each.expected),
        ]
        for each in test.classes
    ]
    verdict = "reject" if test.p_value < REJECTED_BELOW else "do not reject"
    return table(
        f"χ² check: the data {verdict} the {law_title(group.best)} law",
        [words(f"Age ({unit_label(group.time_unit)})"), Column("Failures seen"), Column("Expected")],
        rows,
        f"χ² is {fixed(test.statistic, 2)} on {counted(test.df, 'degree')} of freedom, "
        f"so {p_clause(test.p_value)}. A p below {REJECTED_BELOW} rejects the law.",
        folded=True,
    )


def reliability_at(group: LifeResult) -> Table | None:
    bands = group.fits[group.best].reliability if group.best else ()
    rows: list[list[Cell | str]] = [
        [
            Cell(
                age(band.time, group.time_unit, 6), "beyond the oldest unit seen" * (band.time > group.oldest)
            ),
            percent(band.value),
            span(band.lower, band.upper, percent),
        ]
        for band in bands
    ]
    return table(
        "Reliability at chosen ages", [words("Age"), Column("Still working"), Column("Bounds")], rows
    )


def modes(group: LifeResult) -> Table | None:
    rows: list[list[Cell | str]] = [
        [
            mode.name,
            figure_cell(mode.failures),
            percent(mode.failures / group.failures, 2),
            capital(law_title(mode.best) if mode.best and mode.failures > 1 else NOT_ENOUGH),
            bounded_cell(weibull_shape(mode.fits)),
            b10_cell(mode.fits[mode.best] if mode.best and mode.failures > 1 else None, group),
        ]
        for mode in sorted(group.modes, key=lambda mode: -mode.failures)
    ]
    columns = [words("Mode", 2), Column("Failures"), Column("Share"), words("Law"), Column("Weibull shape")]
    columns.append(Column(f"B10 ({unit_label(group.time_unit)})", width=1.5))
    note = "Each mode is fitted alone, the others counting as suspensions. †\xa0Beyond the oldest unit seen."
    return table("Failure modes", columns, rows, note) if len(rows) > 1 else None


def order_statistics(group: LifeResult) -> Table | None:
    factor, per = rate_scale(group.rate.value, group.time_unit)
    rows: list[list[Cell | str]] = [
        [str(each.rank), number(each.time, 4), number(each.rate * factor if known(each.rate) else None)]
        for each in group.order_statistics[:_FIRST_RANKS]
    ]
    return table(
        "Order-statistic rates: the first ranks",
        [words("Rank"), Column(f"Age ({unit_label(group.time_unit)})"), Column(f"Failures {per}")],
        rows,
        "Each rests on one spacing of failures; the chart pools them.",
        folded=True,
    )


def other_estimates(group: LifeResult) -> Table | None:
    others, weibull = group.other_estimates, group.fits.get("weibull")
    rows: list[list[Cell | str]] = []
    if weibull and known(weibull.corrected_shape):
        rows.append(["Weibull, bias-corrected", f"shape {number(weibull.corrected_shape)}"])
    if line := others.rank_regression:
        figures = f"shape {number(line.shape)}, scale {number(line.scale)}, R²\xa0{fixed(line.r_squared, 3)}"
        rows.append(["Weibull, rank regression", figures])
    for name, law in (("graphical", others.chalabi_graphical), ("three-point", others.chalabi_three_point)):
        if law:
            figures = f"rate {number(law.rate)}, alpha {number(law.alpha)}, beta {number(law.beta)}"
            rows.append([f"Chalabi, {name}", figures])
    return table("Other estimators", [words("Estimator"), words("Parameters", 2.3)], rows, folded=True)


def _standing(name: str, group: LifeResult, extra: dict[str, float]) -> str:
    """A law that scores as well as the rivals, and is not among them, was passed over."""
    if name == group.best or name in group.rivals:
        return "chosen" if name == group.best else "as good"
    lowest = min([0.0, *(extra.get(rival, 0.0) for rival in group.rivals)])
    close = lowest + CLEAR_GAP if group.fits[name].status == "boundary" else 0
    return "ruled out" if name in extra and extra[name] < close else ""


def _parameters(fit: Fit, *, with_bounds: bool) -> str:
    bounds = fit.bounds if fit.bounds and with_bounds and fit.status == "ok" else {}
    return "; ".join(
        f"{name}\xa0{bounded(bounds[name]) if name in bounds else number(value)}"
        for name, value in (fit.parameters or {}).items()
    )


def _reasons(fits: dict[str, Fit]) -> list[str]:
    """Why some laws have no estimate or stand at a limit; laws with the same reason share a sentence."""
    laws: dict[tuple[str, str], list[str]] = {}
    for name, fit in fits.items():
        if fit.reason:
            state = "No estimate for" if fit.status == "no_estimate" else "*\xa0At a limit,"
            laws.setdefault((state, fit.reason), []).append(law_title(name))
    return [f"{state} {listed(names, 10)}: {reason}" for (state, reason), names in laws.items()]
