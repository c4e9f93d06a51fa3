"""The limits on a record file. They stand far above real exports, and stop a wrong file quickly."""

from fleetrel.base.errors import InputError

MAX_BYTES = 4 * 10**9
MAX_COLUMNS = 5_000
MAX_LINE = 1_000_000  # bytes
MAX_NAME = 1_000  # bytes in a name, an id or a mode
MAX_CELLS = 200_000_000  # in a sheet
_ALWAYS_ALLOWED = 200 * 10**6
_MAX_RATIO = 200


def unpacked_limit(packed: int) -> int:
    """The most bytes that a compressed file of `packed` bytes may unpack to."""
    return min(MAX_BYTES, max(_ALWAYS_ALLOWED, _MAX_RATIO * packed))


def check_unpacked(size: int, packed: int) -> None:
    if size > (limit := unpacked_limit(packed)):
        raise InputError(f"the file unpacks to more than {limit // 10**6:,} MB", "Unpack it, or split it.")


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        cause = f"the table has more than {MAX_COLUMNS:,} columns"
        raise InputError(cause, "Export only the columns that describe lives.")
