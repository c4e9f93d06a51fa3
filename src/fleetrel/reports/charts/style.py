"""The one look of every chart: Okabe-Ito colours, each with its own dashes and marker for print in grey."""

from dataclasses import dataclass

FONTS = "Helvetica, Arial, 'Liberation Sans', 'DejaVu Sans', sans-serif"
TEXT = 9.5
SMALL_TEXT = 8.5

INK = "#1c2733"
MUTED = "#55626f"
FRAME = "#8f9aa5"
GRID = "#e3e7eb"
FAINT_GRID = "#f1f3f5"
LIGHT_BLUE = "#9cc7e2"
PAPER = "#ffffff"


@dataclass(frozen=True)
class Pen:
    colour: str
    width: float = 1.6
    dashes: tuple[float, ...] = ()
    marker: str = "o"
    hollow: bool = False


DATA = Pen(INK, 0.9)
QUIET = Pen(FRAME, 1.0, hollow=True)
GUIDE = Pen(MUTED, 0.8, (2.5, 2.5))
FIRST = Pen("#0072b2")
SECOND = Pen("#d55e00", dashes=(4, 1.8), marker="s")
THIRD = Pen("#009e73", dashes=(1, 1.4), marker="^")

# From no importance to the most. The fills darken step by step, so the order survives in grey.
IMPORTANCE = ("#ffffff", "#fdf0dc", "#f9d5a3", "#f1ad66", "#e58637")


def text_width(text: str, size: float = TEXT) -> float:
    """Room enough for the text in any of the fonts that a reader may have."""
    return size * sum(_glyph_width(glyph) for glyph in text)


def fitted(text: str, room: float, size: float = TEXT) -> str:
    """The text, cut in the middle if it would not fit. The end stays: like names differ there."""
    if text_width(text, size) <= room:
        return text
    for keep in range(min(len(text) - 1, int(room / (0.3 * size))), 1, -1):
        cut = f"{text[: keep - keep // 3]}…{text[len(text) - keep // 3 :]}"
        if text_width(cut, size) <= room:
            return cut
    return "…"


def _glyph_width(glyph: str) -> float:
    if glyph in " .,:;|!'()/iljtfrI-":
        return 0.34
    if glyph in "mwMW%@…жшщюЖШЩЮ" or ord(glyph) >= 0x2E80:
        return 1.0
    return 0.72 if glyph.isupper() else 0.6
