"""A folder that one long computation fills, and that the same command can resume."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from sbmlgen.base.errors import InputError
from sbmlgen.base.files import check_writable


@contextlib.contextmanager
def locked_folder(folder: Path, manifest: str, kind: str) -> Iterator[None]:
    """It must be new or empty, or hold the file `manifest`."""
    check_writable(folder / manifest)
    visible = [path.name for path in folder.glob("[!.]*")]
    if visible and manifest not in visible:
        raise InputError(f"{folder} holds other files, such as {visible[0]}. Choose a new or empty folder.")
    lock = FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"Another {kind} is running in {folder}. Wait for it, or choose another folder.") from None
    except OSError as error:
        raise InputError(f"Cannot write {folder}: {error.strerror}. Free some space or choose another place.") from None
    try:
        yield
    finally:
        lock.release()
