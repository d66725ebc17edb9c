"""SEG-Y sample formats: bytes to floats and back."""

from typing import NamedTuple

import numpy as np

from rockcast.names import NULL


class Format(NamedTuple):
    """`kind` is NumPy's letter for the stored word."""

    label: str
    kind: str
    size: int


IBM, IEEE = 1, 5
FORMATS = {
    IBM: Format("IBM float", "u", 4),
    2: Format("4-byte integer", "i", 4),
    3: Format("2-byte integer", "i", 2),
    IEEE: Format("IEEE float", "f", 4),
    6: Format("IEEE double", "f", 8),
    7: Format("3-byte integer", "i", 3),
    8: Format("1-byte integer", "i", 1),
    9: Format("8-byte integer", "i", 8),
    10: Format("4-byte unsigned integer", "u", 4),
    11: Format("2-byte unsigned integer", "u", 2),
    12: Format("8-byte unsigned integer", "u", 8),
    15: Format("3-byte unsigned integer", "u", 3),
    16: Format("1-byte unsigned integer", "u", 1),
}

_POWERS = np.minimum(16.0 ** (np.arange(128) - 70), np.finfo(np.float32).max)
IBM_SCALE = np.concatenate([_POWERS, -_POWERS]).astype(np.float32)
"""An IBM float is its low 24 bits times `IBM_SCALE[its top byte]`."""


def decode(raw: np.ndarray, code: int, order: str) -> np.ndarray:
    """uint8 [traces, bytes] in byte `order` ("<" or ">") as float32 [traces, samples]."""
    _, kind, size = FORMATS[code]
    if size == 3:
        wide = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        high = slice(0, 3) if order == ">" else slice(1, 4)
        wide[..., high] = raw.reshape(*wide.shape[:2], 3)
        return (wide.view(f"{order}{kind}4")[..., 0] >> 8).astype(np.float32)
    words = raw.view(f"{order}{kind}{size}")
    with np.errstate(over="ignore", invalid="ignore"):
        if code != IBM:
            return words.astype(np.float32)
        values = (words & 0xFFFFFF).astype(np.float32)
        values *= IBM_SCALE.take(raw[:, 0 if order == ">" else 3 :: 4])
    return values


def to_ibm(values: np.ndarray) -> np.ndarray:
    """Finite floats as the nearest IBM floats, in uint32 words."""
    fraction, power = np.frexp(np.abs(values, dtype=np.float32))
    exponent = (power + 3) >> 2
    # Only fractions that were shifted right get rounded, so none can reach 2**24.
    mantissa = np.rint(np.ldexp(fraction, 24 + power - 4 * exponent)).astype(np.uint32)
    top = (exponent + 64 + 128 * (values < 0)).astype(np.uint32)
    return np.where(mantissa == 0, np.uint32(0), top << 24 | mantissa)


def encode(headers: np.ndarray, values: np.ndarray, code: int = IEEE) -> np.ndarray:
    """Whole big-endian traces, uint8 [traces, bytes]; what is not finite becomes `NULL`."""
    values = np.where(np.isfinite(values), values, NULL)
    traces = np.empty((len(values), 240 + 4 * values.shape[1]), np.uint8)
    traces[:, :240] = headers
    if code == IBM:
        traces[:, 240:].view(">u4")[:] = to_ibm(values)
    else:
        traces[:, 240:].view(">f4")[:] = values
    return traces
