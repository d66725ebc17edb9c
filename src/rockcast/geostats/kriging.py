"""Kriging weights and variances."""

from typing import Any

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance


def krige(
    covariance: Covariance, data: Any, targets: Any, *, ordinary: bool = False
) -> tuple[Tensor, Tensor]:
    """Weights `[targets, data]` and variances `[targets]`, for points `[n]` or `[n, dimensions]`.

    Simple kriging solves C weights = c, and estimates mean + weights @ (values - mean) (Chilès and
    Delfiner, Geostatistics, ch. 3). `ordinary` weights sum to 1 and need no mean.
    """
    among, towards = covariance.matrix(data), covariance.matrix(data, targets)
    # The jitter keeps twin wells, and the Gaussian model at short range, solvable.
    jitter = 100 * torch.finfo(among.dtype).eps ** 0.75 * covariance.variance or 1.0
    system = among + jitter * torch.eye(len(among)).to(among)
    weights = torch.linalg.solve(system, towards)
    variance = covariance.variance - (weights * towards).sum(0)
    if ordinary:
        for_mean = torch.linalg.solve(system, torch.ones_like(among[:, :1]))
        precision, missing = for_mean.sum(), 1 - weights.sum(0)
        weights = weights + for_mean * (missing / precision)
        variance = variance + missing**2 / precision
    return weights.T, variance.clamp(min=0)
