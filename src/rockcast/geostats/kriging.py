"""Kriging weights and variances."""

from typing import Any, NamedTuple

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance


class Kriging(NamedTuple):
    """`weights[..., targets, data]` and the `variance[..., targets]` that remains."""

    weights: Tensor
    variance: Tensor


def krige(
    covariance: Covariance,
    data: Any,
    targets: Any,
    *,
    live: Tensor | None = None,
    noise: float = 0.0,
    ordinary: bool = False,
) -> Kriging:
    """Kriging from points `data` to points `targets`, each `[n]` or `[..., n, dimensions]`.

    Simple kriging solves (C + noise I) weights = c, and estimates mean + weights @ (values - mean)
    (Chilès and Delfiner, Geostatistics, ch. 3). `ordinary` weights sum to 1 and need no mean. Data
    where `live[..., data]` is false get no weight. `noise` is the variance of the data's errors.
    """
    among, towards = covariance.matrix(data), covariance.matrix(data, targets)
    on = among.new_ones(among.shape[-1]) if live is None else torch.as_tensor(live).to(among)
    # The jitter keeps twin wells, and the Gaussian model at short range, solvable.
    jitter = 100 * torch.finfo(among.dtype).eps ** 0.75 * covariance.variance or 1.0
    column = on.unsqueeze(-1)
    system = among * column * column.mT + torch.diag_embed(1 - on + noise + jitter)
    towards = towards * column
    weights = torch.linalg.solve(system, towards.expand(*system.shape[:-1], -1))
    variance = covariance.variance - (weights * towards).sum(-2)
    if ordinary:
        for_mean = torch.linalg.solve(system, column.expand(*system.shape[:-1], 1))
        precision = for_mean.sum(-2).clamp(min=torch.finfo(among.dtype).tiny ** 0.5)
        missing = 1 - weights.sum(-2)
        weights = weights + for_mean * (missing / precision).unsqueeze(-2)
        variance = variance + missing**2 / precision
    return Kriging(weights.mT, variance.clamp(min=0))
