"""Parse an XML file into elements that know their lines. No entity is expanded and nothing is fetched."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.parsers import expat

from fleetrel.base.errors import InputError

MAX_DEPTH = 100

_DECLARATION_AFTER_SPACE = re.compile(rb"\A(\s+)(<\?xml[^>]*>)")
_ANNOTATION_TAGS = ("label", "attributes")  # Open-PSA's notes to the reader, which change no figure


@dataclass(slots=True)
class XmlElement:
    """An element with its place in the file. Its tag has no namespace prefix, and its text is not kept."""

    tag: str
    attributes: dict[str, str]
    file: Path
    line: int
    offset: int  # in bytes
    children: list["XmlElement"] = field(default_factory=list)

    def error(self, cause: str, remedy: str) -> InputError:
        """Make an error that points at this element's line."""
        return InputError(cause, remedy, self.file, self.line)

    def required_attribute(self, key: str) -> str:
        """Return an attribute's value without surrounding space, and refuse one that is missing or blank."""
        value = self.attributes.get(key, "").strip()
        if not value:
            raise self.error(f"<{self.tag}> has no {key}", f'Add {key}="...".')
        return value

    def only_child(self, role: str) -> "XmlElement":
        """Return the one child that the element must have. `role`, such as "formula", is for the error."""
        if len(self.children) != 1:
            name = self.attributes.get("name", f"<{self.tag}>")
            raise self.error(f"{name} needs one {role}, but has {len(self.children)}", "Give it just one.")
        return self.children[0]

    def child(self, tag: str) -> "XmlElement":
        """Return the one child with this tag that the element must have."""
        found = [child for child in self.children if child.tag == tag]
        if len(found) != 1:
            raise self.error(f"<{self.tag}> needs one <{tag}>, but has {len(found)}", "Give it just one.")
        return found[0]

    def boolean_value(self) -> bool:
        """Read the attribute `value` as true or false."""
        value = self.required_attribute("value").lower()
        if value not in ("true", "false", "1", "0"):
            raise self.error(f"'{value[:60]}' is neither true nor false", 'Write value="true" or "false".')
        return value in ("true", "1")

    def whole_number(self, key: str, least: int, most: int, why: str) -> int:
        """Read an attribute from `least` to `most`. `why`, like "the gate has 3 inputs", is for errors."""
        text = self.required_attribute(key)
        if not (
            text.isdecimal() and len(text) < 10 and least <= int(text) <= most
        ):  # int() refuses long text
            raise self.error(f"{key} is '{text[:60]}', but {why}", f"Give {least} to {most}.")
        return int(text)

    def is_same_place(self, other: "XmlElement") -> bool:
        """Whether two elements are one piece of one file, which was read twice."""
        return self.offset == other.offset and self.file.samefile(other.file)


def parse_xml(raw: bytes, path: Path) -> XmlElement:
    """Parse the bytes of the file at `path`, and return its root element."""
    parser = expat.ParserCreate()
    document = XmlElement("", {}, path, 1, 0)
    open_elements = [document]

    def start_element(tag: str, attributes: dict[str, str]) -> None:
        line, offset = parser.CurrentLineNumber, parser.CurrentByteIndex
        element = XmlElement(tag.rpartition(":")[2], attributes, path, line, offset)
        if len(open_elements) > MAX_DEPTH:
            raise element.error(f"the file nests deeper than {MAX_DEPTH} levels", "Name the inner gates.")
        if element.tag not in _ANNOTATION_TAGS:
            open_elements[-1].children.append(element)
        open_elements.append(element)

    def refuse_entity(name: str, *_: object) -> None:
        cause = f"the file declares the XML entity '{name}', and entities are never expanded"
        raise InputError(cause, "Write its text out in place.", path, parser.CurrentLineNumber)

    parser.StartElementHandler = start_element
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = refuse_entity
    try:
        # Editors leave blank lines above the declaration, which XML forbids; they go below it.
        parser.Parse(_DECLARATION_AFTER_SPACE.sub(rb"\2\1", raw, 1), True)
    except expat.ExpatError as error:
        cause = f"this is not well-formed XML: {expat.ErrorString(error.code)}"
        raise InputError(cause, "Check the tags here, and that it is UTF-8.", path, error.lineno) from None
    except InputError:  # from a handler, and not to be caught as a ValueError below
        raise
    except (LookupError, ValueError):
        raise InputError("the file's declared encoding cannot be read", "Save it as UTF-8.", path) from None
    return document.children[0] if document.children else document


def unsupported_error(element: XmlElement, remedy: str) -> InputError:
    """Make the error for an element that is not read, naming its tag and any name that it has."""
    name = f" '{element.attributes['name'][:60]}'" if "name" in element.attributes else ""
    return element.error(f"<{element.tag}>{name} is not supported", remedy)
