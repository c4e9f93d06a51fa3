"""YAML files as trees that know their lines, so that every mistake can be pointed at.

Scalars stay text until a reader asks for a number or a flag: a part named `no` or `007` keeps its name.
"""

import codecs
import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from fleetrel.base.errors import InputError, suggest

MAX_BYTES = 20_000_000
MAX_DEPTH = 100
MAX_NODES = 2_000_000  # with every alias written out

_NUMBER = re.compile(r"[-+]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclass(slots=True)
class Node:
    """A value of a document. `name` is the key it stands under."""

    value: "str | list[Node] | dict[str, Node] | None"
    name: str = "the file"
    file: str | None = None
    line: int | None = None

    @classmethod
    def of(cls, value: object, name: str = "the document") -> "Node":
        """The document that plain Python dicts, lists and scalars spell."""
        if isinstance(value, dict):
            return cls({str(key): cls.of(item, str(key)) for key, item in value.items()}, name)
        if isinstance(value, list | tuple):
            return cls([cls.of(item, name) for item in value], name)
        return cls(None if value is None else str(value), name)

    def error(self, cause: str, remedy: str = "") -> InputError:
        return InputError(cause, remedy, self.file, self.line)

    def mapping(
        self, allowed: Collection[str] | None = None, required: Collection[str] = ()
    ) -> dict[str, "Node"]:
        """The keys and their values; an empty value is an empty mapping."""
        found = {} if self.value is None else self.value
        if not isinstance(found, dict):
            raise self._wrong("keys and values", "Write it as {key: value}, with a space after each colon.")
        for key, node in found.items():
            if allowed is not None and key not in allowed:
                raise node.error(f"'{key}' is not a key of {self.name}", suggest(key, allowed))
        for key in required:
            if key not in found:
                raise self.error(f"{self.name} has no '{key}'", f"Add '{key}: ...' to it.")
        return found

    def items(self) -> list["Node"]:
        """The entries of a list; a lone value is a list of one, and an empty value a list of none."""
        if self.value is None:
            return []
        return self.value if isinstance(self.value, list) else [self]

    def text(self) -> str:
        if not isinstance(self.value, str):
            raise self._wrong("a name or a word", "Put it in quotes if it holds a colon or brackets.")
        return self.value

    def number(
        self, *, above: float | None = None, at_least: float | None = None, at_most: float | None = None
    ) -> float:
        text = self.value.strip() if isinstance(self.value, str) else ""
        if not _NUMBER.fullmatch(text) or not math.isfinite(number := float(text)):
            raise self._wrong("a number", "Write it like 1500, 0.95 or 1e-5, with no unit or separator.")
        if above is not None and number <= above:
            raise self._wrong(f"above {above:g}", "Correct the value.")
        if at_least is not None and number < at_least:
            raise self._wrong(f"at least {at_least:g}", "Correct the value.")
        if at_most is not None and number > at_most:
            raise self._wrong(f"at most {at_most:g}", "Correct the value.")
        return number

    def integer(self, *, at_least: int | None = None, at_most: int | None = None) -> int:
        number = self.number(at_least=at_least, at_most=at_most)
        if not number.is_integer():
            raise self._wrong("a whole number", "Correct the value.")
        return int(number)

    def interval(self, **limits: float | None) -> tuple[float, float]:
        """[low, high], or one number as both ends. `limits` are those of `number`."""
        ends = [node.number(**limits) for node in self.items()]
        if len(ends) not in (1, 2) or ends[0] > ends[-1]:
            raise self._wrong("a number or an interval", "Write an interval as [low, high].")
        return ends[0], ends[-1]

    def flag(self) -> bool:
        if (word := str(self.value).casefold()) not in _FLAGS:
            raise self._wrong("true or false", "Correct the value.")
        return _FLAGS[word]

    def _wrong(self, wanted: str, remedy: str) -> InputError:
        kinds = {dict: "a mapping", list: "a list", type(None): "empty"}
        found = kinds.get(type(self.value)) or f"'{str(self.value)[:60]}'"
        return self.error(f"{self.name} must be {wanted}, but is {found}", remedy)


def read_bytes(path: Path) -> bytes:
    """The bytes of a file that describes a project or a model."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(cause, "Check the path and its permissions.", path) from None
    if len(raw) > MAX_BYTES:
        raise InputError(f"the file is larger than {MAX_BYTES // 10**6} MB", "Split the model.", path)
    return raw


def read_document(path: Path) -> Node:
    return parse_document(decode(read_bytes(path), path), str(path))


def parse_document(text: str, file: str | None = None) -> Node:
    # Text pasted from a web page or a mail has no-break spaces where YAML wants plain ones.
    text = text.translate({0xA0: " ", 0x202F: " "})
    try:
        return _Composer(file).document(iter(YAML(typ="safe").parse(text)))
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        remedy = "Check the brackets, quotes and indentation here and just above; indent with spaces."
        line = mark.line + 1 if mark else None
        raise InputError(f"this is not valid YAML: {error.problem}", remedy, file, line) from None
    except YAMLError:
        raise InputError("this is not a YAML text file", "Save it as plain UTF-8 text.", file) from None


def decode(raw: bytes, path: Path) -> str:
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        # Western text has its accents singly; a run of such bytes is another alphabet's.
        if odd := re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):
            cause, line = "the file is neither Unicode nor Western text", raw.count(b"\n", 0, odd.start()) + 1
            raise InputError(cause, "Save it as UTF-8.", path, line) from None
        return raw.decode("cp1252")


class _Composer:
    """Builds the tree from parser events, which lets a limit refuse a file before it is expanded."""

    def __init__(self, file: str | None) -> None:
        self.file = file
        self.size = 0
        self.deepest = 0
        self.anchors: dict[str, tuple[Node, int, int]] = {}

    def document(self, stream: Iterator[Any]) -> Node:
        roots = [
            self.node(next(stream), stream, "the file", 0)
            for event in stream
            if isinstance(event, events.DocumentStartEvent)
        ]
        roots = [root for root in roots if root.value is not None]
        if len(roots) > 1:
            raise roots[1].error("the file holds a second document", "Remove the '---' line above this one.")
        return roots[0] if roots else Node(None, file=self.file, line=1)

    def node(self, event: Any, stream: Iterator[Any], name: str, depth: int) -> Node:
        node = Node(None, name, self.file, event.start_mark.line + 1)
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.error(f"*{event.anchor} is not defined above", f"Define it with &{event.anchor}.")
            target, size, height = self.anchors[event.anchor]
            self.count(node, size, depth + height)
            node.value = target.value
            return node
        size, deepest, self.deepest = self.size, self.deepest, 0
        self.count(node, 1, depth)
        if isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value in ("", "~", "null", "Null", "NULL")
            node.value = None if is_null else event.value
        elif isinstance(event, events.SequenceStartEvent):
            node.value = []
            while not isinstance(item := next(stream), events.SequenceEndEvent):
                node.value.append(self.node(item, stream, name, depth + 1))
        else:
            node.value = self.mapping(stream, depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = node, self.size - size, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return node

    def mapping(self, stream: Iterator[Any], depth: int) -> dict[str, Node]:
        found: dict[str, Node] = {}
        while not isinstance(event := next(stream), events.MappingEndEvent):
            key = self.node(event, stream, "a key", depth)
            if (name := key.text()) in found:
                raise key.error(f"'{name}' is given twice, first on line {found[name].line}", "Keep one.")
            found[name] = self.node(next(stream), stream, name, depth)
            found[name].line = key.line
        for merged in found.pop("<<").items() if "<<" in found else ():
            found.update({key: node for key, node in merged.mapping().items() if key not in found})
        return found

    def count(self, node: Node, size: int, depth: int) -> None:
        self.size += size
        self.deepest = max(self.deepest, depth)
        if depth > MAX_DEPTH:
            raise node.error(f"the file nests deeper than {MAX_DEPTH} levels", "Flatten it.")
        if self.size > MAX_NODES:
            cause = f"the file holds more than {MAX_NODES:,} values once its aliases are written out"
            raise node.error(cause, "Use fewer aliases, or split it.")
