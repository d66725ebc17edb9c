"""Maps as regular grids, in the Irap classic ASCII and ZMAP+ formats."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from rockcast.io.atomic import write_text

_IRAP_NULL, _ZMAP_NULL = 9999900.0, -99999.0
_SQUARE = 1e-3  # radians: a lattice that is less askew than this is taken as it is


@dataclass(frozen=True)
class Grid:
    """Nodes at `origin` + (i, j) × `spacing`, turned anticlockwise by `rotation` radians.

    `traces` [columns, rows] is the trace at each node, or -1.
    """

    origin: np.ndarray
    spacing: np.ndarray
    rotation: float
    traces: np.ndarray

    @classmethod
    def of(cls, cells: np.ndarray, origin: np.ndarray, axes: np.ndarray, turned: bool) -> Self:
        """For traces at `origin` + `cells` [traces, 2] @ `axes` [2, 2].

        The nodes are the traces themselves if the format allows: always on a survey that runs
        north or east, and on any other if it may be `turned`. Otherwise each node of a grid that
        runs north takes the nearest trace.
        """
        lattice = np.full(cells.max(0) + 1, -1)
        lattice[*cells.T] = np.arange(len(cells))
        spacing = np.linalg.norm(axes, axis=1)
        first = int(np.abs(axes[:, 0] / spacing).argmax())
        rotation = float(np.arctan(axes[first, 1] / axes[first, 0]))
        spacing = spacing[[first, 1 - first]]
        square = abs(axes[0] @ axes[1]) < _SQUARE * spacing.prod()
        if not square or not (turned or abs(rotation) * max(lattice.shape) < 0.01):
            rotation, spacing = 0.0, np.full(2, spacing.min())
        elif not turned:
            rotation = 0.0
        cos, sin = np.cos(rotation), np.sin(rotation)
        steps = np.array([[cos, sin], [-sin, cos]]) * spacing[:, None]
        corners = np.indices((2, 2)).reshape(2, -1).T * cells.max(0) @ axes @ np.linalg.inv(steps)
        low, shape = corners.min(0), np.rint(np.ptp(corners, axis=0)).astype(int) + 1
        nodes = (low + np.indices(shape).reshape(2, -1).T) @ steps
        nearest = np.rint(nodes @ np.linalg.inv(axes)).astype(int)
        on = ((nearest >= 0) & (nearest < lattice.shape)).all(1)
        traces = np.where(on, lattice[*(nearest * on[:, None]).T], -1).reshape(shape)
        return cls(origin + low @ steps, spacing, rotation, traces)

    def nodes(self, values: np.ndarray, null: float) -> np.ndarray:
        """`values` [traces] at the nodes."""
        return np.nan_to_num(np.append(values, np.nan)[self.traces], nan=null)

    @property
    def far(self) -> np.ndarray:
        """The corner opposite the origin, before rotation."""
        return self.origin + self.spacing * (np.array(self.traces.shape) - 1)


def write_irap(path: Path, grid: Grid, values: np.ndarray) -> None:
    """Rows from the origin on, with the column running fastest."""
    (x0, y0), (x1, y1), (columns, rows) = grid.origin, grid.far, grid.traces.shape
    header = (
        f"-996 {rows} {grid.spacing[0]:.6f} {grid.spacing[1]:.6f}\n"
        f"{x0:.4f} {x1:.4f} {y0:.4f} {y1:.4f}\n"
        f"{columns} {np.degrees(grid.rotation) % 360:.6f} {x0:.4f} {y0:.4f}\n"
        "0 0 0 0 0 0 0\n"
    )
    write_text(path, header + _lines(grid.nodes(values, _IRAP_NULL).T.ravel(), "%.4f ", 6))


def write_zmap(path: Path, grid: Grid, values: np.ndarray, about: str) -> None:
    """Columns from the west, each from the north, in fields of 15 characters."""
    (x0, y0), (x1, y1), (columns, rows) = grid.origin, grid.far, grid.traces.shape
    comment = "".join(c if " " <= c <= "~" else "?" for c in about)
    header = (
        f"! {comment}\n@ GRIDFILE, GRID, 5\n15, {_ZMAP_NULL}, , 4, 1\n"
        f"{rows}, {columns}, {x0:.4f}, {x1:.4f}, {y0:.4f}, {y1:.4f}\n0.0, 0.0, 0.0\n@\n"
    )
    body = (_lines(column[::-1], "%15.4f", 5) for column in grid.nodes(values, _ZMAP_NULL))
    write_text(path, header + "".join(body))


def _lines(values: np.ndarray, form: str, count: int) -> str:
    full, rest = divmod(len(values), count)
    layout = (form * count + "\n") * full + (form * rest + "\n" if rest else "")
    return layout % tuple(values.tolist())
