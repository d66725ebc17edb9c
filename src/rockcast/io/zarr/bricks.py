"""Whole traces from a chunked array, without decompressing a chunk again for each block."""

import logging
import tempfile
import threading
import weakref
from collections import OrderedDict
from contextlib import ExitStack
from itertools import product
from typing import IO, Any

import numpy as np

log = logging.getLogger(__name__)

_LEAST, _MOST = 2**21, 2**26  # bytes of a brick
_CACHED = 2**25  # bytes of one array's bricks, beyond the last two


class Bricks:
    """A brick is a box of whole traces, made of whole chunks unless that would be too large.

    The last few that were used stay in memory. Chunks that are too large, such as time slices,
    serve many bricks: once those have cost as much as reading the whole array, it is unpacked into
    a temporary file. Threads may share this, and it can be pickled.
    """

    def __init__(self, array: Any, vertical: int) -> None:
        self.array, self.vertical = array, vertical
        self.extent, self.shape = (np.delete(n, vertical) for n in (array.shape, array.chunks))
        self.shape = np.minimum(self.shape, self.extent)
        self._trace_bytes = array.shape[vertical] * array.dtype.itemsize
        for axis in reversed(range(len(self.shape))):
            grown = self.shape[axis] * max(_LEAST // self._bytes(), 1)
            self.shape[axis] = min(grown, self.extent[axis])
        whole = self._bytes()
        for axis in range(len(self.shape)):
            self.shape[axis] = max(self.shape[axis] // -(-self._bytes() // _MOST), 1)
        self._grid = tuple(-(-self.extent // self.shape))
        self._kept: OrderedDict[int, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()
        self._unpacked: IO[bytes] | None = None
        self._loads = 0
        self._patience = -(-array.nbytes // whole) if whole > self._bytes() else None

    def __reduce__(self) -> tuple[type, tuple[Any, int]]:
        return Bricks, (self.array, self.vertical)

    def numbers(self, rows: np.ndarray) -> np.ndarray:
        """The brick of each row. Rows run through the other dimensions in order."""
        places = np.unravel_index(rows, tuple(self.extent))
        return np.ravel_multi_index(tuple(np.array(places) // self.shape[:, None]), self._grid)

    def read(self, rows: np.ndarray) -> np.ndarray:
        """[rows, samples], as stored."""
        numbers = self.numbers(rows)
        within = np.array(np.unravel_index(rows, tuple(self.extent))) % self.shape[:, None]
        stored = np.empty((len(rows), self.array.shape[self.vertical]), self.array.dtype)
        # Those in memory come first, before the others push them out.
        for number in sorted(np.unique(numbers).tolist(), key=lambda n: n not in self._kept):
            own = numbers == number
            stored[own] = self._brick(number)[tuple(within[:, own])]
        return stored

    def _bytes(self) -> int:
        return int(self.shape.prod()) * self._trace_bytes

    def _brick(self, number: int) -> np.ndarray:
        with self._lock:
            if number not in self._kept:
                while len(self._kept) >= max(_CACHED // self._bytes(), 2):
                    self._kept.popitem(last=False)
                corner = np.array(np.unravel_index(number, self._grid)) * self.shape
                box = [slice(*ends) for ends in np.c_[corner, corner + self.shape].tolist()]
                self._kept[number] = self._load(box)
            self._kept.move_to_end(number)
            return self._kept[number]

    def _load(self, box: list[slice]) -> np.ndarray:
        if self._loads == self._patience:
            self._unpack()
        self._loads += 1
        if self._unpacked is None:
            return self._stored(box, slice(None))
        shape = self.array.shape[self.vertical], *self.extent
        # Mapped afresh each time, so that its pages do not count as this process's memory.
        mapped = np.memmap(self._unpacked, self.array.dtype, "r", shape=shape)
        return np.moveaxis(np.array(mapped[:, *box]), 0, -1)

    def _stored(self, box: list[slice], samples: slice) -> np.ndarray:
        index = *box[: self.vertical], samples, *box[self.vertical :]
        return np.moveaxis(self.array[index], self.vertical, -1)

    def _unpack(self) -> None:
        """Time slice after time slice. Without room for that, chunks are decompressed again."""
        lines = int(np.delete(self.array.chunks, self.vertical)[0])
        depth = self.array.chunks[self.vertical]
        line_bytes = int(self.extent[1:].prod()) * self.array.dtype.itemsize
        depth *= max(_CACHED // (depth * lines * line_bytes), 1)
        rest = [slice(None)] * (len(self.extent) - 1)
        try:
            with ExitStack() as undo:
                file = undo.enter_context(tempfile.TemporaryFile())
                tops = range(0, self.array.shape[self.vertical], depth)
                for top, first in product(tops, range(0, self.extent[0], lines)):
                    box = [slice(first, first + lines), *rest]
                    part = self._stored(box, slice(top, top + depth))
                    for sample, values in enumerate(np.moveaxis(part, -1, 0), top):
                        file.seek((sample * int(self.extent[0]) + first) * line_bytes)
                        file.write(values.astype(self.array.dtype, copy=False).tobytes())
                file.flush()
                weakref.finalize(self, undo.pop_all().close)
            self._unpacked = file
        except OSError as error:
            log.warning(
                f"{self.array.store_path}: cannot be unpacked into a temporary file "
                f"({error.strerror}), so its large chunks will be read many times. Point TMPDIR to "
                f"a folder with {self.array.nbytes / 1e9:.1f} GB free, or rechunk it by inline."
            )
