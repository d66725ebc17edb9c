"""Wavelets as tables of time from the reflector, and amplitude.

Reflectivity sample i is the interface half a sample below model sample i. The taps given to
`physics.seismic.synthetic` are therefore the wavelet at times (k - ½) × interval.
"""

import logging
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rockcast.errors import InputError
from rockcast.io.atomic import write_text
from rockcast.io.tables import read_table

log = logging.getLogger(__name__)

_LAYOUT = "Give two columns: time in ms, with 0 at the reflector, and amplitude."


def tap_times(taps: int, interval: float) -> np.ndarray:
    """The time from the reflector of each tap."""
    return (np.arange(taps) - taps // 2 - 0.5) * interval


def write_wavelet(path: Path, taps: ArrayLike, interval: float, domain: str = "time") -> None:
    """Write a table from which `read_wavelet` gives these taps back."""
    values = np.asarray(taps, float)
    rows = zip(tap_times(len(values), interval), values, strict=True)
    header = "depth (m),amplitude\n" if domain == "depth" else "time (ms),amplitude\n"
    write_text(path, header + "".join(f"{time:.9g},{value:.9g}\n" for time, value in rows))


def read_wavelet(path: Path, interval: float) -> np.ndarray:
    """Centred taps at `interval`, resampled if need be. One column is taken to be at `interval`."""
    table = read_table(path)
    numeric = [i for i, column in enumerate(table.columns) if np.isfinite(column).any()]
    if len(numeric) not in (1, 2):
        raise InputError(f"{path}: a wavelet cannot have {len(numeric)} columns. {_LAYOUT}")
    if len(numeric) == 2 and not _even(table.columns[numeric[0]]):
        numeric.reverse()
    amplitude = table.columns[numeric[-1]]
    if len(amplitude) < 3 or not np.isfinite(amplitude).all() or not amplitude.any():
        raise InputError(f"{path}: the wavelet is too short, all zero or has gaps. {_LAYOUT}")
    if _even(amplitude):
        raise InputError(f"{path}: holds evenly spaced values, but no amplitudes. {_LAYOUT}")
    time = (np.arange(len(amplitude)) - (len(amplitude) - 1) / 2) * interval
    if len(numeric) == 2:
        time = _times(path, table.columns[numeric[0]], table.units[numeric[0]])
    step = abs(time[-1] - time[0]) / (len(time) - 1)
    half = int(np.ceil(np.abs(time / interval + 0.5).max() - 1e-6))
    if not 2 <= half <= 1000:
        raise InputError(
            f"{path}: the wavelet runs from {time.min():g} to {time.max():g}, which does not suit "
            f"seismic sampled every {interval:g}. {_LAYOUT}"
        )
    coarser = max(step, interval)
    lags = tap_times(2 * half + 1, interval)[:, None] - time
    return np.sinc(lags / coarser) @ amplitude * step / coarser


def _even(time: np.ndarray) -> bool:
    steps = np.diff(time)
    return len(steps) > 0 and steps[0] != 0 and np.allclose(steps, steps.mean(), 0.02, 0)


def _times(path: Path, time: np.ndarray, unit: str | None) -> np.ndarray:
    if not _even(time):
        raise InputError(f"{path}: no column holds evenly spaced times. {_LAYOUT}")
    unit = (unit or "").strip().lower()
    scales = {"s": 1000.0, "sec": 1000.0, "ms": 1.0, "m": 1.0, "us": 1e-3, "ft": 0.3048}
    time = time * scales.get(unit, 1000.0 if abs(time[1] - time[0]) < 0.05 else 1.0)
    if time.min() < 0:
        return time
    middle = (time[0] + time[-1]) / 2
    log.warning(
        f"{path}: the wavelet has no negative times, so its middle, {middle:g} ms, is taken to be "
        "at the reflector. If it is not, start the table before time 0."
    )
    return time - middle
