"""The charts of a law that the user states: its reliability, its failure rate and the cost of replacement."""

import math

import numpy as np

from fleetrel.analysis.stated_law import LawFigures
from fleetrel.base.json_result import finite_or_none
from fleetrel.life.laws import LAWS
from fleetrel.life.laws.protocol import ParametricLaw
from fleetrel.reports.charts.drawing import style
from fleetrel.reports.charts.drawing.axes import Axis, linear_axis, reliability_axis, scaled
from fleetrel.reports.charts.drawing.layers import Line, Points
from fleetrel.reports.charts.drawing.plots import xy_plot
from fleetrel.reports.charts.planning import replacement_cost_chart
from fleetrel.reports.content import FigureGrid, figure_grid
from fleetrel.reports.formatting import rate_scale, unit_label

_POINTS = 161
_SHOWN_SHARE = 0.98  # the age axis runs until this share of all the failures has happened
_OLDEST_AGE = 1e300
_RATE_MARGIN = 1.1  # times the last age at which a rate was given
_UNSCALED_POINTS = 4  # a rate may be unbounded at age 0, so the first few do not set its axis


def law_charts(figures: LawFigures) -> FigureGrid:
    """Draw the law. Where it was estimated from failure rates, the charts cover their ages and show them."""
    law, given = LAWS[figures.law](**figures.parameters), figures.estimate.rates if figures.estimate else ()
    end = _RATE_MARGIN * given[-1].time if given else _last_age(law)
    ages, age_axis = (
        np.linspace(0.0, end, _POINTS).tolist(),
        Axis(f"Age ({unit_label(figures.time_unit)})", 0, end),
    )
    reliability = law.reliability(ages).tolist()
    hazards = list(map(finite_or_none, law.hazard(ages)))
    factor, per_unit = rate_scale(hazards[len(hazards) // 2], figures.time_unit)
    hazards, rates = scaled(hazards, factor), scaled([each.rate for each in given], factor)
    return figure_grid(
        xy_plot(
            "Reliability",
            "The share still working at each age.",
            age_axis,
            reliability_axis(reliability, "Still working"),
            Line(ages, reliability, style.BLUE, "The law"),
        ),
        xy_plot(
            "Failure rate by age",
            "The rate at which units that have reached an age fail.",
            age_axis,
            linear_axis(f"Failures {per_unit}", [*hazards[_UNSCALED_POINTS:], *rates]),
            Line(ages, hazards, style.BLUE, "The law"),
            Points([each.time for each in given], rates, style.DATA, "Given") if given else None,
        ),
        replacement_cost_chart(figures.replacement, figures.time_unit, oldest=math.inf),
    )


def _last_age(law: ParametricLaw) -> float:
    age = float(law.quantile(_SHOWN_SHARE * law.unreliability(_OLDEST_AGE)))
    return age if 0 < age < math.inf else 1.0
