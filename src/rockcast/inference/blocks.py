"""How a survey is cut into blocks. The cut never depends on who does the work."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from math import isqrt

import numpy as np

from rockcast.io.survey.survey import Survey


@dataclass(frozen=True)
class Runs:
    """Blocks of `size` consecutive traces, out of `count`."""

    count: int
    size: int

    def __len__(self) -> int:
        return -(-self.count // self.size)

    def traces(self, block: int) -> tuple[np.ndarray, np.ndarray | slice]:
        """The traces to read, and which of them the block answers for."""
        return np.arange(block * self.size, min((block + 1) * self.size, self.count)), slice(None)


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
        self.shape = np.array([max(side, size // across) for across in extent[::-1]])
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


def cut(survey: Survey, samples: int, halo: int) -> Runs | Tiles:
    """Blocks of about that many samples, and at least one trace."""
    size = max(samples // len(survey.time), 1)
    return Tiles(survey, size, halo) if halo else Runs(len(survey), size)


def stretches(traces: np.ndarray) -> Iterator[tuple[int, slice]]:
    """Each stretch of consecutive traces: its first trace, and where it lies in `traces`."""
    edges = [0, *(np.flatnonzero(np.diff(traces) != 1) + 1).tolist(), len(traces)]
    return ((int(traces[start]), slice(start, stop)) for start, stop in pairwise(edges))
