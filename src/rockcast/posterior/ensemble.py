"""A posterior known through equally likely draws."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from rockcast.posterior.base import Box, Posterior


@dataclass(frozen=True, eq=False)
class Ensemble(Posterior):
    """`draws` is [count, ..., targets]; a draw spans the whole batch, so it keeps correlation
    between the samples of a trace."""

    targets: tuple[str, ...]
    draws: Tensor

    def mean(self) -> Tensor:
        return self.draws.mean(0)

    def std(self) -> Tensor:
        return self.draws.std(0)

    def cdf(self, values: Tensor) -> Tensor:
        return (self.draws <= values).to(self.draws.dtype).mean(0) + self._null

    def quantile(self, level: float) -> Tensor:
        last = len(self.draws) - 1
        position = min(max(level * len(self.draws) - 0.5, 0), last)
        below = int(position)
        value = self._sorted[below].lerp(self._sorted[min(below + 1, last)], position - below)
        return value + self._null

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        order = torch.randperm(len(self.draws), generator=generator, device=self.draws.device)
        return self.draws[order.repeat(count // len(order) + 1)[:count]]

    def probability(self, box: Box) -> Tensor:
        low, high = self._limits(box, self.draws)
        inside = ((self.draws >= low) & (self.draws <= high)).all(-1)
        return inside.to(self.draws.dtype).mean(0) + self._null.sum(-1)

    def product(self, first: int, second: int) -> Tensor:
        return (self.draws[..., first] * self.draws[..., second]).mean(0)

    @cached_property
    def _sorted(self) -> Tensor:
        return self.draws.sort(0).values

    @cached_property
    def _null(self) -> Tensor:
        """NaN where the data were null, zero elsewhere."""
        return 0 * self.mean()
