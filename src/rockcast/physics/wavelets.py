"""Wavelets and convolution. A wavelet has an odd number of taps, and zero lag at the centre."""

import math

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.errors import InputError
from rockcast.physics.elastic import Value


def ricker(
    frequency_hz: Value,
    interval_ms: float,
    taps: int | None = None,
    dtype: torch.dtype = torch.float32,
) -> Tensor:
    """(1 - 2a) exp(-a) with a = (π f t)², as `[..., taps]` for peak frequencies `[...]`.

    By default it is long enough to fall below 1e-6.
    """
    frequency = torch.as_tensor(frequency_hz, dtype=dtype)
    if taps is None:
        lowest, highest = frequency.min().item(), frequency.max().item()
        if not 0 < lowest <= highest < 500 / interval_ms:
            raise InputError(
                f"A Ricker wavelet of {frequency.tolist()} Hz cannot be sampled every "
                f"{interval_ms:g} ms. Choose a frequency between 0 and {500 / interval_ms:g} Hz."
            )
        taps = 2 * math.ceil(1350 / (lowest * interval_ms)) + 1
    lag = torch.arange(taps, dtype=dtype, device=frequency.device) - _half(taps)
    a = (math.pi * frequency[..., None] * lag * interval_ms / 1000) ** 2
    return (1 - 2 * a) * torch.exp(-a)


def rotate_phase(wavelets: Tensor, degrees: Value) -> Tensor:
    """Add a constant phase, so that cos ωt becomes cos(ωt + phase). `degrees` may be `[...]`."""
    size = 4 * wavelets.shape[-1]
    phase = _column(degrees, wavelets).deg2rad()
    return _filter(wavelets, phase.expand(*phase.shape[:-1], size // 2 + 1), size)


def delay(series: Tensor, samples: Value) -> Tensor:
    """Move later by a number of samples `[...]`, whole or not, and up to thrice the length."""
    size = 4 * series.shape[-1]
    cycles = torch.fft.rfftfreq(size, dtype=series.dtype, device=series.device)
    return _filter(series, -2 * math.pi * cycles * _column(samples, series), size)


def convolve(series: Tensor, wavelets: Tensor) -> Tensor:
    """`series[..., n]` convolved with `wavelets[..., taps]`, as `[..., n]`; leading axes broadcast.

    The series is taken as 0 beyond its ends. One NaN spoils its whole trace.
    """
    n, half = series.shape[-1], _half(wavelets.shape[-1])
    size = 32 * math.ceil(max(n + half, 2 * half + 1) / 32)
    spectrum = torch.fft.rfft(series, size) * torch.fft.rfft(wavelets.to(series), size)
    return torch.fft.irfft(spectrum, size)[..., half : half + n]


def convolution_matrix(wavelets: Tensor, n: int) -> Tensor:
    """`W[..., n, n]` such that `W @ series` is `convolve(series, wavelets)`."""
    index = torch.arange(n, device=wavelets.device)
    return pad(wavelets, (n, n))[..., n + _half(wavelets.shape[-1]) + index[:, None] - index]


def _filter(series: Tensor, phase: Tensor, size: int) -> Tensor:
    spectrum = torch.fft.rfft(series, size) * torch.complex(phase.cos(), phase.sin())
    return torch.fft.irfft(spectrum, size)[..., : series.shape[-1]]


def _column(value: Value, like: Tensor) -> Tensor:
    return torch.as_tensor(value, dtype=like.dtype, device=like.device)[..., None]


def _half(taps: int) -> int:
    if taps % 2 == 0:
        raise InputError(
            f"A wavelet of {taps} samples has no centre. Give an odd number, centred on time 0."
        )
    return taps // 2
