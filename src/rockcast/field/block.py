"""A group of traces: what a method is given to invert."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import torch
from torch import Tensor

from rockcast.io.survey.survey import Survey

Value = TypeVar("Value")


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
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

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

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """`make()`, which later calls with that key share, and so must not change."""
        if key not in self._kept:
            self._kept[key] = make()
        value: Value = self._kept[key]
        return value

    def generator(self, device: torch.device | str = "cpu") -> torch.Generator:
        """A fresh random stream for this block."""
        return torch.Generator(device).manual_seed(self.seed)
