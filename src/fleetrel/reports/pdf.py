"""The content as a PDF, set by typst."""

import json
import re
from importlib.resources import files
from pathlib import Path
from typing import Any

import matplotlib
import msgspec
import typst
from matplotlib.ft2font import FT2Font

from fleetrel.reports.charts.style import FONTS, fitted, text_width
from fleetrel.reports.content import Report, shortened
from fleetrel.reports.words import printable, short

MOST_ROWS = 150

# Sizes in points, as the template sets them.
_PAGE, _TABLE_TEXT, _CELL_PADDING, _NARROWEST_TEXT = 493.0, 7.6, 3.5, 150.0
_WORD = re.compile(r"[^ /-]{8,}")
_NOT_TEXT = ("svg", "anchor", "link", "kind")
_ALWAYS_PRINTABLE = 0x500  # Latin, Greek and Cyrillic are in the font that comes with matplotlib


def report_pdf(report: Report) -> tuple[bytes, list[str]]:
    """The PDF, and a warning if no font on this machine has some of its characters."""
    fonts = typst.Fonts(font_paths=[Path(matplotlib.get_data_path(), "fonts", "ttf")])
    data = _for_print(msgspec.to_builtins(shortened(report, MOST_ROWS, "the HTML page lists more")))
    data["running_title"] = short(report.title, 90)
    data["fonts"] = [name for name in re.split(r"'?, '?", FONTS) if name in fonts.families()]
    text = json.dumps(data, ensure_ascii=False)
    template = files("fleetrel.reports").joinpath("templates", "report.typ").read_bytes()
    pdf = typst.compile(template, font_paths=fonts, sys_inputs={"report": text})
    lost = "".join(sorted(_without_a_font({c for c in set(text) if ord(c) >= _ALWAYS_PRINTABLE}, fonts)))
    warning = (
        f"No installed font has {short(lost, 12)}, so the PDF shows boxes in their place. "
        "Install a font for that script, such as Noto Sans CJK; the HTML page is not affected."
    )
    return pdf, [warning] if lost else []


def _for_print(data: Any, room: float = _NARROWEST_TEXT) -> Any:
    """The data with its text printable, and with places to break a word that is wider than its room."""
    if isinstance(data, str):
        return _WORD.sub(lambda word: _breakable(word[0], room), printable(data))
    if isinstance(data, list | tuple):
        return [_for_print(item, room) for item in data]
    if not isinstance(data, dict):
        return data
    if data.get("kind") == "table":
        share = (
            _PAGE
            / sum(column["width"] for column in data["columns"])
            / (2 if data["folded"] and len(data["columns"]) <= 3 else 1)
        )
        rooms = [share * column["width"] - _CELL_PADDING for column in data["columns"]]
        rows = [[_cell(*pair) for pair in zip(row, rooms, strict=True)] for row in data["rows"]]
        return {**_for_print({**data, "kind": None, "rows": []}), "kind": "table", "rows": rows}
    return {key: value if key in _NOT_TEXT else _for_print(value, room) for key, value in data.items()}


def _cell(cell: dict[str, Any], room: float) -> Any:
    """A name is cut to about six lines of its column."""
    return _for_print({**cell, "text": fitted(cell["text"], 6 * room, _TABLE_TEXT)}, room)


def _breakable(word: str, room: float) -> str:
    if text_width(word, _TABLE_TEXT) <= room:
        return word
    return "\u200b".join(word[at : at + 4] for at in range(0, len(word), 4))


def _without_a_font(characters: set[str], fonts: typst.Fonts) -> set[str]:
    paths = {font.path for font in fonts.fonts() if font.path and "Last Resort" not in font.family}
    for path in sorted(paths, key=lambda path: "DejaVuSans." not in path):
        if not characters:
            break
        try:
            font = FT2Font(path)
        except (OSError, RuntimeError):  # a kind of font that FreeType cannot open
            continue
        characters = {c for c in characters if not font.get_char_index(ord(c))}
    return characters
