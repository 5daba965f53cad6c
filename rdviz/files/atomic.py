"""Replaces a file atomically, so that a crash leaves either the old contents or the new."""

import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeVar

T = TypeVar("T")
WAITS = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0)  # seconds between attempts


def patiently(action: Callable[[], T]) -> T:
    """Call `action`, and retry on PermissionError.

    Windows refuses to write a file while a viewer, a virus scanner or a backup has it open.
    """
    for seconds in WAITS:
        with suppress(PermissionError):
            return action()
        time.sleep(seconds)
    return action()


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A new file that replaces `path` once the `with` block has ended without error and its bytes are on disk."""
    target = Path(os.path.realpath(path))  # a link keeps pointing at the file
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise OSError("it is read-only, or not a regular file")
    draft = target.with_name(f".rdviz-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # no earlier file, or a disk without permissions
            shutil.copymode(target, draft)
        patiently(lambda: draft.replace(target))
    finally:
        with suppress(OSError):
            draft.unlink()
    _sync_folder(target.parent)


def _sync_folder(folder: Path) -> None:
    """Make the renaming itself survive a power cut."""
    with suppress(OSError):  # Windows and some network disks cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
