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
        factor, terms = variance / self.variance, ("nugget", "gaussian", "exponential")
        return replace(self, **{term: getattr(self, term) * factor for term in terms})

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


def fit_covariance(series: Any, spacing: float) -> Covariance:
    """The `Covariance` nearest to the experimental one, with exactly the logs' variance.

    `series` is one evenly sampled log or several, without trend, with NaN for what is missing.
    Ranges come in the unit of `spacing`. Short lags count most: they decide what kriging does.
    """
    several = len(series) > 0 and np.ndim(series[0]) > 0
    logs = [np.ma.masked_invalid(np.array(x, float)) for x in (series if several else [series])]
    counts = [int(log.count()) for log in logs]
    if sum(counts) < 4:
        raise InputError(
            f"A covariance cannot be fitted to {sum(counts)} samples. Give longer logs."
        )
    lags = np.arange(np.clip(max(counts) // 3, 3, 400))
    mean = np.nanmean(np.ma.concatenate(logs).filled(np.nan))
    products, pairs = np.zeros((2, len(lags)))
    for log in logs:
        live, centred = 1.0 - np.ma.getmaskarray(log), (log - mean).filled(0.0)
        for lag in lags[: len(log)]:
            products[lag] += centred[lag:] @ centred[: len(log) - lag]
            pairs[lag] += live[lag:] @ live[: len(log) - lag]
    measured = products / np.maximum(pairs, 1)
    if measured[0] < 1e-24:
        return Covariance()
    weights = np.sqrt(pairs / pairs[0] / (1 + lags))
    return fit_experimental(spacing * lags, measured, weights, longest=2 * spacing * len(lags))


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


def _floats(values: Any) -> Tensor:
    if isinstance(values, Tensor) and values.is_floating_point():
        return values
    return torch.as_tensor(values, dtype=torch.float64)
