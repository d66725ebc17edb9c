"""Horizons in formats that are not plain tables: IESX and map grids."""

import re
import struct
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.io.preamble import stated_unit
from rockcast.io.surfaces.iesx import parse_iesx
from rockcast.io.surfaces.picks import Lattice, Picks
from rockcast.io.text import read_bytes, to_numbers

_IRAP_BINARY = struct.Struct("iii6fi" + "ii3fi" + "9i")  # three Fortran records
_FLOAT = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"


def is_irap_binary(path: Path) -> bool:
    return read_bytes(path, 8) in (struct.pack(f"{order}ii", 32, -996) for order in "<>")


def read_irap_binary(path: Path) -> Picks:
    """Fortran records of 4-byte floats, with x running fastest."""
    raw = read_bytes(path)
    order = ">" if raw[3] == 32 else "<"
    if len(raw) < _IRAP_BINARY.size:
        raise _damaged(path, "Irap", "ends inside its header")
    head = struct.unpack_from(order + _IRAP_BINARY.format, raw)
    records, at = [], _IRAP_BINARY.size
    while at + 4 <= len(raw):
        (size,) = struct.unpack_from(f"{order}i", raw, at)
        if size <= 0 or size % 4 or at + 4 + size > len(raw):
            break
        records.append(raw[at + 4 : at + 4 + size])
        at += size + 8
    values = np.frombuffer(b"".join(records), f"{order}f4").astype(float)
    return _irap(path, [*head[2:3], *head[7:9], *head[3:7], *head[11:15]], values)


def _irap_text(path: Path, text: str) -> Picks:
    numbers = _numbers(path, "Irap", text)
    if len(numbers) < 19:
        raise _damaged(path, "Irap", "ends inside its header")
    return _irap(path, [*numbers[1:12]], numbers[19:])


def _irap(path: Path, head: list[float], values: np.ndarray) -> Picks:
    ny, dx, dy, x, _, y, _, nx, rotation, pivot_x, pivot_y = head
    if rotation and (pivot_x or pivot_y):  # the grid turns about this point, usually its origin
        turned = Lattice((pivot_x, pivot_y), (x - pivot_x, y - pivot_y), (2, 2), rotation)
        x, y = turned.points()[-1]
    _check_size(path, "Irap", nx, ny, values, (dx, dy))
    z = values.reshape(int(ny), int(nx)).T
    return _on_lattice(Lattice((x, y), (dx, dy), (int(nx), int(ny)), rotation), z)


def _zmap(path: Path, text: str) -> Picks:
    comments = "\n".join(re.findall(r"^\s*!.*", text, re.MULTILINE))
    parts = re.split(r"^\s*@", re.sub(r"(?m)^\s*(!|\+(?![\d.])).*", "", text), flags=re.MULTILINE)
    rows = [[c.strip() for c in line.split(",")] for line in parts[1].split("\n") if line.strip()]
    if len(parts) < 3 or len(rows) < 3 or len(rows[1]) < 5 or len(rows[2]) < 6:
        raise _damaged(path, "ZMAP+", "has an incomplete header")
    ny, nx, *limits = _numbers(path, "ZMAP+", " ".join(rows[2][:6]))
    _, null, null_text, decimals = rows[1][:4]
    data = parts[2].partition("\n")[2]
    if null_text and not re.fullmatch(_FLOAT, null_text):
        data = data.replace(null_text, " 1e30 ")
    values = _numbers(path, "ZMAP+", data)
    values[np.isclose(values, to_numbers([null or null_text])[0], rtol=1e-6, atol=0)] = np.nan
    if "." not in data and decimals.isdigit():  # the decimal point is implied, as in Fortran
        values /= 10 ** int(decimals)
    return _by_columns(path, "ZMAP+", nx, ny, limits, values, comments)


def _cps3(path: Path, text: str) -> Picks:
    keys = dict(re.findall(r"^\s*(FS[A-Z]{4}) +(.*)", text, re.MULTILINE))
    size, limits = (_numbers(path, "CPS-3", keys.get(key, "")) for key in ("FSNROW", "FSLIMI"))
    if len(size) != 2 or len(limits) < 4:
        raise _damaged(path, "CPS-3", "has an incomplete header")
    values = _numbers(path, "CPS-3", re.sub(r"(?m)^\s*(FS[A-Z]{4}|->|!).*", "", text))
    values[values == to_numbers(keys["FSASCI"].split()[-1:])[0]] = np.nan
    comments = "\n".join(re.findall(r"^\s*!.*", text, re.MULTILINE))
    return _by_columns(path, "CPS-3", size[1], size[0], [*limits[:4]], values, comments)


def _esri(path: Path, text: str) -> Picks:
    """Rows from north to south. A corner is that of a cell, whose node lies at its centre."""
    line = rf"(?im)^\s*([a-z_]+)[ \t]+({_FLOAT})[ \t]*$"
    keys = {key.lower(): float(value) for key, value in re.findall(line, text)}
    nx, ny, size = (keys.get(key, 0) for key in ("ncols", "nrows", "cellsize"))
    x, y = (keys.get(f"{a}llcenter", keys.get(f"{a}llcorner", np.nan) + size / 2) for a in "xy")
    values = _numbers(path, "an Esri grid", re.sub(line, "", text))
    _check_size(path, "an Esri grid", nx, ny, values, (size, size if np.isfinite(x + y) else 0))
    values[values == keys.get("nodata_value")] = np.nan
    z = values.reshape(int(ny), int(nx))[::-1].T
    return _on_lattice(Lattice((x, y), (size, size), (int(nx), int(ny))), z)


def _surfer(path: Path, text: str) -> Picks:
    """The counts and the limits of x, y and z, then rows from south to north."""
    numbers = _numbers(path, "a Surfer grid", text.lstrip()[4:])
    if len(numbers) < 8:
        raise _damaged(path, "a Surfer grid", "ends inside its header")
    nx, ny, west, east, south, north = numbers[:6]
    step = (east - west) / max(nx - 1, 1), (north - south) / max(ny - 1, 1)
    _check_size(path, "a Surfer grid", nx, ny, numbers[8:], step)
    z = numbers[8:].reshape(int(ny), int(nx)).T
    return _on_lattice(Lattice((west, south), step, (int(nx), int(ny))), z)


def _by_columns(
    path: Path, name: str, nx: float, ny: float, limits: list[float], values: np.ndarray, notes: str
) -> Picks:
    """Columns from west to east, each from north to south; `limits` are those of the nodes."""
    west, east, south, north = limits
    step = (east - west) / max(nx - 1, 1), (north - south) / max(ny - 1, 1)
    _check_size(path, name, nx, ny, values, step)
    lattice = Lattice((west, south), step, (int(nx), int(ny)))
    return _on_lattice(lattice, values.reshape(lattice.shape)[:, ::-1], stated_unit(notes, "z"))


def _on_lattice(lattice: Lattice, z: np.ndarray, unit: str = "") -> Picks:
    return Picks("xy", lattice.points(), z.ravel(), unit, lattice=lattice)


def _check_size(
    path: Path, name: str, nx: float, ny: float, values: np.ndarray, step: tuple[float, float]
) -> None:
    if min(nx, ny) < 2 or nx % 1 or ny % 1 or nx * ny != len(values):
        raise _damaged(path, name, f"has {len(values):,} values for {nx:g} by {ny:g} nodes")
    if not (np.isfinite(step).all() and all(step)):
        raise _damaged(path, name, "has no spacing between its nodes")


def _numbers(path: Path, name: str, text: str) -> np.ndarray:
    try:
        return np.array(text.split(), float)
    except ValueError:
        if word := re.search(r"\S+", re.sub(f"{_FLOAT}|[,;]", " ", text)):
            raise _damaged(path, name, f"has '{word[0][:20]}' among its numbers") from None
        # In fields of fixed width, a negative number may touch the one before.
        return np.array([n.lower().replace("d", "e") for n in re.findall(_FLOAT, text)], float)


def _damaged(path: Path, name: str, cause: str) -> InputError:
    return InputError(f"{path}: starts like {name} but {cause}. Export it again.")


_READERS = {
    r"\A\s*-996\s": _irap_text,
    r"^\s*@.*,\s*GRID\s*,": _zmap,
    r"^\s*FSASCI ": _cps3,
    r"\A\s*ncols\s": _esri,
    r"\A\s*DSAA\s": _surfer,
    r"^\s*PROFILE\s.*TYPE\s+\d": parse_iesx,
}


def export_reader(text: str) -> Callable[[Path, str], Picks] | None:
    """The reader for `text`, if it is in one of these formats."""
    head = text[:20_000]
    return next((f for mark, f in _READERS.items() if re.search(mark, head, re.M | re.I)), None)
