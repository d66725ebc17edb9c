"""Filters, k-means, moments, matrix roots and nulls. Frequencies are in cycles a sample."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor

COMPILED_ON = "cpu"


def null_where(values: Any, other: Any) -> Any:
    """`values`, broadcast against `other` and NaN wherever that is. For arrays and tensors."""
    return values + 0 * other


@contextmanager
def one_thread() -> Iterator[None]:
    """For small arrays that pass between torch and NumPy, whose idle threads spin on the cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def compilable(*tensors: Tensor) -> bool:
    """Whether our compiled loops can stand in for torch."""
    return all(x.dtype == torch.float32 and x.device.type == COMPILED_ON for x in tensors)


def matrix_root(covariance: Tensor, triangular: bool = False) -> Tensor:
    """R with R Rᵀ = `covariance` [..., n, n], which may be singular.

    R holds the scaled eigenvectors or, if `triangular`, is the lower Cholesky factor.
    """
    if not triangular:
        variances, axes = torch.linalg.eigh(covariance)
        return axes * variances.clamp_min(0).sqrt()[..., None, :]
    matrix = covariance.cpu().double()
    jitter = 1e-9 * matrix.diagonal(dim1=-2, dim2=-1).amax(-1, keepdim=True) + 1e-300
    lifted = matrix + torch.diag_embed(jitter.expand(matrix.shape[:-1]))
    return torch.linalg.cholesky(lifted).to(covariance)


def k_means(
    points: Tensor, centres: Tensor, steps: int, weights: Tensor | None = None, inertia: float = 0
) -> tuple[Tensor, Tensor]:
    """Lloyd's algorithm from `centres` [k, d]: the new centres, and the cluster of each point.

    A centre's last position counts as `inertia` points. An empty cluster stays where it is.
    """
    weights = torch.ones_like(points[:, 0]) if weights is None else weights
    for _ in range(steps):
        nearest = torch.cdist(points, centres).argmin(1)
        mass = (inertia + nearest.bincount(weights, len(centres)))[:, None]
        total = (inertia * centres).index_add(0, nearest, weights[:, None] * points)
        centres = torch.where(mass > 0, total / mass, centres)
    return centres, nearest


def dominant_frequency(power: np.ndarray) -> float:
    """The centroid of a squared power spectrum: squaring keeps white noise from raising it."""
    weights = power**2 + 1e-300
    return float(np.clip(np.average(np.linspace(0, 0.5, len(power)), weights=weights), 0.004, 0.35))


def dominant_period(wavelets: np.ndarray | Tensor) -> float:
    """In samples, of `wavelets` [..., taps] taken together."""
    taps = np.atleast_2d(torch.as_tensor(wavelets).cpu().double().numpy())
    return 1 / dominant_frequency((np.abs(np.fft.rfft(taps, 8 * taps.shape[1])) ** 2).mean(0))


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


def low_pass_gain(frequency: Tensor, steep: bool = True) -> Tensor:
    """Of a third-order Butterworth filter run both ways, or else of a Gaussian; ½ at 1."""
    return 1 / (1 + frequency**6) if steep else 0.5 ** (frequency**2).clamp_max(40)


def smooth(series: Tensor, cutoff: Tensor | float, steep: bool = True) -> Tensor:
    """The filter of `low_pass_gain` along the last axis, which is mirrored at its ends."""
    samples = series.shape[-1]
    spectrum = torch.fft.rfft(torch.cat([series, series.flip(-1)], -1))
    frequency = torch.fft.rfftfreq(2 * samples, dtype=series.dtype)
    return torch.fft.irfft(spectrum * low_pass_gain(frequency / cutoff, steep))[..., :samples]


def low_pass(values: np.ndarray, cutoff: float) -> np.ndarray:
    """`smooth` for a log with gaps; NaN stays NaN.

    The linear trend is set aside, so that neither it nor one odd sample at an end bends the result.
    """
    live = np.flatnonzero(np.isfinite(values))
    if len(live) < 3:
        return values
    index = np.arange(live[0], live[-1] + 1)
    trend = np.polyval(np.polyfit(live, values[live], 1), index)
    rest = bridge(values[index] - trend) * np.isfinite(values[index])
    result = np.full(len(values), np.nan)
    result[live] = (trend + smooth(torch.from_numpy(rest), cutoff).numpy())[live - live[0]]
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
