"""Read the entries under `components` in a system file."""

from collections.abc import Collection
from difflib import get_close_matches

from fleetrel.base.errors import InputError, suggest
from fleetrel.base.yaml_nodes import Node
from fleetrel.system.files.upkeep import SERVICE_KEYS, UPKEEP_KEYS, read_upkeep, upkeep_keys_of
from fleetrel.system.model import COPIES, Option, Part
from fleetrel.system.parts.reader import LAW_KEYS, PartReader

HIGHEST_MAX_COPIES = 1000
STANDARD_RESOURCES = ("cost", "weight")

_OPTION_KEYS = frozenset(LAW_KEYS)
_PART_KEYS = _OPTION_KEYS | {"repair", "options", "max_copies"}
_MISSPELLING_SIMILARITY = 0.75  # a lower one catches more slips, but refuses more real resources
_UPKEEP_SIMILARITY = 0.85  # higher, since `inspection_cost` and the like are sound names for resources
_RESOURCES_LIKE_UPKEEP = (*UPKEEP_KEYS, "spare", "inspections")
# Numbers that would otherwise pass for resources, though they are meant to change the answer.
_REMEDY_FOR_MISPLACED_KEY = {
    **dict.fromkeys(("count", "copies", "quantity", "n"), "In the structure, write {copies: 3, of: NAME}."),
    **dict.fromkeys(("rate", "failure_rate", "lambda"), "Write exponential: {rate: ...}."),
    **dict.fromkeys(("mean", "mttf", "mtbf"), "Write exponential: {mean: ...}."),
    **dict.fromkeys(("shape", "scale", "location", "mu", "sigma", "sd"), "Put it inside the law's braces."),
    **dict.fromkeys(("switch", "dormancy"), "Give it in the standby block."),
    **dict.fromkeys(("probability", "unreliability"), "Write reliability: ..., the chance of working."),
    "mttr": "Write repair: {exponential: {mean: ...}}.",
    "beta": "Write common_cause: [{of: [...], beta: ...}] at the top level.",
    "temperature": "Write arrhenius: {activation_energy: ..., reference: ..., temperature: ...}.",
}

# The same, but only in a file that has keys on service at its top. In others these may well be resources.
_REMEDY_IN_SERVICE = {
    **dict.fromkeys(SERVICE_KEYS, "Give it at the top level of the file."),
    **dict.fromkeys(
        ("stock", "lead_time", "holding_cost"), "Put it inside spares: {stock: 2, lead_time: 720}."
    ),
    **dict.fromkeys(
        ("inspection_cost", "inspection_interval", "test_interval", "proof_test"),
        "Write inspection: {interval: ..., cost: ...}.",
    ),
    **dict.fromkeys(
        ("repair_time", "repair_rate"), "Write repair: 24, or repair: {exponential: {mean: 24}}."
    ),
}


class ComponentReader:
    """Reads the components of one file.

    Any other key of a component whose value is a number is a resource, unless it looks like a mistake.
    Afterwards `unbudgeted_resources` lists those that are neither standard nor in the budget. `in_service`
    says that the file has keys on service at its top.
    """

    def __init__(
        self, law_reader: PartReader, budgeted: Collection[str], *, in_service: bool = False
    ) -> None:
        self._in_service = in_service
        self._law_reader = law_reader
        self._expected_resources = {*STANDARD_RESOURCES, *budgeted} - {COPIES}
        self.unbudgeted_resources: dict[str, None] = {}  # an ordered set

    def read(self, node: Node) -> Part:
        """Read one component, which must have a law, options, or both."""
        entries = node.mapping()
        upkeep_keys = upkeep_keys_of(node, self._expected_resources)
        resources = self._read_resources(node, _PART_KEYS | upkeep_keys)
        spec = self._law_reader.read(node)
        option_nodes = entries["options"].mapping() if "options" in entries else {}
        options = tuple(self._read_option(name, option) for name, option in option_nodes.items())
        installed = spec is not None
        if spec is None:
            if not options:
                raise _missing_law_error(node)
            if resources:
                key = next(iter(resources))
                cause = f"{node.name} has {key} but no law of its own"
                raise entries[key].error(cause, "Give it in each option.")
            spec, resources = options[0].spec, dict(options[0].resources)
        limit = entries.get("max_copies")
        max_copies = limit.integer(at_least=1, at_most=HIGHEST_MAX_COPIES) if limit else None
        upkeep = read_upkeep(node, upkeep_keys, spec, self._law_reader)
        return Part(spec, resources, options, installed, max_copies, upkeep)

    def _read_option(self, name: str, node: Node) -> Option:
        resources = self._read_resources(node, _OPTION_KEYS)
        spec = self._law_reader.read(node)
        if spec is None:
            raise _missing_law_error(node)
        return Option(name, spec, resources)

    def _read_resources(self, node: Node, reserved_keys: frozenset[str]) -> dict[str, float]:
        """Read every entry that is not under one of `reserved_keys` as an amount of a resource."""
        resources = {}
        for key, value in node.mapping().items():
            if key in reserved_keys:
                continue
            if key not in self._expected_resources and key not in self.unbudgeted_resources:
                if self._in_service and key in _REMEDY_IN_SERVICE:
                    raise value.error(f"'{key}' is not a key of {node.name}", _REMEDY_IN_SERVICE[key])
                _check_new_resource(key, value, node.name, sorted(reserved_keys | self._expected_resources))
                self.unbudgeted_resources[key] = None
            resources[key] = value.number(at_least=0)
        return resources


def _check_new_resource(key: str, value: Node, component: str, known_keys: list[str]) -> None:
    """Refuse an unknown key that belongs elsewhere, looks like a misspelt one, or holds no number."""
    cause = f"'{key}' is not a key of {component}"
    if key.casefold() in _REMEDY_FOR_MISPLACED_KEY:
        raise value.error(cause, _REMEDY_FOR_MISPLACED_KEY[key.casefold()])
    suggestion = suggest(key, sorted({*known_keys, *UPKEEP_KEYS} - {key}))
    is_slip_in_upkeep = key not in _RESOURCES_LIKE_UPKEEP and get_close_matches(
        key.casefold(), UPKEEP_KEYS, cutoff=_UPKEEP_SIMILARITY
    )
    known_keys = [known for known in known_keys if known not in UPKEEP_KEYS]
    if is_slip_in_upkeep or get_close_matches(key.casefold(), known_keys, cutoff=_MISSPELLING_SIMILARITY):
        raise value.error(cause, f"{suggestion} If it is a resource, name it under budget.")
    try:
        value.number()
    except InputError:
        raise value.error(cause, suggestion) from None


def _missing_law_error(node: Node) -> InputError:
    remedy = "Give it one, such as weibull: {shape: 2, scale: 5000} or reliability: 0.99."
    return node.error(f"{node.name} has no law", remedy)
