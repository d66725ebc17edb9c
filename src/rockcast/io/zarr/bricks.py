"""Whole traces from a chunked array, without decompressing a chunk again for each block."""

import threading
from collections import OrderedDict
from typing import Any

import numpy as np

_LEAST, _MOST = 2**21, 2**26  # bytes of a brick
_CACHED = 2**25  # bytes of one array's bricks, beyond the last two


class Bricks:
    """A brick is a box of whole traces, made of whole chunks unless that would be too large.

    The last few that were used stay in memory. Threads may share this, and it can be pickled.
    """

    def __init__(self, array: Any, vertical: int) -> None:
        self.array, self.vertical = array, vertical
        self.extent, self.shape = (np.delete(n, vertical) for n in (array.shape, array.chunks))
        self.shape = np.minimum(self.shape, self.extent)
        self._trace_bytes = array.shape[vertical] * array.dtype.itemsize
        for axis in reversed(range(len(self.shape))):
            grown = self.shape[axis] * max(_LEAST // self._bytes(), 1)
            self.shape[axis] = min(grown, self.extent[axis])
        for axis in range(len(self.shape)):
            self.shape[axis] = max(self.shape[axis] // -(-self._bytes() // _MOST), 1)
        self._grid = tuple(-(-self.extent // self.shape))
        self._kept: OrderedDict[int, np.ndarray] = OrderedDict()
        self._lock = threading.Lock()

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
                box.insert(self.vertical, slice(None))
                self._kept[number] = np.moveaxis(self.array[tuple(box)], self.vertical, -1)
            self._kept.move_to_end(number)
            return self._kept[number]
