"""Short digests that tell whether inputs or settings have changed."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields, is_dataclass
from pathlib import Path
from typing import Any

_SOURCE = (
    "units inline_byte crossline_byte x_byte y_byte angle_byte offset_byte null interval start"
)
_FIRST_KEYS = {
    "FieldSpec": "wells seismic targets inputs noise upscale outputs pay facies truth folder "
    "credit path",
    "WellSpec": "interval curves units checkshots deviation location datum tops",
    "Location": "inline crossline x y",
    "CheckshotFile": "depth time depth_unit time_unit",
    "DeviationFile": "depth_unit",
    "SeismicSpec": "attributes stacks gathers monitor velocity wavelet background horizons window "
    "inlines crosslines domain predict_shear",
    "MonitorSpec": "stacks gathers",
    "Source": _SOURCE,
    "StackSpec": f"{_SOURCE} wavelet noise",
    "GathersSpec": f"{_SOURCE} stacks noise",
}
"""Release 0.1.0 hashed these even at their defaults, and its folders must still be recognised."""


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


def stated(value: Any) -> dict[str, Any]:
    """A dataclass's fields, less those at their defaults: so a new key changes no fingerprint."""
    always, kept = _FIRST_KEYS.get(type(value).__name__, "").split(), {}
    for field in fields(value):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        item = getattr(value, field.name)
        if field.name in always or type(item) is not type(default) or item != default:
            kept[field.name] = item
    return kept


def _leaves(value: Any) -> Iterator[Any]:
    if is_dataclass(value):
        value = stated(value)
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
