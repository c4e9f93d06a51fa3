"""An XML file as elements that know their lines. It expands no entity and fetches nothing."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fleetrel.base.errors import InputError

MAX_DEPTH = 100

_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml[^>]*>)")
_REMARKS = ("label", "attributes")  # Open-PSA's notes to the reader, which change no figure


@dataclass(slots=True)
class Element:
    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    children: list["Element"] = field(default_factory=list)

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.file, self.line)

    def get(self, key: str) -> str:
        if not (value := self.attributes.get(key, "").strip()):
            raise self.error(f"<{self.tag}> has no {key}", f'Add {key}="...".')
        return value

    def only_child(self, what: str) -> "Element":
        if len(self.children) != 1:
            name = self.attributes.get("name", f"<{self.tag}>")
            raise self.error(f"{name} needs one {what}, but has {len(self.children)}", "Give it just one.")
        return self.children[0]


def parse_xml(raw: bytes, path: Path) -> Element:
    parser = expat.ParserCreate()
    stack = [Element("", {}, path, 1)]

    def start(tag: str, attributes: dict[str, str]) -> None:
        element = Element(tag.rpartition(":")[2], attributes, path, parser.CurrentLineNumber)
        if len(stack) > MAX_DEPTH:
            raise element.error(f"the file nests deeper than {MAX_DEPTH} levels", "Name the inner gates.")
        if element.tag not in _REMARKS:
            stack[-1].children.append(element)
        stack.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        cause = f"the file declares the XML entity '{name}', and entities are never expanded"
        raise InputError(cause, "Write its text out in place.", path, parser.CurrentLineNumber)

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: stack.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        # Editors leave blank lines above the declaration, which XML forbids; they go below it.
        parser.Parse(_LATE_DECLARATION.sub(rb"\2\1", raw, 1), True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, "Check the tags here, and that it is UTF-8.", path, error.lineno) from None
    except InputError:
        raise
    except (LookupError, ValueError):
        raise InputError("the file's declared encoding cannot be read", "Save it as UTF-8.", path) from None
    return stack[0].children[0] if stack[0].children else stack[0]
