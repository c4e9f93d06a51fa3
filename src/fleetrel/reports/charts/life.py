"""The charts of one group's life data."""

from collections.abc import Iterator

from fleetrel.life.results import Curve, Curves, LawCurves, LifeResult
from fleetrel.reports.charts import axes, style
from fleetrel.reports.charts.axes import Axis
from fleetrel.reports.charts.drawing import plot
from fleetrel.reports.charts.layers import Band, Beyond, Line, Points, band
from fleetrel.reports.charts.style import Pen
from fleetrel.reports.content import Figure
from fleetrel.reports.figures import known, percent, rate_scale, unit_label
from fleetrel.reports.words import capital, law_title

_PENS = {"weibull": style.FIRST, "chalabi": style.SECOND}
_WIDEST_LINEAR = 20  # rates that differ by more than this factor get a logarithmic axis
_PAST_THE_DATA = 1.2  # linear age axes end this far beyond the oldest unit


def probability_plot(group: LifeResult, curves: Curves, confidence: float) -> Figure | None:
    points = [(t, f) for t, f in _pairs(curves.positions) if t > 0 and 0 < f < 1]
    if not points:
        return None
    ages, failed = zip(*points, strict=True)
    bounded = group.best if group.best in curves.laws else next(iter(curves.laws), None)
    laws = [law for law in _laws(group, curves) if law[0] in ("weibull", bounded)]
    ends = [law.unreliability.time[-1] for _, law, _, _ in laws]
    across = axes.logarithmic(
        age_label(group), [*ages, min(max(ends, default=0), 1.3 * group.oldest) or None]
    )
    surviving = 1 - max(failed)
    top = max(1 - max(surviving**3, surviving / 3), min(30 * max(failed), 0.15))  # B10 shows when it is near
    up = Axis("Failed", min(*failed, 0.1) / 2, top, "weibull", percent=True)
    bounds = None
    for name, law, pen, _ in laws:
        curve = law.unreliability
        if name == bounded and curve.lower and curve.upper:
            lower, upper = [v or 0.0 for v in curve.lower], [v if known(v) else 1.0 for v in curve.upper]
            bounds = Band(curve.time, lower, upper, pen, f"{percent(confidence)} bounds")
    return plot(
        "Weibull probability plot",
        "A Weibull law is a straight line on this paper; a steep one means wear-out. "
        f"Points by {curves.positions_method}.",
        across,
        up,
        Points(ages, failed, style.DATA, "Failures", size=3.6 if len(ages) < 60 else 2.6),
        *(Line(law.unreliability.time, law.unreliability.value, pen, label) for _, law, pen, label in laws),
        bounds,
        Beyond(group.oldest) if across.high > group.oldest else None,
    )


def failure_rates(group: LifeResult, curves: Curves, confidence: float) -> Figure | None:
    pooled = [window for window in group.pooled_rates if known(window.rate.value)]
    if not group.failures or not (pooled or curves.laws):
        return None
    factor, per = rate_scale(group.rate.value, group.time_unit)

    def scaled(values: list[float | None] | tuple[float | None, ...]) -> list[float | None]:
        return [value * factor if known(value) else None for value in values]

    rates = scaled([window.rate.value for window in pooled])
    lower, upper = (scaled([getattr(window.rate, end) for window in pooled]) for end in ("lower", "upper"))
    across = _ages(group, curves)
    laws = list(_laws(group, curves))
    # A hazard may be unbounded at age 0, and one wide bound should not flatten the rest.
    hazards = [
        h * factor for _, law, _, _ in laws for t, h in _pairs(law.hazard) if 0.05 < t / across.high < 0.8
    ]
    peak = max(filter(known, rates), default=max(hazards, default=1.0))
    held = [min(value, 2 * peak) for value in (*rates, *upper, *hazards) if known(value)]
    # On a logarithmic axis a rate that climbs would seem to level off.
    if group.trend != "wear_out" and peak > _WIDEST_LINEAR * min(filter(None, rates), default=peak):
        up = axes.logarithmic(f"Failures {per}", [*rates, *lower, max(held)])
    else:
        up = axes.linear(f"Failures {per}", held)
    spans = [at for window in pooled for at in (window.start, window.end, None)]
    return plot(
        "Failure rate by age" + ", on a logarithmic scale" * (up.scale == "log"),
        "Each point is the failures over the time at risk in a span of ages, "
        f"with {percent(confidence)} bounds. Lines are the fitted hazards.",
        across,
        up,
        Line(spans, [rate for rate in rates for _ in range(3)], Pen(style.FRAME, 0.8)),
        Points(
            [(w.start + w.end) / 2 for w in pooled], rates, style.DATA, "Observed", lower=lower, upper=upper
        ),
        *(Line(law.hazard.time, scaled(law.hazard.value), pen, label) for _, law, pen, label in laws),
        Beyond(group.oldest) if laws else None,
    )


def survival(group: LifeResult, curves: Curves, confidence: float) -> Figure | None:
    seen = curves.survival
    if not group.failures or len(seen.time) < 2:
        return None
    across = _ages(group, curves)
    laws = [law for law in _laws(group, curves) if law[0] == group.best]
    fitted = [r for _, law, _, _ in laws for t, r in _pairs(law.reliability) if t <= across.high]
    return plot(
        "Survival",
        f"The share still working at each age. Steps by {curves.survival_method}.",
        across,
        axes.shares("Still working", [*seen.value, *(seen.lower or ()), *fitted]),
        Line(seen.time, seen.value, style.DATA, "Observed", steps=True),
        band(seen, style.DATA, f"{percent(confidence)} bounds", steps=True),
        *(Line(law.reliability.time, law.reliability.value, pen, label) for _, law, pen, label in laws),
        Beyond(group.oldest) if laws else None,
    )


def age_label(group: LifeResult) -> str:
    return f"Age ({unit_label(group.time_unit)})"


def _ages(group: LifeResult, curves: Curves) -> Axis:
    return Axis(age_label(group), 0, (group.oldest or 1) * (_PAST_THE_DATA if curves.laws else 1.03))


def _laws(group: LifeResult, curves: Curves) -> Iterator[tuple[str, LawCurves, Pen, str]]:
    for name, law in curves.laws.items():
        label = capital(law_title(name)) + (" (chosen)" if name == group.best else "")
        yield name, law, _PENS.get(name, style.THIRD), label


def _pairs(curve: Curve) -> list[tuple[float, float]]:
    return [(time, value) for time, value in zip(curve.time, curve.value, strict=True) if known(value)]
