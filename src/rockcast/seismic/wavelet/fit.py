"""Wavelets fitted to one stack at the wells, and their cross-validation.

A fit needs only sums over the samples, which are kept apart for a few stretches of each well so
that any stretch can be left out.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rockcast.numerics import dominant_frequency, zero_phase

FOLDS = 8

_DAMPING = np.r_[1e9, np.geomspace(10, 1e-4, 11)]
_MODES = 24


class Sums(NamedTuple):
    """XᵀX `[folds, taps, taps]`, Xᵀd `[folds, taps]` and dᵀd, where X @ wavelet is the synthetic.

    `samples[folds]` is the number of independent samples.
    """

    gram: np.ndarray
    cross: np.ndarray
    energy: np.ndarray
    samples: np.ndarray

    @classmethod
    def of(cls, design: np.ndarray, data: np.ndarray, fold: np.ndarray, independent: float) -> Sums:
        parts = [(design[fold == k], data[fold == k]) for k in range(fold.max() + 1)]
        sums = [(x.T @ x, x.T @ d, d @ d, independent * len(d)) for x, d in parts]
        return cls(*map(np.array, zip(*sums, strict=True)))

    def without(self, fold: int) -> Sums:
        return Sums(*(np.delete(values, fold, 0) for values in self))


class Fit(NamedTuple):
    """`taps` in the data's amplitude, and their `delay` in samples."""

    taps: np.ndarray
    delay: float = 0.0


@dataclass(frozen=True)
class Family:
    """Wavelets `shapes(parameters[p]) -> [p, taps]` for a parameter from `low` to `high`.

    `lead` is the delay in samples that puts a shape on the convention of `synthetic`. A `free`
    family goes on to a least-squares wavelet; an `exact` one is never changed.
    """

    kind: str
    shapes: Callable[[np.ndarray], np.ndarray]
    low: float = 0.0
    high: float = 0.0
    lead: float = 0.5
    free: bool = False
    exact: bool = False

    def start(self) -> np.ndarray:
        """The middle of the family, not yet scaled."""
        return delayed(self.shapes(np.array([(self.low + self.high) / 2]))[0], self.lead)

    def fit(self, sums: Sums, polarity: float, centre: float, slack: float) -> Fit:
        """The best shape and scale, at a delay within `slack` samples of `centre`.

        The delay has a normal prior of a third of that, so that noise alone does not move it.
        """
        if self.exact:
            return Fit(self.start())
        gram, cross = sums.gram.sum(0), sums.cross.sum(0)
        bounds = np.array([[self.low, self.high], [centre - slack, centre + slack]])
        best, reach = bounds.mean(1), np.ptp(bounds, axis=1) / 2
        for _ in range(5):
            grid = np.clip(best + np.linspace(-1, 1, 9)[:, None] * reach, *bounds.T)
            parameters, delays = np.unique(grid[:, 0]), np.unique(grid[:, 1])
            bank = delayed(self.shapes(parameters)[:, None], delays + self.lead)
            energy = np.maximum(((bank @ gram) * bank).sum(-1), 1e-300)
            r = polarity * (bank @ cross) / np.sqrt(energy * sums.energy.sum() + 1e-300)
            score = -sums.samples.sum() * np.sign(r) * np.log(1 + 1e-9 - r**2)
            score -= (3 * (delays - centre) / slack) ** 2
            i, j = np.unravel_index(score.argmax(), score.shape)
            best, reach = np.array([parameters[i], delays[j]]), reach / 4
        taps = bank[i, j] * (bank[i, j] @ cross) / energy[i, j]
        if self.free:
            taps = _least_squares(sums, taps, centre)
            return Fit(taps, delay_and_phase(taps)[0])
        return Fit(taps, float(best[1]))


def design(reflectivity: np.ndarray, half: int) -> np.ndarray:
    """`[n, 2 half + 1]` whose product with a wavelet is the synthetic."""
    return sliding_window_view(np.pad(reflectivity, half), 2 * half + 1)[:, ::-1]


def delayed(series: np.ndarray, samples: np.ndarray | float) -> np.ndarray:
    """`physics.wavelets.delay` for arrays."""
    size = 4 * series.shape[-1]
    turn = np.exp(-2j * np.pi * np.fft.rfftfreq(size) * np.asarray(samples)[..., None])
    return np.fft.irfft(np.fft.rfft(series, size) * turn, size)[..., : series.shape[-1]]


def ricker_family(low: float, high: float, half: int) -> Family:
    """Ricker wavelets with peak frequencies from `low` to `high` cycles a sample."""

    def shapes(frequencies: np.ndarray) -> np.ndarray:
        a = (np.pi * frequencies[:, None] * np.arange(-half, half + 1)) ** 2
        return (1 - 2 * a) * np.exp(-a)

    return Family("ricker", shapes, low, high)


def file_family(taps: np.ndarray, half: int, exact: bool) -> Family:
    """The user's wavelet."""
    padded = np.pad(taps, half - len(taps) // 2)
    return Family("file", lambda _: padded[None], lead=0.0, exact=exact)


def statistical_family(power: np.ndarray, length: int, half: int, free: bool = False) -> Family:
    """Zero-phase wavelets of `2 length + 1` taps with the seismic's spectrum, less its white floor.

    Reflectivity is not white but rises as f^β; β is the parameter, and is divided out.
    """
    frequency, peak = np.linspace(0, 0.5, len(power)), dominant_frequency(power)
    amplitude = np.sqrt(np.maximum(power - np.quantile(power[frequency > peak], 0.2), 0))
    amplitude *= 1 - np.exp(-((frequency / (0.2 * peak)) ** 2))

    def shapes(slopes: np.ndarray) -> np.ndarray:
        tilted = amplitude * np.hypot(frequency, 0.3 * peak) ** (-slopes[:, None] / 2)
        taps, bell = zero_phase(tilted, length), np.hanning(2 * length + 1)
        taps -= taps.sum(1, keepdims=True) * bell / bell.sum()
        return np.pad(taps / taps[:, [length]], ((0, 0), (half - length,) * 2))

    return Family("least_squares" if free else "statistical", shapes, 0.0, 2.0, free=free)


def delay_and_phase(taps: np.ndarray) -> tuple[float, float]:
    """The centre of a wavelet's envelope in samples after the reflector, and its phase there."""
    size, lag = 8 * len(taps), np.arange(len(taps)) - len(taps) // 2 - 0.5
    spectrum = np.fft.rfft(taps, size)
    weights = np.abs(np.fft.ifft(spectrum, size)[: len(taps)]) ** 4 + 1e-300
    delay = float(np.average(lag, weights=weights))
    signal = spectrum @ np.exp(2j * np.pi * np.fft.rfftfreq(size) * (delay - lag[0]))
    return delay, float(np.angle(signal, deg=True))


def folds(counts: Sequence[int], period: float) -> np.ndarray:
    """The fold of each sample, for wells of `counts` samples laid end to end.

    Stretches are dealt out in turn, so that no fold holds all the strong reflections. They are a
    `period` long, unless that would leave a well fewer than five.
    """
    stretches = [np.arange(n) * max(5, int(n / period)) // max(n, 1) for n in counts]
    return np.concatenate(stretches) % FOLDS


def independence(power: np.ndarray) -> float:
    """The effective share of independent samples in a series with spectrum P: <P>² / <P²>."""
    return float(power.mean() ** 2 / (np.mean(power**2) + 1e-300))


def _least_squares(sums: Sums, start: np.ndarray, centre: float) -> np.ndarray:
    """`start` rescaled, plus a damped correction within its band that dies away from the centre.

    Length and damping are those that best predict left-out stretches, so with little or poor data
    the result stays near `start`. It never has more freedom than a third of the samples.
    """
    half = len(start) // 2
    period = 1 / dominant_frequency(np.abs(np.fft.rfft(start, 8 * half)) ** 2)
    lag = np.arange(-half, half + 1) - centre
    size = np.sqrt(start @ sums.gram.sum(0) @ start)
    if not size > 0:
        return start
    trials = []
    for width in (0.3 * period, 0.6 * period, 1.2 * period):
        spread = np.exp(-0.5 * (lag / width) ** 2)[:, None] * design(start, half)
        vectors, values, _ = np.linalg.svd(spread - spread.mean(0), full_matrices=False)
        basis = (vectors * values)[:, :_MODES]
        basis /= np.sqrt(np.trace(basis.T @ sums.gram.sum(0) @ basis) / basis.shape[1])
        basis = np.c_[start / size, basis]
        gram, cross = basis.T @ sums.gram @ basis, sums.cross @ basis
        penalty = _DAMPING[:, None, None] * np.diag(np.r_[1e-18, np.ones(basis.shape[1] - 1)])
        rest = gram.sum(0) - gram + penalty[:, None], cross.sum(0) - cross
        z = np.linalg.solve(rest[0], rest[1][None, ..., None])[..., 0]
        error = np.einsum("lki,kij,lkj->l", z, gram, z) - 2 * (z * cross).sum((1, 2))
        freedom = np.trace(np.linalg.solve(gram.sum(0) + penalty, gram.sum(0)[None]), 0, 1, 2)
        error[1:][freedom[1:] > sums.samples.sum() / 3] = np.inf
        best = error.argmin()
        whole = np.linalg.solve(gram.sum(0) + penalty[best], cross.sum(0))
        trials.append((error[best], basis @ whole))
    return min(trials, key=lambda trial: trial[0])[1]
