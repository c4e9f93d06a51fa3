"""The code page of text that is not Unicode, told by whether its words look like those of some language."""

import re
import unicodedata

from fleetrel.records.question import Answer, Question

# For each Windows code page of Latin script, the accented letters of each language that is written in it.
_ALPHABETS = {
    "cp1252": (
        "äöüßé",  # German
        "àâæçéèêëîïôœùûü",  # French
        "áéíóúüñ",  # Spanish
        "áàâãçéêíóôõúü",  # Portuguese
        "àèéìíòóùúçï",  # Italian and Catalan
        "åäöæøéüšž",  # Nordic
    ),
    "cp1250": (
        "ąćęłńóśźż",  # Polish
        "áčďéěíňóřšťúůýžäľĺôŕ",  # Czech and Slovak
        "áéíóöőúüű",  # Hungarian
        "ăâîşţ",  # Romanian
        "čćđšž",  # Croatian and Slovene
    ),
    "cp1254": ("çğıöşüâîû\u0307",),  # Turkish
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),  # Lithuanian and Latvian
}
# For each East Asian code page, a narrower one that holds just its everyday characters.
_EAST_ASIAN = {"cp932": "shift_jis", "gbk": "gb2312", "cp949": "euc_kr", "cp950": "big5"}
_WESTERN_SIGNS = set("°µ²³¼½¾±×÷€£¥¢§©®™ªºøØ–—‘’‚“”„«»…•·´¿¡‰\xa0\xad")
_PUNCTUATION = set("°–—‘’“”…·´\xa0\xad")  # the signs that may stand between two letters
_MAX_WORDS = 2000


def guess_code_page(data: bytes) -> str:
    """The one code page in which the text makes sense. It is a question if there is none, or several."""
    words = list(dict.fromkeys(word for word in re.split(rb'[\s,;"]+', data) if not word.isascii()))[
        :_MAX_WORDS
    ]
    sample = b" ".join(words)
    fitting = [page for page in _ALPHABETS if _is_latin(sample, page)]
    if _is_cyrillic(sample):
        return "cp1251"
    if "cp1252" in fitting or len({sample.decode(page) for page in fitting}) == 1:
        return fitting[0]
    east_asian = [page for page in _EAST_ASIAN if _is_east_asian(sample, page)]
    if not fitting and not east_asian and _is_mixed_western(sample):
        return "cp1252"
    if not fitting and len(east_asian) == 1:
        return east_asian[0]
    pages = [*fitting, *east_asian] or [
        page for page in (*_ALPHABETS, "cp1251", "cp1253", "cp850") if _decode(sample, page)
    ]
    question = Question(
        "the text is not Unicode, and its code page is not clear",
        "Name it with --encoding, or save the file as UTF-8.",
    )
    question.answers = [
        Answer(f"the text reads '{b' '.join(words[:3]).decode(page, 'replace')[:60]}'", {"encoding": page})
        for page in pages
    ]
    raise question


def _decode(sample: bytes, page: str) -> str:
    """The text, or nothing if the bytes are not valid in the code page."""
    try:
        return sample.decode(page)
    except UnicodeDecodeError:
        return ""


def _has_sign_in_word(text: str) -> bool:
    """Whether a sign such as ³ or ¿ stands between two letters, as in Polish text read as Western."""
    inner = re.findall(r"(?<=[^\W\d_][^\W\d_])([^\x00-\x7f])(?=[^\W\d_])|(?<=\s)(£|¥)(?=[a-z])", " " + text)
    return any(not sign.isalpha() and sign not in _PUNCTUATION for sign in map("".join, inner))


def _is_latin(sample: bytes, page: str) -> bool:
    """Whether the letters are those of one language of the code page, and the signs stand where signs do."""
    text = _decode(sample, page)
    letters = {letter for letter in text.lower() if not letter.isascii() and letter not in _WESTERN_SIGNS}
    # In Czech read as Western, an ø stands among Czech vowels; alone, it is a diameter.
    letters |= {"ø"} if re.search(r"[^\W\d]ø|ø[^\W\d]", text.lower()) else set()
    if re.search(r"\bè[a-z]", text.lower()):  # no Western word begins so, and many Slavic ones begin with č
        return False
    has_alphabet = any(letters <= set(alphabet) for alphabet in _ALPHABETS[page])
    return bool(text) and has_alphabet and not _has_sign_in_word(text) and not _has_long_runs(sample)


def _is_mixed_western(sample: bytes) -> bool:
    """Whether the text may hold names from several Western languages, or a few damaged bytes."""
    return not _has_sign_in_word(sample.decode("cp1252", "replace")) and not _has_long_runs(sample)


def _has_long_runs(sample: bytes) -> bool:
    """Whether most bytes above ASCII stand four or more in a row, as they never do in Latin script."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return sum(len(run) for run in runs if len(run) >= 4) > sum(map(len, runs)) / 2


def _is_cyrillic(sample: bytes) -> bool:
    """Whether the text is words of Cyrillic letters, each in lower case, capitals or with a capital first."""
    text = _decode(sample, "cp1251")
    words = re.findall("[а-яёіїєА-ЯЁІЇЄ]+", text)
    sound = sum(len(word) for word in words if word.islower() or word.isupper() or word.istitle())
    return _has_long_runs(sample) and sound > 0.9 * sum(not letter.isascii() for letter in text) > 0


def _is_east_asian(sample: bytes, page: str) -> bool:
    """Whether the text is everyday characters of the code page, which do not stand inside Latin words."""
    text = _decode(sample, _EAST_ASIAN[page])
    wide = [letter for letter in text if not letter.isascii()]
    usual = sum(_is_everyday(letter, page) for letter in wide)
    in_runs = sum(map(len, re.findall(r"[^\x00-\x7f]{2,}", text)))
    return bool(wide) and usual > 0.9 * len(wide) and 2 * in_runs > len(wide)


def _is_everyday(letter: str, page: str) -> bool:
    """Each code page puts its commonest characters first. Korean is written almost wholly in Hangul."""
    first_byte = letter.encode(_EAST_ASIAN[page], "replace")[0]
    if page == "cp949":
        return unicodedata.name(letter, "").startswith("HANGUL")
    return first_byte <= {"cp932": 0x98, "gbk": 0xD7, "cp950": 0xC6}[page]
