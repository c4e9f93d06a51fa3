"""The basic events of an Open-PSA fault tree: constant probabilities and exponential laws."""

import math
from collections.abc import Mapping

from fleetrel.base.errors import InputError, suggest
from fleetrel.life.laws.exponential import Exponential
from fleetrel.physics.derived_laws import FixedChance
from fleetrel.system.files.xml_elements import MAX_DEPTH, Element
from fleetrel.system.parts.part_law import PartLaw

_SUPPORTED = "Give a <float> probability, or an <exponential> of a rate and <system-mission-time/>."


def read_event(definition: Element, parameters: Mapping[str, Element]) -> PartLaw:
    expression = _resolved(definition.only_child("probability"), parameters)
    if expression.tag != "exponential":
        failed = _number(expression, "a probability", 1.0)
        return fixed_event(1 - failed, failed)
    if len(expression.children) != 2:
        raise expression.error("<exponential> needs a rate and a time", _SUPPORTED)
    rate, time = (_resolved(child, parameters) for child in expression.children)
    per_hour = _number(rate, "a rate")
    if time.tag == "system-mission-time" and per_hour > 0:
        law = Exponential(per_hour)
        return PartLaw(f"exponential (rate {per_hour:g})", lambda _: law, {})
    hazard = 0.0 if time.tag == "system-mission-time" else per_hour * _number(time, "a time")
    return fixed_event(math.exp(-hazard), -math.expm1(-hazard))


def unsupported(element: Element, remedy: str) -> InputError:
    return element.error(f"<{element.tag}> is not supported", remedy)


def fixed_event(working: float, failed: float) -> PartLaw:
    law = FixedChance(working, failed)
    return PartLaw(f"probability {failed:g}", lambda _: law, {})


def _resolved(expression: Element, parameters: Mapping[str, Element]) -> Element:
    for _ in range(MAX_DEPTH):
        if expression.attributes.get("unit", "hours") not in ("hours", "hours-1", "float", "int", "demands"):
            cause = f"the unit {expression.attributes['unit']} is not supported"
            raise expression.error(cause, "Give times in hours and rates in hours-1.")
        if expression.tag == "define-parameter":
            expression = expression.only_child("value")
        elif expression.tag != "parameter":
            return expression
        elif (name := expression.get("name")) in parameters:
            expression = parameters[name]
        else:
            raise expression.error(f"the parameter '{name}' is not defined", suggest(name, parameters))
    raise expression.error("this parameter is defined by itself", "Give it a <float> value.")


def _number(expression: Element, what: str, most: float = math.inf) -> float:
    if expression.tag not in ("float", "int"):
        raise unsupported(expression, _SUPPORTED)
    try:
        value = float(expression.get("value"))
    except ValueError:
        value = math.nan
    if not (0 <= value <= most and math.isfinite(value)):
        limits = "at least 0" if math.isinf(most) else f"from 0 to {most:g}"
        cause = f"'{expression.get('value')[:60]}' is not {what}"
        raise expression.error(cause, f"Write a number {limits}, like 0.01 or 1e-5.")
    return value
