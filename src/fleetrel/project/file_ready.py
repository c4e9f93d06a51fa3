"""Telling whether a file is complete. Half an export reads as a whole one with fewer lives."""

import os
import signal
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.warehouse.errors import TransientError

Stamp = tuple[int, ...] | None

QUIET = 2.0  # seconds for which a file must have been left alone
_STALLED = 120.0  # a file that is open for writing, but unchanged for so long, is only held by an editor


def stamp(path: Path) -> Stamp:
    try:
        status = path.stat()
    except OSError:
        return None  # reading it will say what is wrong
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


@contextmanager
def complete(paths: Sequence[Path]) -> Iterator[None]:
    """Around the reading of files: a passing fault unless they were left alone before and during it."""
    stamps = {path: stamp(path) for path in paths}
    ages = {path: max(time.time() - each[1] / 1e9, 0) for path, each in stamps.items() if each}
    time.sleep(max(QUIET - min(ages.values(), default=QUIET), 0))

    def check() -> None:
        for path, before in stamps.items():
            if stamp(path) != before or (ages.get(path, _STALLED) < _STALLED and _is_open_for_writing(path)):
                remedy = "Run again when it is complete. Best write it as NAME.part, and then rename it."
                raise TransientError("the file is still being written", remedy, path)

    check()
    try:
        yield
    except InputError:
        check()
        raise
    check()


def _is_open_for_writing(path: Path) -> bool:
    """Linux refuses a read lease on such a file. Elsewhere, and on others' files, it cannot be told."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)  # the default signal would end the process
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return isinstance(error, BlockingIOError) and _is_local(path)
    finally:
        os.close(descriptor)
    return False


def _is_local(path: Path) -> bool:
    """Network file systems refuse leases for reasons of their own."""
    device = path.stat().st_dev
    mounts = Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()
    kinds = [
        m.partition(" - ")[2] for m in mounts if m.split()[2] == f"{os.major(device)}:{os.minor(device)}"
    ]
    return not any(kind.startswith(("nfs", "cifs", "smb")) for kind in kinds)
