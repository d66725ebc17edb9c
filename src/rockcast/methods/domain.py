"""The region of attribute space that a method has seen."""

from typing import Self

import torch
from torch import Tensor, nn

from rockcast.numerics import k_means

CENTRES = 32
MISSED = 2e-4
"""The share of the training inputs themselves that counts as outside."""


class Domain(nn.Module):
    """A union of balls in whitened log-attribute space, and the box `low` to `high` around it.

    It follows the shape of the training cloud, so it also catches values that are ordinary one by
    one but were never seen together.
    """

    low: Tensor
    high: Tensor
    centre: Tensor
    whitening: Tensor
    balls: Tensor
    radii: Tensor

    def __init__(self, inputs: int) -> None:
        super().__init__()
        for name in ("low", "high", "centre"):
            self.register_buffer(name, torch.ones(inputs))
        self.register_buffer("whitening", torch.eye(inputs))
        self.register_buffer("balls", torch.zeros(CENTRES, inputs))
        self.register_buffer("radii", torch.ones(CENTRES))

    @classmethod
    def fit(cls, values: Tensor) -> Self:
        """From positive training inputs [n, inputs], by k-means."""
        logs = values.detach().cpu().double().log()
        domain = cls(logs.shape[1])
        variances, axes = torch.linalg.eigh(torch.atleast_2d(logs.T.cov()))
        whitening = axes / variances.clamp_min(1e-6).sqrt()
        domain.centre, domain.whitening = logs.mean(0).float(), whitening.float()
        points = domain.whiten(values.detach().cpu().float())
        some = points[:: max(len(points) // 20_000, 1)]
        start = some[torch.linspace(0, len(some) - 1, CENTRES).long()]
        start = k_means(some, start, 19, inertia=1)[0]
        domain.balls, nearest = k_means(some, start, 1, inertia=1)
        squares = (some - start[nearest]).square().sum(1)
        typical = squares.mean()  # counts as one more point of each ball, so that none is empty
        sizes = 1 + nearest.bincount(None, CENTRES)
        spread = (typical + nearest.bincount(squares, CENTRES)) / sizes
        domain.radii = (spread + typical).sqrt().clamp_min(1e-3)
        domain.radii *= domain._reach(points).quantile(1 - MISSED).clamp_min(1)
        unwhiten = torch.linalg.inv(whitening).float()
        middle = domain.balls @ unwhiten + domain.centre
        half = domain.radii[:, None] * unwhiten.norm(dim=0)
        domain.low, domain.high = (middle - half).amin(0).exp(), (middle + half).amax(0).exp()
        return domain

    def whiten(self, values: Tensor) -> Tensor:
        """Logarithms of `values` [..., inputs], uncorrelated and of unit variance in training."""
        return (values.log() - self.centre) @ self.whitening

    def clamp(self, values: Tensor) -> Tensor:
        """The nearest point of the box."""
        return values.clamp(self.low, self.high)

    def novelty(self, values: Tensor) -> Tensor:
        """A continuous measure [...] that exceeds 1 outside the domain; NaN for nulls."""
        return self._reach(self.whiten(values))

    def _reach(self, points: Tensor) -> Tensor:
        squared = (points**2).sum(-1, keepdim=True) - 2 * points @ self.balls.T
        return ((squared + (self.balls**2).sum(-1)) / self.radii**2).amin(-1).clamp_min(0).sqrt()
