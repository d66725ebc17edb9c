"""Gaussian posteriors whose draws are whole traces."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import torch
from torch import Generator, Tensor
from torch.special import ndtr

from rockcast.posterior.base import Box, Posterior
from rockcast.posterior.gaussian import ClippedGaussian, Gaussian, LogNormal, hermite

Errors = Callable[[Generator | None], Tensor]
"""Draws truth minus mean, [traces, samples, count], correlated in time."""

_NODES, _REACH = 14, 4.5  # of the Gauss-Legendre rule, which spans that many standard deviations
_CELLS, _HERMITE_TERMS = 24, 8  # in which a warp counts as straight; and of Mehler's formula


@dataclass(frozen=True, eq=False)
class GaussianTraces(Gaussian):
    """A Gaussian at each sample, with `errors` that are correlated down the trace."""

    errors: Errors

    def sample(self, count: int, generator: Generator | None = None) -> Tensor:
        return torch.stack([self._value(self.loc + self.errors(generator)) for _ in range(count)])


@dataclass(frozen=True, eq=False)
class LogNormalTraces(GaussianTraces, LogNormal):
    """Elastic properties."""


@dataclass(frozen=True, eq=False)
class ClippedTraces(ClippedGaussian, GaussianTraces):
    """Rock properties, with the mass beyond their bounds moved onto them."""


@dataclass(frozen=True, eq=False)
class WarpedTraces(GaussianTraces):
    """A Gaussian clipped to 0 to 1, seen through an increasing function of each target.

    `table` [targets, knots] holds those functions at even steps.
    """

    table: Tensor

    def mean(self) -> Tensor:
        shift = self._moments[0]
        return (self._value(self.loc) + shift).clamp(self.table[:, 0], self.table[:, -1])

    def std(self) -> Tensor:
        first, second = self._moments
        return (second - first**2).clamp_min(0).sqrt()

    def mode(self) -> Tensor:
        return Posterior.mode(self)

    def probability(self, box: Box) -> Tensor:
        """Over the box's targets alone: all the targets together may be a singular Gaussian."""
        self._limits(box, self.loc)
        keep = [i for i, name in enumerate(self.targets) if name in box] or [0]
        marginal = replace(
            self,
            targets=tuple(self.targets[i] for i in keep),
            loc=self.loc[..., keep],
            covariance=self.covariance[..., keep, :][..., keep],
            table=self.table[keep],
        )
        return Gaussian.probability(marginal, box)

    @cached_property
    def _moments(self) -> tuple[Tensor, Tensor]:
        """First and second moments about the median: the bounds' masses, then a quadrature."""
        median = self._value(self.loc)
        low, high = (((end - self.loc) / self.scale).clamp(-_REACH, _REACH) for end in (0, 1))
        first, second = torch.zeros_like(median), torch.zeros_like(median)

        def add(z: Tensor, mass: Tensor) -> None:
            distance = self._value(torch.addcmul(self.loc, self.scale, z)) - median
            first.addcmul_(mass, distance)
            second.addcmul_(mass * distance, distance)

        add(low, ndtr(low))
        add(high, ndtr(-high))
        width = high - low
        for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
            z = low + width * (node + 1) / 2
            add(z, width * (weight / (8 * np.pi) ** 0.5) * (-0.5 * z**2).exp())
        return first, second

    def _hermite_coefficients(self, targets: list[int]) -> Iterator[Tensor]:
        """By parts, aₙ = E f′(X) Heₙ₋₁(X) / √n!, with f taken as straight in each cell."""
        loc, scale = self.loc[..., targets], self.scale[..., targets]
        low, high = (((end - loc) / scale).clamp(-_REACH, _REACH) for end in (0, 1))
        steps = torch.linspace(0, 1, _CELLS + 1, device=loc.device).view(-1, *[1] * loc.ndim)
        z = low + (high - low) * steps
        values = look_up(self.table[targets], (loc + scale * z).clamp(0, 1))
        slope = values.diff(dim=0) * (_CELLS / (high - low).clamp_min(1e-3))
        yield (slope * ndtr(z).diff(dim=0)).sum(0)
        ends = hermite(z, (-0.5 * z**2).exp() / (2 * np.pi) ** 0.5)
        for n, end in enumerate(islice(ends, _HERMITE_TERMS - 1), 2):
            yield -(slope * end.diff(dim=0)).sum(0) / (n * (n - 1)) ** 0.5

    def _value(self, latent: Tensor) -> Tensor:
        return look_up(self.table, latent.clamp(0, 1))

    def _latent(self, values: Tensor) -> Tensor:
        values = values + self.table.new_zeros(len(self.table))
        knots = self.table.shape[1]
        columns = values.reshape(-1, len(self.table)).T.contiguous()
        above = torch.searchsorted(self.table, columns).clamp(1, knots - 1)
        left, right = (self.table.gather(1, above - i) for i in (1, 0))
        steps = above - 1 + (columns - left) / (right - left).clamp_min(1e-12)
        latent = (steps / (knots - 1)).T.reshape(values.shape)
        latent = torch.where(values >= self.table[:, -1], torch.inf, latent)
        return torch.where(values < self.table[:, 0], -torch.inf, latent)


def look_up(table: Tensor, fraction: Tensor) -> Tensor:
    """Row i of `table` [count, knots], interpolated at `fraction[..., i]` of its length."""
    count, knots = table.shape
    position = fraction * (knots - 1)
    left = position.detach().nan_to_num(0).clamp(0, knots - 2).floor()
    index = left.long() + knots * torch.arange(count, device=table.device)
    return table.take(index).lerp(table.take(index + 1), position - left)
