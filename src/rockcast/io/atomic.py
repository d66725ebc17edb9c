"""Files that appear whole or not at all."""

import errno
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rockcast.errors import InputError

_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOSYS)


def sync(file: int) -> None:
    """Flush an open file to its disk. Some network and FUSE mounts cannot, which is no fault."""
    try:
        os.fsync(file)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def sync_folder(path: Path) -> None:
    """Make the names in a folder last, where that can be done: Windows cannot open a folder."""
    try:
        folder = os.open(path, os.O_RDONLY)
    except PermissionError:
        return
    try:
        sync(folder)
    except OSError as error:
        if error.errno not in (errno.EBADF, errno.EACCES, errno.EPERM):
            raise
    finally:
        os.close(folder)


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write; it is synced and renamed to `path` if the block succeeds."""
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            with temporary.open("rb+") as stream:
                sync(stream.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Free some space" if full else "Close any program that has it open"
        raise InputError(
            f"{path}: cannot be written ({error.strerror or error}). "
            f"{remedy}, or choose another folder with out=."
        ) from error


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON atomically: a missing figure must be None, not NaN."""
    write_text(path, json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False) + "\n")
