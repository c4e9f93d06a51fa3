"""The definitions of an Open-PSA model, and the rules by which a name finds one.

A definition is public unless it, or the nearest container that states a role, is private. A public one is
known everywhere by its name. Any is known by its path of containers, such as `plant.left.pump`, and within a
container by the rest of that path.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fleetrel.base.errors import suggest
from fleetrel.system.files.open_psa.includes import CONTAINER_TAGS
from fleetrel.system.files.open_psa.xml_elements import XmlElement, unsupported_error

Scope = tuple[str, ...]  # the names of the containers around an element, the outermost first

_EVENT_TAGS = ("define-gate", "define-basic-event", "define-house-event")
_EVENT_TREE_REMEDY = "Event trees are not read. Put the fault trees in a file of their own."
_REMEDIES = {
    "define-event-tree": _EVENT_TREE_REMEDY,
    "define-initiating-event": _EVENT_TREE_REMEDY,
    "define-initiating-event-group": _EVENT_TREE_REMEDY,
    "define-consequence": _EVENT_TREE_REMEDY,
    "define-consequence-group": _EVENT_TREE_REMEDY,
    "define-rule": _EVENT_TREE_REMEDY,
    "define-alignment": "Remove it, and evaluate each phase with its own values of the house events.",
    "define-extern-library": "No outside code is run. Write the function as an expression.",
    "define-extern-function": "No outside code is run. Write the function as an expression.",
}


@dataclass(eq=False, slots=True)
class Definition:
    """A gate, an event, a parameter, a common-cause group or a substitution."""

    name: str  # unique, as shown to the user: its whole path if it is private
    element: XmlElement
    scope: Scope
    group: "Definition | None" = None  # the common-cause group that a basic event is a member of

    @property
    def is_gate(self) -> bool:
        return self.element.tag == "define-gate"

    @property
    def is_basic_event(self) -> bool:
        return self.element.tag in ("define-basic-event", "basic-event")  # a group may define its members

    def suits(self, reference: XmlElement) -> bool:
        """Whether this is of the kind that a reference asks for. An <event> may be of any kind."""
        return reference.tag in ("event", self.element.tag.removeprefix("define-"))


class Namespace:
    """The definitions that may not share a name: those of events, or those of parameters."""

    def __init__(self) -> None:
        self.by_name: dict[str, Definition] = {}  # in the order of the files
        self._by_path: dict[str, Definition] = {}

    def define(self, element: XmlElement, scope: Scope, is_private: bool) -> Definition:
        """File a definition, and refuse a second one of its name. A file may be read twice, though."""
        own_name = element.required_attribute("name")
        path = ".".join((*scope, own_name))
        name = path if is_private else own_name
        first = self.by_name.get(name) or (self._by_path.get(path) if scope else None)
        if first and not first.element.is_same_place(element):
            where = "" if first.element.file == element.file else f" of {first.element.file.name}"
            cause = f"'{name}' is defined twice, first on line {first.element.line}{where}"
            raise element.error(cause, 'Keep one, or give their containers role="private".')
        definition = self.by_name.setdefault(name, Definition(name, element, scope))
        self._by_path[path] = definition
        return definition

    def look_up(self, name: str, scope: Scope) -> Definition | None:
        """Look in the reference's own container, then among the public names, then ever further out."""
        found = self._by_path.get(".".join((*scope, name))) or self.by_name.get(name)
        for depth in reversed(range(len(scope))):
            found = found or self._by_path.get(".".join((*scope[:depth], name)))
        return found

    def find(self, reference: XmlElement, scope: Scope) -> Definition:
        """Return what a reference names, and refuse one that is not defined."""
        name = reference.required_attribute("name")
        if found := self.look_up(name, scope):
            return found
        private = next((path for path in self.by_name if path.endswith(f".{name}")), None)
        # With the file of the events left out, the gates' names would be offered for a basic event.
        of_its_kind = [key for key, each in self.by_name.items() if each.suits(reference)]
        elsewhere = f"{suggest(name, of_its_kind)} If another file defines it, name that file too.".lstrip()
        remedy = f"'{private}' is private, so write its path." if private else elsewhere
        raise reference.error(f"the {reference.tag} '{name}' is not defined", remedy)


class Definitions:
    """Everything that the files of a model define."""

    def __init__(self, roots: Sequence[XmlElement]) -> None:
        self.events, self.parameters = Namespace(), Namespace()
        self.members: dict[Definition, list[Definition]] = {}  # of each common-cause group
        self.substitutions: list[Definition] = []
        self._groups = Namespace()
        self._private_groups: set[Definition] = set()
        for root in roots:
            self._collect(root, (), is_private=False)
        for group in self.members:
            self._enrol_members(group)

    def _collect(self, container: XmlElement, scope: Scope, is_private: bool) -> None:
        """File each definition in a container, and refuse any other element."""
        for element in container.children:
            role = element.attributes.get("role", "private" if is_private else "public").strip()
            if role not in ("private", "public"):
                raise element.error(f"'{role[:60]}' is not a role", 'Write role="private" or "public".')
            if element.tag in CONTAINER_TAGS:
                name = element.attributes.get("name", "").strip()
                self._collect(element, (*scope, name) if name else scope, role == "private")
            elif element.tag in _EVENT_TAGS:
                self.events.define(element, scope, role == "private")
            elif element.tag == "define-parameter":
                self.parameters.define(element, scope, role == "private")
            elif element.tag == "define-CCF-group":
                group = self._groups.define(element, scope, role == "private")
                self.members[group] = []
                if role == "private":
                    self._private_groups.add(group)
            elif element.tag == "define-substitution":
                self.substitutions.append(Definition(element.attributes.get("name", ""), element, scope))
            else:
                remedy = "Keep to fault trees, their events and parameters, and common-cause groups."
                raise unsupported_error(element, _REMEDIES.get(element.tag, remedy))

    def _enrol_members(self, group: Definition) -> None:
        """Mark a group's members, and define those that have no definition of their own."""
        for reference in group.element.child("members").children:
            member = self.events.look_up(reference.required_attribute("name"), group.scope)
            if member is None:
                member = self.events.define(reference, group.scope, group in self._private_groups)
            if not member.is_basic_event:
                raise reference.error(f"the member {member.name} is not a basic event", "List basic events.")
            if member.group:
                cause = f"{member.name} is already a member of the group {member.group.name}"
                raise reference.error(cause, "List an event once, in one common-cause group.")
            member.group = group
            self.members[group].append(member)
