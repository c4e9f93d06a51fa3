"""The `fitted` entry of a part, a load or a strength: choosing which of the fits to the records it means."""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetrel.base.arrays import floats
from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws import COMPOSITE_LAWS, LAWS
from fleetrel.life.results import LifeResult
from fleetrel.physics.interval_parameters import IntervalRegistry
from fleetrel.physics.results import Acceleration

_NO_CONDITIONS = "its records hold no covariate and at most one temperature"


@dataclass(frozen=True)
class ChosenFit:
    """The fit that a part names, with the group of records that it was fitted to."""

    group: LifeResult
    label: str  # names the group in messages
    key: str  # tells the fits of one group apart
    fitted: FittedLaw
    warnings: tuple[str, ...]


def choose_fit(node: Node, groups: Sequence[LifeResult], parameters: IntervalRegistry) -> ChosenFit:
    """Find the fit that a `fitted` entry names among `groups`: by default, the group's best.

    With `bounds: true`, the confidence bounds on the fit's parameters are added to `parameters` as intervals.
    """
    given = node.mapping(("fleet", "component", "distribution", "bounds", "use_condition"))
    group = _find_group(node, groups)
    label = f"{group.fleet} / {group.component}"
    # Groups that come from a whole analysis carry one; the type that says so lies above this package.
    acceleration: Acceleration | None = getattr(group, "acceleration", None)
    if "use_condition" in given and given["use_condition"].boolean():
        return _fit_at_use_condition(given, group, label, acceleration)

    name = given["distribution"].text() if "distribution" in given else group.best
    if name is None:
        raise node.error(f"{label} has no fitted law: {group.best_reason}", "Give a law in its place.")
    if name not in group.fits:
        remedy = suggest(name, group.fits)
        if name in COMPOSITE_LAWS:
            remedy = (
                "It is fitted only where simpler laws are wanting. Name it in the project's `distributions`."
            )
        raise node.error(f"'{name}' was not fitted to {label}", remedy)
    fit = group.fits[name]
    if fit.parameters is None:
        raise node.error(f"{name} has no estimate for {label}: {fit.reason}", "Choose another law.")

    if "bounds" in given and given["bounds"].boolean():
        for parameter, bounds in (fit.bounds or {}).items():
            if bounds.lower is None or bounds.upper is None:
                cause = f"the records of {label} do not bound the {parameter} of its {name} law"
                raise given["bounds"].error(cause, "Choose a simpler `distribution`, or remove `bounds`.")
            parameters.add(parameter, bounds.lower, bounds.upper)

    warnings = [f"The fit of {label}: {warning}" for warning in fit.warnings]
    if acceleration and acceleration.use and "use_condition" not in given:
        warnings.append(
            f"The fit of {label} pools lives spent under different conditions. Add use_condition: true to "
            "`fitted` for the life at the use condition, or use_condition: false to keep the pooled one."
        )
    return ChosenFit(group, label, name, FittedLaw.from_fit(name, fit), tuple(warnings))


def _fit_at_use_condition(
    given: dict[str, Node], group: LifeResult, label: str, acceleration: Acceleration | None
) -> ChosenFit:
    """Return the law that the group's regression on temperature and covariates gives at the use condition."""
    for key in ("distribution", "bounds"):
        if key in given:
            raise given[key].error(f"{key} cannot be joined to use_condition", "Remove one of them.")
    if acceleration is None or acceleration.use is None or acceleration.law is None:
        reason = acceleration.reason if acceleration else _NO_CONDITIONS
        cause = f"{label} has no life at a use condition: {reason}"
        raise given["use_condition"].error(cause, "Remove use_condition.")
    use = acceleration.use
    conditions = [] if use.temperature is None else [f"{use.temperature:.4g} °C"]
    conditions += [f"{name} {value:.4g}" for name, value in use.covariates.items()]
    return ChosenFit(
        group,
        label=f"{label} at {', '.join(conditions)}",
        key=f"{acceleration.law} at the use condition",
        fitted=FittedLaw(LAWS[acceleration.law](**use.parameters), floats(use.covariance)),
        warnings=tuple(f"The fit of {label}: {warning}" for warning in acceleration.warnings),
    )


def _find_group(node: Node, groups: Sequence[LifeResult]) -> LifeResult:
    """Return the one group that has the entry's `fleet` and `component`, either of which may be left out."""
    if not groups:
        remedy = "Run `fleetrel run` on the records first, and name that project with --project."
        raise node.error("a fitted part needs fitted records, and there are none", remedy)
    for key, entry in node.mapping().items():
        if key in ("fleet", "component"):
            name, known = entry.text(), dict.fromkeys(getattr(group, key) for group in groups)
            if name not in known:
                raise entry.error(f"the records have no {key} '{name}' to fit", suggest(name, known))
            groups = [group for group in groups if getattr(group, key) == name]
    if len(groups) > 1:
        raise node.error(f"{len(groups)} fitted groups match", "Give both fleet and component.")
    return groups[0]
