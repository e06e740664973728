"""Temporary files that show whether their process still lives, so that those of a killed one can be cleared.

The process holds a lock on each, which the system drops when it dies. Windows needs none: it deletes no open file.
"""

import hashlib
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

IDLE_SECONDS = 60  # after which a file counts as abandoned, on a file system that has no locks


@contextmanager
def held(folder: Path, key: bytes, like: os.stat_result | None = None) -> Iterator[BinaryIO]:
    """An empty file until the block ends. FileExistsError if a living process holds the one of this key.

    It is at no time open to more people than the file whose status is `like`.
    """
    path = folder / f".certlb-{hashlib.sha256(key).hexdigest()[:12]}.tmp"
    while True:
        _clear(path)
        with open(path, "xb", opener=partial(os.open, mode=0o600 if like else 0o666)) as file:
            if _lock(file) is False or not _is_at(file, path):  # it was taken for abandoned before it was locked
                continue
            try:
                if like:
                    _share(file, like)
                yield file
            finally:
                with suppress(OSError):
                    _delete(file, path)
            return


def clear_abandoned(folder: Path) -> None:
    with suppress(OSError):
        for path in folder.glob(f".certlb-{'[0-9a-f]' * 12}.tmp"):
            _clear(path)


def _share(file: BinaryIO, like: os.stat_result) -> None:
    """If the file cannot have that group, its own gets what everybody gets."""
    if sys.platform != "win32":
        mode = like.st_mode & 0o777
        try:
            os.fchown(file.fileno(), -1, like.st_gid)
        except OSError:
            mode &= 0o707 | mode << 3
        with suppress(OSError):  # not every file system has modes and owners
            os.fchmod(file.fileno(), mode)
            os.fchown(file.fileno(), like.st_uid, -1)  # which only root may change


def _clear(path: Path) -> None:
    with suppress(OSError), path.open("r+b") as file:
        free = _lock(file)
        if free or (free is None and time.time() > path.stat().st_mtime + IDLE_SECONDS):
            _delete(file, path)


def _lock(file: BinaryIO) -> bool | None:
    """Whether the lock was free, and is now this file's; None if there are no locks."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return False if isinstance(error, BlockingIOError) else None
    return True


def _is_at(file: BinaryIO, path: Path) -> bool:
    return path.exists() and os.path.samestat(os.fstat(file.fileno()), path.stat())


def _delete(file: BinaryIO, path: Path) -> None:
    """Under the lock, so that the name cannot have passed to another process's file."""
    if sys.platform == "win32":
        file.close()
        path.unlink()
    elif _is_at(file, path):
        path.unlink()
