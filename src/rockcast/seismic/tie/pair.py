"""A well's reflectivity beside the seismic, and the shift and polarity that align them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from rockcast.numerics import bridge, widen
from rockcast.physics.elastic import Elastic
from rockcast.physics.seismic import stack_reflectivity
from rockcast.seismic.gathers import Stacker
from rockcast.seismic.tie.logs import complete
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.wavelet.fit import delayed, design

MAX_SHIFT = 48.0
TYPICAL_SHIFT = 10.0
"""Bulk shifts in ms: the largest tried, about a seismic period, and the scale of their Laplace
prior, as checkshots and migrated seismic usually agree within about 10 ms."""

_MIXED_POLARITY = 2.0
"""The log odds against stacks of one survey differing in polarity."""


@dataclass(frozen=True, eq=False)
class Pair:
    """`reflectivity` and `data` `[stacks, n]` at `time`, and where both can be trusted."""

    time: np.ndarray
    reflectivity: np.ndarray
    data: np.ndarray
    trusted: np.ndarray

    @classmethod
    def of(
        cls, well: TiedWell, stacker: Stacker, span: tuple[float, float], margin: int, edge: int
    ) -> Pair:
        """`well` within `span`, and `margin` samples more, whose logs still reach into it.

        The last `edge` samples of a log are not trusted if the seismic goes on: they hold
        reflections that the log lacks.
        """
        assert well.block is not None
        step, ends = stacker.interval, np.clip(well.fine_time[[0, -1]], *span)
        first, last = np.rint((ends - well.time[0]) / step).astype(int)
        index = np.arange(first - margin, last + margin + 1)
        time = well.time[0] + step * index
        stacks = stacker(well.block)[0].double().numpy()
        inside = (index >= 0) & (index < len(well.time))
        data = np.where(inside, stacks[:, index.clip(0, len(well.time) - 1)], np.nan)
        logs = torch.stack(complete(well.logs.at(time - well.shift), well.post_stack, len(time)))
        logged = logs.isfinite().all(0).numpy()
        whole = Elastic(*torch.from_numpy(np.stack([bridge(row) for row in logs.numpy()])))
        reflectivity = stack_reflectivity(whole, stacker.angles).nan_to_num(0).numpy()
        trusted = logged & ~widen(~logged & np.isfinite(data).any(0), edge)
        data[:, (time < span[0] - 1e-6) | (time > span[1] + 1e-6)] = np.nan
        return cls(time, reflectivity, data, trusted)

    @property
    def live(self) -> np.ndarray:
        """`[stacks, n]`: the samples that a fit is made to."""
        return self.trusted & np.isfinite(self.data)

    def synthetic(self, wavelets: np.ndarray) -> np.ndarray:
        half = wavelets.shape[-1] // 2
        return np.stack(
            [design(r, half) @ w for r, w in zip(self.reflectivity, wavelets, strict=True)]
        )

    def correlate(self, wavelets: np.ndarray, shifts: np.ndarray) -> np.ndarray:
        """The correlation `[shifts, stacks]` with the well moved later by `shifts` samples."""
        moved = delayed(self.synthetic(wavelets), shifts[:, None])
        index = np.arange(len(self.time))
        weight = np.stack([np.interp(index - s, index, self.trusted * 1.0, 0, 0) for s in shifts])
        weight, data = weight[:, None] * np.isfinite(self.data), np.nan_to_num(self.data)
        energy = (weight * moved**2).sum(-1) * (weight * data**2).sum(-1)
        overlap = np.minimum(1, 1.5 * weight.sum(-1) / np.maximum(self.live.sum(-1), 1))
        return overlap * (weight * moved * data).sum(-1) / np.sqrt(energy + 1e-300)


class Alignment(NamedTuple):
    """A shift in samples for each well, and a polarity for each stack.

    `log_odds` are those of this polarity against the opposite with its own best shifts.
    """

    shifts: np.ndarray
    polarity: np.ndarray
    log_odds: float


def align(
    pairs: Sequence[Pair], wavelets: np.ndarray, period: float, step: float, signed: bool = False
) -> Alignment:
    """The most probable shifts and polarities, for a `period` in samples of `step` ms.

    Reversing a wavelet looks much like moving it half a period. So each polarity gets its own best
    shifts, and the two are compared over all wells by their likelihood, n/2 × -log(1 - r²) for n
    independent samples, and by how far they move the wells. Neither is preferred beforehand.
    `signed` wavelets already have their polarity.
    """
    reach = int(np.ceil(MAX_SHIFT / step * 8))
    shifts = np.arange(-reach, reach + 1) / 8
    correlations = [pair.correlate(wavelets, shifts) for pair in pairs]
    stacks = len(wavelets)
    # About two independent samples a period; neighbouring stacks share most of their misfit.
    counts = [2 * pair.live.sum(-1) / period / min(stacks, np.sqrt(stacks)) for pair in pairs]

    def attempt(polarity: np.ndarray) -> tuple[float, list[np.ndarray]]:
        curves = [
            -0.5 * (np.sign(r * polarity) * np.log(1.001 - r**2)) @ n
            - np.abs(shifts) * step / TYPICAL_SHIFT
            for r, n in zip(correlations, counts, strict=True)
        ]
        return sum(curve.max() for curve in curves) - _MIXED_POLARITY * np.ptp(polarity) / 2, curves

    choices = [np.ones(stacks)]
    if not signed:
        choices += [np.where(r[(r**2).sum(1).argmax()] < 0, -1.0, 1.0) for r in correlations]
        choices += [-choice for choice in choices]
    polarity = max(choices, key=lambda choice: attempt(choice)[0])
    score, curves = attempt(polarity)
    prior = np.abs(shifts) * step / TYPICAL_SHIFT
    best = [_local_peak(curve + prior, int(curve.argmax())) for curve in curves]
    odds = np.inf if signed else score - attempt(-polarity)[0]
    return Alignment((np.array(best) - reach) / 8, polarity, float(odds))


def _local_peak(curve: np.ndarray, at: int) -> float:
    """The top of the hill that `at` is on, between samples: the prior picks a hill, not a place."""
    while 0 < at < len(curve) - 1:
        before, here, after = curve[at - 1 : at + 2]
        if here >= max(before, after):
            return at + 0.5 * (after - before) / max(2 * here - before - after, 1e-12)
        at += 1 if after > before else -1
    return at
