"""What a rock model misses."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import torch
from torch import Tensor

from rockcast.names import ELASTIC


@dataclass(frozen=True, eq=False)
class Residual:
    """Covariances [3, 3] of log (vp, vs, density) about the model: inside a well, between wells."""

    within: Tensor
    between: Tensor

    @classmethod
    def independent(cls, error: Mapping[str, float]) -> Self:
        """Gaussian errors of the given relative sizes."""
        variances = torch.tensor([float(error[name]) ** 2 for name in ELASTIC])
        return cls(variances.diag(), torch.zeros(3, 3))

    @property
    def covariance(self) -> Tensor:
        return self.within + self.between
