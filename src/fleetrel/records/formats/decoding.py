"""From the bytes on disk to plain bytes, and from those to UTF-8."""

import codecs
import gzip
import io
import re
import stat
import zipfile
import zlib
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.records.formats.limits import MAX_BYTES, check_unpacked, unpacked_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MIXED = "utf-8 with some cp1252"
_PIECE = 1 << 24


def read_whole(path: Path) -> bytes:
    """All of a file as it was at one moment."""
    try:
        before = path.stat()
        if stat.S_ISDIR(before.st_mode):
            raise InputError("this is a folder", f"Name its files, as in '{path / '*.csv'}'.")
        if not stat.S_ISREG(before.st_mode):
            raise InputError("this is not an ordinary file", "Save the records to a file first.")
        if before.st_size > MAX_BYTES:
            remedy = "Split it, and give the parts as one source."
            raise InputError(f"the file is larger than {MAX_BYTES // 10**9} GB", remedy)
        data = path.read_bytes()
        after = path.stat()
    except FileNotFoundError:
        raise InputError("the file does not exist", "Check the path.") from None
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(cause, "Check the path and its permissions.") from None
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise InputError("the file is still being written", "Try again when it is complete.")
    return data


def unpack(data: bytes) -> tuple[bytes, str | None]:
    """What a gzip file, or a zip of one file, holds; and the packing's name. A workbook stays packed."""
    try:
        if data.startswith(b"\x1f\x8b"):
            unpacked = io.BytesIO()
            with gzip.open(io.BytesIO(data)) as stream:
                while unpacked.tell() <= unpacked_limit(len(data)) and (piece := stream.read(_PIECE)):
                    unpacked.write(piece)
            check_unpacked(unpacked.tell(), len(data))
            return unpacked.getvalue(), "gzipped"
        if data.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
                check_unpacked(sum(member.file_size for member in members), len(data))
                if len(members) == 1:
                    return archive.read(members[0]), "zipped"
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    raise InputError(f"the archive holds {len(members)} files", "Unpack it first.")
    except InputError:
        raise
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile):
        cause = "the compressed file is damaged, incomplete or locked by a password"
        raise InputError(cause, "Copy or export it again.") from None
    return data, None


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, str]:
    """The text as UTF-8 with no byte-order mark, and the encoding that it was in."""
    if data.startswith(codecs.BOM_UTF8):
        data, encoding = data[len(codecs.BOM_UTF8) :], "utf-8"
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    name = marked or _unmarked_utf16(data) or encoding
    if name in (None, "utf-8") and _is_utf8(data):
        name = "utf-8"
    else:
        name = name or _code_page(data)
        errors = "replace" if name == "cp1252" else "strict"
        try:
            data = _mended_utf8(data) if name == _MIXED else data.decode(name, errors).encode()
        except UnicodeError as error:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            remedy = "Save the file as UTF-8, or name its code page with --encoding."
            raise InputError(f"the text is not valid {name}", remedy, line=line) from None
    data = data.rstrip(b"\x00\x1a")  # padding, and the end mark of DOS
    if data.count(0) > len(data) / 200 or data.startswith(b"%PDF"):
        raise InputError("this is not a table", "Export it as CSV, Excel, Parquet or JSON Lines.")
    return data.replace(b"\x00", "\ufffd".encode()), name


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _PIECE):
            decoder.decode(data[start : start + _PIECE], final=start + _PIECE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(data: bytes) -> str:
    """Western text has an accent here and there; in Cyrillic whole words are above ASCII."""
    text = data[:_PIECE].decode(errors="replace")
    if len(re.findall("[^\x00-\x7f]", text)) >= 2 * text.count("\ufffd"):
        return _MIXED
    runs = re.findall(rb"[\xc0-\xff]+", data[:_PIECE])
    in_words = sum(len(run) for run in runs if len(run) >= 4)
    return "cp1251" if in_words > sum(map(len, runs)) / 2 else "cp1252"


def _mended_utf8(data: bytes) -> bytes:
    def western(found: re.Match[str]) -> str:
        return found[0].encode(errors="surrogateescape").decode("cp1252", "replace")

    return re.sub("[\udc80-\udcff]+", western, data.decode(errors="surrogateescape")).encode()
