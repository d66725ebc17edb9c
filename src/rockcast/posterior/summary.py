"""All that is asked of a mixture at once, through the compiled loops."""

from functools import cached_property

import numpy as np
import torch
from numpy import float32
from torch import Tensor

from rockcast.posterior import compiled
from rockcast.posterior.base import Box, Request, quantile_level
from rockcast.posterior.mixture import EDGE, BoundedMixture, Mixture


class CompiledMixture:
    """A float32 mixture on a CPU, laid out for `compiled`. It has no gradients, and computes
    nothing that `request` does not need."""

    def __init__(self, mixture: Mixture, request: Request) -> None:
        self.mixture, self.request = mixture, request
        self.bounded = mixture if isinstance(mixture, BoundedMixture) else None
        self.loc, self.scale = self._arrange(mixture.loc), self._arrange(mixture.scale)
        log_weights = self._arrange(mixture.log_weights[..., None])[0]
        self.weights, self.spread = np.empty_like(log_weights), np.empty_like(self.loc)
        atom = self._arrange(self.bounded.atom).ravel() if self.bounded else np.empty(0, float32)
        compiled.shares(log_weights.ravel(), atom, self.weights.ravel(), self.spread.ravel())
        self.null = np.isnan(log_weights[0] + self.loc[0, 0])
        if self.bounded:
            self.low, self.high = (
                v.numpy()[:, None] for v in (self.bounded.low, self.bounded.high)
            )

    def summarise(self) -> Tensor:
        """As `Posterior.summarise`."""
        rows = [self._statistic(name) for name in self.request.statistics]
        rows += [self._probability(box)[None] for box in self.request.boxes]
        rows += [self._hydrocarbon()[None]] if self.request.hydrocarbon else []
        out = np.concatenate(rows)
        if self.null.any():
            np.copyto(out, np.nan, where=self.null)
        return torch.from_numpy(out).view(len(out), *self.mixture.loc.shape[:-2])

    def _arrange(self, values: Tensor) -> np.ndarray:
        return compiled.arrange(values, self.mixture.loc.shape)

    def _statistic(self, name: str) -> np.ndarray:
        """[targets, n]"""
        level, out = quantile_level(name), np.zeros_like(self.loc[:, 0])
        work, kernels = compiled.scratch(len(self.weights)), (self.loc, self.scale, self.spread)
        if level is not None:
            levels = np.full(out.shape[1], level, float32)
            for row, *own in zip(out, *kernels, strict=True):
                compiled.quantile(self.weights, *own, levels, bool(self.bounded), work, row)
        elif not self.bounded:
            return self.mixture.statistic(name).reshape(-1, len(out)).T.numpy()
        elif name == "std":
            return (self.high - self.low) * self._moments[2]
        elif name == "mean":
            out = 1 - self._moments[1]
        else:
            centre, reach = 1 - self._moments[1], 3 * self._moments[2] + float32(EDGE)
            ends = ((centre + side).clip(0, 1) for side in (-reach, reach))
            for row, *own in zip(out, *kernels, *ends, strict=True):
                compiled.mode(self.weights, *own, work, row)
        return self.low + (self.high - self.low) * out.clip(0, 1) if self.bounded else out

    def _probability(self, box: Box) -> np.ndarray:
        low, high = self.mixture._limits(box, self.mixture.loc)
        holds_bound = torch.zeros_like(low)
        if bounded := self.bounded:
            holds_bound = ((low <= bounded.high) & (bounded.high <= high)).float()
            low, high = bounded._latent(low), bounded._latent(high)
        mass = self.weights.copy()
        for t, limits in enumerate(torch.stack([low, high, holds_bound], 1).numpy()):
            if self.mixture.targets[t] in box:
                own = (part[t].ravel() for part in (self.loc, self.scale, self.spread))
                compiled.restrict(*own, *limits, mass.ravel())
        return mass.sum(0).clip(0, 1)

    def _hydrocarbon(self) -> np.ndarray:
        """Within a kernel the targets are independent."""
        p, w = map(self.mixture.targets.index, ("porosity", "water_saturation"))
        if self.bounded:
            gaps, width = self._moments[0], self.high - self.low
            pores, filled = self.high[p] - width[p] * gaps[p], 1 - self.high[w] + width[w] * gaps[w]
        else:
            pores, filled = self.loc[p], 1 - self.loc[w]
        return np.einsum("kn,kn,kn->n", self.weights, pores, filled).clip(min=0)

    @cached_property
    def _moments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The mean of 1 - x for each kernel and for the mixture, and if needed its std."""
        gaps, mean = np.empty_like(self.loc), np.zeros_like(self.loc[:, 0])
        needed = not {"std", "map"}.isdisjoint(self.request.statistics)
        variance = np.zeros((len(mean), mean.shape[1] * needed), float32)
        for own in zip(self.loc, self.scale, self.spread, gaps, mean, variance, strict=True):
            compiled.moments(self.weights, *own)
        return gaps, mean, np.sqrt(variance)
