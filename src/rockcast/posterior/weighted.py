"""Self-normalised importance sampling: one set of prior draws, weighted anew at each point."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import torch
from torch import Generator, Tensor

from rockcast.numerics import null_where
from rockcast.posterior.base import Box, Posterior

BINS = 128
_WEIGHTS = 1 << 21  # held at once, which bounds memory whatever the number of points


@dataclass(frozen=True, eq=False)
class WeightedEnsemble(Posterior):
    """`draws` [n, targets] with log weights `features` [..., k] @ `coefficients` [k, n].

    Weights are never stored. One pass gives the moments and a histogram of each marginal, and a
    joint question takes another.
    """

    targets: tuple[str, ...]
    draws: Tensor
    coefficients: Tensor
    features: Tensor

    def mean(self) -> Tensor:
        return self._table[..., 0].clamp(*self._ends)

    def std(self) -> Tensor:
        return self._table[..., 1]

    def cdf(self, values: Tensor) -> Tensor:
        low, high = self._ends
        position = ((values - low) / (high - low).clamp_min(1e-9) * BINS).clamp(0, BINS)
        position = position + torch.zeros_like(self.mean())
        cell = position.nan_to_num().long().clamp_max(BINS - 1)
        below, above = self._cell(cell)
        return torch.where(values >= high, null_where(1, below), below.lerp(above, position - cell))

    def quantile(self, level: float) -> Tensor:
        low, high = self._ends
        cell = (self._table[..., 3:-1] < level).sum(-1)
        below, above = self._cell(cell)
        inside = ((level - below) / (above - below).clamp_min(1e-12)).clamp(0, 1)
        return torch.lerp(low, high, (cell + inside) / BINS)

    def sample(self, count: int, generator: Generator | None = None) -> Tensor:
        def pick(weights: Tensor) -> Tensor:
            uniform = torch.rand(len(weights), count, generator=generator, device=weights.device)
            index = torch.searchsorted(weights.cumsum(1), uniform)
            return self.draws[index.clamp_max(len(self.draws) - 1)]

        return self._each(pick, count, len(self.targets)).movedim(-2, 0)

    def probability(self, box: Box) -> Tensor:
        low, high = self._limits(box, self.draws)
        inside = ((self.draws >= low) & (self.draws <= high)).all(-1).to(self.draws.dtype)
        return self._each(lambda weights: weights @ inside).clamp(0, 1)

    def product(self, first: int, second: int) -> Tensor:
        products = self.draws[:, first] * self.draws[:, second]
        return self._each(lambda weights: weights @ products)

    @cached_property
    def _ends(self) -> tuple[Tensor, Tensor]:
        return self.draws.amin(0), self.draws.amax(0)

    @cached_property
    def _table(self) -> Tensor:
        """[..., targets, 3 + BINS]: mean, std, and the CDF just below each edge of the bins."""
        low, high = self._ends
        centre = self.draws.mean(0)
        powers = torch.cat([self.draws - centre, (self.draws - centre) ** 2], 1).T.contiguous()
        cells = (
            ((self.draws - low) / (high - low).clamp_min(1e-9) * BINS).long().clamp_max(BINS - 1)
        )
        # The top value has a bin of its own, since it may hold a point mass.
        cells = (1 + torch.where(self.draws == high, BINS, cells)).T.contiguous()

        def tabulate(weights: Tensor) -> Tensor:
            first, second = (powers @ weights.T).T.chunk(2, 1)
            mass = weights.new_zeros(len(cells), len(weights), BINS + 2)
            for histogram, cell in zip(mass, cells, strict=True):
                histogram.scatter_add_(1, cell.expand_as(weights), weights)
            below = (mass.cumsum(-1) / mass.sum(-1, keepdim=True)).transpose(0, 1)[..., :-1]
            moments = torch.stack([centre + first, (second - first**2).clamp_min(0).sqrt()], -1)
            return torch.cat([moments, below], -1)

        return self._each(tabulate, len(self.targets), BINS + 3)

    def _cell(self, cell: Tensor) -> Iterator[Tensor]:
        """The CDF at both edges of a bin."""
        table = self._table.expand(*cell.shape, -1)
        return (table.gather(-1, cell[..., None] + i)[..., 0] for i in (2, 3))

    def _each(self, reduce: Any, *shape: int) -> Tensor:
        """`reduce` of the normalised weights [points, n], over all points that are not null."""
        rows = self.features.reshape(-1, self.features.shape[-1])
        result = rows.new_full((len(rows), *shape), torch.nan)
        live = rows.isfinite().all(1).nonzero()[:, 0]
        for part in live.split(max(_WEIGHTS // len(self.draws), 1)) if len(live) else ():
            weights = rows[part] @ self.coefficients
            # The floor keeps clear of denormal numbers, which are many times slower.
            weights.sub_(weights.amax(1, keepdim=True)).clamp_(min=-40).exp_()
            result[part] = reduce(weights.div_(weights.sum(1, keepdim=True)))
        return result.reshape((*self.features.shape[:-1], *shape))
