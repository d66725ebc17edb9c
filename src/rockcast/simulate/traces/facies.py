"""The facies that wells show at the seismic's sampling: their order, thickness and contents."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from scipy.special import ndtri
from scipy.stats import rankdata
from torch import Generator, Tensor

from rockcast.numerics import k_means

_MOST = 10
_KNOTS = 17
_LEAST_SPREAD = (0.02, 0.08, 0.1)  # a property that varies less than this splits no facies
_UNSEEN_STEPS = 0.3  # how often each facies is taken to end in a way that no well shows
_OILIER = 0.2  # a fall in water saturation that needs a seal above it
_POOLED_SAMPLES = 12.0
_RATE_SPREAD = 0.5


@dataclass(frozen=True, eq=False)
class Facies:
    """A Markov chain down the trace, and a Gaussian copula within each of its states.

    Columns are porosity, clay and water saturation, then any others. `rates` [facies, facies] is
    the chance of each change in one sample, so it sets the thicknesses. `quantiles` is [facies,
    columns, knots], `mixing` [facies, columns, columns] the Cholesky factor of the copula, and
    `memory` [columns] the correlation between one sample and the next in the same bed.
    """

    shares: Tensor
    rates: Tensor
    quantiles: Tensor
    mixing: Tensor
    memory: Tensor

    @classmethod
    def fit(cls, wells: Sequence[np.ndarray]) -> Self:
        """From evenly sampled logs [samples, columns]; a row with a NaN is a gap."""
        rows = np.concatenate([np.vstack([well, np.nan * well[:1]]) for well in wells])
        live = np.isfinite(rows).all(1)
        joined = (live & np.roll(live, -1))[live][:-1]
        rows = rows[live]
        points = rows[:, :3] / np.maximum(rows[:, :3].std(0), _LEAST_SPREAD)
        wanted = int(np.clip(round(len(rows) ** (1 / 3)), 1, _MOST))
        nearest = _clusters(torch.from_numpy(points), wanted)
        label = np.unique(nearest, return_inverse=True)[1]
        members = [label == k for k in range(label.max() + 1)]

        scores = np.zeros_like(rows)
        for member in members:
            scores[member] = ndtri((rankdata(rows[member], axis=0) - 0.5) / member.sum())
        within = joined & (label[1:] == label[:-1])
        upper, lower = scores[:-1][within], scores[1:][within]
        memory = 2 * (upper * lower).sum(0) / ((upper**2 + lower**2).sum(0) + 1)
        pooled = _correlation(scores, np.eye(rows.shape[1]))
        levels = np.linspace(0, 1, _KNOTS)
        centres = np.array([rows[member, :3].mean(0) for member in members])
        parts = (
            np.mean(members, 1),
            _rates(label, joined, centres),
            [np.quantile(rows[member], levels, axis=0).T for member in members],
            [np.linalg.cholesky(_correlation(scores[member], pooled)) for member in members],
            memory.clip(0, 0.98),
        )
        return cls(*(torch.tensor(np.array(part), dtype=torch.float32) for part in parts))

    @property
    def spread(self) -> Tensor:
        """The standard deviation within each facies, [facies, columns]."""
        return self.quantiles[..., 1:-1].std(-1)

    def layers(self, count: int, samples: int, generator: Generator) -> Tensor:
        """The facies of each sample, [count, samples]. Each trace has rates of its own."""
        kinds = len(self.shares)
        each = torch.randn(count, kinds, kinds, generator=generator)
        common = 0.5 * torch.randn(count, 1, 1, generator=generator)
        rates = self.rates * (_RATE_SPREAD * (each + common) - _RATE_SPREAD**2 / 2).exp()
        leaving = rates.sum(-1)
        steps = rates / leaving.clamp_min(1)[..., None] + (1 - leaving).clamp_min(0).diag_embed()
        edges = steps.cumsum(-1)[..., :-1].numpy()
        uniform = torch.rand(samples, count, 1, generator=generator).numpy()
        state = torch.multinomial(self.shares, count, replacement=True, generator=generator).numpy()
        traces, column = np.arange(count), np.empty((samples, count), np.int64)
        for i in range(samples):
            column[i] = state = (edges[traces, state] < uniform[i]).sum(1)
        return torch.from_numpy(column).T

    def fill(self, layers: Tensor, generator: Generator) -> Tensor:
        """The columns' values [count, samples, columns] in those layers."""
        count, samples = layers.shape
        columns = len(self.memory)
        normal = torch.randn(samples, count, columns, generator=generator).numpy()
        memory = self.memory.numpy()
        normal[1:] *= np.sqrt(1 - memory**2)
        for i in range(1, samples):
            normal[i] += memory * normal[i - 1]
        latent = (self.mixing[layers] * torch.from_numpy(normal).transpose(0, 1)[:, :, None]).sum(
            -1
        )
        place = (torch.special.ndtr(latent) * (_KNOTS - 1)).clamp(0, _KNOTS - 1.001)
        knot = (layers[..., None] * columns + torch.arange(columns)) * _KNOTS + place.long()
        return self.quantiles.take(knot).lerp(self.quantiles.take(knot + 1), place.frac())


def _clusters(points: Tensor, count: int) -> np.ndarray:
    """The best of 20 runs of k-means from random points."""
    random = np.random.RandomState(0)
    starts = [points[random.choice(len(points), count, replace=False)] for _ in range(20)]
    runs = [k_means(points, start, 30) for start in starts]
    return min(runs, key=lambda run: (points - run[0][run[1]]).norm(dim=1).mean().item())[1].numpy()


def _correlation(scores: np.ndarray, usual: np.ndarray) -> np.ndarray:
    moments = scores.T @ scores + _POOLED_SAMPLES * usual
    return moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))


def _rates(label: np.ndarray, joined: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Changes as counted, and a few unseen ones. Hydrocarbon lies under water only where the rock
    above is tighter, and so may be a seal."""
    kinds, sizes = len(centres), np.bincount(label)
    counts = np.zeros((kinds, kinds))
    np.add.at(counts, (label[:-1][joined], label[1:][joined]), 1)
    counts += _UNSEEN_STEPS * sizes / sizes.sum()
    porosity, clay, saturation = centres.T
    quality = porosity * (1 - clay)
    sealed = quality[:, None] < 0.8 * quality
    counts[(saturation[:, None] - saturation > _OILIER) & ~sealed] = 0
    return counts / counts.sum(1, keepdims=True) * (1 - np.eye(kinds))
