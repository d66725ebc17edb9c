"""The level, spectrum and coherence of what the synthetics fail to explain."""

from collections.abc import Sequence

import numpy as np

from rockcast.numerics import power_spectrum, zero_phase

_FLOOR = 1e-3
"""The least noise, as a share of the data's rms amplitude."""

_WHITE = 0.05
"""The share of the misfit that is spread over all frequencies, so that none is fully trusted."""

_TYPICAL, _PRIOR_SAMPLES = 0.5, 3.0
"""The prior on the misfit: its share of the data's rms in a good tie (r = 0.87), and its weight in
independent samples. benchmarks/short_ties.py checks them."""


def independent_samples(count: np.ndarray, period: float) -> np.ndarray:
    """Band-limited data hold about two independent values to a `period`."""
    return np.maximum(2 * count / period, 1)


def measure_noise(
    misfits: Sequence[np.ndarray],
    amplitude: np.ndarray,
    given: Sequence[float | None],
    period: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The noise arrays of `Acquisition`, from misfits `[stacks, n]`. A `given` level is white.

    A short log is aligned where it happens to fit, so its misfit s understates the noise, even
    cross-validated. The level is the predictive one under an inverse-χ² prior of scale σ₀ and
    weight 3, one degree of freedom going to the shift: σ² = s² + 3 σ₀² / n, for n independent
    samples. σ₀ is kept within s to 3 s, so that long, exact ties stay exact.
    """
    half, stacks = int(np.ceil(1.5 * period)), len(given)
    level = np.array([value or np.nan for value in given])
    filters, between = np.tile(np.eye(2 * half + 1)[half], (stacks, 1)), np.eye(stacks)
    measured = np.flatnonzero(np.isnan(level))
    if not len(measured):
        return level, np.ones((stacks, 1)), between
    joined = np.concatenate(misfits, 1)[measured]
    misfit = np.hypot(np.sqrt(np.nanmean(joined**2, 1)), _FLOOR * amplitude[measured])
    typical = np.clip(_TYPICAL * amplitude[measured], misfit, 3 * misfit)
    samples = independent_samples(np.isfinite(joined).sum(1), period)
    level[measured] = np.sqrt(misfit**2 + _PRIOR_SAMPLES / samples * typical**2)
    for stack in measured:
        power = power_spectrum([well[stack] for well in misfits], 2 * half, 16 * half)
        power = (1 - _WHITE) * power + max(_WHITE * power.mean(), (_FLOOR * amplitude[stack]) ** 2)
        taps = zero_phase(np.sqrt(power), half)
        filters[stack] = taps / np.linalg.norm(taps)
    scaled = np.nan_to_num(joined) / misfit[:, None]
    scaled /= np.sqrt(np.isfinite(joined).sum(1, keepdims=True))
    # Shrunk towards independence by about the error of a correlation from so few periods.
    shrinkage = min(0.95, 1 / (1 + period / np.isfinite(joined).any(0).sum()))
    between[np.ix_(measured, measured)] = shrinkage * scaled @ scaled.T
    np.fill_diagonal(between, 1)
    return level, filters, between
