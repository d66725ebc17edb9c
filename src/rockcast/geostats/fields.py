"""Gaussian random fields on regular grids."""

from collections.abc import Sequence

import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance
from rockcast.numerics import matrix_root


def gaussian_field(
    shape: Sequence[int],
    covariances: Sequence[Covariance],
    spacing: float | Sequence[float] = 1.0,
    *,
    count: Sequence[int] = (),
    seed: int | torch.Generator = 0,
) -> Tensor:
    """Zero-mean fields `[*count, *shape]` whose covariance is the product of those of the axes."""
    axes = len(shape)
    steps = [spacing] * axes if isinstance(spacing, int | float) else spacing
    generator = seed if isinstance(seed, torch.Generator) else torch.Generator().manual_seed(seed)
    field = torch.randn(*count, *shape, generator=generator, device=generator.device)
    for axis, (n, covariance, step) in enumerate(zip(shape, covariances, steps, strict=True)):
        root = matrix_root(covariance.matrix(step * torch.arange(n).double()), triangular=True)
        field = (field.movedim(axis - axes, -1) @ root.to(field).mT).movedim(-1, axis - axes)
    return field
