"""Locations of traces: indexing them and matching cubes, without ever allocating a grid."""

import math
from typing import NamedTuple

import numpy as np

from rockcast.io.cube import Cube
from rockcast.io.source import Window

MAX_FOLD = 1000


class Locations(NamedTuple):
    """The places a cube covers, in its own order.

    `rows` are its traces there: [places], or for gathers [places, fold] along `axis` with -1 where
    a trace is missing. `lead` is one row for each place, live if there is one.
    """

    rows: np.ndarray
    lead: np.ndarray
    axis: np.ndarray | None = None


class Index:
    """Finds pairs of integers among others."""

    def __init__(self, first: np.ndarray, second: np.ndarray) -> None:
        pairs = keys(first, second)
        self._order = np.argsort(pairs, kind="stable")
        self._sorted = pairs[self._order]

    def find(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The position of each pair, or -1."""
        wanted = keys(first, second)
        at = np.minimum(np.searchsorted(self._sorted, wanted), len(self._sorted) - 1)
        return np.where(self._sorted[at] == wanted, self._order[at], -1)


def keys(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One int64 for each pair of 32-bit integers."""
    return (np.asarray(first, np.int64) << 32) + np.asarray(second, np.int64)


def step(numbers: np.ndarray) -> int:
    """The increment of line numbers."""
    return int(np.gcd.reduce(np.diff(np.unique(numbers).astype(np.int64)))) or 1


def cells(inline: np.ndarray, crossline: np.ndarray) -> int:
    """The size of the regular grid that would hold these locations."""
    return math.prod((int(n.max()) - int(n.min())) // step(n) + 1 for n in (inline, crossline))


def extent(inline: np.ndarray, crossline: np.ndarray) -> str:
    return (
        f"inlines {inline.min()} to {inline.max()}, "
        f"crosslines {crossline.min()} to {crossline.max()}"
    )


def locate(cube: Cube, gathers: bool, window: Window) -> Locations:
    """The cube's places within the window's lines. Two traces in one place are refused."""
    keep = np.ones(len(cube.inline), bool) if cube.absent is None else ~cube.absent
    for numbers, bounds in ((cube.inline, window.inlines), (cube.crossline, window.crosslines)):
        if bounds is not None:
            keep &= (numbers >= min(bounds)) & (numbers <= max(bounds))
    rows = np.flatnonzero(keep).astype(np.int32)
    if not len(rows):
        raise cube.error(
            f"has no traces in the window: it covers {extent(cube.inline, cube.crossline)}",
            "Change `inlines` or `crosslines` in the field file.",
        )
    pairs = keys(cube.inline[rows], cube.crossline[rows])
    if gathers:
        return _group(cube, rows, pairs)
    _refuse_repeats(cube, rows, pairs, gathers)
    return Locations(rows, rows)


def _refuse_repeats(cube: Cube, rows: np.ndarray, slots: np.ndarray, gathers: bool) -> None:
    ordered = np.sort(slots)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return
    twins = rows[slots == repeated[0]]
    cause = (
        f"{len(twins)} traces, such as numbers {twins[0] + 1} and {twins[1] + 1}, share inline "
        f"{cube.inline[twins[0]]}, crossline {cube.crossline[twins[0]]}"
    )
    if gathers:
        remedy = "Check angle_byte or offset_byte, or remove the duplicates."
        raise cube.error(f"{cause} and their angle or offset", f"{remedy} {cube.advice()}")
    if cube.offset is not None and len(np.unique(cube.offset[twins])) == len(twins):
        remedy = "Give a stacked cube here, or list this file under `gathers` in the field file."
        raise cube.error(f"{cause} and differ in angle or offset: it holds gathers", remedy)
    raise cube.error(cause, f"{cube.advice()} If they are duplicates, remove them.")


def _group(cube: Cube, rows: np.ndarray, pairs: np.ndarray) -> Locations:
    if cube.offset is None:
        raise cube.error("has no angle or offset axis", "List it as a stack, not as gathers.")
    axis, column = np.unique(cube.offset[rows], return_inverse=True)
    _, first, place = np.unique(pairs, return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(first))[place]
    _refuse_repeats(cube, rows, place * len(axis) + column, gathers=True)
    if len(axis) > MAX_FOLD or len(first) * len(axis) > 20 * len(rows):
        raise cube.error(
            f"{len(rows):,} traces at {len(first):,} locations have {len(axis):,} different angles "
            "or offsets, so its gathers do not share an axis",
            f"Check angle_byte or offset_byte, or bin them into at most {MAX_FOLD} classes.",
        )
    table = np.full((len(first), len(axis)), -1, np.int32)
    table[place, column] = rows
    quality = (table >= 0).astype(np.int8) + ((table >= 0) & ~cube.dead[table])
    return Locations(table, table[np.arange(len(table)), quality.argmax(1)], axis.astype(float))


def match(first: Cube, lead: np.ndarray, cube: Cube, own: Locations, wider: bool) -> Locations:
    """`own` in the order of the rows `lead` of the first cube; if `wider` it may cover more."""
    wanted = first.inline[lead], first.crossline[lead]
    present = cube.inline[own.lead], cube.crossline[own.lead]
    places: np.ndarray = np.arange(len(lead))
    if "order" in (first.numbering, cube.numbering) and first.x is not None and cube.x is not None:
        places = _match_coordinates(first, lead, cube, own.lead)
    elif not all(map(np.array_equal, wanted, present)):
        places = Index(*present).find(*wanted)
    shared = int((places >= 0).sum())
    if shared < len(lead) or (shared < len(own.lead) and not wider):
        raise cube.error(
            f"its geometry differs from that of {first.path}: {len(own.lead):,} traces "
            f"({extent(*present)}) against {len(lead):,} ({extent(*wanted)}), {shared:,} in common",
            "Export both on the same traces, or limit `inlines` and `crosslines` to a part "
            f"they share. {'' if shared else cube.advice()}".strip(),
        )
    matched = Locations(own.rows[places], own.lead[places], own.axis)
    _check_coordinates(first, lead, cube, matched.lead)
    return matched


def coordinates(cube: Cube, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """x and y, NaN where the headers leave them out."""
    if cube.x is None or cube.y is None:
        nothing = np.broadcast_to(np.nan, len(rows))
        return nothing, nothing
    x, y = cube.x[rows], cube.y[rows]
    unset = (x == 0) & (y == 0)
    if unset.any() and (unset.all() or np.hypot(x, y)[~unset].min() > 10_000):  # not a local origin
        x[unset] = y[unset] = np.nan
    return x, y


def spacing(x: np.ndarray, y: np.ndarray) -> float:
    """Roughly how far apart neighbouring traces are, in any order; 0 if unknown."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    nearest = []
    for at in known[np.linspace(0, len(known) - 1, min(len(known), 3)).astype(int)]:
        squares = (x - x[at]) ** 2 + (y - y[at]) ** 2
        nearest.append(squares.min(initial=np.inf, where=squares > 0))
    typical = float(np.median(nearest)) if nearest else np.inf
    return typical**0.5 if np.isfinite(typical) else 0.0


def _match_coordinates(first: Cube, lead: np.ndarray, cube: Cube, own: np.ndarray) -> np.ndarray:
    wanted, present = (np.column_stack(coordinates(*pair)) for pair in ((first, lead), (cube, own)))
    if np.array_equal(wanted, present, equal_nan=True):
        return np.arange(len(lead))
    from scipy.spatial import KDTree

    distance, places = KDTree(np.nan_to_num(present)).query(np.nan_to_num(wanted))
    return np.where(distance < max(spacing(*wanted.T) / 2, 1), places, -1)


def _check_coordinates(first: Cube, lead: np.ndarray, cube: Cube, own: np.ndarray) -> None:
    (x, y), (other_x, other_y) = coordinates(first, lead), coordinates(cube, own)
    apart = np.nan_to_num(np.hypot(x - other_x, y - other_y))
    worst = apart.argmax()
    if apart[worst] > 1.5 and apart[worst] > 0.75 * spacing(x, y):
        raise cube.error(
            f"its geometry differs from that of {first.path}: inline {cube.inline[own[worst]]}, "
            f"crossline {cube.crossline[own[worst]]} is at ({other_x[worst]:.1f}, "
            f"{other_y[worst]:.1f}) against ({x[worst]:.1f}, {y[worst]:.1f})",
            "Export both from one survey, or check x_byte and y_byte with `rockcast inspect`.",
        )
