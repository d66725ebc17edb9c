"""Canonical correlation analysis as a regression (Grana et al. 2022, equations 16-21)."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from rockcast.methods.avo.estimate import propagate

_RIDGE = 1e-10  # lets a constant curve through, such as the saturation of a dry hole


class Pairs(NamedTuple):
    """U = (x - x_mean) a and V = (y - y_mean) b have unit variance and those `correlations`."""

    x_mean: Tensor
    y_mean: Tensor
    a: Tensor
    b: Tensor
    correlations: Tensor
    back: Tensor
    """[pairs, targets], from V to y: the inverse of b, where it has one."""

    def predict(self, x: Tensor) -> Tensor:
        """y by regressing each V on its U, whose slope is their correlation."""
        return self.y_mean + ((x - self.x_mean) @ self.a * self.correlations) @ self.back


def canonical_pairs(x: Tensor, y: Tensor) -> Pairs:
    """The min(inputs, targets) pairs of x [n, inputs] and y [n, targets]. Differentiable."""
    x_mean, y_mean = x.mean(0), y.mean(0)
    x, y = ((v - mean) / (len(v) - 1) ** 0.5 for v, mean in ((x, x_mean), (y, y_mean)))
    x_root, y_root = (
        torch.linalg.cholesky(v.T @ v + _RIDGE * torch.eye(v.shape[1]).to(v)) for v in (x, y)
    )
    x_white, y_white = torch.linalg.inv(x_root).T, torch.linalg.inv(y_root).T
    left, correlations, right = torch.linalg.svd(x_white.T @ x.T @ y @ y_white, full_matrices=False)
    return Pairs(x_mean, y_mean, x_white @ left, y_white @ right.T, correlations, right @ y_root.T)


class CanonicalMap(nn.Module):
    """y ~ N(K x + Λ, residual covariance), through the canonical variables.

    The parameters are of order one. They start at the closed-form fit and are free to be tuned.
    """

    x_mean: Tensor
    y_mean: Tensor
    a: Tensor
    b: Tensor
    correlations: Tensor
    back: Tensor
    scatter: Tensor

    def __init__(self, inputs: int, targets: int) -> None:
        super().__init__()
        pairs = min(inputs, targets)
        shapes = (inputs,), (targets,), (inputs, pairs), (targets, pairs), (pairs,)
        for name, shape in zip(Pairs._fields, (*shapes, (pairs, targets)), strict=True):
            self.register_buffer(name, torch.zeros(shape))
        self.register_buffer("scatter", torch.eye(targets))
        self.slopes = nn.Parameter(torch.zeros(pairs, pairs))
        self.offset = nn.Parameter(torch.zeros(targets))
        self.log_spread = nn.Parameter(torch.zeros(targets))

    @torch.no_grad()
    def assign(self, pairs: Pairs, residuals: Tensor) -> None:
        """Start from `pairs`, which miss y by `residuals` [n, targets]."""
        for name, value in pairs._asdict().items():
            getattr(self, name).copy_(value)
        floor = 1e-8 * torch.eye(residuals.shape[1]).to(residuals)
        self.scatter.copy_(residuals.T @ residuals / len(residuals) + floor)
        self.slopes.copy_(pairs.correlations.diag())
        self.offset.zero_()
        self.log_spread.zero_()

    @property
    def matrix(self) -> Tensor:
        """K, [targets, inputs]."""
        return (self.a @ self.slopes @ self.back).T

    @property
    def residual(self) -> Tensor:
        """The covariance of y given x exactly."""
        spread = self.log_spread.exp()
        return spread[:, None] * self.scatter * spread

    def forward(self, x: Tensor, covariance: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Mean and covariance of y when x [..., inputs] is Gaussian with that `covariance`.

        This is equation 21 in closed form: K Σx Kᵀ plus the residual's covariance.
        """
        centre = self.y_mean + self.offset * self.scatter.diagonal().sqrt()
        mean = centre + (x - self.x_mean) @ self.matrix.T
        if covariance is None:
            return mean, self.residual
        return mean, self.residual + propagate(covariance, self.matrix)

    def variates(self, x: Tensor, y: Tensor) -> tuple[Tensor, Tensor]:
        """U and V, each [..., pairs]."""
        return (x - self.x_mean) @ self.a, (y - self.y_mean) @ self.b
