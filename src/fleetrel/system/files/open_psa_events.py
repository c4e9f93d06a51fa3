"""Read the basic events of an Open-PSA fault tree: constant probabilities and exponential laws."""

import math
from collections.abc import Mapping

from fleetrel.base.errors import InputError, suggest
from fleetrel.life.laws.exponential import Exponential
from fleetrel.physics.simple_laws import FixedReliability
from fleetrel.system.files.xml_elements import MAX_DEPTH, XmlElement
from fleetrel.system.parts.law import PartLaw

_EXPRESSION_REMEDY = "Give a <float> probability, or an <exponential> of a rate and <system-mission-time/>."
_SUPPORTED_UNITS = ("hours", "hours-1", "float", "int", "demands")


def read_basic_event(definition: XmlElement, parameters: Mapping[str, XmlElement]) -> PartLaw:
    """Read a <define-basic-event>. Only an exponential of the system's mission time depends on time."""
    expression = _resolve_parameters(definition.only_child("probability"), parameters)
    if expression.tag != "exponential":
        probability = _read_number(expression, "a probability", maximum=1.0)
        return fixed_event(1 - probability, probability)
    if len(expression.children) != 2:
        raise expression.error("<exponential> needs a rate and a time", _EXPRESSION_REMEDY)
    rate_element, time_element = (_resolve_parameters(child, parameters) for child in expression.children)
    rate = _read_number(rate_element, "a rate")
    if time_element.tag != "system-mission-time":
        hazard = rate * _read_number(time_element, "a time")
        return fixed_event(math.exp(-hazard), -math.expm1(-hazard))
    if rate == 0:
        return fixed_event(1.0, 0.0)
    law = Exponential(rate)
    return PartLaw(f"exponential (rate {rate:g})", lambda _: law, {})


def fixed_event(reliability: float, unreliability: float) -> PartLaw:
    """The law of an event whose probability is the same at every time."""
    law = FixedReliability(reliability, unreliability)
    return PartLaw(f"probability {unreliability:g}", lambda _: law, {})


def unsupported_error(element: XmlElement, remedy: str) -> InputError:
    return element.error(f"<{element.tag}> is not supported", remedy)


def _resolve_parameters(expression: XmlElement, parameters: Mapping[str, XmlElement]) -> XmlElement:
    """Follow references to parameters until an actual expression is reached, checking each unit."""
    for _ in range(MAX_DEPTH):
        unit = expression.attributes.get("unit", "hours")
        if unit not in _SUPPORTED_UNITS:
            remedy = "Give times in hours and rates in hours-1."
            raise expression.error(f"the unit {unit} is not supported", remedy)
        if expression.tag == "define-parameter":
            expression = expression.only_child("value")
        elif expression.tag == "parameter":
            name = expression.required_attribute("name")
            if name not in parameters:
                raise expression.error(f"the parameter '{name}' is not defined", suggest(name, parameters))
            expression = parameters[name]
        else:
            return expression
    raise expression.error("this parameter is defined by itself", "Give it a <float> value.")


def _read_number(expression: XmlElement, meaning: str, maximum: float = math.inf) -> float:
    """Read a <float> or an <int> from 0 to `maximum`. `meaning`, such as "a rate", is for the error."""
    if expression.tag not in ("float", "int"):
        raise unsupported_error(expression, _EXPRESSION_REMEDY)
    try:
        value = float(expression.required_attribute("value"))
    except ValueError:
        value = math.nan
    if not (0 <= value <= maximum and math.isfinite(value)):
        limits = "at least 0" if math.isinf(maximum) else f"from 0 to {maximum:g}"
        cause = f"'{expression.required_attribute('value')[:60]}' is not {meaning}"
        raise expression.error(cause, f"Write a number {limits}, like 0.01 or 1e-5.")
    return value
