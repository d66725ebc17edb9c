"""Horizons: tables of picks by inline and crossline, or by x and y."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rockcast.errors import InputError
from rockcast.io.surfaces.interpolation import interpolate
from rockcast.io.tables import FileTable, read_table
from rockcast.io.units import factor, is_blank

log = logging.getLogger(__name__)

_NAMES = {
    "inline": r"(inline|iline|inl|il|line)(no|nr|num|number|3d)?",
    "crossline": r"(crossline|xline|crl|xl|trace|cdp|cmp)(no|nr|num|number|3d)?",
    "x": r"(utm|cdp|cmp|world)?(x|east|easting)(utm|pos|coord|coordinate|m|ft)?",
    "y": r"(utm|cdp|cmp|world)?(y|north|northing)(utm|pos|coord|coordinate|m|ft)?",
    "z": r"(z|t|twt|twtt|time|twowaytime|depth|tvd|tvdss|elevation)(?P<unit>ms|s|sec|m|ft)?",
}
_PAIRS = {"lines": ("inline", "crossline"), "xy": ("x", "y"), "crossline": ("crossline",) * 2}
_NAME_THEM = "Add a first line naming the columns: `inline crossline z` or `x y z`."


@dataclass(frozen=True)
class Horizon:
    """Picks `z` (ms, or m in depth; positive down; NaN if null) at `points` [picks, 2].

    `kind` says what the points are: "lines", "xy", "crossline" (twice, on a 2D line), or "either"
    of the first two when only the survey can tell.
    """

    name: str
    kind: str
    points: np.ndarray
    z: np.ndarray

    def at(
        self,
        inline: ArrayLike | None = None,
        crossline: ArrayLike | None = None,
        x: ArrayLike | None = None,
        y: ArrayLike | None = None,
    ) -> np.ndarray:
        """z interpolated linearly between picks; NaN outside them and in holes."""
        given = (np.nan if v is None else v for v in (inline, crossline, x, y))
        places = np.stack(np.broadcast_arrays(*(np.asarray(v, float) for v in given)), axis=-1)
        flat = places.reshape(-1, 4)
        wanted = {"lines": flat[:, :2], "xy": flat[:, 2:], "crossline": flat[:, [1, 1]]}
        kind = self._likelier(wanted) if self.kind == "either" else self.kind
        if len(flat) and np.isnan(wanted[kind]).all():
            raise InputError(
                f"{self.name}: its picks are placed by {' and '.join(_PAIRS[kind])}, which the "
                "survey or well does not have. Export it with the other kind of location, or give "
                "the cube's x_byte and y_byte."
            )
        return interpolate(self.points, self.z, wanted[kind]).reshape(places.shape[:-1])

    def _likelier(self, wanted: dict[str, np.ndarray]) -> str:
        lines, xy = (_overlap(self.points, wanted[kind]) for kind in ("lines", "xy"))
        if min(lines, xy) * 3 > max(lines, xy) and not np.array_equal(
            wanted["lines"], wanted["xy"]
        ):
            raise InputError(
                f"{self.name}: its first two columns fit both line numbers and coordinates. "
                + _NAME_THEM
            )
        return "xy" if xy > lines or np.isnan(wanted["lines"]).all() else "lines"


def _overlap(one: np.ndarray, two: np.ndarray) -> float:
    """Intersection over union of the boxes around two sets of points."""
    two = two[np.isfinite(two).all(axis=1)]
    if not len(two):
        return 0.0
    sides = np.minimum(one.max(0), two.max(0)) - np.maximum(one.min(0), two.min(0)) + 1
    shared = sides.clip(0).prod()
    return float(
        shared / ((np.ptp(one, axis=0) + 1).prod() + (np.ptp(two, axis=0) + 1).prod() - shared)
    )


def read_horizon(path: Path | str) -> Horizon:
    """Read `inline crossline z`, `x y z` or both; with a header, in any order."""
    table = read_table(path)
    kind, first, second, last = _named_columns(table) or _placed_columns(table)
    points = np.column_stack([table.columns[first], table.columns[second]])
    placed = np.isfinite(points).all(axis=1)
    z = table.columns[last][placed]
    z[np.abs(z) >= 99_999] = np.nan  # mapping software has many such nulls
    if not np.isfinite(z).any():
        raise InputError(f"{table.path}: has no picks, only nulls. Export the horizon again.")
    if not placed.all():
        log.warning(f"{table.path}: {np.count_nonzero(~placed)} row(s) have no location: skipped.")
    points, z = _merge_repeats(table.path, points[placed], _downwards(table, last, z))
    return Horizon(str(table.path), kind, points, z)


def _role(name: str, role: str) -> re.Match[str] | None:
    return re.fullmatch(_NAMES[role], re.sub(r"[\W_]", "", name.casefold()))


def _numeric(table: FileTable) -> list[int]:
    return [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]


def _named_columns(table: FileTable) -> tuple[str, int, int, int] | None:
    found = {role: [i for i, n in enumerate(table.names) if _role(n, role)] for role in _NAMES}
    located = {i for role, columns in found.items() if role != "z" for i in columns}
    if not located:
        return None
    last = found["z"] or [i for i in _numeric(table) if i not in located]
    for kind, (first, second) in _PAIRS.items():
        alone = kind != "crossline" or len(_numeric(table)) == 2
        if len(found[first]) == len(found[second]) == len(last) == 1 and alone:
            return kind, found[first][0], found[second][0], last[0]
    raise InputError(
        f"{table.path}: the columns {', '.join(table.names)} do not give one location and one z. "
        "Name three of them `inline crossline z` or `x y z`."
    )


def _placed_columns(table: FileTable) -> tuple[str, int, int, int]:
    columns = _numeric(table)

    def lines(pair: list[int]) -> bool:
        values = np.nan_to_num([table.columns[i] for i in pair])
        return bool((values == np.rint(values)).all() and np.abs(values).max() < 1e6)

    if not any(_role(table.names[i], "z") for i in columns[:-1]):
        if len(columns) == 3:
            return "either" if lines(columns[:2]) else "xy", columns[0], columns[1], columns[2]
        if len(columns) == 5 and lines(columns[:2]) and not lines(columns[2:4]):
            return "lines", columns[0], columns[1], columns[4]
    raise InputError(
        f"{table.path}: it is not clear which of its {len(columns)} columns of numbers hold the "
        f"location and z. {_NAME_THEM}"
    )


def _downwards(table: FileTable, column: int, z: np.ndarray) -> np.ndarray:
    """In ms or m, positive down."""
    if np.nanmax(z) <= 0:
        z = -z  # exported as elevation
    named = _role(table.names[column], "z")
    unit = table.units[column] or (named["unit"] if named else None)
    if unit and not is_blank(unit):
        if scale := factor("time", unit) or factor("length", unit):
            return z * scale
        raise InputError(f"{table.path}: z is in '{unit}'. Give it in ms, s, m or ft.")
    if np.nanmax(z) < 12 and np.nanmax(z % 1) > 0:
        log.warning(f"{table.path}: z is at most {np.nanmax(z):g}, so it is taken as seconds.")
        return z * 1000
    return z


def _merge_repeats(path: Path, points: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Picks on inlines and crosslines meet, but two horizons in one file must not be averaged."""
    places, group = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    low, high = np.full((2, len(places)), np.nan)
    np.fmin.at(low, group, z)
    np.fmax.at(high, group, z)
    if (apart := high - low > 8).any():
        at = apart.argmax()
        cause = (
            f"{path}: {apart.sum():,} place(s) have picks that disagree, such as {low[at]:g} and "
            f"{high[at]:g} at ({places[at].real:.10g}, {places[at].imag:.10g})."
        )
        if apart.mean() > 0.2:
            raise InputError(f"{cause} Give each horizon its own file.")
        log.warning(f"{cause} They are averaged.")
    return np.column_stack([places.real, places.imag]), (low + high) / 2
