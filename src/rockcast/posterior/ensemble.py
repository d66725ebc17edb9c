"""Posteriors known through equally likely draws."""

from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from rockcast.numerics import null_where
from rockcast.posterior.base import Box, Posterior


@dataclass(frozen=True, eq=False)
class Ensemble(Posterior):
    """`draws` is [count, ..., targets]; a draw spans the whole batch, so it keeps correlation
    between the samples of a trace."""

    targets: tuple[str, ...]
    draws: Tensor

    def mean(self) -> Tensor:
        return self._mean

    def std(self) -> Tensor:
        return self.draws.std(0)

    def cdf(self, values: Tensor) -> Tensor:
        return null_where((self.draws <= values).to(self.draws.dtype).mean(0), self.mean())

    def quantile(self, level: float) -> Tensor:
        last = len(self.draws) - 1
        position = min(max(level * len(self.draws) - 0.5, 0), last)
        below = int(position)
        value = self._sorted[below].lerp(self._sorted[min(below + 1, last)], position - below)
        return null_where(value, self.mean())

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        order = torch.randperm(len(self.draws), generator=generator, device=self.draws.device)
        return self.draws[order.repeat(count // len(order) + 1)[:count]]

    def probability(self, box: Box) -> Tensor:
        low, high = self._limits(box, self.draws)
        inside = ((self.draws >= low) & (self.draws <= high)).all(-1)
        return null_where(inside.to(self.draws.dtype).mean(0), self.mean().sum(-1))

    def product(self, first: int, second: int) -> Tensor:
        return (self.draws[..., first] * self.draws[..., second]).mean(0)

    @cached_property
    def _sorted(self) -> Tensor:
        return self.draws.sort(0).values

    @cached_property
    def _mean(self) -> Tensor:
        return self.draws.mean(0)


@dataclass(frozen=True, eq=False)
class TraceEnsemble(Ensemble):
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


@dataclass(frozen=True, eq=False)
class ConstantEnsemble(Posterior):
    """The distribution of `draws` [n, targets] wherever `data` [..., 1] are not null."""

    targets: tuple[str, ...]
    draws: Tensor
    data: Tensor

    def mean(self) -> Tensor:
        return null_where(self.draws.mean(0), self.data)

    def std(self) -> Tensor:
        return null_where(self.draws.std(0), self.data)

    def mode(self) -> Tensor:
        return null_where(Ensemble(self.targets, self.draws).mode(), self.data)

    def quantile(self, level: float) -> Tensor:
        rank = min(int(level * len(self.draws)) + 1, len(self.draws))
        return null_where(self.draws.kthvalue(rank, 0).values, self.data)

    def cdf(self, values: Tensor) -> Tensor:
        values = null_where(values, self.mean())
        rows = values.reshape(-1, len(self.targets)).T.contiguous()
        below = torch.searchsorted(self.draws.T.contiguous().sort().values, rows, right=True)
        return torch.where(values.isnan(), values, below.T.reshape(values.shape) / len(self.draws))

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        shape = (count, *self.data.shape[:-1])
        pick = torch.randint(len(self.draws), shape, generator=generator, device=self.data.device)
        return null_where(self.draws[pick], self.data)

    def probability(self, box: Box) -> Tensor:
        return null_where(Ensemble(self.targets, self.draws).probability(box), self.data[..., 0])

    def product(self, first: int, second: int) -> Tensor:
        return null_where((self.draws[:, first] * self.draws[:, second]).mean(), self.data[..., 0])
