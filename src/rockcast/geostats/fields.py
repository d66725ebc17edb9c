"""Gaussian random fields on regular grids."""

from collections.abc import Sequence

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance
from rockcast.numerics import matrix_root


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
        root = matrix_root(covariance.matrix(step * torch.arange(n).double()), triangular=True)
        field = (field.movedim(axis - axes, -1) @ root.to(field).mT).movedim(-1, axis - axes)
    return field
