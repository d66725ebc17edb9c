"""Short digests that tell whether inputs or settings have changed."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any


def fingerprint(*parts: Any) -> str:
    """A digest of plain values, dataclasses and arrays.

    A `Path` stands for its file's name, size and time of last change.
    """
    digest = hashlib.sha256()
    for leaf in _leaves(parts):
        digest.update(_bytes(leaf) + b"\0")
    return digest.hexdigest()[:16]


def files_in(value: Any) -> list[Path]:
    """Every path inside nested containers and dataclasses."""
    return [leaf for leaf in _leaves(value) if isinstance(leaf, Path)]


def _leaves(value: Any) -> Iterator[Any]:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        value = sorted(value.items(), key=lambda item: str(item[0]))
    if isinstance(value, list | tuple):
        yield len(value)
        for item in value:
            yield from _leaves(item)
    else:
        yield value


def _bytes(leaf: Any) -> bytes:
    if isinstance(leaf, Path):
        status = leaf.stat() if leaf.is_file() else None
        leaf = (leaf.resolve(), status and (status.st_size, status.st_mtime_ns))
    if hasattr(leaf, "detach"):
        leaf = leaf.detach().cpu().numpy()
    return bytes(leaf.tobytes()) if hasattr(leaf, "tobytes") else repr(leaf).encode()
