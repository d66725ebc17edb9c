"""What the trace headers of a SEG-Y file say: locations, delays and dead traces."""

from copy import copy

import numpy as np

from rockcast.io.cube import MAX_SAMPLES, Cube, runs, spread
from rockcast.io.segy import headers as h
from rockcast.io.segy.file import SegyFile
from rockcast.io.segy.hints import find_hints, is_short, line_numbers
from rockcast.io.segy.samples import IBM
from rockcast.io.source import Source

_HOMES = {"inline_byte": h.INLINE, "crossline_byte": h.CROSSLINE, "x_byte": h.X, "y_byte": h.Y}
_BYTE_KEYS = (*_HOMES, "angle_byte", "offset_byte")
_SCAN_ROWS = 16_384
_QUICK_BYTES, _QUICK_TRACES = 2**28, 150_000


class SegyCube(Cube):
    """Reads every trace header once, or if `quick` only `sampled` rows of a large file.

    A quick cube is good for a summary alone: its arrays have an entry for each sampled row.
    """

    def __init__(self, source: Source, quick: bool = False) -> None:
        self.source = source
        self.file = SegyFile(self.path)
        self.samples = self.file.samples
        self.feet = self.file.binary(3255) == 2
        self.check(self.file.traces, self.samples)
        self._given = self._given_bytes()
        self._probe = spread(self.file.traces, 256)
        self._choose_fields(self.file.raw_headers(self._probe))
        large = self.file.size > _QUICK_BYTES or self.file.traces > _QUICK_TRACES
        self.sampled = runs(self.file.traces, 250, 16) if quick and large else None
        self._scan(self.sampled)
        if self.file.format == IBM:
            self._check_ibm()
        if self.interval < 0.05 and source.interval is None:
            self.notes += (
                f"{self.path}: its headers give a sample interval of only {self.interval:g} ms. "
                "If that is wrong, give `interval` in the field file.",
            )
        if self.dead.all():
            self.notes += (f"{self.path}: byte {h.TRACE_ID} flags every trace as dead.",)

    def read(self, rows: np.ndarray) -> np.ndarray:
        return self.file.read(rows)

    def headers(self, rows: np.ndarray, raw: np.ndarray | None = None) -> np.ndarray:
        stored = self.file.raw_headers(rows) if raw is None else raw[:, :240]
        headers = stored.copy() if self.file.order == ">" else stored.take(h.SWAP, axis=1)
        moved = {key: self._field(stored, at) for key, at in self._given.items() if key in _HOMES}
        for key, values in moved.items():
            # The standard may have fields of another width here, which were swapped wrongly.
            byte = self._given[key]
            h.put(headers, byte, values, "i2" if byte in self._short else "i4")
        # Coordinates displace the user's own line numbers only if they are displaced themselves.
        stay = not self._free(h.X, 8) and all(
            not h.INLINE - 4 < byte < h.INLINE + 8 for byte in self.xy_bytes or ()
        )
        for key, values in moved.items():
            if not (stay and key in ("x_byte", "y_byte")):
                h.put(headers, _HOMES[key], values)
        return headers

    def stamp(self) -> list[int]:
        status = self.path.stat()
        return [status.st_size, status.st_mtime_ns]

    def slim(self) -> Cube:
        cube = copy(self)
        cube.inline = cube.crossline = np.empty(0, np.int32)
        cube.x = cube.y = cube.offset = cube.absent = None
        return cube

    def advice(self) -> str:
        pair = find_hints(self.file).lines
        if pair and pair != self.line_bytes:
            return (
                f"Other header bytes hold a grid: try inline_byte: {pair[0]} and "
                f"crossline_byte: {pair[1]} in the field file."
            )
        return (
            f"Inlines were read from byte {self.line_bytes[0]} and crosslines from "
            f"{self.line_bytes[1]}. If they are elsewhere, find them with `rockcast inspect` "
            "and give inline_byte and crossline_byte in the field file (on a 2D line often "
            "crossline_byte: 21)."
        )

    def _given_bytes(self) -> dict[str, int]:
        given = {key: byte for key in _BYTE_KEYS if (byte := getattr(self.source, key)) is not None}
        for key, byte in given.items():
            last = 237 if key in ("x_byte", "y_byte") else 239
            if not 1 <= byte <= last:
                raise self.error(f"{key} is {byte}", f"Give a byte from 1 to {last}.")
        if len(set(given.values())) < len(given):
            raise self.error(f"two of {', '.join(given)} are the same byte", "Correct one.")
        return given

    def _free(self, byte: int, size: int) -> bool:
        """Whether the user has left this standard field its standard meaning."""
        return not any(
            at < byte + size and byte < at + (2 if at in self._short else 4)
            for at in self._given.values()
        )

    def _field(self, headers: np.ndarray, byte: int) -> np.ndarray:
        return line_numbers(headers, byte, self.file.order, byte in self._short)

    def _standard(self, headers: np.ndarray, byte: int, kind: str = "i2") -> np.ndarray:
        if not self._free(byte, int(kind[1])):
            return np.zeros(len(headers), np.int32)
        return h.get(headers, byte, kind, self.file.order)

    def _choose_fields(self, headers: np.ndarray) -> None:
        given, order = self._given, self.file.order
        numbers = [byte for key, byte in given.items() if key not in ("x_byte", "y_byte")]
        self._short = {
            byte
            for byte in numbers
            if is_short(headers, byte, order) or byte + 2 in numbers or byte - 2 in numbers
        }
        self.line_bytes = (
            given.get("inline_byte", h.INLINE),
            given.get("crossline_byte", h.CROSSLINE),
        )
        self._offset_byte = given.get("angle_byte", given.get("offset_byte", h.OFFSET))
        self.xy_bytes = None
        if "x_byte" in given or "y_byte" in given:
            self.xy_bytes = given.get("x_byte", h.X), given.get("y_byte", h.Y)
        for x, y in ((h.X, h.Y), (h.SOURCE_X, h.SOURCE_Y)):
            used = self._standard(headers, x, "i4") | self._standard(headers, y, "i4")
            copied = np.array_equal(
                headers[:, x - 1 : x + 7], headers[:, h.INLINE - 1 : h.INLINE + 7]
            )
            if (
                not self.xy_bytes
                and self._free(x, 8)
                and used.any()
                and not (copied and self._free(h.INLINE, 8))
            ):
                self.xy_bytes = x, y
        self._scale_times = h.valid_time_scalar(self._standard(headers, h.TIME_SCALAR)).all()

    def _scan(self, rows: np.ndarray | None) -> None:
        count = self.file.traces if rows is None else len(rows)
        self.inline, self.crossline, self.offset, cdp = (
            np.empty(count, np.int32) for _ in range(4)
        )
        self.dead, blank = np.empty(count, bool), np.empty(count, bool)
        if self.xy_bytes:
            self.x, self.y = np.empty(count), np.empty(count)
        delays = np.empty(count)
        lengths: set[int] = set()
        intervals: set[int] = set()
        for at in self._progress(range(0, count, _SCAN_ROWS)):
            part = slice(at, min(at + _SCAN_ROWS, count))
            headers = self.file.raw_headers(np.r_[part] if rows is None else rows[part])
            self._locate(headers, part)
            cdp[part] = self._standard(headers, h.CDP, "i4")
            self.dead[part] = np.isin(self._standard(headers, h.TRACE_ID), h.DEAD_IDS)
            declared = self._standard(headers, h.SAMPLES, "u2")
            blank[part] = declared == 0
            scalar = self._standard(headers, h.TIME_SCALAR) * self._scale_times
            delays[part] = h.scaled(self._standard(headers, h.DELAY), scalar)
            live = ~self.dead[part]
            lengths.update(np.unique(declared[live]).tolist())
            intervals.update(np.unique(self._standard(headers, h.INTERVAL, "u2")[live]).tolist())
            self._check_lengths(lengths - {0})
        self._number(cdp, self.dead | (blank & ~blank.all()))
        self.interval = self.source.interval or self._interval(intervals - {0})
        self._place(delays)

    def _progress(self, steps: range) -> range:
        if self.file.size < 2**32 or len(steps) < 10:
            return steps
        from tqdm import tqdm

        return tqdm(steps, desc=f"Headers of {self.path.name}", leave=False, disable=None)

    def _locate(self, headers: np.ndarray, part: slice) -> None:
        self.inline[part] = self._field(headers, self.line_bytes[0])
        self.crossline[part] = self._field(headers, self.line_bytes[1])
        if self.offset is not None:
            self.offset[part] = self._field(headers, self._offset_byte)
        if self.xy_bytes and self.x is not None and self.y is not None:
            scalar = self._standard(headers, h.COORDINATE_SCALAR)
            for values, byte in zip((self.x, self.y), self.xy_bytes, strict=True):
                values[part] = h.scaled(h.get(headers, byte, "i4", self.file.order), scalar)

    def _check_lengths(self, lengths: set[int]) -> None:
        if len(lengths) > 1:
            raise self.error(
                f"its trace headers give different lengths ({min(lengths)} and {max(lengths)} "
                "samples), so the traces vary in length or the file is damaged",
                "Export it again with a fixed length.",
            )

    def _number(self, cdp: np.ndarray, unused: np.ndarray) -> None:
        """Number a 2D line that has no crosslines, or else set padding aside."""
        located = (self.inline != 0) | (self.crossline != 0)
        numbered = self.crossline.any() or self.inline.min() < self.inline.max()
        if not numbered and "crossline_byte" not in self._given:
            counted = _count_locations(self)
            if cdp.min() < cdp.max() or counted[-1] == 1:
                self.numbering, self.crossline = "cdp" if cdp.any() else "order", cdp
            else:
                self.numbering, self.crossline = "order", counted
        elif located.any() and (padding := unused & ~located).any():
            origin_fits = padding.sum() == 1 and not self.inline[located].all()
            self.absent = None if origin_fits else padding

    def _interval(self, in_traces: set[int]) -> float:
        if self.file.revision[0] == 2 and 1e-3 < (exact := self.file.binary(3273, "d")) < 1e7:
            return exact / 1000
        in_binary = {self.file.binary(3217, "H")} - {0}
        found = in_binary | in_traces
        # Above 32767 is a coarse depth step if all agree on it, else a negative placeholder.
        found = {value for value in found if value < 2**15} or found
        remedy = "Give the right one in ms as `interval` in the field file."
        if not found or min(found) > 65_000:
            raise self.error("no header gives the sample interval", remedy)
        if len(found) > 1:
            binary, traces = (
                " and ".join(f"{value / 1000:g} ms" for value in sorted(values)[:3]) or "none"
                for values in (in_binary, in_traces)
            )
            raise self.error(
                f"conflicting sample intervals: {binary} in the binary header, "
                f"{traces} in the trace headers",
                remedy,
            )
        return found.pop() / 1000

    def _place(self, delays: np.ndarray) -> None:
        live = ~self.dead if self.absent is None else ~self.dead & ~self.absent
        used = delays[live] if live.any() else delays[:1]
        self.start = float(used.min()) if self.source.start is None else self.source.start
        if self.source.start is not None or used.min() == used.max():
            return
        shifts = np.where(live, (delays - self.start) / self.interval, 0)
        if (
            np.abs(shifts - np.rint(shifts)).max() > 0.01
            or shifts.max() + self.samples > MAX_SAMPLES
        ):
            raise self.error(
                f"its traces start between {used.min():g} and {used.max():g} ms (byte {h.DELAY}), "
                f"which does not fit one axis of {self.interval:g} ms samples",
                "Resample it or, if all traces start together, give `start` in the field file.",
            )
        self.shifts = np.rint(shifts).astype(np.int32)

    def _check_ibm(self) -> None:
        """IBM floats start with a nonzero hex digit; one in 16 mislabelled IEEE floats does not."""
        raw = self.file.raw(self._probe[:: max(len(self._probe) // 32, 1)])
        words = raw[:, self.file.header_bytes :].view(self.file.order + "u4")
        mantissas = words[words & 0xFFFFFF != 0] & 0xFFFFFF
        if len(mantissas) > 100 and 0.02 < np.mean(mantissas < 0x100000) < 0.5:
            self.notes += (
                f"{self.path}: its header says IBM floats, but the samples look like IEEE floats. "
                "If the values are wrong, set bytes 3225-3226 to 5 or export it again.",
            )


def _count_locations(cube: Cube) -> np.ndarray:
    """1, 2, 3 ... along the file; the traces of a gather share a number."""
    if cube.offset is None or not (steps := np.diff(cube.offset)).any():
        return np.arange(1, len(cube.inline) + 1, dtype=np.int32)
    moved = steps * np.median(steps) <= 0
    if cube.x is not None and cube.y is not None and (np.ptp(cube.x) or np.ptp(cube.y)):
        moved = (np.diff(cube.x) != 0) | (np.diff(cube.y) != 0)
    elif len(np.unique(cube.offset)) == len(cube.offset):
        moved[:] = False
    return np.concatenate([[1], moved]).cumsum().astype(np.int32)
