"""Posteriors that are a joint Gaussian, seen through an increasing function of each target."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor
from torch.special import ndtr, ndtri

from rockcast.numerics import null_where
from rockcast.posterior.base import Box, Posterior, interval_mass

_GENZ_POINTS = 21  # a Fibonacci lattice, whose second generator is 13
_HERMITE_TERMS = 12  # leave 0.2 % of the two standard deviations' product, at a correlation of 1


def hermite(z: Tensor, weight: Tensor) -> Iterator[Tensor]:
    """`weight` times Heₙ(z) / √n!, for n = 0, 1, 2 ..."""
    before, now = torch.zeros_like(weight), weight
    for n in itertools.count():
        yield now
        before, now = now, (z * now - n**0.5 * before) / (n + 1) ** 0.5


@dataclass(frozen=True, eq=False)
class Gaussian(Posterior):
    """N(loc [..., targets], covariance), the covariance broadcasting to [..., targets, targets]."""

    targets: tuple[str, ...]
    loc: Tensor
    covariance: Tensor

    @cached_property
    def scale(self) -> Tensor:
        """Standard deviation of the underlying Gaussian."""
        return self.covariance.diagonal(dim1=-2, dim2=-1).clamp_min(1e-20).sqrt()

    def mean(self) -> Tensor:
        return self.loc

    def std(self) -> Tensor:
        return null_where(self.scale, self.loc)

    def mode(self) -> Tensor:
        return self._value(self.loc)

    def quantile(self, level: float) -> Tensor:
        return self._value(self.loc + self.scale * float(ndtri(torch.tensor(level))))

    def cdf(self, values: Tensor) -> Tensor:
        return ndtr((self._latent(values) - self.loc) / self.scale)

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        shape = (count, *self.loc.shape, 1)
        noise = torch.randn(shape, generator=generator, device=self.loc.device).to(self.loc)
        return self._value(self.loc + self.scale * (self._factor @ noise)[..., 0])

    def probability(self, box: Box) -> Tensor:
        """By separation of variables (Genz 1992), on a fixed lattice: smooth and repeatable."""
        low, high = self._limits(box, self.loc)
        just_below = torch.nextafter(low, low - 1)  # the box is closed, and a bound may hold mass
        low, high = ((self._latent(end) - self.loc) / self.scale for end in (just_below, high))
        total = torch.zeros_like(self.loc[..., 0])
        for point in range(_GENZ_POINTS):
            mass = torch.ones_like(total)
            draws: list[Tensor] = []
            for i in range(len(self.targets)):
                shift = sum(self._factor[..., i, j] * z for j, z in enumerate(draws))
                start, end = ((x[..., i] - shift) / self._factor[..., i, i] for x in (low, high))
                inside = interval_mass(start, end)
                mass = mass * inside
                uniform = (point * 13**i % _GENZ_POINTS + 0.5) / _GENZ_POINTS
                if i + 1 < len(self.targets):
                    draws.append(ndtri((ndtr(start) + uniform * inside).clamp(1e-7, 1 - 1e-7)))
            total = total + mass
        return total / _GENZ_POINTS

    def product(self, first: int, second: int) -> Tensor:
        """By Mehler's formula: for standard normals X and Y of correlation ρ,
        Cov(f(X), g(Y)) = Σ ρⁿ aₙ bₙ over n ≥ 1, where aₙ = E f(X) Heₙ(X) / √n! and bₙ likewise."""
        mean, pair = self.mean(), [first, second]
        rho = self.covariance[..., first, second] / self.scale[..., pair].prod(-1)
        terms = enumerate(self._hermite_coefficients(pair), 1)
        shared = sum(rho**n * both[..., 0] * both[..., 1] for n, both in terms)
        return mean[..., first] * mean[..., second] + shared

    def _hermite_coefficients(self, targets: list[int]) -> Iterator[Tensor]:
        """a₁, a₂ ... [..., those targets] of `_value`, as in `product`."""
        yield self.scale[..., targets]

    @cached_property
    def _factor(self) -> Tensor:
        """Cholesky factor of the correlation matrix."""
        correlation = self.covariance / (self.scale[..., None] * self.scale[..., None, :])
        identity = torch.eye(len(self.targets), device=self.loc.device)
        return torch.linalg.cholesky_ex(torch.lerp(correlation, identity.to(correlation), 1e-5)).L

    def _value(self, latent: Tensor) -> Tensor:
        return latent

    def _latent(self, values: Tensor) -> Tensor:
        return values


@dataclass(frozen=True, eq=False)
class LogNormal(Gaussian):
    """exp of a Gaussian: elastic properties."""

    def mean(self) -> Tensor:
        return (self.loc + self.scale**2 / 2).exp()

    def std(self) -> Tensor:
        return self.mean() * (self.scale**2).expm1().sqrt()

    def mode(self) -> Tensor:
        return (self.loc - self.scale**2).exp()

    def product(self, first: int, second: int) -> Tensor:
        return (
            self.mean()[..., [first, second]].prod(-1) * self.covariance[..., first, second].exp()
        )

    def _value(self, latent: Tensor) -> Tensor:
        return latent.exp()

    def _latent(self, values: Tensor) -> Tensor:
        return values.clamp_min(0).log()


@dataclass(frozen=True, eq=False)
class ClippedGaussian(Gaussian):
    """A Gaussian whose mass beyond `low` and `high` [targets] is moved onto those bounds."""

    low: Tensor
    high: Tensor

    def mean(self) -> Tensor:
        shift = self.scale * self._moments[0]
        return (self._value(self.loc) + shift).clamp(self.low, self.high)

    def std(self) -> Tensor:
        first, second = self._moments
        return self.scale * (second - first**2).clamp_min(0).sqrt()

    @cached_property
    def _moments(self) -> tuple[Tensor, Tensor]:
        """First and second moments about the clipped centre, in units of `scale`."""
        low, high = ((end - self.loc) / self.scale for end in (self.low, self.high))
        centre = (self._value(self.loc) - self.loc) / self.scale
        at_low, at_high = ((-0.5 * x**2).exp() / math.sqrt(2 * math.pi) for x in (low, high))
        under, inside, over = ndtr(low), interval_mass(low, high), ndtr(-high)
        down, up = low - centre, high - centre
        first = down * under + up * over + at_low - at_high - centre * inside
        second = down**2 * under + up**2 * over + (1 + centre**2) * inside
        return first, second + (down - centre) * at_low - (up - centre) * at_high

    def _hermite_coefficients(self, targets: list[int]) -> Iterator[Tensor]:
        """By parts, only the bounds remain: aₙ = -σ [φ(z) Heₙ₋₂(z)] / √n! between them."""
        loc, scale = self.loc[..., targets], self.scale[..., targets]
        z = torch.stack([(end[..., targets] - loc) / scale for end in (self.low, self.high)])
        z = z.clamp(-9, 9)
        yield scale * interval_mass(z[0], z[1])
        ends = hermite(z, scale * (-0.5 * z**2).exp() / math.sqrt(2 * math.pi))
        for n, (at_low, at_high) in zip(range(2, _HERMITE_TERMS + 1), ends, strict=False):
            yield (at_low - at_high) / (n * (n - 1)) ** 0.5

    def _value(self, latent: Tensor) -> Tensor:
        return latent.clamp(self.low, self.high)

    def _latent(self, values: Tensor) -> Tensor:
        above = torch.where(values >= self.high, torch.inf, values)
        return torch.where(values < self.low, -torch.inf, above)


@dataclass(frozen=True, eq=False)
class ClippedMixture(Posterior):
    """A mixture of `parts`, whose first batch axis is the component, with those `weights`."""

    targets: tuple[str, ...]
    weights: Tensor
    parts: ClippedGaussian

    def mean(self) -> Tensor:
        return self._sum(self.parts.mean())

    def std(self) -> Tensor:
        return self._sum(self.parts.std() ** 2 + (self.parts.mean() - self.mean()) ** 2).sqrt()

    def cdf(self, values: Tensor) -> Tensor:
        return self._sum(self.parts.cdf(values))

    def quantile(self, level: float) -> Tensor:
        single = self.parts.quantile(level)
        low, high = single.amin(0), single.amax(0)
        return self._bisect(level, low, torch.where(self.cdf(low) >= level, low, high), 20)

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        draws = self.parts.sample(count, generator)
        uniform = torch.rand(draws[:, :1, ..., 0].shape, generator=generator, device=draws.device)
        pick = (self.weights.cumsum(0)[:-1] < uniform).sum(1, keepdim=True)
        return draws.take_along_dim(pick[..., None], 1)[:, 0]

    def probability(self, box: Box) -> Tensor:
        return (self.weights * self.parts.probability(box)).sum(0)

    def product(self, first: int, second: int) -> Tensor:
        return (self.weights * self.parts.product(first, second)).sum(0)

    def _sum(self, values: Tensor) -> Tensor:
        return (self.weights[..., None] * values).sum(0)
