"""Change files so that a reader sees the whole change or none of it, even after a power cut."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from fleetrel.base.errors import InputError
from fleetrel.warehouse.errors import TransientError

DRAFT_PREFIX = ".draft-"  # of unfinished folders, which the next run deletes
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def explain_write_errors(path: Path) -> Iterator[None]:
    """Turn an `OSError` from writing at `path` into a message for the user. A full disk is transient."""
    try:
        yield
    except OSError as error:
        # polars gives the system's message, but not its number.
        if error.errno in _DISK_FULL or any(os.strerror(number) in str(error) for number in _DISK_FULL):
            remedy = "Free some space and run again; what was stored and published is whole."
            raise TransientError("the disk is full", remedy, path) from error
        cause = f"this cannot be written ({error.strerror or error})"
        raise InputError(cause, "Check the path and its permissions.", error.filename or path) from error


def replace_file(path: Path, content: bytes) -> None:
    """Create or overwrite a file atomically, keeping its permissions."""
    draft = path.with_name(f".{path.name}.new")
    with explain_write_errors(path):
        try:
            draft.write_bytes(content)
            if path.exists():
                shutil.copymode(path, draft)
            _flush_to_disk(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)


def move_folder(draft: Path, target: Path) -> None:
    """Move the folder `draft` to `target`.

    A new target appears in one step. An existing one has its files replaced one by one, each atomically,
    so that it is never absent.
    """
    files = [path for path in draft.rglob("*") if path.is_file()]
    for path in files:
        _flush_to_disk(path)
    if not target.exists():
        draft.rename(target)
        return
    for path in files:
        destination = target / path.relative_to(draft)
        destination.parent.mkdir(exist_ok=True)
        path.replace(destination)
    shutil.rmtree(draft)


def replace_link(link: Path, folder: Path) -> None:
    """Make `link` a symbolic link to its sibling `folder`, or a copy of it where links are not allowed."""
    new, old = (link.with_name(f"{DRAFT_PREFIX}{link.name}-{suffix}") for suffix in ("new", "old"))
    remove_path(new)
    remove_path(old)
    try:
        new.symlink_to(folder.name, target_is_directory=True)
    except OSError:
        shutil.copytree(folder, new)
    can_swap_in_one_step = link.is_symlink() and new.is_symlink() and os.name == "posix"
    if os.path.lexists(link) and not can_swap_in_one_step:
        link.rename(old)
    new.replace(link)
    remove_path(old)


def remove_path(path: Path) -> None:
    """Delete a file, a link or a whole folder, if it exists."""
    if path.is_symlink() or path.is_file():
        path.unlink()
    else:
        shutil.rmtree(path, ignore_errors=True)


def _flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())
