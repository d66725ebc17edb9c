"""One cube's part in a survey."""

import logging
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.io.cube import Cube
from rockcast.io.segy.cube import SegyCube
from rockcast.io.segy.hints import find_hints
from rockcast.io.source import Source
from rockcast.io.survey.geometry import Locations, cells, extent
from rockcast.io.survey.values import Meaning, quantity_of
from rockcast.io.units import DIMENSION, FOOT

log = logging.getLogger(__name__)

_WORTH_CACHING = 2**26
_LARGEST_SPARSE_GRID = 10**9  # a crooked line through a 3D survey stays below it


class RawLayout(NamedTuple):
    """How to decode `Survey.raw`. `offset` is the byte in a trace of the survey's first sample.

    `format` is the SEG-Y code. A stored value is missing if it is in `nulls`, or its size is not
    below `values.HUGE`; the others times `factor` are in our units.
    """

    format: int
    big_endian: bool
    trace_bytes: int
    offset: int
    factor: float
    nulls: tuple[float, ...]


@dataclass(frozen=True)
class Member:
    """`first` is the sample of the cube's own axis at which the survey's `samples` begin."""

    cube: Cube
    locations: Locations
    meaning: Meaning
    first: int
    samples: int

    def read(self, traces: slice | np.ndarray) -> np.ndarray:
        rows = self.locations.rows[traces]
        present = rows >= 0
        if rows.ndim == 1 or present.all():
            return self._read(rows.ravel()).reshape(*rows.shape, self.samples)
        values = np.full((*rows.shape, self.samples), np.nan, np.float32)
        values[present] = self._read(rows[present])
        return values

    def _read(self, rows: np.ndarray) -> np.ndarray:
        values = self.meaning.apply(self.cube.read(rows))
        values[self.cube.dead[rows]] = np.nan
        if self.cube.shifts is None:
            return np.ascontiguousarray(values[:, self.first : self.first + self.samples])
        own = self.first + np.arange(self.samples) - self.cube.shifts[rows, None]
        inside = own.clip(0, self.cube.samples - 1)
        return np.where(own == inside, np.take_along_axis(values, inside, 1), np.float32("nan"))


def holds_gathers(name: str, source: Source) -> bool:
    return name.endswith("gathers") or (source.angle_byte, source.offset_byte) != (None, None)


def open_cube(source: Source, gathers: bool = False, quick: bool = False) -> Cube:
    """A folder is a Zarr store, and anything else SEG-Y. `quick` is as in `SegyCube`."""
    path = Path(source.path).absolute()
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path}: no such file. Check the path.")
    source = replace(Source(**{f.name: getattr(source, f.name) for f in fields(Source)}), path=path)
    if path.is_dir():
        from rockcast.io.zarr.cube import ZarrCube

        return ZarrCube(source)
    if gathers and source.angle_byte is None and source.offset_byte is None:
        source = replace(source, angle_byte=37)
    status = path.stat()
    if quick or status.st_size < _WORTH_CACHING:
        return SegyCube(source, quick)
    return _scanned(source, status.st_ino, status.st_size, status.st_mtime_ns)


@lru_cache(maxsize=8)
def _scanned(source: Source, *_version: int) -> SegyCube:
    """The steps of a run open the same cubes, and a scan is a pass through the whole file."""
    return SegyCube(source)


def vet(cube: Cube, locations: Locations) -> None:
    """Refuse or mention what was readable but is probably not what the user meant."""
    for note in cube.notes:
        log.warning(note)
    if locations.axis is not None and cube.source.angle_byte is not None:
        low, high = locations.axis[[0, -1]]
        if max(-low, high) > 90:
            raise cube.error(
                f"its angles run from {low:g} to {high:g}, which cannot be degrees",
                "Check angle_byte or, if these are offsets, give offset_byte instead.",
            )
    if isinstance(cube, SegyCube) and len(locations.lead) > 1:
        if cube.numbering == "lines":
            _vet_grid(cube, locations.lead)
        else:
            _vet_line(cube)


def vet_units(members: dict[str, Member]) -> None:
    """Most velocities and impedances are possible in metres and in feet, so a mix must be meant."""
    speeds = [
        (member.cube, member.meaning.factor)
        for name, member in members.items()
        if DIMENSION.get(quantity_of(name) or "") in ("velocity", "impedance")
    ]
    in_feet = [cube for cube, factor in speeds if np.isclose(factor, FOOT)]
    for cube, factor in speeds:
        if cube.source.units or cube.units:
            continue
        if cube in in_feet:
            log.warning(f"{cube.path}: judging by its size, its velocity unit is ft/s.")
        elif in_feet and factor == 1:
            raise cube.error(
                f"could be in m/s or, like {in_feet[0].path}, in ft/s",
                "Give its `units` in the field file, such as ft/s*g/cm3 or m/s*g/cm3.",
            )


def _vet_grid(cube: SegyCube, rows: np.ndarray) -> None:
    """Coordinates or noise read as line numbers tell traces apart too, but fill no grid."""
    lines = cube.inline[rows], cube.crossline[rows]
    size = cells(*lines)
    if size <= 100 * len(rows):
        return
    cause = f"its {len(rows):,} traces are scattered over {extent(*lines)}, which is no grid"
    other = find_hints(cube.file).lines not in (None, cube.line_bytes)
    if other or size > max(_LARGEST_SPARSE_GRID, 1000 * len(rows)):
        raise cube.error(cause, cube.advice())


def _vet_line(cube: SegyCube) -> None:
    cause = "bytes 189 and 193 hold no grid of inline and crossline numbers"
    grid = find_hints(cube.file).lines
    if grid and cube.numbering == "order":
        raise cube.error(cause, cube.advice())
    numbers = "the CDP numbers in byte 21" if cube.numbering == "cdp" else "1, 2, 3 ..."
    log.warning(
        f"{cube.path}: {cause}, so it is read as a 2D line whose crosslines are {numbers}"
        + (f". {cube.advice()}" if grid else "")
    )
