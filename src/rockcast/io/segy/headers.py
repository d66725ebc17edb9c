"""Trace headers as uint8 [traces, 240]. Byte positions count from 1, as in the standard."""

import numpy as np

CDP, TRACE_ID, OFFSET, COORDINATE_SCALAR, SOURCE_X, SOURCE_Y = 21, 29, 37, 71, 73, 77
DELAY, SAMPLES, INTERVAL, X, Y, INLINE, CROSSLINE = 109, 115, 117, 181, 185, 189, 193
COORDINATE_UNITS, LAG, WEIGHTING, TIME_SCALAR = 89, 105, 169, 215
DEAD_IDS = (2, 3)

WORDS = (*range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4), 205, 219, 225)
"""Where the standard has 4-byte fields. Its others have 2 bytes, up to the name in 233 to 240."""

_TIME_SCALARS = (1, -10, -100, -1000, -10000, 10, 100, 1000, 10000)


def _swap_order() -> np.ndarray:
    order: list[int] = []
    while len(order) < 232:
        size = 4 if len(order) + 1 in WORDS else 2
        order += reversed(range(len(order), len(order) + size))
    return np.array(order + list(range(232, 240)))


SWAP = _swap_order()
"""`headers[:, SWAP]` changes the byte order of every field."""


def get(headers: np.ndarray, byte: int, kind: str = "i4", order: str = ">") -> np.ndarray:
    """One field of every header, as int32."""
    field = headers[:, byte - 1 : byte - 1 + int(kind[1])]
    return field.view(order + kind)[:, 0].astype(np.int32)


def put(headers: np.ndarray, byte: int, values: np.ndarray | float, kind: str = "i4") -> None:
    """Set one field of big-endian headers."""
    headers[:, byte - 1 : byte - 1 + int(kind[1])].view(">" + kind)[:, 0] = values


def scaled(values: np.ndarray, scalar: np.ndarray) -> np.ndarray:
    """Apply a SEG-Y scalar: positive multiplies, negative divides, zero does nothing."""
    return values.astype(np.float64) * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def valid_time_scalar(scalar: np.ndarray) -> np.ndarray:
    """Older files keep other things in these bytes."""
    return np.isin(scalar, (0, -1, *_TIME_SCALARS))


def delay_fields(start: float) -> tuple[int, int]:
    """The 2-byte delay and its scalar that come nearest to `start`."""
    scalars = np.array(_TIME_SCALARS)
    delays = np.rint(scaled(np.array(start), -scalars)).clip(-32768, 32767)
    best = np.abs(scaled(delays, scalars) - start).round(7).argmin()
    return int(delays[best]), int(scalars[best])


def interval_field(interval: float) -> int:
    """Microseconds, or millimetres in depth, in 2 bytes."""
    return min(max(round(interval * 1000), 1), 65535)


def lag_is_start(delay: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """Whether byte 105 holds minus the start, as OpendTect writes for Petrel and others."""
    return (lag != 0) & ((lag == -delay) | ((delay == 0) & (lag < 0)))


def set_axis(headers: np.ndarray, start: float, interval: float, samples: int) -> None:
    """Make headers describe this axis, touching no more than is needed."""
    put(headers, SAMPLES, samples, "u2")
    put(headers, INTERVAL, interval_field(interval), "u2")
    old = get(headers, TIME_SCALAR, "i2")
    mirrored = lag_is_start(get(headers, DELAY, "i2"), get(headers, LAG, "i2"))
    if (np.abs(scaled(get(headers, DELAY, "i2"), old) - start) < 1e-6).all() and not mirrored.any():
        return
    delay, scalar = delay_fields(start)
    if scalar != 1 or (np.abs(old) > 1).any():
        old = np.where(valid_time_scalar(old), old, 1)
        for byte in range(95, 115, 2):  # statics and mute times share the scalar
            times = scaled(scaled(get(headers, byte, "i2"), old), np.array(-scalar))
            put(headers, byte, np.rint(times).clip(-32768, 32767), "i2")
        put(headers, TIME_SCALAR, scalar, "i2")
    put(headers, DELAY, delay, "i2")
    put(headers, LAG, np.where(mirrored, -delay, get(headers, LAG, "i2")), "i2")


def set_coordinates(headers: np.ndarray, x: np.ndarray, y: np.ndarray, largest: float) -> None:
    """Write coordinates with as many decimals, up to two, as `largest` of them leaves room for."""
    scale = next((scale for scale in (100, 10) if largest * scale < 2**31 - 1), 1)
    put(headers, COORDINATE_SCALAR, -scale if scale > 1 else 1, "i2")
    put(headers, X, np.rint(np.nan_to_num(x) * scale))
    put(headers, Y, np.rint(np.nan_to_num(y) * scale))


def new_headers(numbers: np.ndarray, inline: np.ndarray, crossline: np.ndarray) -> np.ndarray:
    """Headers of live traces, given their positions in the file counted from 0."""
    headers = np.zeros((len(numbers), 240), np.uint8)
    put(headers, 1, numbers + 1)
    put(headers, 5, numbers + 1)
    put(headers, TRACE_ID, 1, "i2")
    put(headers, INLINE, inline)
    put(headers, CROSSLINE, crossline)
    return headers
