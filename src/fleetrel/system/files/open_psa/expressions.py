"""Read Open-PSA expressions, and evaluate them at any times, by the deviates' means or by random draws."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetrel.base.arrays import Array, floats, ignore_float_errors
from fleetrel.base.errors import suggest
from fleetrel.system.files.open_psa.built_ins import BUILT_INS
from fleetrel.system.files.open_psa.definitions import Definition, Namespace, Scope
from fleetrel.system.files.open_psa.deviates import DEVIATES
from fleetrel.system.files.open_psa.operations import OPERATIONS, Domain, Operation
from fleetrel.system.files.open_psa.xml_elements import MAX_DEPTH, XmlElement, unsupported_error

_SUPPORTED_UNITS = ("hours", "hours-1", "float", "int", "bool", "demands")
_OPERATIONS = OPERATIONS | BUILT_INS | {key: deviate.mean for key, deviate in DEVIATES.items()}
_MIN_HISTOGRAM_WEIGHT = 0.5  # in all; less suggests that the figures are probabilities or rates
_HISTOGRAM_WARNING = (
    "The second figure of each <bin> of a histogram is taken as the bin's weight, as SCRAM takes it. "
    "Some tools take it as the deviate's value."
)
_ROUNDING = 1e-12  # by which arithmetic may carry a probability past 0 or 1


@dataclass(frozen=True, eq=False, slots=True)
class Expression:
    """A number, the mission time, or an operation on other expressions. A parameter is one shared object."""

    element: XmlElement
    value: float  # at the mission, with each deviate at its mean
    operation: Operation | None = None
    arguments: tuple["Expression", ...] = ()
    quantile: Callable[..., Any] | None = None  # of a deviate
    uses_time: bool = False
    is_uncertain: bool = False  # it holds a deviate
    height: int = 0  # the levels of operations within it

    @classmethod
    @ignore_float_errors
    def applying(
        cls,
        element: XmlElement,
        operation: Operation,
        arguments: Sequence["Expression"],
        quantile: Callable[..., Any] | None = None,
    ) -> "Expression":
        """Apply an operation, and refuse an argument that is outside its domain."""
        for argument, domain in zip(arguments, operation.domains, strict=False):
            argument.check(domain)
        return cls(
            element,
            float(operation.function(*(floats(argument.value) for argument in arguments))),
            operation,
            tuple(arguments),
            quantile,
            uses_time=any(argument.uses_time for argument in arguments),
            is_uncertain=quantile is not None or any(argument.is_uncertain for argument in arguments),
            height=1 + max((argument.height for argument in arguments), default=0),
        )

    @property
    def is_mission_time(self) -> bool:
        return self.uses_time and self.operation is None

    def check(self, domain: Domain) -> None:
        """Refuse this expression if its value is outside a domain."""
        margin = _ROUNDING if self.operation and domain.high == 1 else 0.0
        if math.isfinite(self.value) and domain.low - margin <= self.value <= domain.high + margin:
            return
        if self.operation is None:
            cause = (
                f"'{self.element.attributes.get('value', f'{self.value:g}')[:60]}' is not {domain.meaning}"
            )
            raise self.element.error(cause, f"Write a number {domain.limits}.")
        outcome = "has no value" if math.isnan(self.value) else f"comes to {self.value:g}"
        cause = f"<{self.element.tag}> {outcome}, but must be {domain.meaning}"
        raise self.element.error(cause, f"Check its arguments: it must give a number {domain.limits}.")


class ExpressionReader:
    """Reads the expressions of one model, each parameter only once."""

    def __init__(self, parameters: Namespace, mission: float) -> None:
        self._parameters, self._mission = parameters, mission
        self._read_parameters: dict[Definition, Expression | None] = {}  # None while it is being read
        self.warnings: list[str] = []

    def read(self, element: XmlElement, scope: Scope, depth: int = 0) -> Expression:
        """Read the expression `element`, whose names are looked up from `scope`."""
        _check_unit(element)
        _check_depth(element, depth)
        match element.tag:
            case "float" | "int":
                return Expression(element, _read_number(element))
            case "bool":
                return Expression(element, float(element.boolean_value()))
            case "system-mission-time":
                return Expression(element, self._mission, uses_time=True)
            case "parameter":
                return self._read_parameter(self._parameters.find(element, scope), depth)
        key = _operation_key(element)
        arguments = [self.read(child, scope, depth + 1) for child in _argument_elements(element)]
        if element.tag == "histogram":
            arguments = self._histogram_arguments(element, arguments)
        quantile = DEVIATES[key].quantile if key in DEVIATES else None
        expression = Expression.applying(element, _OPERATIONS[key], arguments, quantile)
        _check_depth(element, expression.height)
        if key == ("periodic-test", 11):
            interval, duration = arguments[3], arguments[6]
            duration.check(
                Domain("the length of a test", f"from 0 to {interval.value:g}", 0.0, interval.value)
            )
        return expression

    def _histogram_arguments(self, element: XmlElement, arguments: list[Expression]) -> list[Expression]:
        """Give a histogram with no lower end one of 0. Refuse one that seems to be meant in the other way."""
        if len(arguments) % 2 == 0:
            arguments = [Expression(element, 0.0), *arguments]
        total = sum(weight.value for weight in arguments[2::2])
        if total < _MIN_HISTOGRAM_WEIGHT:
            cause = f"the weights of this histogram add up to {total:g}, so they may be meant as its values"
            raise element.error(
                cause, "Give each <bin> its upper end and its chance, the chances adding up to 1."
            )
        self.warnings = [_HISTOGRAM_WARNING]
        return arguments

    def _read_parameter(self, parameter: Definition, depth: int) -> Expression:
        element = parameter.element
        if parameter not in self._read_parameters:
            _check_unit(element)
            self._read_parameters[parameter] = None
            self._read_parameters[parameter] = self.read(
                element.only_child("value"), parameter.scope, depth + 1
            )
        if expression := self._read_parameters[parameter]:
            return expression
        raise element.error(
            f"the parameter {parameter.name} is defined by itself", "Give it a <float> value."
        )


class Evaluator:
    """Evaluates expressions at some times. With `draw_count`, at one time for so many draws of a deviate.

    Values are remembered, so a parameter that several events use has the same draws in all of them.
    """

    def __init__(self, time: Array, draw_count: int | None = None) -> None:
        self._time, self._draw_count = time, draw_count
        self._random = np.random.default_rng(0) if draw_count else None
        self._values: dict[Expression, Array] = {}
        self.most_clipped = 0.0  # the largest share of any one figure's draws that were outside its domain

    @ignore_float_errors
    def within(self, expression: Expression, domain: Domain) -> Array:
        """Evaluate an expression, and move any value outside a domain to its nearer end."""
        values = self._evaluate(expression)
        clipped = np.clip(values, domain.low, domain.high)
        if self._draw_count:
            self.most_clipped = max(self.most_clipped, float(np.mean(clipped != values)))
        return clipped

    def _evaluate(self, expression: Expression) -> Array:
        if not (expression.uses_time or (expression.is_uncertain and self._draw_count)):
            return floats(expression.value)
        if expression.operation is None:
            return self._time
        if expression not in self._values:
            operation, arguments = expression.operation, expression.arguments
            if operation.domains:
                values = list(map(self.within, arguments, operation.domains))
            else:
                values = list(map(self._evaluate, arguments))
            if expression.quantile and self._random and self._draw_count:
                # A Latin hypercube: each deviate takes every one of its quantiles once.
                shares = (self._random.permutation(self._draw_count) + 0.5) / self._draw_count
                self._values[expression] = floats(expression.quantile(shares, *values))
            else:
                self._values[expression] = floats(operation.function(*values))
        return self._values[expression]


def _operation_key(element: XmlElement) -> tuple[str, int | None]:
    """Find the operation of an element by its tag and its number of children."""
    tag, count = element.tag, len(element.children)
    if (tag, count) in _OPERATIONS:
        return tag, count
    if count and (tag, None) in _OPERATIONS:
        return tag, None
    counts = ["1 or more" if wanted is None else str(wanted) for name, wanted in _OPERATIONS if name == tag]
    if counts:
        raise element.error(f"<{tag}> has {count} arguments", f"Give it {' or '.join(counts)}.")
    remedy = "Give a <float>, a <parameter>, arithmetic, a built-in law or a deviate."
    raise unsupported_error(element, suggest(tag, {name for name, _ in _OPERATIONS}) or remedy)


def _argument_elements(element: XmlElement) -> list[XmlElement]:
    """List an operation's arguments, with each <case> of a switch and each <bin> of a histogram as two."""
    children = element.children
    if element.tag == "switch":
        return [*_pairs(children[:-1], "case", "a condition and a value"), children[-1]]
    if element.tag == "histogram":
        lower_end = children[:1] if children[0].tag != "bin" and len(children) > 1 else []
        return [*lower_end, *_pairs(children[len(lower_end) :], "bin", "an upper end and a weight")]
    return children


def _pairs(elements: list[XmlElement], tag: str, contents: str) -> list[XmlElement]:
    for element in elements:
        if element.tag != tag or len(element.children) != 2:
            raise element.error(f"this is not a <{tag}> of two expressions", f"Give each <{tag}> {contents}.")
    return [child for element in elements for child in element.children]


def _read_number(element: XmlElement) -> float:
    text = element.required_attribute("value")
    try:
        return float(text)
    except ValueError:
        raise element.error(f"'{text[:60]}' is not a number", "Write it like 0.01 or 1e-5.") from None


def _check_unit(element: XmlElement) -> None:
    """Refuse a unit that would need converting, since tools disagree on whether the file has done so."""
    unit = element.attributes.get("unit", "hours")
    if unit not in _SUPPORTED_UNITS:
        raise element.error(f"the unit {unit} is not supported", "Give times in hours and rates in hours-1.")


def _check_depth(element: XmlElement, depth: int) -> None:
    if depth > MAX_DEPTH:
        cause = f"an expression and its parameters nest deeper than {MAX_DEPTH} levels"
        raise element.error(cause, "Give the inner parameters as numbers.")
