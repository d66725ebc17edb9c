"""Wavelets as tables of time from the reflector, and amplitude.

Reflectivity sample i is the interface half a sample below model sample i. The taps given to
`physics.seismic.synthetic` are therefore the wavelet at times (k - ½) × interval.
"""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from rockcast.errors import InputError
from rockcast.io.atomic import write_text
from rockcast.io.wavelet_files import LAYOUT, read_samples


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
    """Centred taps at `interval`, resampled if need be."""
    time, amplitude = read_samples(Path(path), interval)
    step = abs(time[-1] - time[0]) / (len(time) - 1)
    half = int(np.ceil(np.abs(time / interval + 0.5).max() - 1e-6))
    if not 2 <= half <= 1000:
        raise InputError(
            f"{path}: the wavelet runs from {time.min():g} to {time.max():g}, which does not suit "
            f"seismic sampled every {interval:g}. {LAYOUT}"
        )
    coarser = max(step, interval)
    lags = tap_times(2 * half + 1, interval)[:, None] - time
    return np.sinc(lags / coarser) @ amplitude * step / coarser
