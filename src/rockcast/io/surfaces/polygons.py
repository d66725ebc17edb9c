"""Polygons on the map: rows of x and y, in the coordinates of the survey."""

import re
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io.tables import parse_table
from rockcast.io.text import read_text

_BREAK = re.compile(r"^[ \t]*999(?:\.0*)?[ \t,;]+999(?:\.0*)?\b.*$", re.MULTILINE)
_X, _Y = ("x", "xutme", "utmx", "east", "easting"), ("y", "yutmn", "utmy", "north", "northing")
_PARTS = ("polyid", "poly", "polygon", "id", "part", "segment")


def read_polygons(path: Path) -> list[np.ndarray]:
    """Rings [corners, 2]. They are parted by Irap's rows of 999, or by a column such as POLY_ID."""
    first, *others = [part for part in _BREAK.split(read_text(path)) if part.strip()] or [""]
    table = parse_table(path, first + "".join(others))
    names = [re.sub(r"[^a-z]", "", name.casefold()) for name in table.names]
    x, y, part = (
        next((i for i, n in enumerate(names) if n in ns), None) for ns in (_X, _Y, _PARTS)
    )
    if table.headerless and len(names) in (2, 3):
        x, y = 0, 1
    if x is None or y is None:
        raise InputError(f"{path}: cannot tell which columns are x and y. Head them `x` and `y`.")
    points = np.c_[table.columns[x], table.columns[y]]
    if part is not None:
        labels = np.array(table.words.get(part) or table.columns[part])
        cuts = np.flatnonzero(labels[1:] != labels[:-1]) + 1
    else:
        sizes = [sum(bool(line.strip()) for line in text.splitlines()) for text in others]
        cuts = len(points) - np.cumsum(sizes[::-1], dtype=int)[::-1]
    rings = np.split(points, cuts)
    if not np.isfinite(points).all() or min(len(np.unique(ring, axis=0)) for ring in rings) < 3:
        raise InputError(
            f"{path}: a polygon has a corner without x or y, or fewer than three corners. Mend it."
        )
    return rings


def inside(rings: list[np.ndarray], x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Which points lie within an odd number of rings, so that a ring in another is a hole.

    A point on the edge between two polygons belongs to just one of them.
    """
    order = np.argsort(y)
    east, north, odd = x[order], y[order], np.zeros(len(x), bool)
    for ring in rings:
        for ends in zip(ring, np.roll(ring, -1, 0), strict=True):
            (x0, y0), (x1, y1) = sorted(ends, key=lambda corner: corner[1])
            if y0 < y1:
                band = slice(*np.searchsorted(north, [y0, y1]))
                odd[order[band]] ^= east[band] < x0 + (north[band] - y0) * (x1 - x0) / (y1 - y0)
    return odd
