"""SEG-Y built byte by byte from the standard, sharing no code with the reader."""

import struct

import numpy as np

from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey

TYPES = {
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
SHORT = {29, 71, 103, 109, 115, 117, 215}


def ibm_word(value):
    fraction, exponent = abs(float(value)), 64
    if not fraction:
        return 0
    while fraction >= 1:
        fraction, exponent = fraction / 16, exponent + 1
    while fraction < 1 / 16:
        fraction, exponent = fraction * 16, exponent - 1
    return (int(value < 0) << 31) + (exponent << 24) + int(fraction * 2**24)


def sample_bytes(trace, code, order):
    if code == 1:
        return struct.pack(f"{order}{len(trace)}I", *map(ibm_word, trace))
    if code in (7, 15):
        end = "big" if order == ">" else "little"
        return b"".join(int(v).to_bytes(3, end, signed=code == 7) for v in trace)
    return np.asarray(trace).astype(order + TYPES[code]).tobytes()


def grid(inlines=3, crosslines=4):
    """Header fields of an inline-sorted grid."""
    i, j = np.indices((inlines, crosslines)).reshape(2, -1)
    return {189: 100 + i, 193: 20 + 2 * j}


def ramp(traces=12, samples=10):
    """Impedances that tell their trace and sample."""
    return 5000.0 + 100 * np.arange(traces)[:, None] + np.arange(samples)


def build(path, values, fields, code=5, order=">", binary=None, text=b"", extra=b"", rows=None):
    """`fields` maps a trace header byte, or (byte, struct letter), to values; `binary` likewise."""
    head = bytearray("C 1 TEST".ljust(3200).encode("cp037") + bytes(400))
    samples = len(values[0])
    for key, value in ({3217: 4000, 3221: samples, 3225: code} | (binary or {})).items():
        byte, kind = key if isinstance(key, tuple) else (key, "h")
        struct.pack_into(order + kind, head, byte - 1, value)
    parts = [head, text]
    for row in range(len(values)) if rows is None else rows:
        header = bytearray(240)
        for key, column in ({115: samples, 117: 4000} | fields).items():
            byte, kind = key if isinstance(key, tuple) else (key, "h" if key in SHORT else "i")
            value = np.broadcast_to(column, len(values))[row]
            struct.pack_into(order + kind, header, byte - 1, int(value))
        parts += [header, extra, sample_bytes(values[row], code, order)]
    path.write_bytes(b"".join(parts))
    return path


def load(path, name="p_impedance", window=None, **keys):
    """A survey of one cube, and all its samples."""
    survey = Survey({name: Source(path, **keys)}, window)
    return survey, survey.read(slice(None))[name]
