"""Curves from several files on one index."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rockcast.errors import InputError

log = logging.getLogger(__name__)

MAX_DEPTH = 13_000.0
_SAME = 0.01
"""Samples closer than this share of a step are at the same place."""


class Grid:
    """The rows of the result: `index` maps "depth", "time" or both to their values.

    `indices` holds the same for each table, by number. The first table in `lead` sets the
    sampling, so that elastic curves are not interpolated.
    """

    def __init__(
        self,
        indices: dict[int, dict[str, np.ndarray]],
        paths: Sequence[Path],
        lead: Sequence[int],
        as_given: bool,
    ) -> None:
        self._indices = indices
        self._as_given = as_given and len(indices) == 1
        if self._as_given:
            (self.index,) = indices.values()
            return
        files = ", ".join(dict.fromkeys(str(paths[number]) for number in indices))
        shared = [kind for kind in ("depth", "time") if all(kind in i for i in indices.values())]
        if not shared:
            raise InputError(f"{files}: some are in depth and some in time. Export all in depth.")
        self._kind = kind = shared[0]
        own = {number: rising(indices[number][kind]) for number in dict.fromkeys([*lead, *indices])}
        for number, index in own.items():
            _check_rows(paths[number], kind, indices[number][kind], len(index))
        self.index = {kind: common_grid(list(own.values()))}
        timed = [number for number in own if "time" in indices[number]]
        if kind == "depth" and timed:
            self.index["time"] = self.place(timed[0], indices[timed[0]]["time"])

    def place(self, table: int, values: np.ndarray) -> np.ndarray:
        """A column of table number `table` on these rows."""
        if self._as_given:
            return values
        return resample(self._indices[table][self._kind], values, self.index[self._kind])

    def place_codes(self, table: int, codes: np.ndarray) -> np.ndarray:
        """`place` for codes: that of the nearest row, wherever a curve would have a value."""
        if self._as_given:
            return codes
        index, grid = self._indices[table][self._kind], self.index[self._kind]
        live = np.flatnonzero(np.isfinite(index))
        own, first = np.unique(index[live], return_index=True)
        covered = np.isfinite(resample(own, np.zeros(len(own)), grid))
        return np.where(covered, codes[live[first]][_nearest(own, grid)], np.nan)

    def add(self, table: int, index: dict[str, np.ndarray]) -> bool:
        """Let a table be placed without adding its rows; False if it has not our kind of index."""
        if table not in self._indices and (self._as_given or self._kind not in index):
            return False
        self._indices = {table: index} | self._indices
        return True


def _check_rows(path: Path, kind: str, index: np.ndarray, distinct: int) -> None:
    if kind == "depth" and np.nanmedian(index) > MAX_DEPTH:
        raise InputError(
            f"{path}: depth reaches {np.nanmax(index):.0f} m, deeper than any well. Add its true "
            "unit to the well in the field file, as in units: {depth: ft}."
        )
    steps = np.diff(index[np.isfinite(index)])
    if np.any(steps > 0) and np.any(steps < 0):
        log.warning(
            f"{path}: the rows are not in order of {kind} and have been sorted. If they are "
            "several wells or passes, give each its own file."
        )
    known = int(np.isfinite(index).sum())
    if known < len(index):
        log.warning(f"{path}: {len(index) - known} row(s) have no {kind} and are left out.")
    if distinct < known:
        log.warning(
            f"{path}: {known - distinct} row(s) repeat a {kind}; their values are averaged."
        )


def usual_step(index: np.ndarray) -> float:
    """The median spacing of a rising index; infinite for a single sample."""
    return float(np.median(np.diff(index))) if len(index) > 1 else np.inf


def rising(index: np.ndarray) -> np.ndarray:
    """The distinct finite values of `index`, sorted."""
    return np.unique(index[np.isfinite(index)])


def common_grid(indices: Sequence[np.ndarray]) -> np.ndarray:
    """The first of the rising `indices`, carried on by the others wherever it has no samples."""
    grid = indices[0]
    for index in indices[1:]:
        covered = np.isfinite(resample(grid, np.zeros(len(grid)), index))
        nearest = np.abs(index - grid[_nearest(grid, index)])
        step = min(usual_step(grid), usual_step(index))
        grid = np.union1d(grid, index[~covered & (nearest > (step / 2 if step < np.inf else 0))])
    return grid


def resample(index: np.ndarray, values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Interpolate onto `grid`, never across a null or a gap. Repeated depths are averaged."""
    own = rising(index)
    live = np.isfinite(index) & np.isfinite(values)
    at = np.searchsorted(own, index[live])
    with np.errstate(invalid="ignore"):
        values = np.bincount(at, values[live], len(own)) / np.bincount(at, minlength=len(own))
    nearest = _nearest(own, grid)
    step = usual_step(own)
    same = np.abs(own[nearest] - grid) <= _SAME * min(step, 1.0)
    if len(own) < 2:
        return np.where(same, values[nearest], np.nan)
    below = np.searchsorted(own, grid).clip(1, len(own) - 1)
    span = own[below] - own[below - 1]
    share = (grid - own[below - 1]) / span
    between = values[below - 1] + share * (values[below] - values[below - 1])
    # Runs in one file may be sampled differently, so a gap is judged by the steps around it.
    around = np.lib.stride_tricks.sliding_window_view(np.pad(np.diff(own), 3, mode="reflect"), 7)
    joined = (share >= 0) & (share <= 1) & (span <= 1.9 * np.median(around, axis=1)[below - 1])
    return np.where(same, values[nearest], np.where(joined, between, np.nan))


def _nearest(index: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.searchsorted((index[1:] + index[:-1]) / 2, points)
