"""Drawing from the prior learnt from wells."""

from dataclasses import dataclass

import torch
from torch import Generator, Tensor

from rockcast.calibration.prior import WET, SeenRocks, bound_water, broad

_BUCKLES_SPREAD = 0.6  # in the logarithm: sandstones run from about 0.02 to 0.1


@dataclass(frozen=True)
class WellPrior:
    """The rocks that the wells saw, blurred, with some unseen rocks and fluids among them."""

    seen: SeenRocks

    def draw(self, count: int, generator: Generator) -> Tensor:
        seen = self.seen
        kernels = torch.tensor(seen.kernels, dtype=torch.float32).T
        pick, rock, fluid = torch.rand(3, count, generator=generator)
        edges = (kernels[0].cumsum(0) / kernels[0].sum())[:-1]
        porosity, clay, saturation = kernels[1:, torch.bucketize(pick, edges, right=True)]
        normal = torch.randn(3, count, generator=generator)
        stray = rock < seen.unseen_rock
        near = torch.stack([porosity, clay]) + torch.tensor(seen.width[:2])[:, None] * normal[:2]
        mean, covariance = map(torch.from_numpy, broad(kernels[1:3].T.numpy(), kernels[0].numpy()))
        far = mean[:, None] + torch.linalg.cholesky(covariance).float() @ normal[:2]
        porosity, clay = torch.where(stray, far, near)
        porosity, clay = _reflect(porosity, seen.max_porosity), _reflect(clay, 1.0)

        saturation = (saturation.clamp_min(1e-3).logit() + seen.width[2] * normal[2]).sigmoid()
        free = seen.buckles * (_BUCKLES_SPREAD * normal[2]).exp() / porosity.clamp_min(1e-4)
        charged = torch.lerp(free.clamp_max(1), torch.ones(()), bound_water(clay))
        replaced = torch.where(stray, 1.0, seen.unseen_fluid)
        saturation = torch.where(fluid < replaced, charged, saturation)
        brine = (fluid < replaced / 2) | (saturation >= WET)
        return torch.stack([porosity, clay, torch.where(brine, 1.0, saturation)], -1)


def _reflect(values: Tensor, high: float) -> Tensor:
    """Fold values back into 0 to `high`, so that no mass piles up on a bound."""
    return (high - (values.remainder(2 * high) - high).abs()).clamp(0, high)
