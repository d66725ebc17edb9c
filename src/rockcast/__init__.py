"""Porosity, clay volume and water saturation from seismic data and wells, with uncertainty."""

from __future__ import annotations

from os import PathLike
from typing import TYPE_CHECKING

from rockcast.errors import InputError

if TYPE_CHECKING:
    from rockcast.methods.base import Method

__version__ = "0.1.0"
__all__ = ["InputError", "__version__", "load"]


def load(path: str | PathLike[str], device: str = "cpu") -> Method:
    """The fitted method in a checkpoint, on `device` (a torch device, or "auto")."""
    from rockcast.methods.store import load_method  # torch stays out of `import rockcast`

    return load_method(path, device)
