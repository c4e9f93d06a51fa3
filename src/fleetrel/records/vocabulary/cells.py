"""What a cell looks like: missing, a number or a date."""

import re
import unicodedata

import polars as pl

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", ".", "*", "na", "n/a", "n.a.", "n.a", "nan", "nat", "null", "none"}
    | {"nil", "<na>", "#n/a", "#na", "#nv", "\\n", "(null)", "<null>", "[null]", "(blank)"}
)
# These say that there is a value, so an end written so is not an empty end, which would mean still running.
UNKNOWN = frozenset({"?", "unknown", "unk", "missing", "tbd"})
UNKNOWN |= {"#error", "#ref!", "#value!", "#div/0!", "#name?", "#num!", "#null!", "#spill!", "#calc!"}
CURRENCY_CODES = (
    "usd",
    "eur",
    "gbp",
    "chf",
    "aud",
    "cad",
    "nzd",
    "brl",
    "mxn",
    "clp",
    "zar",
    "inr",
    "jpy",
    "cny",
)
# The first letters of each month's names in English, German, French, Spanish, Italian, Dutch and Portuguese.
MONTHS = {
    start: number
    for number, is_group_start in enumerate(
        (
            "jan jän ene gen",
            "feb fév fev",
            "mar mär mrz maa mrt",
            "apr avr abr",
            "may mai mag mei",
            "jun juin giu",
            "jul juil lug",
            "aug aoû aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez déc dic",
        ),
        1,
    )
    for start in is_group_start.split()
}
MONTH = rf"(?:{'|'.join(MONTHS)})\w{{0,7}}\.?"

_WHOLE_NUMBER = r"^(-?\d+)(?:[.,]0+|(?:[.,]0+)?e\+00)$"
# What systems write in place of "no date yet".
_OPEN_END = r"^(0+[-/.]0+[-/.]0+|0+$|9999[-/.]?12[-/.]?31|(31[-/.]12|12[-/.]31)[-/.]9999|2958465$)"
CENTURY_TURNS = 69  # two-digit years from here on are 19xx
EXCEL_DAYS = (18264, 54789)  # the day numbers of 1950 to 2050
EXCEL_DAY_OF_EPOCH = 25569  # 1 January 1970
CURRENCY = rf"(?i)[a-z]{{0,2}}[$€£¥₹₩₽₺]|\b(?:{'|'.join(CURRENCY_CODES)}|kr|zł)\b\.?"
SAMPLE_CELLS = 60  # enough to tell what a column holds
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*(e[-+]?\d+)?\s*(\+|[a-z]{1,12}\.?)?", re.IGNORECASE)
# Such as 1h 57m 38s, 2 days 03:00:00, 1h30 and PT1H30M. Each part is optional, so a match may be empty.
DURATION = (
    r"(?i)^p?(?:(?<days>[0-9]+)\s*(?:d|days?|t|tage?|j|jours?|d[ií]as?)[\s,]*)?t?"
    r"(?:(?<hours>[0-9]+)\s*(?::|h|hrs?|hours?|std|stunden?|heures?|horas?)[\s,]*)?"
    r"(?:(?<minutes>[0-9]+)\s*(?::|m|mn|mins?|minut[eo][sn]?|$)[\s,]*)?"
    r"(?:(?<seconds>[0-9]+(?:\.[0-9]+)?)\s*(?:s|secs?|seconds?|$))?$"
)
_DURATION = re.compile(DURATION.replace("(?<", "(?P<"))
# Access and Excel export a time of day with their day zero before it.
_TIME_OF_DAY = r"(1899-12-3[01][ T])?[0-2]?\d:\d\d(:\d\d(\.\d+)?)?( ?[APap][Mm])?"
_DATE = re.compile(
    r"(\w{3,9}\.?,? )?(\d{1,4}[-/.] ?\d{1,2}[-/.] ?\d{2,4}(?![.\d])|\d{4}[-/.]\d{1,2}[-/.]\d(?!\d)|\d{4}年"
    rf"|(\d{{1,4}}(st|nd|rd|th)?[-/. ]*)?{MONTH}[-/., ']*\d{{1,4}}|\d{{4}}[- ]{MONTH}$"
    r"|\d{4}[-/]\d{1,2}$|\d{1,2}/\d{4}$|\d{8}T\d{4})",
    re.IGNORECASE,
)


def is_date(text: str) -> bool:
    """Whether the text is spelt like a date or a month."""
    return bool(_DATE.match(text.strip()))


def is_number(text: str) -> bool:
    """Whether the text is spelt like a number, perhaps with a unit after it."""
    return bool(_NUMBER.fullmatch(text.strip())) and not is_date(text)


def is_number_or_date(text: str) -> bool:
    return is_date(text) or is_number(text)


def column_kind(sample: list[str]) -> str:
    """What most cells of a column are: "date", "number", "clock" (a time of day), "text" or "empty"."""
    cells = [text for text in sample[:SAMPLE_CELLS] if text.casefold() not in MISSING]
    if not cells:
        return "empty"
    if all(re.fullmatch(_TIME_OF_DAY, text) for text in cells):
        return "clock"
    if 2 * sum(map(is_date, cells)) >= len(cells):
        return "date"
    numbers = sum(is_number(text) or bool(_DURATION.fullmatch(text)) for text in cells)
    return "number" if 2 * numbers >= len(cells) else "text"


def is_calendar_years(sample: list[str]) -> bool:
    """Whether every filled cell is a year such as 1987."""
    cells = [text for text in sample if text.casefold() not in MISSING]
    return bool(cells) and all(re.fullmatch(r"(18[5-9]|19\d|20\d)\d(\.0)?", text) for text in cells)


def is_day_numbers(sample: list[str]) -> bool:
    """Whether every filled cell could be a date that Excel wrote as its number."""
    days = [
        re.fullmatch(r"([0-9]{5})([.,][0-9]+)?", text) for text in sample if text.casefold() not in MISSING
    ]
    return bool(days) and all(day and EXCEL_DAYS[0] <= int(day[1]) <= EXCEL_DAYS[1] for day in days)


def is_missing(text: pl.Expr, words: frozenset[str] = MISSING) -> pl.Expr:
    """Whether a cell is empty, or one of the `words` that stand for no value."""
    return text.is_null() | text.str.to_lowercase().is_in(sorted(words))


def is_open_end(text: pl.Expr) -> pl.Expr:
    """Whether a cell is a placeholder for a date yet to come, such as 9999-12-31."""
    return text.str.contains(_OPEN_END)


def plain_value(text: str | None) -> str:
    """A value as it is compared: in lower case, singly spaced, and without the `.0` of a whole number."""
    word = " ".join(unicodedata.normalize("NFKC", text or "").split()).lower()
    return re.sub(_WHOLE_NUMBER, r"\1", word)


def plain_values(text: pl.Expr) -> pl.Expr:
    """`plain_value` for a whole column of stripped cells."""
    word = text.fill_null("").str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\s\x1e]+", " ")
    return word.str.replace(_WHOLE_NUMBER, "$1")


def clock_text(seconds: pl.Expr) -> pl.Expr:
    """A whole number of seconds written as h:mm:ss, where the hours may pass 24."""
    whole = seconds.cast(pl.Int64, strict=False)
    two_digits = [part.cast(pl.String).str.zfill(2) for part in (whole // 60 % 60, whole % 60)]
    return pl.format("{}:{}:{}", whole // 3600, *two_digits)


def is_row_numbering(sample: list[str]) -> bool:
    """Whether the cells are whole numbers that count up by one."""
    if len(sample) < 3 or not re.fullmatch("[0-9]{1,18}", sample[0]):
        return False
    return sample == [str(int(sample[0]) + step) for step in range(len(sample))]
