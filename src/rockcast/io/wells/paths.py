"""Checkshots and deviation surveys."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from rockcast.errors import InputError
from rockcast.io.units import factor
from rockcast.io.wells import mnemonics as mn
from rockcast.io.wells.files import Column, list_columns, named, one_well, read_tables, time_in_ms
from rockcast.io.wells.grid import MAX_DEPTH
from rockcast.io.wells.time_depth import rising_pairs, two_way_factor

log = logging.getLogger(__name__)

Reference = Literal["md", "tvd", "tvdss"]
_REFERENCES: dict[Reference, str] = {"md": mn.DEPTHS, "tvdss": mn.SUBSEA, "tvd": mn.VERTICAL}
_INCLINATION = "INC INCL INCLINATION DEV DEVI DEVIATION DRIFT ANGLE"
_AZIMUTH = "AZIMGN AZIGN AZ AZI AZIM AZM AZIMUTH HAZI AZIMTN DIRECTION"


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
    time = time_in_ms(replace(clock, unit=file.time_unit or clock.unit))
    depth, time = rising_pairs(file.path, depth, -time if np.nanmedian(time) < 0 else time)
    marks = {"twt": mn.TWO_WAY, "owt": mn.ONE_WAY}
    way: str | None = file.time
    way = way or next((w for w in marks if mn.is_one_of(clock.name, marks[w])), None)
    time = time * two_way_factor(
        file.path, depth, time, way, sonic, bool(file.depth_unit or along.unit)
    )
    return Checkshots(depth, time, reference, _datum(columns, file.depth_unit))


def read_deviation(
    source: DeviationFile | Path | str, logged_to: float | None = None, well: str | None = None
) -> Deviation:
    """Read a survey. Without a header its three columns are MD, inclination and azimuth.

    Depths with no unit are metres; the logs' last depth, `logged_to` (m), can confirm that.
    """
    file = source if isinstance(source, DeviationFile) else DeviationFile(Path(source))
    columns, headerless = _columns(file.path, well)
    if not headerless:
        columns = [
            c for names in (mn.DEPTHS, _INCLINATION, _AZIMUTH) if (c := named(columns, names))
        ]
    if len(columns) != 3:
        raise InputError(
            f"{file.path}: a deviation survey needs three columns, or a header that "
            "names MD, INC and AZI."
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
    if not (file.depth_unit or columns[0].unit or md[-1] < 2 * (logged_to or 0)):
        log.warning(
            f"{file.path}: the depths have no unit and are taken as metres. If they are feet, "
            "write deviation: {path: ..., depth_unit: ft}."
        )
    return Deviation(md, inclination, azimuth % 360)


def _columns(path: Path, well: str | None) -> tuple[list[Column], bool]:
    table = one_well(read_tables(path)[0], well)
    return [
        c for c in list_columns([table], {}, {}) if np.isfinite(c.values).any()
    ], table.headerless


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
            f"{file.path}: has no header, so {along.name} is taken as {reference.upper()}. If it "
            "is not, write checkshots: {path: ..., depth: md | tvd | tvdss}."
        )
    return reference, along, clock


def _by_name(file: CheckshotFile, columns: list[Column]) -> tuple[Reference, Column, Column]:
    depths = {kind: c for kind, names in _REFERENCES.items() if (c := named(columns, names))}
    ways = (mn.ONE_WAY, mn.TWO_WAY) if file.time == "owt" else (mn.TWO_WAY, mn.ONE_WAY)
    clock = named(columns, " ".join([*ways, "TIME T TRAVELTIME"]))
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


def _datum(columns: list[Column], unit: str | None) -> float | None:
    tvd, subsea = named(columns, mn.VERTICAL), named(columns, mn.SUBSEA)
    if tvd is None or subsea is None:
        return None
    down = [_metres(c, unit, "checkshots") * np.sign(np.nanmedian(c.values)) for c in (tvd, subsea)]
    return round(float(np.nanmedian(down[0] - down[1])), 3)
