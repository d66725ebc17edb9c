"""Where the traces of a SEG-Y file lie, and positional reads of them."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from io import RawIOBase
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from rockcast.errors import InputError
from rockcast.io.segy import headers as h
from rockcast.io.segy.samples import FORMATS, decode

_PRINTABLE = "".join(map(chr, range(32, 127))) + "\r\n"
_ALPHABETS = {name: _PRINTABLE.encode(name) for name in ("latin-1", "cp037")}
_MAX_TEXT_HEADERS = 1000
_SKIP_BYTES = 12_000  # beyond this, a read for each header is quicker than reading samples too


def decode_text(block: bytes) -> tuple[str, float]:
    """A text header as ASCII or EBCDIC, whichever fits, and the printable share of it."""
    unprintable = {name: len(block.translate(None, known)) for name, known in _ALPHABETS.items()}
    ebcdic_blanks = block.count(b"@") > block.count(b" ")
    name = "cp037" if ebcdic_blanks else min(unprintable, key=unprintable.__getitem__)
    return block.decode(name), 1 - unprintable[name] / max(len(block), 1)


def _is_text(block: bytes) -> bool:
    return decode_text(block.rstrip(b"\0") or b" ")[1] > 0.9


class SegyFile:
    """The layout of a file of equally long traces. It keeps no file open, so it can be pickled.

    `order` is "<" or ">", `format` the sample format code, `first` the position of the first
    trace and `header_bytes` that of the samples within a trace.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._stamp: tuple[int, int] | None = None
        self.head = self._bytes(0, 3600)
        self.size = path.stat().st_size
        if len(self.head) < 3600:
            raise self.error(
                f"has only {self.size} bytes, fewer than the 3600 of SEG-Y's file headers",
                "It is truncated or not SEG-Y: copy or export it again.",
            )
        self.order, self.format = self._format()
        self.revision = self._revision()
        self.first = self._first_trace()
        self.header_bytes = 240 * (1 + self._extra_trace_headers())
        self.samples = self._samples()
        self.trace_bytes = self._trace_bytes(self.samples)
        self.traces = self._traces()

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(f"{self.path}: {cause}. {remedy}")

    def binary(self, byte: int, kind: str = "h") -> Any:
        """A field of the binary header, by its position in the file and its `struct` letter."""
        return struct.unpack_from(self.order + kind, self.head, byte - 1)[0]

    def text(self) -> list[str]:
        """The 40 lines of the text header, without control characters."""
        text = "".join(c if c.isprintable() else " " for c in decode_text(self.head[:3200])[0])
        return [text[at : at + 80].rstrip() for at in range(0, 3200, 80)]

    def raw(self, rows: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """Whole traces as stored, uint8 [rows, trace_bytes], in `out` (flat uint8) if given."""
        size = len(rows) * self.trace_bytes
        flat = np.empty(size, np.uint8) if out is None else out.reshape(-1)[:size]
        traces = flat.reshape(len(rows), self.trace_bytes)
        if size:
            edges = [0, *(np.flatnonzero(np.diff(rows) != 1) + 1).tolist(), len(rows)]
            view, step, numbers = flat.data, self.trace_bytes, rows.tolist()
            with self._open() as file:
                for low, high in pairwise(edges):
                    self._fill(
                        file, view[low * step : high * step], self.first + numbers[low] * step
                    )
        return traces

    def raw_headers(self, rows: np.ndarray) -> np.ndarray:
        """Trace headers as stored, uint8 [rows, 240]."""
        headers = np.empty((len(rows), 240), np.uint8)
        if self.trace_bytes < _SKIP_BYTES:
            step = 2**20 // self.trace_bytes  # stays in the processor's cache
            buffer = np.empty(step * self.trace_bytes, np.uint8)
            for at in range(0, len(rows), step):
                headers[at : at + step] = self.raw(rows[at : at + step], buffer)[:, :240]
            return headers
        with self._open() as file:
            for header, row in zip(headers, rows.tolist(), strict=True):
                self._fill(file, header.data, self.first + row * self.trace_bytes)
        return headers

    def read(self, rows: np.ndarray) -> np.ndarray:
        """Samples as stored, float32 [rows, samples]."""
        return decode(self.raw(rows)[:, self.header_bytes :], self.format, self.order)

    @contextmanager
    def _open(self) -> Iterator[RawIOBase]:
        try:
            with self.path.open("rb", buffering=0) as stream:
                status = os.fstat(stream.fileno())
                stamp = status.st_size, status.st_mtime_ns
                if self._stamp not in (None, stamp):
                    raise self.error("changed while it was being read", "Run again.")
                self._stamp = stamp
                yield stream
        except OSError as error:
            raise self.error(f"cannot be read ({error.strerror})", "Check the path.") from error

    def _bytes(self, position: int, count: int) -> bytes:
        with self._open() as file:
            file.seek(position)
            return file.read(count) or b""

    def _fill(self, file: RawIOBase, view: memoryview, position: int) -> None:
        file.seek(position)
        while view:
            count = file.readinto(view)
            if not count:
                raise self.error("was truncated while it was being read", "Run again.")
            view = view[count:]

    def _format(self) -> tuple[str, int]:
        big, little = (int.from_bytes(self.head[3224:3226], end) for end in ("big", "little"))
        order, code = (">", big) if big <= little else ("<", little)
        again = "Export it again with IBM or IEEE floats."
        if code == 4:
            raise self.error("sample format 4 (fixed point with gain) is unsupported", again)
        if code not in FORMATS:
            raise self.error(
                f"bytes 3225-3226 give the unsupported sample format {code}",
                f"The file is damaged or not SEG-Y. {again}",
            )
        if self.head[3296:3300] in (b"\2\1\4\3", b"\3\4\1\2"):
            raise self.error("its pairwise swapped byte order is unsupported", again)
        return order, code

    def _revision(self) -> tuple[int, int]:
        major, minor = self.head[3500:3502]
        # Many writers treat the two bytes as one integer.
        return (major, minor) if major else (minor, 0)

    def _revision_2(self, byte: int, kind: str) -> Any:
        return self.binary(byte, kind) if self.revision[0] == 2 else 0

    def _first_trace(self) -> int:
        if 3600 <= (declared := self._revision_2(3521, "Q")) <= self.size:
            return declared
        count = self.binary(3505)
        if count > 0:
            # Before revision 1 these bytes were free for any use, and some writers still fill them.
            trace_follows = self._declared_samples(3600) == self.binary(3221, "H") != 0
            if _is_text(self._bytes(3600, 3200)) or (
                self.revision[0] in (1, 2) and not trace_follows
            ):
                return 3600 + 3200 * count
        # A count of -1 means "as many as it takes", and some writers forget to count.
        for found in range(_MAX_TEXT_HEADERS):
            block = self._bytes(3600 + 3200 * found, 3200)
            text = decode_text(block)[0]
            if "((SEG:ENDTEXT))" in text.upper().replace(" ", ""):
                return 3600 + 3200 * (found + 1)
            text_follows = _is_text(block) if count == -1 else decode_text(block[:240])[1] > 0.9
            if len(block) < 3200 or not text_follows:
                break
        return 3600 + 3200 * found

    def _extra_trace_headers(self) -> int:
        count = self._revision_2(3507, "H" if self.revision[1] else "I")
        return count if count < 256 else self._revision_2(3507, "H")

    def _trace_bytes(self, samples: int) -> int:
        return self.header_bytes + samples * FORMATS[self.format].size

    def _data_bytes(self) -> int:
        return self.size - self.first - 3200 * max(self._revision_2(3529, "i"), 0)

    def _declared_samples(self, position: int) -> int:
        field = self._bytes(position + h.SAMPLES - 1, 2)
        return struct.unpack(self.order + "H", field)[0] if len(field) == 2 else 0

    def _samples(self) -> int:
        """The binary and trace headers often disagree: the file's length and pattern decide."""
        if self._data_bytes() == 0:
            raise self.error("has file headers but no traces", "Export it again.")
        own = self._declared_samples(self.first)
        counts = [n for n in (self._revision_2(3269, "I"), self.binary(3221, "H"), own) if n]
        if not counts:
            raise self.error("no header gives the number of samples", "Export it again.")

        def evidence(samples: int) -> tuple[float, bool]:
            step = self._trace_bytes(samples)
            following = range(self.first, self.first + self._data_bytes(), step)[1:9]
            repeats = all(self._declared_samples(at) == own for at in following)
            # Headers also repeat at multiples of the true length, so the shortest wins.
            return (repeats and len(following) > 0) / samples, self._data_bytes() % step == 0

        return max(counts, key=evidence)

    def _traces(self) -> int:
        traces, rest = divmod(max(self._data_bytes(), 1), self.trace_bytes)
        if rest:
            raise self.error(
                f"is truncated: it ends inside trace {traces + 1} "
                f"({self.samples} samples, {self.trace_bytes} bytes a trace)",
                "Copy it again; if its traces differ in length, export it with a fixed length.",
            )
        if traces < (declared := self._revision_2(3513, "Q")):
            raise self.error(
                f"is truncated: it has {traces} of its {declared} traces", "Copy it again."
            )
        return traces
