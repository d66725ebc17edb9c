"""Gaussian random fields on regular grids."""

from collections.abc import Sequence

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance


def gaussian_field(
    shape: Sequence[int],
    covariances: Covariance | Sequence[Covariance],
    spacing: float | Sequence[float] = 1.0,
    *,
    count: Sequence[int] = (),
    seed: int | torch.Generator = 0,
) -> Tensor:
    """Independent zero-mean float32 fields `[*count, *shape]`, exact at every lag.

    The covariance is the product of one covariance along each axis, and so is the variance. One
    `Covariance` serves every axis, with its own variance.
    """
    axes = len(shape)
    if isinstance(covariances, Covariance):
        covariances = [covariances] + [covariances.scaled()] * (axes - 1)
    steps = [spacing] * axes if isinstance(spacing, int | float) else spacing
    generator = seed if isinstance(seed, torch.Generator) else torch.Generator().manual_seed(seed)
    field = torch.randn(*count, *shape, generator=generator, device=generator.device)
    for axis, (n, covariance, step) in enumerate(zip(shape, covariances, steps, strict=True)):
        root = square_root(covariance.matrix(step * torch.arange(n, dtype=torch.float64)))
        field = (field.movedim(axis - axes, -1) @ root.to(field).mT).movedim(-1, axis - axes)
    return field


def square_root(covariance: Tensor) -> Tensor:
    """Lower triangular L with L Lᵀ = `covariance[..., n, n]`, which may be singular."""
    matrix = covariance.double()
    jitter = 1e-9 * matrix.diagonal(dim1=-2, dim2=-1).amax(-1, keepdim=True) + 1e-300
    lifted = matrix + torch.diag_embed(jitter.expand(matrix.shape[:-1]))
    return torch.linalg.cholesky(lifted).to(covariance.dtype)
