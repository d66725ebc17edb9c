"""Checkshots and deviation surveys."""

import logging
from bisect import bisect_left
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from rockcast.errors import InputError
from rockcast.io import mnemonics as mn
from rockcast.io.log_files import MAX_DEPTH, Column, list_columns, one_well, read_tables, time_in_ms
from rockcast.io.units import FOOT, factor

log = logging.getLogger(__name__)

Reference = Literal["md", "tvd", "tvdss"]
_REFERENCES: dict[Reference, str] = {"md": mn.DEPTHS, "tvdss": mn.SUBSEA, "tvd": mn.VERTICAL}
_INCLINATION = "INC INCL INCLINATION DEV DEVI DEVIATION DRIFT ANGLE"
_AZIMUTH = "AZIMGN AZIGN AZ AZI AZIM AZM AZIMUTH HAZI AZIMTN DIRECTION"
_AVERAGE_VELOCITY = (1350.0, 5500.0)
"""From the datum down to a checkshot, m/s: water at the slowest."""


@dataclass(frozen=True)
class CheckshotFile:
    """A table of checkshots, and what it does not say itself."""

    path: Path
    depth: Reference | None = None
    time: Literal["twt", "owt"] | None = None
    depth_unit: Literal["m", "ft"] | None = None
    time_unit: Literal["s", "ms"] | None = None


@dataclass(frozen=True)
class DeviationFile:
    """A table of measured depth, inclination and azimuth."""

    path: Path
    depth_unit: Literal["m", "ft"] | None = None


@dataclass(frozen=True)
class Checkshots:
    """Strictly rising `depth` (m, positive down, of the kind `reference`) and two-way `time` (ms).

    `datum` is the height of depth zero above sea level, where the file shows it.
    """

    depth: np.ndarray
    time: np.ndarray
    reference: Reference
    datum: float | None = None


@dataclass(frozen=True)
class Deviation:
    """Strictly rising `md` (m); degrees from vertical and clockwise from north."""

    md: np.ndarray
    inclination: np.ndarray
    azimuth: np.ndarray


def read_checkshots(
    source: CheckshotFile | Path | str,
    sonic: tuple[np.ndarray, np.ndarray] | None = None,
    well: str | None = None,
) -> Checkshots:
    """Read, sort and check a time-depth table.

    Times that are not marked one- or two-way are settled by the velocities they imply, against
    `sonic` (m MD, m/s) if need be. `well` picks rows from a table of several wells.
    """
    file = source if isinstance(source, CheckshotFile) else CheckshotFile(Path(source))
    columns, headerless = _columns(file.path, well)
    reference, along, clock = (_by_position if headerless else _by_name)(file, columns)
    depth = _metres(along, file.depth_unit, "checkshots")
    depth = -depth if np.nanmedian(depth) < 0 else depth
    time = np.abs(
        clock.values * {"s": 1e3, "ms": 1}[file.time_unit] if file.time_unit else time_in_ms(clock)
    )
    depth, time = _rising_pairs(file.path, depth, time)
    marks = {"twt": mn.TWO_WAY, "owt": mn.ONE_WAY}
    way = file.time or next((w for w in marks if mn.is_one_of(clock.name, marks[w])), None)
    time = time * _legs(file.path, depth, time, way, sonic)
    return Checkshots(depth, time, reference, _datum(columns, file.depth_unit))


def read_deviation(source: DeviationFile | Path | str, well: str | None = None) -> Deviation:
    """Read a survey. Without a header its three columns are MD, inclination and azimuth."""
    file = source if isinstance(source, DeviationFile) else DeviationFile(Path(source))
    columns, headerless = _columns(file.path, well)
    if not headerless:
        columns = [
            c for names in (mn.DEPTHS, _INCLINATION, _AZIMUTH) if (c := _named(columns, names))
        ]
    if len(columns) != 3:
        raise InputError(
            f"{file.path}: a deviation survey needs three columns, or a header that names MD, INC and AZI."
        )
    md = _metres(columns[0], file.depth_unit, "deviation")
    inclination, azimuth = (c.values * (factor("angle", c.unit) or 1) for c in columns[1:])
    azimuth = np.where(np.isnan(azimuth) & (inclination == 0), 0, azimuth)
    rows = np.flatnonzero(np.isfinite(md + inclination + azimuth))
    if len(rows) < len(md):
        log.warning(f"{file.path}: {len(md) - len(rows)} incomplete station(s) are left out.")
    rows = rows[np.unique(md[rows], return_index=True)[1]]
    md, inclination, azimuth = md[rows], inclination[rows], azimuth[rows]
    if (
        len(md) < 2
        or md[0] < 0
        or inclination.min() < 0
        or inclination.max() > 130
        or np.abs(azimuth).max() > 360
    ):
        raise InputError(
            f"{file.path}: is not two or more stations of MD, inclination (0 to 130°) and azimuth "
            "(up to 360°). Name the columns MD, INC and AZI in a header."
        )
    return Deviation(md, inclination, azimuth % 360)


def _columns(path: Path, well: str | None) -> tuple[list[Column], bool]:
    table = one_well(read_tables(path)[0], well)
    return [c for c in list_columns([table], {}) if np.isfinite(c.values).any()], table.headerless


def _named(columns: list[Column], names: str) -> Column | None:
    return next((c for name in names.split() for c in columns if mn.plain(c.name) == name), None)


def _by_position(file: CheckshotFile, columns: list[Column]) -> tuple[Reference, Column, Column]:
    if len(columns) != 2:
        raise InputError(
            f"{file.path}: has {len(columns)} columns and no header to name them. Keep two, depth "
            "and time, or add a header such as: MD TVDSS TWT"
        )
    along, clock = columns
    if np.nanmax(np.abs(along.values)) < 20 < np.nanmax(np.abs(clock.values)):  # seconds first
        along, clock = clock, along
    reference = file.depth or ("tvdss" if np.nanmedian(along.values) < 0 else "md")
    if not file.depth:
        log.warning(
            f"{file.path}: has no header, so its depths are taken as {reference.upper()}"
            f"{'' if file.depth_unit else ' in metres'}. If they are not, write checkshots: "
            "{path: ..., depth: md | tvd | tvdss, depth_unit: m | ft}."
        )
    return reference, along, clock


def _by_name(file: CheckshotFile, columns: list[Column]) -> tuple[Reference, Column, Column]:
    depths = {kind: c for kind, names in _REFERENCES.items() if (c := _named(columns, names))}
    ways = (mn.ONE_WAY, mn.TWO_WAY) if file.time == "owt" else (mn.TWO_WAY, mn.ONE_WAY)
    clock = _named(columns, " ".join([*ways, "TIME T TRAVELTIME"]))
    if len(columns) == 2 and file.depth and file.time:  # the field file says all that names would
        others = [c for c in columns if c is not clock and c not in depths.values()]
        depths = depths or {file.depth: others.pop(0)}
        clock = clock or next(iter(others), None)
    if not depths or clock is None:
        raise InputError(
            f"{file.path}: checkshots need a depth (MD, TVD or TVDSS) and a time (TWT or OWT), but "
            f"the columns are {', '.join(c.name for c in columns)}. Rename them."
        )
    first = next(iter(depths))
    along = depths.get(file.depth or first, depths[first])
    if not file.depth and first == "md" and np.nanmedian(along.values) < 0:
        first = "tvdss"
    if not file.depth and mn.plain(along.name) == "DEPTH":
        log.warning(
            f"{file.path}: {along.name} is taken as {first.upper()}. If it is not, write "
            "checkshots: {path: ..., depth: md | tvd | tvdss}."
        )
    return file.depth or first, along, clock


def _metres(column: Column, unit: str | None, key: str) -> np.ndarray:
    scale = factor("length", unit or column.unit or "m")
    if scale is None or np.nanmax(np.abs(column.values)) * scale > MAX_DEPTH:
        raise InputError(
            f"{column.path}: the depths are not in a unit that fits a well. Write {key}: "
            "{path: ..., depth_unit: m | ft} in the field file."
        )
    return column.values * scale


def _rising_pairs(path: Path, depth: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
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


def _legs(
    path: Path,
    depth: np.ndarray,
    time: np.ndarray,
    way: str | None,
    sonic: tuple[np.ndarray, np.ndarray] | None,
) -> int:
    """2 if `time` is one-way and 1 if it is two-way."""
    speed = 2e3 * (depth[-1] - depth[0]) / (time[-1] - time[0])
    options = {"twt": [1], "owt": [2], None: [1, 2]}[way]
    remedy = (
        "Write checkshots: {path: ..., time: twt | owt, time_unit: s | ms, depth_unit: m | ft}."
    )
    if way is None:
        # Shallow levels bound the velocity best: sediments are slow there.
        deep = (depth > 300) & (time > 0)
        average = 2e3 * depth[deep] / time[deep] if deep.any() else np.array([speed])
        low, high = _AVERAGE_VELOCITY
        options = [n for n in options if low <= np.percentile(average, 10) / n <= high]
    ratio = _against_sonic(depth, time, sonic)
    if way is None and len(options) == 2 and ratio:
        options = [n for n in options if 0.75 < ratio / n < 1.33]
    if len(options) != 1 or not 1000 < speed / options[0] < 9000:
        raise InputError(
            f"{path}: the times give {speed:.0f} m/s if two-way and {speed / 2:.0f} m/s if "
            f"one-way, which {'does not settle it' if way is None else 'cannot be right'}. {remedy}"
        )
    if ratio and not 0.6 < ratio / options[0] < 1.7:
        feet = " Are the depths in feet?" if abs(ratio / options[0] * FOOT - 1) < 0.25 else ""
        log.warning(
            f"{path}: the checkshots give {ratio / options[0]:.1f} times the velocity of the sonic "
            f"log.{feet} {remedy}"
        )
    if way is None:
        log.warning(
            f"{path}: the times are taken as {('two', 'one')[options[0] - 1]}-way, from the velocities they give."
        )
    return options[0]


def _against_sonic(
    depth: np.ndarray, time: np.ndarray, sonic: tuple[np.ndarray, np.ndarray] | None
) -> float | None:
    """Velocity from `time` taken as two-way, over the log's, where both have samples."""
    if sonic is None:
        return None
    md, vp = sonic
    live = np.isfinite(vp) & (md >= depth[0]) & (md <= depth[-1])
    if live.sum() < 10:
        return None
    slowness = np.diff(time) / np.diff(depth) / 2e3
    level = (np.searchsorted(depth, md[live]) - 1).clip(0)
    return float(np.mean(1 / vp[live]) / slowness[level].mean())


def _datum(columns: list[Column], unit: str | None) -> float | None:
    tvd, subsea = _named(columns, mn.VERTICAL), _named(columns, mn.SUBSEA)
    if tvd is None or subsea is None:
        return None
    down = [_metres(c, unit, "checkshots") * np.sign(np.nanmedian(c.values)) for c in (tvd, subsea)]
    return round(float(np.nanmedian(down[0] - down[1])), 3)
