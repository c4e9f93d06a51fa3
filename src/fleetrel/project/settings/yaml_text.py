"""Edit YAML as lines of text, keeping its comments, and format values to put into it."""

import json
import re
from collections.abc import Iterator
from typing import Any

from ruamel.yaml import YAML, nodes, tokens

# Text that needs no quotes: words of safe characters with single spaces between, other than "null".
_PLAIN_SCALAR = re.compile(r"(?!null$)[\w/][\w/.+*-]*( [\w/.+*-]+)*", re.IGNORECASE)


def split_lines(text: str) -> list[str]:
    """Split text that ends in a newline into lines that keep theirs. Only "\\n" counts as a line's end."""
    return [f"{line}\n" for line in text.split("\n")[:-1]]


def insert_after(text: str, node: Any, new_lines: list[str]) -> str:
    """Insert lines after the last line of a ruamel.yaml node of `text`."""
    lines, position = split_lines(text), last_line(node) + 1
    return "".join([*lines[:position], *new_lines, *lines[position:]])


def replace_lines(text: str, first: int, last: int, new_lines: list[str]) -> str:
    """Replace the lines `first` to `last`, counted from 0 and both included.

    The first line's comment stays on the first new line. The other lines' comments follow it, one a line.
    """
    lines, comments = split_lines(text), dict(_find_comments(text, first, last))
    head, *tail = new_lines
    if first in comments:
        head = f"{head.rstrip()}  {comments.pop(first)}\n"
    indent = " " * (len(head) - len(head.lstrip(" -")))
    comment_lines = [f"{indent}{comment}\n" for comment in comments.values()]
    return "".join([*lines[:first], head, *comment_lines, *tail, *lines[last + 1 :]])


def _find_comments(text: str, first: int, last: int) -> Iterator[tuple[int, str]]:
    """Yield the line number and text of each comment on these lines. A "#" inside a value starts none."""
    all_tokens = YAML(typ="safe", pure=True).scan(text)
    scalars = [token for token in all_tokens if isinstance(token, tokens.ScalarToken)]
    lines = split_lines(text)
    line_start = sum(map(len, lines[:first]))
    for number, line in enumerate(lines[first : last + 1], first):
        for hash_sign in re.finditer("#", line):
            position = line_start + hash_sign.start()
            if not any(scalar.start_mark.index <= position < scalar.end_mark.index for scalar in scalars):
                yield number, line[hash_sign.start() :].rstrip()
                break
        line_start += len(line)


def last_line(*parts: Any) -> int:
    """Return the last line, counted from 0, on which any of these ruamel.yaml nodes has content.

    A block's own end mark is of no use, because it lies past the comments that follow the block.
    """
    lines = [0]
    for node in parts:
        is_scalar = isinstance(node, nodes.ScalarNode)
        if is_scalar and not node.value and not node.style:
            continue  # an empty value, as in "key:"
        if is_scalar or node.flow_style:
            end = node.end_mark
            lines.append(end.line - 1 if end.column == 0 else end.line)
        elif isinstance(node, nodes.MappingNode):
            lines += [last_line(key, value) for key, value in node.value]
        else:
            lines.append(last_line(*node.value))
    return int(max(lines))


def format_list_item(mapping: dict[str, Any], indent: int) -> list[str]:
    """Format a mapping as the lines of one item of a block list, whose dash is in column `indent`."""
    first, *rest = (f"{key}: {format_inline(value)}\n" for key, value in mapping.items())
    margin = " " * indent
    return [f"{margin}- {first}", *(f"{margin}  {line}" for line in rest)]


def format_inline(value: object) -> str:
    """Format a value on one line, in YAML's flow style. A list of one string is written as that string."""
    if isinstance(value, dict):
        pairs = (f"{format_inline(key)}: {format_inline(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        is_one_string = len(value) == 1 and isinstance(value[0], str)
        return format_inline(value[0]) if is_one_string else f"[{', '.join(map(format_inline, value))}]"
    if isinstance(value, str) and _PLAIN_SCALAR.fullmatch(value):
        return value
    # JSON is valid YAML, once the characters that cannot be printed are escaped.
    text = json.dumps(value, ensure_ascii=False)
    return "".join(char if char.isprintable() else f"\\U{ord(char):08x}" for char in text)
