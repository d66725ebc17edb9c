"""Folders that ship with the package."""

from pathlib import Path


def shipped(name: str) -> Path:
    """`conf` or `examples`: at the top of a checkout, inside the package in a wheel."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parents[1] / name
