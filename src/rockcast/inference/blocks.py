"""How a survey is cut into blocks. The cut never depends on who does the work."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import isqrt

import numpy as np

from rockcast.io.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Runs:
    """Blocks of `size` traces out of `count`, which are consecutive in the file or in `order`."""

    count: int
    size: int
    order: np.ndarray | None = None

    def __len__(self) -> int:
        return -(-self.count // self.size)

    def traces(self, block: int) -> tuple[np.ndarray, np.ndarray | slice]:
        """The traces to read, and which of them the block answers for."""
        run = np.arange(block * self.size, min((block + 1) * self.size, self.count))
        return run if self.order is None else np.sort(self.order[run]), slice(None)


class Tiles:
    """Rectangles of the inline and crossline grid, read with `halo` more traces on each side.

    A tile's traces come inline by inline, whatever their order in the file.
    """

    def __init__(self, survey: Survey, size: int, halo: int) -> None:
        self.survey, self.halo = survey, halo
        self.origin = np.array([survey.inline.min(), survey.crossline.min()], np.int64)
        self.steps = np.array(survey.steps)
        rows, columns = (
            (numbers - first) // step
            for numbers, first, step in zip(
                (survey.inline, survey.crossline), self.origin, self.steps, strict=True
            )
        )
        extent = int(rows.max()) + 1, int(columns.max()) + 1
        # In a tile narrower than a few halos, most of the work would be thrown away.
        side = max(isqrt(size), 4 * halo)
        self.shape = np.minimum([max(side, size // across) for across in extent[::-1]], extent)
        used = np.unique(rows // self.shape[0] * extent[1] + columns // self.shape[1])
        self.corners = np.stack(np.divmod(used, extent[1]), 1) * self.shape

    def __len__(self) -> int:
        return len(self.corners)

    def traces(self, block: int) -> tuple[np.ndarray, np.ndarray | slice]:
        """The traces to read, and which of them the block answers for, in the file's order."""
        cells = np.indices(tuple(self.shape + 2 * self.halo)).reshape(2, -1).T - self.halo
        found = self.survey.find(*(self.origin + (self.corners[block] + cells) * self.steps).T)
        traces, cells = found[found >= 0], cells[found >= 0]
        own = np.flatnonzero(((cells >= 0) & (cells < self.shape)).all(1))
        return traces, own[traces[own].argsort()]


def cut(survey: Survey, samples: int, halo: int, by_chunk: bool = True) -> Runs | Tiles:
    """Blocks of about that many samples, and at least one trace. `by_chunk`, they use up each
    group of a Zarr store's chunks before the next, so that it is decompressed once."""
    size = max(samples // len(survey.time), 1)
    if halo:
        return Tiles(survey, size, halo)
    groups = survey.groups() if by_chunk else None
    order = None if groups is None else np.argsort(groups, kind="stable").astype(np.int32)
    return Runs(len(survey), size, order)


def stretches(traces: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each stretch of consecutive traces: its first trace, and where it lies in `traces`."""
    edges = [0, *(np.flatnonzero(np.diff(traces) != 1) + 1).tolist(), len(traces)]
    return ((int(traces[start]), slice(start, stop)) for start, stop in pairwise(edges))
