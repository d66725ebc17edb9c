"""Which bytes of a file's trace headers hold what, and in what form."""

import numpy as np

from rockcast.io.segy import headers as h
from rockcast.io.segy.file import SegyFile
from rockcast.io.segy.hints import is_short, line_numbers
from rockcast.io.segy.samples import IBM, IEEE, decode
from rockcast.io.source import Source

_HOMES = {"inline_byte": h.INLINE, "crossline_byte": h.CROSSLINE, "x_byte": h.X, "y_byte": h.Y}
_BYTE_KEYS = (*_HOMES, "angle_byte", "offset_byte")
_ONE = 0x3F800000  # the float 1.0 as an integer
_LARGEST_COORDINATE = 4e7  # a northing in feet


class TraceFields:
    """Settled from `probe`, a sample of the headers. `notes` name whatever had to be assumed.

    `mapped` says that there are coordinates, and that they are lengths.
    """

    def __init__(self, file: SegyFile, source: Source, probe: np.ndarray) -> None:
        self._order, self.notes = file.order, list[str]()
        self._given = given = _given_bytes(file, source)
        numbers = [byte for key, byte in given.items() if key not in ("x_byte", "y_byte")]
        self.line_bytes = (
            given.get("inline_byte", h.INLINE),
            given.get("crossline_byte", h.CROSSLINE),
        )
        self._offset_byte = given.get("angle_byte", given.get("offset_byte", h.OFFSET))
        self._floats = {byte: IEEE for byte in self.line_bytes if self._whole_floats(probe, byte)}
        self._short = {
            byte
            for byte in {*numbers} - {*self._floats}
            if is_short(probe, byte, file.order) or byte + 2 in numbers or byte - 2 in numbers
        }
        self.xy_bytes = self._find_coordinates(probe)
        self.mapped = self.xy_bytes is not None and self._check_coordinates(probe, file.format)
        self._settle_times(probe, file.revision[0], source.start is None)
        if (weights := self.standard(probe, h.WEIGHTING)).any():
            self.notes.append(
                f"byte {h.WEIGHTING} gives a weighting factor of {weights[weights != 0][0]}, which "
                "is not applied. If the samples are to be divided by 2 to that power, export the "
                "cube again without it."
            )

    def standard(self, headers: np.ndarray, byte: int, kind: str = "i2") -> np.ndarray:
        """A field of the standard; zero if the user has given its bytes another meaning."""
        if not self._free(byte, int(kind[1])):
            return np.zeros(len(headers), np.int32)
        return h.get(headers, byte, kind, self._order)

    def numbers(self, headers: np.ndarray) -> list[np.ndarray]:
        """Inline, crossline, and angle or offset."""
        return [self._number(headers, byte) for byte in (*self.line_bytes, self._offset_byte)]

    def coordinates(self, headers: np.ndarray) -> list[np.ndarray]:
        assert self.xy_bytes is not None
        if self.xy_bytes[0] in self._floats:
            return [
                self._float(headers, at, self._floats[at]).astype(float) for at in self.xy_bytes
            ]
        scalar = self.standard(headers, h.COORDINATE_SCALAR)
        return [h.scaled(h.get(headers, at, "i4", self._order), scalar) for at in self.xy_bytes]

    def delays(self, headers: np.ndarray) -> np.ndarray:
        """The time of each trace's first sample, ms."""
        delay = -self.standard(headers, h.LAG) if self._lagged else self.standard(headers, h.DELAY)
        return h.scaled(delay, self.standard(headers, h.TIME_SCALAR) * self._scale_times)

    def for_results(self, stored: np.ndarray) -> np.ndarray:
        """Big-endian headers with locations at the standard bytes, true of unweighted floats."""
        headers = stored.copy() if self._order == ">" else stored.take(h.SWAP, axis=1)
        found = dict(zip(_HOMES, (*self.line_bytes, *(self.xy_bytes or ())), strict=False))
        places = {
            key: byte
            for key, byte in found.items()
            if key in self._given or byte != _HOMES[key] or byte in self._floats
        }
        moved = {key: self._number(stored, byte) for key, byte in places.items()}
        for key, values in moved.items():
            # The standard may have fields of another width here, which were swapped wrongly.
            h.put(headers, places[key], values, "i2" if places[key] in self._short else "i4")
        # Coordinates displace the user's own line numbers only if they are displaced themselves.
        stay = not self._free(h.X, 8) and all(
            not h.INLINE - 4 < byte < h.INLINE + 8 for byte in self.xy_bytes or ()
        )
        for key, values in moved.items():
            if not (stay and key in ("x_byte", "y_byte")):
                h.put(headers, _HOMES[key], values)
        if self.xy_bytes and self.xy_bytes[0] in self._floats:
            self._put_coordinates(headers, stored, (h.X, h.Y) if not stay else self.xy_bytes)
        for byte in (h.WEIGHTING, *([h.TIME_SCALAR] if self._false_scalar else [])):
            if self._free(byte, 2):
                h.put(headers, byte, 0, "i2")
        return headers

    def _put_coordinates(
        self, headers: np.ndarray, stored: np.ndarray, at: tuple[int, int]
    ) -> None:
        """Floats become integers in tenths, which is all the precision that they have."""
        h.put(headers, h.COORDINATE_SCALAR, -10, "i2")
        for pair in (at, self.xy_bytes or at):
            for byte, values in zip(pair, self.coordinates(stored), strict=True):
                h.put(headers, byte, np.rint(np.nan_to_num(values).clip(-2e8, 2e8) * 10))

    def _free(self, byte: int, size: int) -> bool:
        """Whether the user has left this standard field its standard meaning."""
        return not any(
            at < byte + size and byte < at + (2 if at in self._short else 4)
            for at in self._given.values()
        )

    def _float(self, headers: np.ndarray, byte: int, code: int) -> np.ndarray:
        return decode(np.ascontiguousarray(headers[:, byte - 1 : byte + 3]), code, self._order)[
            :, 0
        ]

    def _number(self, headers: np.ndarray, byte: int) -> np.ndarray:
        if byte in self._floats:
            values = np.nan_to_num(self._float(headers, byte, self._floats[byte]))
            return values.clip(-2e9, 2e9).astype(np.int32)
        return line_numbers(headers, byte, self._order, byte in self._short)

    def _whole_floats(self, probe: np.ndarray, byte: int) -> bool:
        if byte > 237 or not (used := (words := h.get(probe, byte, "i4", self._order)) != 0).any():
            return False
        values = self._float(probe, byte, IEEE)[used]
        return bool(words[used].min() >= _ONE and values.max() < 1e6 and not (values % 1).any())

    def _find_coordinates(self, probe: np.ndarray) -> tuple[int, int] | None:
        if "x_byte" in self._given or "y_byte" in self._given:
            return self._given.get("x_byte", h.X), self._given.get("y_byte", h.Y)
        for x, y in ((h.X, h.Y), (h.SOURCE_X, h.SOURCE_Y)):
            used = self.standard(probe, x, "i4") | self.standard(probe, y, "i4")
            copied = np.array_equal(probe[:, x - 1 : x + 7], probe[:, h.INLINE - 1 : h.INLINE + 7])
            if self._free(x, 8) and used.any() and not (copied and self._free(h.INLINE, 8)):
                return x, y
        return None

    def _check_coordinates(self, probe: np.ndarray, sample_format: int) -> bool:
        """Notice floats, which as integers all lie near 1.2e9, and angles. False for angles."""
        assert self.xy_bytes is not None
        words = np.array([h.get(probe, byte, "i4", self._order) for byte in self.xy_bytes])
        used = probe[words.any(axis=0)]
        if not len(used):
            return True
        fine = self.standard(used, h.COORDINATE_SCALAR).min() <= -1000  # then 1.2e9 is a place
        for code in (IBM, IEEE) if sample_format == IBM else (IEEE,):
            sizes = np.abs([self._float(used, byte, code) for byte in self.xy_bytes])
            positive = (words[words != 0] > 0).all()
            if positive and not fine and sizes.min() > 100 and sizes.max() < _LARGEST_COORDINATE:
                self._floats |= dict.fromkeys(self.xy_bytes, code)
                self.notes.append(
                    f"bytes {self.xy_bytes[0]} and {self.xy_bytes[1]} hold floats, where the "
                    "standard has integers, and are read as such. Check x and y."
                )
                return True
        x, y = (np.abs(values).max() for values in self.coordinates(used))
        unit = np.median(self.standard(used, h.COORDINATE_UNITS))
        # The code is often wrong, so the values must also be possible as angles.
        if (unit == 2 and x <= 648_000 and y <= 324_000) or (unit == 4 and x <= 18e5 and y <= 9e5):
            self.notes.append(
                f"byte {h.COORDINATE_UNITS} says that its coordinates are longitude and latitude, "
                "so they are not used. For areas and volumes, export it with map coordinates."
            )
            return False
        return True

    def _settle_times(self, probe: np.ndarray, revision: int, warn: bool) -> None:
        delay, lag, scalar = (self.standard(probe, at) for at in (h.DELAY, h.LAG, h.TIME_SCALAR))
        valid = bool(h.valid_time_scalar(scalar).all())
        # Revision 0 leaves these bytes free, but many later files fail to state their revision.
        # So a scalar stands if it is no part of a longer number, and the delay looks scaled.
        scaled = scalar.max() <= 1 or 0 < delay.max() < min(100, 10_000 / scalar.max())
        foreign = not scaled or self.standard(probe, h.TIME_SCALAR - 2).any()
        self._false_scalar = valid and revision == 0 and foreign and np.abs(scalar).max() > 1
        self._scale_times = valid and not self._false_scalar
        self._lagged = not delay.any() and lag.min() < 0 and np.ptp(lag[lag != 0]) == 0
        remedy = "To confirm or correct that, give `start` in the field file."
        if (
            warn
            and valid
            and revision == 0
            and delay.any()
            and (self._false_scalar or scalar.max() > 1)
        ):
            self.notes.append(
                f"in revision 0 byte {h.TIME_SCALAR} need not be a scalar. Its {scalar[0]} is "
                f"{'applied' if self._scale_times else 'not applied'} to the start, {delay[0]}. "
                + remedy
            )
        if warn and self._lagged:
            self.notes.append(
                f"byte {h.DELAY} gives no start, so it is taken as {-lag.min()}, minus the lag in "
                f"byte {h.LAG}. {remedy}"
            )


def _given_bytes(file: SegyFile, source: Source) -> dict[str, int]:
    given = {key: byte for key in _BYTE_KEYS if (byte := getattr(source, key)) is not None}
    for key, byte in given.items():
        last = 237 if key in ("x_byte", "y_byte") else 239
        if not 1 <= byte <= last:
            raise file.error(f"{key} is {byte}", f"Give a byte from 1 to {last}.")
    if len(set(given.values())) < len(given):
        raise file.error(f"two of {', '.join(given)} are the same byte", "Correct one.")
    return given
