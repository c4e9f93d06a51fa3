"""Writing sources into fleetrel.yaml. Lines are spliced in, so the rest of the file stays as it was typed."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from ruamel.yaml import YAML, nodes, tokens
from ruamel.yaml.error import YAMLError

from fleetrel.base.errors import InputError
from fleetrel.base.yaml_nodes import Node, parse_document, read_bytes
from fleetrel.base.yaml_nodes import decode as decode
from fleetrel.project.atomic_files import replace_file
from fleetrel.project.folder import Folder
from fleetrel.records.source import Source, read_source, source_data

_PLAIN = re.compile(r"(?!null$)[\w/][\w/.+*-]*( [\w/.+*-]+)*", re.IGNORECASE)


def save_sources(folder: Folder, sources: Mapping[str, Source]) -> None:
    replace_file(folder.settings.resolve(), edited_settings(folder, sources).encode())


def edited_settings(folder: Folder, sources: Mapping[str, Source]) -> str:
    """The file with each source in place of the entry under whose name it stands, or else added."""
    path = folder.settings
    original = decode(read_bytes(path), path) if path.exists() else ""
    text = original.replace("\r\n", "\n")
    text += "\n" if text and not text.endswith("\n") else ""
    for name, source in sources.items():
        before, others = _meaning(text, folder)
        try:
            text = _with_source(text, before, name, source, folder)
            after, others_after = _meaning(text, folder)
            is_right = list(after.values()) == list((before | {name: source}).values())
        except (InputError, YAMLError):
            is_right, others_after = False, others
        if not is_right or others_after != others:
            entry = _flow(source_data(source, folder.root))
            raise InputError(
                "the source cannot be written into this layout", f"Add it by hand: {entry}", path
            )
    return text.replace("\n", "\r\n") if "\r\n" in original else text


def _meaning(text: str, folder: Folder) -> tuple[dict[str, Source], object]:
    top = dict(parse_document(text, str(folder.settings)).mapping())
    sources = [read_source(entry, folder.root) for entry in top.pop("sources", Node(None)).items()]
    return {source.name: source for source in sources}, _values(Node(top))


def _values(node: Node) -> object:
    if isinstance(node.value, dict):
        return {key: _values(each) for key, each in node.value.items()}
    return list(map(_values, node.value)) if isinstance(node.value, list) else node.value


def _with_source(text: str, known: dict[str, Source], name: str, source: Source, folder: Folder) -> str:
    page, data = _Page(text), source_data(source, folder.root)
    root = YAML(typ="safe", pure=True).compose(text)
    pairs = root.value if isinstance(root, nodes.MappingNode) else []
    key, entries = next(((key, value) for key, value in pairs if key.value == "sources"), (None, None))
    if key is None:
        return "".join([text, "\n" * bool(text), "sources:\n", *_entry(data, 2)])
    if not isinstance(entries, nodes.SequenceNode) or entries.flow_style:
        listing = (_entry(source_data(each, folder.root), 2) for each in (known | {name: source}).values())
        lines = ["sources:\n", *(line for entry in listing for line in entry)]
        return page.replaced(key.start_mark.line, _last_line(key, entries), lines)
    dash = entries.start_mark.column
    if name not in known:
        return page.inserted(_last_line(entries) + 1, _entry(data, dash))
    entry = entries.value[list(known).index(name)]
    if not isinstance(entry, nodes.MappingNode) or entry.flow_style:
        return page.replaced(entry.start_mark.line, _last_line(entry), _entry(data, dash))
    return _with_keys(page, entry, source_data(known[name], folder.root), data)


def _with_keys(page: "_Page", entry: Any, old: dict[str, Any], new: dict[str, Any]) -> str:
    """A block entry with only its changed keys written anew, from the bottom up so that lines stay put."""
    spelt = {re.sub("^file$", "files", k.value.replace("-", "_")): (k, value) for k, value in entry.value}
    changed = {name for name in old | new if old.get(name) != new.get(name)}
    if "files" in changed:
        changed.add("name")  # an unnamed source is named after its files
    indent = " " * entry.value[0][0].start_mark.column
    added = [f"{indent}{name}: {_flow(new[name])}\n" for name in new if name in changed - spelt.keys()]
    text = page.inserted(_last_line(entry) + 1, added)
    for name, (key, value) in reversed(spelt.items()):
        if name in changed:
            first = key.start_mark.line
            line = f"{page.lines[first][: len(indent)]}{name}: {_flow(new[name]) if name in new else ''}\n"
            text = _Page(text).replaced(first, _last_line(key, value), [line])
    return text


class _Page:
    def __init__(self, text: str) -> None:
        self.text = text
        self.lines = [f"{line}\n" for line in text.split("\n")[:-1]]

    def inserted(self, at: int, new: list[str]) -> str:
        return "".join([*self.lines[:at], *new, *self.lines[at:]])

    def replaced(self, first: int, last: int, new: list[str]) -> str:
        """The first line's comment stays on it, and the other lines' comments follow."""
        comments = dict(self._comments(first, last))
        head = f"{new[0].rstrip()}  {comments.pop(first)}\n" if first in comments else new[0]
        indent = " " * (len(head) - len(head.lstrip(" -")))
        rest = [f"{indent}{comment}\n" for comment in comments.values()]
        return "".join([*self.lines[:first], head, *rest, *new[1:], *self.lines[last + 1 :]])

    def _comments(self, first: int, last: int) -> Iterator[tuple[int, str]]:
        scanned = YAML(typ="safe", pure=True).scan(self.text)
        quoted = [
            (t.start_mark.index, t.end_mark.index) for t in scanned if isinstance(t, tokens.ScalarToken)
        ]
        start = sum(map(len, self.lines[:first]))
        for number, line in enumerate(self.lines[first : last + 1], first):
            for mark in re.finditer("#", line):
                if not any(begin <= start + mark.start() < end for begin, end in quoted):
                    yield number, line[mark.start() :].rstrip()
                    break
            start += len(line)


def _last_line(*parts: Any) -> int:
    """Of the content: a block's own end lies past the comments that follow it."""
    lines = [0]
    for node in parts:
        if isinstance(node, nodes.ScalarNode) and not node.value and not node.style:
            continue
        if isinstance(node, nodes.ScalarNode) or node.flow_style:
            lines.append(node.end_mark.line - (node.end_mark.column == 0))
        else:
            items = (item if isinstance(item, tuple) else (item,) for item in node.value)
            lines += [_last_line(*item) for item in items]
    return int(max(lines))


def _entry(data: dict[str, Any], indent: int) -> list[str]:
    return [f"{' ' * indent}{' ' if k else '-'} {key}: {_flow(data[key])}\n" for k, key in enumerate(data)]


def _flow(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        is_lone = len(value) == 1 and isinstance(value[0], str)
        return _flow(value[0]) if is_lone else f"[{', '.join(map(_flow, value))}]"
    if isinstance(value, str) and _PLAIN.fullmatch(value):
        return value
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)
