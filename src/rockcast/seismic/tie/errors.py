"""How far the tie's wavelets may be from those that hold elsewhere in the survey."""

from typing import NamedTuple

import numpy as np

from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.tie.noise import independent_samples
from rockcast.seismic.tie.tie import Tie


class WaveletErrors(NamedTuple):
    """Standard deviations of the logarithm of the `scale` and of the `phase` in degrees."""

    scale: float
    phase: float


def wavelet_errors(tie: Tie, acquisition: Acquisition) -> WaveletErrors:
    """Both are about e = noise / (signal √n), for n independent samples of a regression.

    Where the wells' own scales scatter by more than that, the scatter is the scale's error.
    """
    pairs = [pair for pair, used in zip(tie.pairs, tie.used, strict=True) if used]
    made = [np.where(pair.live, pair.synthetic(tie.wavelets), np.nan) for pair in pairs]
    joined = np.concatenate(made, 1)
    signal = np.sqrt(np.nanmean(joined**2, 1)) + 1e-300
    samples = independent_samples(np.isfinite(joined).sum(1), tie.period)
    error = min(float(np.mean(acquisition.noise.cpu().numpy() / signal / np.sqrt(samples))), 1.0)
    unit = signal[:, None] ** 2
    gains = [
        np.nansum(pair.data * one / unit) / (np.nansum(one**2 / unit) + 1e-300)
        for pair, one in zip(pairs, made, strict=True)
    ]
    scatter = float(np.log(np.clip(gains, 0.2, 5)).std(ddof=1)) if len(gains) > 1 else 0.0
    return WaveletErrors(max(error, scatter), float(np.degrees(error)))
