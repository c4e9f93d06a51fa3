"""The colours, pens and fonts of every chart, and estimates of how wide a text will be.

The data colours are from the Okabe-Ito palette. Each has its own dashes and marker, so that a chart still
reads when printed in grey. Sizes are in points.
"""

from dataclasses import dataclass

FONTS = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
FONT_SIZE = 9.5
SMALL_FONT = 8.5

INK = "#1c2733"
MUTED = "#55626f"
FRAME = "#8f9aa5"
GRID = "#e3e7eb"
LIGHT_BLUE = "#9cc7e2"
WHITE = "#ffffff"

# From the least critical part to the most. The fills darken step by step, so the order survives in grey.
CRITICALITY_FILLS = ("#ffffff", "#fdf0dc", "#f9d5a3", "#f1ad66", "#e58637")

_CJK_START = 0x2E80  # the first code point of the East Asian scripts, whose characters are square
_NARROWEST_CHARACTER = 0.3  # as a share of the font size: no estimated width is below this


@dataclass(frozen=True)
class Pen:
    """How a line and its markers look."""

    colour: str
    width: float = 1.6
    dashes: tuple[float, ...] = ()  # lengths on and off, in line widths; empty for a solid line
    marker: str = "o"  # one of matplotlib's marker codes
    hollow: bool = False  # the markers are outlines


DATA = Pen(INK, 0.9)  # observations
FADED = Pen(FRAME, 1.0, hollow=True)  # points that should not draw the eye
GUIDE = Pen(MUTED, 0.8, (2.5, 2.5))  # reference lines
AXIS_LINE = Pen(FRAME, 0.8)
GRID_LINE = Pen(GRID, 0.7)
MINOR_GRID_LINE = Pen("#f1f3f5", 0.6)
HATCHING = Pen("#b4bdc6", 0.55)
BLUE = Pen("#0072b2")  # a chart's first series, then its second and third
ORANGE = Pen("#d55e00", dashes=(4, 1.8), marker="s")
GREEN = Pen("#009e73", dashes=(1, 1.4), marker="^")
ORANGE_CROSS = Pen(ORANGE.colour, marker="X")


def text_width(text: str, size: float = FONT_SIZE) -> float:
    """Estimate the width of a text in points, generously enough for any of the fonts a reader may have."""
    return size * sum(_character_width(character) for character in text)


def shorten_to_fit(text: str, width: float, size: float = FONT_SIZE) -> str:
    """Put an ellipsis in place of the middle of a text that is wider than `width` points.

    A third of what is kept comes from the end, because that is where similar names differ.
    """
    if text_width(text, size) <= width:
        return text
    most_kept = min(len(text) - 1, int(width / (_NARROWEST_CHARACTER * size)))
    for kept in range(most_kept, 1, -1):
        tail = kept // 3
        shortened = f"{text[: kept - tail]}…{text[len(text) - tail :]}"
        if text_width(shortened, size) <= width:
            return shortened
    return "…"


def _character_width(character: str) -> float:
    """Estimate a character's width as a share of the font size: narrow, wide, capital or ordinary."""
    if character in " .,:;|!'()/iljtfrI-":
        return 0.34
    if character in "mwMW%@…жшщюЖШЩЮ" or ord(character) >= _CJK_START:
        return 1.0
    return 0.72 if character.isupper() else 0.6
