"""Finding where a SEG-Y file keeps its line numbers and coordinates."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from rockcast.io.cube import runs
from rockcast.io.segy import headers as h
from rockcast.io.segy.file import SegyFile

_CUSTOMARY = [(189, 193), (9, 21), (9, 13), (5, 21), (221, 21), (181, 185), (17, 13), (17, 21)]
_NOT_LOCATIONS = (h.TRACE_ID, h.OFFSET, h.COORDINATE_SCALAR, *range(95, 119, 2))


class Hints(NamedTuple):
    """`fields` has the range of each field in use; `lines` and `coordinates` are byte pairs."""

    fields: dict[int, tuple[int, int]]
    lines: tuple[int, int] | None
    coordinates: tuple[int, int] | None


def line_numbers(headers: np.ndarray, byte: int, order: str, short: bool) -> np.ndarray:
    return h.get(headers, byte, "i2" if short else "i4", order)


def is_short(headers: np.ndarray, byte: int, order: str) -> bool:
    """Whether the number at `byte` has 2 bytes: as 4 it would be too large for a line or angle."""
    if byte > 237:
        return True
    wide = h.get(headers, byte, "i4", order)
    if not h.get(headers, byte, "i2", order).any() or np.abs(wide).max() < 2**16:
        return False
    return byte not in h.WORDS or not (wide % 2**16).any()


def find_hints(file: SegyFile) -> Hints:
    """Judge from runs of neighbouring headers all over the file."""
    rows = runs(file.traces, 160, 25)
    headers = file.raw_headers(rows)
    fields = _fields(headers, file.order)
    ranges = {byte: (int(values.min()), int(values.max())) for byte, values in fields.items()}
    varied = {b: v for b, v in fields.items() if b not in _NOT_LOCATIONS and v.min() < v.max()}
    large = [b for b, v in varied.items() if np.median(np.abs(v)) > 1e5 and b not in (1, 5, h.CDP)]
    coordinates = next(((b, b + 4) for b in (h.X, *large) if b in large and b + 4 in large), None)
    small = {byte: values for byte, values in varied.items() if byte not in large}
    offsets = fields.get(h.OFFSET, np.zeros(len(rows), np.int32))
    lines = _grid(small, offsets, file.traces)
    for word in (byte for byte in large if byte < 238):  # two 2-byte numbers may look like one
        halves = {byte: h.get(headers, byte, "i2", file.order) for byte in (word, word + 2)}
        lines = lines or _grid(halves, offsets, file.traces)
    return Hints(ranges, lines, coordinates)


def _fields(headers: np.ndarray, order: str) -> dict[int, np.ndarray]:
    """Fields that are not all zero. Vendors also put 4-byte numbers across 2-byte fields."""
    fields, byte = {}, 1
    while byte < 240:
        word = byte in h.WORDS and byte != 219
        if not word and byte > 200 and byte % 4 == 1:
            high = h.get(headers, byte + 2 * (order == "<"), "i2", order)
            word = byte != 213 and (byte > 216 or not high.any())
        values = line_numbers(headers, byte, order, short=not word)
        if values.any():
            fields[byte] = values
        byte += 4 if word else 2
    return fields


def _grid(
    fields: dict[int, np.ndarray], offsets: np.ndarray, traces: int
) -> tuple[int, int] | None:
    """The pair of fields that tells all traces apart on the fullest grid."""
    levels = {byte: np.unique(values, return_inverse=True) for byte, values in fields.items()}
    angles, angle = np.unique(offsets, return_inverse=True)
    fold = len(angles) if len(angles) < len(offsets) / 2 else 1
    repeated = [byte for byte in fields if len(levels[byte][0]) * fold < len(offsets) * 0.9]
    found = []
    for one, two in combinations(repeated[:30], 2):
        (first, i), (second, j) = levels[one], levels[two]
        cells = len(first) * len(second)
        key = i * len(second) + j
        if len(np.unique(key * fold + angle % fold)) < len(key) or cells * fold > 5 * traces:
            continue
        if len(np.unique(key)) <= max(len(first), len(second)):  # one follows from the other
            continue
        slow_first = np.count_nonzero(np.diff(i)) <= np.count_nonzero(np.diff(j))
        pair = (one, two) if slow_first else (two, one)
        rank = next((n for n, known in enumerate(_CUSTOMARY) if {*known} == {*pair}), None)
        found.append((99, cells, pair) if rank is None else (rank, cells, _CUSTOMARY[rank]))
    return min(found)[2] if found else None
