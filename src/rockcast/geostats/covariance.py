"""Covariance as a function of distance, and its fit to logs."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rockcast.errors import InputError


@dataclass(frozen=True)
class Covariance:
    """C(h) = nugget δ(h) + gaussian exp(-3 (h/range)²) + exponential exp(-3 h/range).

    The three weights are variances. At its range a term has fallen to 5 %.
    """

    nugget: float = 0.0
    gaussian: float = 0.0
    gaussian_range: float = 1.0
    exponential: float = 0.0
    exponential_range: float = 1.0

    def __post_init__(self) -> None:
        weights = self.nugget, self.gaussian, self.exponential
        ranges = self.gaussian_range, self.exponential_range
        if not (all(weight >= 0 for weight in weights) and all(reach > 0 for reach in ranges)):
            raise InputError(f"{self} needs variances of 0 or more and ranges above 0.")

    def __call__(self, lags: Any) -> Tensor:
        h = _floats(lags).abs()
        return (
            self.nugget * (h == 0).to(h.dtype)
            + self.gaussian * torch.exp(-3 * (h / self.gaussian_range) ** 2)
            + self.exponential * torch.exp(-3 * h / self.exponential_range)
        )

    @property
    def variance(self) -> float:
        return self.nugget + self.gaussian + self.exponential

    def scaled(self, variance: float = 1.0) -> "Covariance":
        """The same shape with another variance: by default, the correlation."""
        if self.variance == 0:
            return replace(self, nugget=variance)
        factor = variance / self.variance
        return replace(
            self,
            nugget=self.nugget * factor,
            gaussian=self.gaussian * factor,
            exponential=self.exponential * factor,
        )

    def matrix(self, coordinates: Any, others: Any = None) -> Tensor:
        """Covariances `[..., n, m]` between points `[n]` or `[..., n, dimensions]` and `others`."""
        first = _floats(coordinates)
        second = first if others is None else _floats(others).to(first)
        if first.ndim == 1:
            return self(first[:, None] - second)
        # Not cdist, whose matrix product loses short distances between map coordinates.
        return self((first.unsqueeze(-2) - second.unsqueeze(-3)).norm(dim=-1))

    def state(self) -> dict[str, float]:
        return {name: float(value) for name, value in asdict(self).items()}

    @classmethod
    def from_state(cls, state: Mapping[str, float]) -> "Covariance":
        return cls(**state)


def experimental_covariance(series: Any, lags: int) -> tuple[np.ndarray, np.ndarray]:
    """Covariance about the pooled mean at lags of 0 to `lags - 1` samples, and the pairs in each.

    `series` is one evenly sampled log or several, of any lengths, with NaN for what is missing.
    """
    logs = _logs(series)
    mean = np.nanmean(np.concatenate(logs))
    products, pairs = np.zeros(lags), np.zeros(lags)
    for log in logs:
        live = np.isfinite(log).astype(float)
        centred = np.where(live, log - mean, 0.0)
        for lag in range(min(lags, len(log))):
            products[lag] += centred[lag:] @ centred[: len(log) - lag]
            pairs[lag] += live[lag:] @ live[: len(log) - lag]
    return products / np.maximum(pairs, 1), pairs


def fit_covariance(series: Any, spacing: float) -> Covariance:
    """The `Covariance` nearest to `experimental_covariance`, with exactly the logs' variance.

    Ranges come in the unit of `spacing`. Short lags count most: they are the best known, and they
    decide what kriging does. Remove any trend first.
    """
    logs = _logs(series)
    counts = [int(np.isfinite(log).sum()) for log in logs]
    if sum(counts) < 4:
        raise InputError(
            f"A covariance cannot be fitted to {sum(counts)} samples. Give longer logs."
        )
    lag = np.arange(np.clip(max(counts) // 3, 3, 400))
    measured, pairs = experimental_covariance(logs, len(lag))
    if measured[0] < 1e-24:
        return Covariance()
    weights = np.sqrt(pairs / pairs[0] / (1 + lag))
    return fit_experimental(spacing * lag, measured, weights, longest=2 * spacing * len(lag))


def fit_experimental(
    lags: np.ndarray, measured: np.ndarray, weights: np.ndarray, longest: float
) -> Covariance:
    """The weighted least-squares fit to covariances at `lags`, which rise from 0.

    The variance is kept exactly. Weights are at most 1, and no range exceeds `longest`.
    """
    from scipy.optimize import nnls

    weights = np.where(lags == 0, 100, weights)  # far above the rest: it pins the variance
    target = weights * measured / measured[0]

    def attempt(ranges: Sequence[float]) -> tuple[float, Covariance]:
        terms = lags == 0, np.exp(-3 * (lags / ranges[0]) ** 2), np.exp(-3 * lags / ranges[1])
        shares, misfit = nnls(weights[:, None] * np.stack(terms, axis=1), target)
        nugget, gaussian, exponential = shares.tolist()
        return misfit, Covariance(nugget, gaussian, ranges[0], exponential, ranges[1])

    candidates = itertools.product(np.geomspace(2 * lags[1], longest, 28).tolist(), repeat=2)
    return min(map(attempt, candidates), key=lambda fit: fit[0])[1].scaled(float(measured[0]))


def _logs(series: Any) -> list[np.ndarray]:
    several = len(series) > 0 and np.ndim(series[0]) > 0
    logs = [np.asarray(log, dtype=float) for log in (series if several else [series])]
    return [np.where(np.isfinite(log), log, np.nan) for log in logs]


def _floats(values: Any) -> Tensor:
    if isinstance(values, Tensor) and values.is_floating_point():
        return values
    return torch.as_tensor(values, dtype=torch.float64)
