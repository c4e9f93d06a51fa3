"""The flags that say what to compute, declared once for every command that analyses records."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from fleetrel.base.errors import InputError
from fleetrel.cli.flag_groups import flag_group

if TYPE_CHECKING:
    from fleetrel.analysis.options import Options
    from fleetrel.base.json_result import Result

R = TypeVar("R", bound="Result")

# name: (type, placeholder, help)
_FLAGS: dict[str, tuple[Any, str, str]] = {
    "distribution": (list[str], "NAME", "Fit only this law; may be repeated. Default: all."),
    "confidence": (float, "SHARE", "Of the two-sided bounds. Default: 0.9."),
    "at": (list[float], "AGE", "Give the reliability at this age, with bounds; may be repeated."),
    "horizon": (float, "T", "How far ahead to forecast, in the records' time unit."),
    "periods": (int, "N", "Into how many periods to split the forecast."),
    "service_level": (float, "SHARE", "The chance that the spares suffice. Default: 0.95."),
    "use_temperature": (float, "CELSIUS", "Where to predict life from a temperature fit."),
    "use": (list[str], "COLUMN=VALUE", "A covariate's value in use. Default: its mean."),
    "charts": (int, "N", "How many groups the report charts. Default: 20."),
}


@dataclass(frozen=True)
class AnalysisFlags:
    given: dict[str, Any]

    def over(self, options: "Options") -> "Options":
        """These options, changed by the flags that were given."""
        flags = self.given.get
        names = tuple(name.strip().casefold() for name in flags("distribution", ()))
        life = _changed(
            options.life,
            distributions=(() if "all" in names else names) if names else None,
            confidence=flags("confidence"),
            at=tuple(flags("at", ())) or None,
        )
        planning = _changed(options.planning, periods=flags("periods"), service_level=flags("service_level"))
        if "horizon" in self.given:
            planning = _replaced(planning, {"horizon": flags("horizon"), "horizon_unit": None})
        return _changed(
            options,
            life=life,
            planning=planning,
            use_temperature=flags("use_temperature"),
            use_covariates=dict(map(_setting, flags("use", ()))) or None,
            charts=flags("charts"),
        )


def _changed(options: R, **changes: object) -> R:
    return _replaced(options, {name: value for name, value in changes.items() if value is not None})


def _replaced(options: R, changes: dict[str, object]) -> R:
    # Through the constructor, which checks the values.
    return type(options)(**{name: getattr(options, name) for name in options.__struct_fields__} | changes)


def _setting(text: str) -> tuple[str, float]:
    column, _, value = text.rpartition("=")
    try:
        if column and math.isfinite(number := float(value)):
            return column.strip(), number
    except ValueError:
        pass
    raise InputError(f"'{text}' is not a column and a number", "Write it as --use load=1.5")


with_analysis_flags = flag_group("analysis", AnalysisFlags, "The analysis", _FLAGS)
