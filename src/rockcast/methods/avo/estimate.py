"""A Gaussian estimate whose errors are correlated down the trace."""

from typing import NamedTuple

import torch
from torch import Generator, Tensor

from rockcast.posterior.traces import Errors


class Estimate(NamedTuple):
    """A Gaussian at each sample: `loc` [traces, samples, count], and its covariance."""

    loc: Tensor
    covariance: Tensor
    errors: Errors

    def mapped(self, matrix: Tensor) -> "Estimate":
        """Of `matrix` [outputs, count] times the variable."""
        covariance = propagate(self.covariance, matrix)
        return Estimate(self.loc @ matrix.T, covariance, lambda g: self.errors(g) @ matrix.T)

    def widened(self, covariance: Tensor) -> "Estimate":
        """With another covariance, to whose variances the errors are scaled."""

        def errors(generator: Generator | None) -> Tensor:
            new, old = (c.diagonal(dim1=-2, dim2=-1) for c in (covariance, self.covariance))
            return self.errors(generator) * (new.clamp_min(0) / old.clamp_min(1e-20)).sqrt()

        return Estimate(self.loc, covariance, errors)


def propagate(covariance: Tensor, matrix: Tensor) -> Tensor:
    """K Σ Kᵀ for many Σ [..., count, count], as one matrix product."""
    both = torch.einsum("ia,jb->abij", matrix, matrix).flatten(2).flatten(0, 1)
    return (covariance.flatten(-2) @ both).unflatten(-1, (len(matrix), len(matrix)))


def scaled(covariance: Tensor, factors: Tensor) -> Tensor:
    """√(vᵢ vⱼ) Σᵢⱼ [..., count, count]: each variance times its one of `factors` v [..., count]."""
    # With the samples innermost, the products run over long rows, which is several times faster.
    roots = factors.movedim(-1, 0).contiguous().clamp_min(0).sqrt()
    matrix = covariance.view(*covariance.shape, *[1] * (roots.ndim - 1))
    return (roots[:, None] * matrix * roots).movedim((0, 1), (-2, -1))
