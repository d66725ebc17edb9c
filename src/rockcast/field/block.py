"""A group of traces: what a method is given to invert."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import torch
from torch import Tensor

from rockcast.io.survey.survey import Survey


@dataclass(frozen=True, eq=False)
class Block:
    """`data` maps cube names to [traces, samples], or [traces, fold, samples] for gathers.

    Nulls are NaN. `time` [samples] is in ms (m in a depth survey); positions are [traces]. A
    random method draws from `seed` alone, so a block gives the same result wherever it runs.
    """

    data: Mapping[str, Tensor]
    time: np.ndarray
    inline: np.ndarray
    crossline: np.ndarray
    x: np.ndarray
    y: np.ndarray
    seed: int = 0

    @classmethod
    def read(cls, survey: Survey, traces: slice | np.ndarray, seed: int = 0) -> Self:
        """Those traces of every cube in `survey`."""
        data = {name: torch.from_numpy(values) for name, values in survey.read(traces).items()}
        positions = (survey.inline, survey.crossline, survey.x, survey.y)
        inline, crossline, x, y = (np.asarray(values[traces]) for values in positions)
        return cls(data, survey.time, inline, crossline, x, y, seed)

    def to(self, device: torch.device | str) -> Self:
        """The same block with its data on `device`."""
        return replace(self, data={name: values.to(device) for name, values in self.data.items()})

    def generator(self, device: torch.device | str = "cpu") -> torch.Generator:
        """A fresh random stream for this block."""
        return torch.Generator(device).manual_seed(self.seed)
