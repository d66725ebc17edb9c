"""Drawing from the prior learnt from wells."""

from dataclasses import dataclass

import torch
from torch import Generator, Tensor

from rockcast.calibration.prior import WET, SeenRocks, bound_water, broad
from rockcast.simulate.places import pick

_BUCKLES_SPREAD = 0.6  # in the logarithm: sandstones run from about 0.02 to 0.1
_PURE_SHALE = 0.95  # a kernel with more clay lies where the log was clipped at 1


@dataclass(frozen=True)
class WellPrior:
    """The rocks that the wells saw, blurred, with some unseen rocks and fluids among them."""

    seen: SeenRocks

    def draw(self, count: int, generator: Generator, zones: Tensor | None = None) -> Tensor:
        """In the whole field or, for `zones` [count], in the field (0) or a zone (1 up)."""
        seen = self.seen
        kernels = torch.tensor(seen.kernels, dtype=torch.float32).T
        weights = torch.vstack([kernels[0], torch.tensor(seen.zones).reshape(-1, len(kernels.T))])
        rows = torch.zeros(count).long() if zones is None else zones.clamp_max(len(weights) - 1)
        centres = kernels[1:, pick(weights, rows, generator)]
        normal = torch.randn(3, count, generator=generator)
        stray = torch.rand(count, generator=generator) < seen.unseen_rock
        near = centres[:2] + torch.tensor(seen.width[:2])[:, None] * normal[:2]
        mean, covariance = map(torch.from_numpy, broad(kernels[1:3].T.numpy(), kernels[0].numpy()))
        far = mean[:, None] + torch.linalg.cholesky(covariance).float() @ normal[:2]
        porosity, clay = torch.where(stray, far, near)
        clay = reflect(torch.where(centres[1] > _PURE_SHALE, clay.clamp_max(1), clay), 1.0)
        saturation = (centres[2].clamp_min(1e-3).logit() + seen.width[2] * normal[2]).sigmoid()
        rocks = torch.stack([reflect(porosity, seen.max_porosity), clay, saturation], -1)
        replaced = torch.where(stray, 1.0, seen.unseen_fluid)
        rocks[:, 2] = unseen_fluid(rocks, replaced, seen.buckles, generator)
        return rocks


def unseen_fluid(
    rocks: Tensor, share: Tensor | float, buckles: float, generator: Generator
) -> Tensor:
    """The saturations of `rocks` [n, 3], a `share` of them replaced: as often by brine as not."""
    uniform = torch.rand(len(rocks), generator=generator)
    saturation = torch.where(uniform < share, charged(rocks, buckles, generator), rocks[:, 2])
    return saturation.masked_fill((uniform < share / 2) | (saturation >= WET), 1)


def charged(rocks: Tensor, buckles: float, generator: Generator) -> Tensor:
    """Irreducible saturations [n]: about `buckles` over porosity, and more as clay binds water."""
    spread = (_BUCKLES_SPREAD * torch.randn(len(rocks), generator=generator)).exp()
    free = (buckles * spread / rocks[:, 0].clamp_min(1e-4)).clamp_max(1)
    saturation = torch.lerp(free, torch.ones(()), bound_water(rocks[:, 1]))
    return saturation.masked_fill(saturation >= WET, 1)


def reflect(values: Tensor, high: float) -> Tensor:
    """Fold values back into 0 to `high`, so that no mass piles up on a bound."""
    return (high - (values.remainder(2 * high) - high).abs()).clamp(0, high)
