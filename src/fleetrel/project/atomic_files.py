"""Changes to files that a reader sees whole or not at all, also after a power cut."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.warehouse.errors import TransientError

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def writing_to(place: Path) -> Iterator[None]:
    """Words for what the file system refuses."""
    try:
        yield
    except OSError as error:
        # polars gives the system's message, but not its number.
        if error.errno in _NO_ROOM or any(os.strerror(number) in str(error) for number in _NO_ROOM):
            remedy = "Free some space and run again; what was stored and published is whole."
            raise TransientError("the disk is full", remedy, place) from error
        cause = f"this cannot be written ({error.strerror or error})"
        raise InputError(cause, "Check the path and its permissions.", error.filename or place) from error


def replace_file(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.new")
    with writing_to(path):
        try:
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
            _sync(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def move_in(draft: Path, target: Path) -> None:
    """A new folder appears at once. One that exists gets each file at once, and so is never absent."""
    files = [path for path in draft.rglob("*") if path.is_file()]
    for path in files:
        _sync(path)
    if not target.exists():
        draft.rename(target)
        return
    for path in files:
        destination = target / path.relative_to(draft)
        destination.parent.mkdir(exist_ok=True)
        path.replace(destination)
    shutil.rmtree(draft)


def point(link: Path, folder: Path) -> None:
    """Make `link` show the sibling `folder`: as a symbolic link, or as a copy where there are none."""
    new, old = (link.with_name(f".draft-{link.name}-{which}") for which in ("new", "old"))
    remove(new)
    remove(old)
    try:
        new.symlink_to(folder.name, target_is_directory=True)
    except OSError:
        shutil.copytree(folder, new)
    if os.path.lexists(link) and not (link.is_symlink() and new.is_symlink() and os.name == "posix"):
        link.rename(old)
    new.replace(link)
    remove(old)


def remove(path: Path) -> None:
    if path.is_symlink() or path.is_file():
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)


def _sync(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
