"""Filters for evenly sampled series that have gaps. Frequencies are in cycles a sample."""

import numpy as np
import torch
from torch import Tensor


def bridge(values: np.ndarray) -> np.ndarray:
    """Gaps filled with straight lines, and the ends held. All NaN stays all NaN."""
    live = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), live, values[live]) if len(live) else values


def fill(values: Tensor, default: float = 0.0) -> Tensor:
    """With each NaN replaced by the last value before it, or else the first in its trace."""
    known = values.isfinite()
    index = torch.arange(values.shape[-1], device=values.device)
    first = known.byte().argmax(-1, keepdim=True)
    return values.gather(-1, torch.where(known, index, first).cummax(-1).values).nan_to_num(default)


def low_pass(values: np.ndarray, cutoff: float) -> np.ndarray:
    """A third-order Butterworth filter run both ways; NaN stays NaN.

    The series is mirrored about its linear trend, so that neither the trend nor one odd sample at
    an end bends the result.
    """
    live = np.flatnonzero(np.isfinite(values))
    if len(live) < 3:
        return values
    index = np.arange(live[0], live[-1] + 1)
    trend = np.polyval(np.polyfit(live, values[live], 1), index)
    rest = bridge(values[index] - trend) * np.isfinite(values[index])
    gain = 1 / (1 + (np.fft.rfftfreq(2 * len(rest)) / cutoff) ** 6)
    smooth = np.fft.irfft(np.fft.rfft(np.r_[rest, rest[::-1]]) * gain)[: len(rest)]
    result = np.full(len(values), np.nan)
    result[live] = (trend + smooth)[live - live[0]]
    return result


def anti_alias(values: np.ndarray, ratio: float) -> np.ndarray:
    """A series without gaps, rid of what sampling every `ratio` samples would alias."""
    if ratio < 1.01:
        return values
    half = int(6 * ratio)
    kernel = np.sinc(0.85 * np.arange(-half, half + 1) / ratio) * np.kaiser(2 * half + 1, 4)
    return np.convolve(np.pad(values, half, "symmetric"), kernel / kernel.sum(), "valid")


def widen(mask: np.ndarray, samples: int) -> np.ndarray:
    """True wherever `mask[n]` is true within `samples` samples."""
    return np.convolve(np.pad(mask, samples), np.ones(2 * samples + 1), "valid") > 0


def power_spectrum(traces: list[np.ndarray], lags: int, size: int) -> np.ndarray:
    """Mean power `[size // 2 + 1]` of arrays `[..., n]`, smoothed by a Parzen window of `lags`.

    That window cannot make the power negative. Missing samples count as 0.
    """
    total = np.zeros(lags)
    for values in traces:
        spectrum = np.fft.rfft(np.nan_to_num(values), values.shape[-1] + lags)
        products = np.fft.irfft(np.abs(spectrum) ** 2, values.shape[-1] + lags)
        total += products[..., :lags].reshape(-1, lags).sum(0)
    u = np.arange(lags) / lags
    total *= np.where(u < 0.5, 1 - 6 * u**2 * (1 - u), 2 * (1 - u) ** 3)
    count = max(1, sum(np.isfinite(values).sum() for values in traces))
    return np.maximum(2 * np.fft.rfft(total, size).real - total[0], 0) / count


def zero_phase(amplitude: np.ndarray, half: int) -> np.ndarray:
    """Centred taps `[..., 2 half + 1]` with about this amplitude spectrum, tapered at the ends."""
    lag = np.arange(-half, half + 1)
    taper = np.sin(np.pi / 2 * np.minimum(1, 2 * (1 - np.abs(lag) / (half + 1)))) ** 2
    return np.fft.irfft(amplitude)[..., lag] * taper


def correlation(first: np.ndarray, second: np.ndarray) -> float:
    """Pearson's correlation where both are known; 0 if either is constant."""
    live = np.isfinite(first + second)
    if live.sum() < 2:
        return 0.0
    a, b = first[live] - first[live].mean(), second[live] - second[live].mean()
    return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0))
