"""Whether a time-depth table is physical, and whether its times are one- or two-way."""

import logging
from bisect import bisect_left
from pathlib import Path

import numpy as np

from rockcast.errors import InputError

log = logging.getLogger(__name__)

_AVERAGE_VELOCITY = (1350.0, 5500.0)
"""From the datum down to a checkshot, m/s: water at the slowest."""
REMEDY = "checkshots: {path: ..., time: twt | owt, time_unit: s | ms, depth_unit: m | ft}"


def rising_pairs(path: Path, depth: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Average repeated levels, and leave out the fewest levels that make time rise with depth."""
    live = np.isfinite(depth + time)
    depth, level = np.unique(depth[live], return_inverse=True)
    time = np.bincount(level, time[live]) / np.bincount(level)
    keep = _longest_rise(time)
    if len(keep) < max(2, 0.7 * len(time)):
        raise InputError(
            f"{path}: needs two or more levels, with time rising with depth. Check its columns."
        )
    if len(keep) < len(time):
        first = np.delete(depth, keep)[0]
        log.warning(
            f"{path}: {len(time) - len(keep)} level(s) where time does not rise with depth are "
            f"left out, the first at {first:g} m."
        )
    return depth[keep], time[keep]


def _longest_rise(values: np.ndarray) -> list[int]:
    """Positions of a longest strictly rising subsequence, by patience sorting."""
    ends: list[int] = []
    before = []
    for i, value in enumerate(values):
        length = bisect_left(ends, value, key=values.__getitem__)
        before.append(ends[length - 1] if length else -1)
        ends[length : length + 1] = [i]
    chain = ends[-1:]
    while chain and before[chain[-1]] >= 0:
        chain.append(before[chain[-1]])
    return chain[::-1]


def two_way_factor(
    path: Path,
    depth: np.ndarray,
    time: np.ndarray,
    way: str | None,
    sonic: tuple[np.ndarray, np.ndarray] | None,
    unit_known: bool,
) -> int:
    """2 if `time` (ms) is one-way and 1 if two-way: as `way` says, or else as velocities show.

    `depth` and the first of `sonic` are vertical. Where a well runs level or climbs, time tells
    nothing of velocity, so only levels that deepen count.
    """
    deeper = depth > np.fmax.accumulate(np.r_[-np.inf, depth[:-1]]) + 0.01
    if deeper.sum() < 2:
        raise InputError(f"{path}: its levels are all at one vertical depth. Check its columns.")
    depth, time = depth[deeper], time[deeper]
    speed = 2e3 * (depth[-1] - depth[0]) / (time[-1] - time[0])
    ratio = _against_sonic(depth, time, sonic)
    options = [2 if way == "owt" else 1] if way else _possible(depth, time, speed, ratio)
    if len(options) != 1 or not 1000 < speed / options[0] < 7500:
        raise InputError(
            f"{path}: the times give {speed:.0f} m/s if two-way and {speed / 2:.0f} m/s if "
            f"one-way, which {'cannot be right' if way else 'does not settle it'}. "
            f"Write {REMEDY}."
        )
    (factor,) = options
    guesses = [] if way else [f"the times are taken as {'one' if factor == 2 else 'two'}-way"]
    if ratio and not 0.7 < ratio / factor < 1.5:
        guesses.append(f"the velocities are {ratio / factor:.1f} times those of the sonic log")
    elif not (unit_known or ratio):
        guesses.append("the depths have no unit and are taken as metres")
    if guesses:
        log.warning(f"{path}: {' and '.join(guesses)}. If that is wrong, write {REMEDY}.")
    return factor


def _possible(depth: np.ndarray, time: np.ndarray, speed: float, ratio: float | None) -> list[int]:
    if ratio:
        return [factor for factor in (1, 2) if 0.75 < ratio / factor < 1.33]
    # The slowest averages, which are the shallow ones, bound the answer best.
    deep = (depth > 300) & (time > 0)
    average = np.percentile(2e3 * depth[deep] / time[deep], 10) if deep.any() else speed
    low, high = _AVERAGE_VELOCITY
    return [factor for factor in (1, 2) if low <= average / factor <= high]


def _against_sonic(
    depth: np.ndarray, time: np.ndarray, sonic: tuple[np.ndarray, np.ndarray] | None
) -> float | None:
    """Velocity from `time` taken as two-way, over the log's, where both have samples."""
    if sonic is None:
        return None
    tvd, vp = sonic
    thickness = np.diff(np.fmax.accumulate(tvd), prepend=tvd[:1])
    live = np.isfinite(vp) & (tvd >= depth[0]) & (tvd <= depth[-1]) & (thickness > 0)
    if live.sum() < 10:
        return None
    slowness = np.diff(time) / np.diff(depth) / 2e3
    level = (np.searchsorted(depth, tvd[live]) - 1).clip(0)
    weights = np.minimum(thickness[live], 3 * np.median(thickness[live]))  # a gap is no sample
    return float(weights @ (1 / vp[live]) / (weights @ slowness[level]))
