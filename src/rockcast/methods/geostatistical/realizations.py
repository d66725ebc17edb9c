"""The posterior that the geostatistical method returns."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from rockcast.posterior.ensemble import Ensemble


@dataclass(frozen=True, eq=False)
class Realizations(Ensemble):
    """Draws [count, traces, samples, targets], and which traces `converged`.

    `best` [traces, samples, targets] is the joint optimum, if one was sought. It stands as the MAP.
    """

    best: Tensor | None
    converged: Tensor

    def unconverged(self) -> Tensor:
        return ~self.converged

    def mode(self) -> Tensor:
        return super().mode() if self.best is None else self.best

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        """Whole traces. Each picks its own draws, so neighbours are independent."""
        size, traces, device = *self.draws.shape[:2], self.draws.device
        order = torch.rand(size, traces, generator=generator, device=device).argsort(0)
        picks = order.repeat(count // size + 1, 1)[:count]
        return self.draws[picks, torch.arange(traces, device=device)]

    @cached_property
    def _sorted(self) -> Tensor:
        if self.draws.device.type != "cpu":
            return self.draws.sort(0).values
        rows = self.draws.movedim(0, -1).numpy().copy()
        rows.sort()  # several times faster than torch, and needs no indices
        return torch.from_numpy(rows).movedim(-1, 0)
