"""One run at a time in an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from rockcast.errors import InputError


@contextmanager
def folder_lock(folder: Path) -> Iterator[None]:
    """Create `folder` and keep other runs out of it. A thread may take it again.

    The operating system holds the lock, so it goes when its process dies.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder.resolve() / ".rockcast.lock", is_singleton=True)
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            f"{folder}: another rockcast run is using this folder. Wait for it to end, or choose "
            "another folder with out=."
        ) from error
    except (OSError, NotImplementedError) as error:
        raise InputError(
            f"{folder}: cannot be used for results ({getattr(error, 'strerror', None) or error}). "
            "Choose another folder with out=."
        ) from error
    try:
        yield
    finally:
        lock.release()
