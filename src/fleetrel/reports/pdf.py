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

from fleetrel.reports.charts.style import FONTS
from fleetrel.reports.content import Report, shortened
from fleetrel.reports.words import printable, short

MOST_ROWS = 150

_LONG_WORD = re.compile(r"[^\s/-]{17,}")
_BREAK_HERE = "\u200b"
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


def _for_print(data: Any) -> Any:
    """The data with its text printable, and with places to break a word that would overrun its column."""
    if isinstance(data, dict):
        return {
            key: value if key in ("svg", "anchor", "link") else _for_print(value)
            for key, value in data.items()
        }
    if isinstance(data, list | tuple):
        return [_for_print(item) for item in data]
    if isinstance(data, str):
        return _LONG_WORD.sub(lambda word: _BREAK_HERE.join(re.findall(".{1,6}", word[0])), printable(data))
    return data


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
