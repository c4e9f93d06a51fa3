"""The `fitted` entry of a part: which of the records' fits it means."""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetrel.base.arrays import floats
from fleetrel.base.errors import suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.life.fitted_law import FittedLaw
from fleetrel.life.laws import LAWS
from fleetrel.life.results import LifeResult
from fleetrel.physics.interval_parameters import Figures
from fleetrel.physics.results import Acceleration


@dataclass(frozen=True)
class ChosenFit:
    group: LifeResult
    label: str
    key: str  # tells the fits of one group apart
    fitted: FittedLaw
    warnings: tuple[str, ...]


def choose_fit(node: Node, groups: Sequence[LifeResult], figures: Figures) -> ChosenFit:
    """With `bounds: true`, the bounds on the fit's parameters are added to `figures` as intervals."""
    given = node.mapping(("fleet", "component", "distribution", "bounds", "use_condition"))
    group = _group(node, groups)
    label = f"{group.fleet} / {group.component}"
    # Groups that come from a whole analysis carry one; the type that says so lies above this package.
    acceleration: Acceleration | None = getattr(group, "acceleration", None)
    if "use_condition" in given and given["use_condition"].flag():
        return _at_use(given, group, label, acceleration)
    name = given["distribution"].text() if "distribution" in given else group.best
    if name is None:
        raise node.error(f"{label} has no fitted law: {group.best_reason}", "Give this part a law.")
    if name not in group.fits:
        raise node.error(f"'{name}' was not fitted to {label}", suggest(name, group.fits))
    if (fit := group.fits[name]).parameters is None:
        raise node.error(f"{name} has no estimate for {label}: {fit.reason}", "Choose another law.")
    if "bounds" in given and given["bounds"].flag():
        for parameter, bounds in (fit.bounds or {}).items():
            if bounds.lower is None or bounds.upper is None:
                cause = f"the records of {label} do not bound the {parameter} of its {name} law"
                raise given["bounds"].error(cause, "Choose a simpler `distribution`, or remove `bounds`.")
            figures.add(parameter, bounds.lower, bounds.upper)
    warnings = [f"The fit of {label}: {warning}" for warning in fit.warnings]
    if acceleration and acceleration.use and "use_condition" not in given:
        warnings.append(
            f"The fit of {label} pools lives spent under different conditions. Add use_condition: true to "
            "`fitted` for the life at the use condition, or use_condition: false to keep the pooled one."
        )
    return ChosenFit(group, label, name, FittedLaw.of(name, fit), tuple(warnings))


def _at_use(given: dict[str, Node], group: LifeResult, label: str, found: Acceleration | None) -> ChosenFit:
    for key in (key for key in ("distribution", "bounds") if key in given):
        raise given[key].error(f"{key} cannot be joined to use_condition", "Remove one of them.")
    if found is None or found.use is None or found.law is None:
        reason = found.reason if found else "its records hold no covariate and at most one temperature"
        cause = f"{label} has no life at a use condition: {reason}"
        raise given["use_condition"].error(cause, "Remove use_condition.")
    fitted = FittedLaw(LAWS[found.law](**found.use.parameters), floats(found.use.covariance))
    heat = [] if found.use.temperature is None else [f"{found.use.temperature:.4g} °C"]
    condition = ", ".join([*heat, *(f"{name} {value:.4g}" for name, value in found.use.covariates.items())])
    warnings = tuple(f"The fit of {label}: {warning}" for warning in found.warnings)
    return ChosenFit(group, f"{label} at {condition}", f"{found.law} at the use condition", fitted, warnings)


def _group(node: Node, found: Sequence[LifeResult]) -> LifeResult:
    if not found:
        remedy = "Run `fleetrel run` on the records first, and name that project with --project."
        raise node.error("a fitted part needs fitted records, and there are none", remedy)
    for key, entry in node.mapping().items():
        if key in ("fleet", "component"):
            name, known = entry.text(), dict.fromkeys(getattr(group, key) for group in found)
            if name not in known:
                raise entry.error(f"the records have no {key} '{name}' to fit", suggest(name, known))
            found = [group for group in found if getattr(group, key) == name]
    if len(found) > 1:
        raise node.error(f"{len(found)} fitted groups match", "Give both fleet and component.")
    return found[0]
