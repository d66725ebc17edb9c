"""Drawing from the mixtures that were fitted to the wells' samples."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Generator, Tensor

from rockcast.calibration.components import Component
from rockcast.calibration.prior import WET
from rockcast.simulate.places import pick
from rockcast.simulate.priors.wells import reflect


@dataclass(frozen=True, eq=False)
class MeasuredRocks:
    """Draws stay under `max_porosity`. Clay and saturation beyond 1 become point masses there."""

    components: tuple[Component, ...]
    max_porosity: float

    def draw(self, zones: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """For `zones` [n] (0 for the field, then 1 up): rocks [n, 3], the log misfit [3, n] to
        expect of them, and the root [n, 3, 3] of its covariance."""
        shares, means, roots = self._tables
        which = pick(shares, zones.clamp_max(len(shares) - 1), generator)
        normal = torch.randn(len(which), 1, 3, generator=generator)
        roots = roots[which]
        drawn = (means[which] + (roots[..., :3] * normal).sum(-1)).T
        saturation = torch.where(drawn[2] >= WET, 1.0, drawn[2].abs()).clamp_max(1)
        rocks = [reflect(drawn[0], self.max_porosity), drawn[1].abs().clamp_max(1), saturation]
        return torch.stack(rocks, -1), drawn[3:], roots[:, 3:, 3:]

    @cached_property
    def _tables(self) -> tuple[Tensor, ...]:
        shares = np.array([part.shares for part in self.components]).T + 1e-9
        means = np.array([part.mean for part in self.components])
        roots = np.linalg.cholesky([part.covariance for part in self.components])
        return tuple(torch.tensor(values, dtype=torch.float32) for values in (shares, means, roots))
