"""How a survey sees the earth: its stacks, their wavelets and their noise."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.numerics import matrix_root
from rockcast.physics.elastic import Elastic
from rockcast.physics.seismic import synthetic
from rockcast.physics.wavelets import convolution_matrix, convolve
from rockcast.seismic.gathers import Stacker

_LOUD, _FAINT = 8.0, 0.02
"""Multiples of the rms amplitude at the wells beyond which a sample, or a whole trace, is odd."""


class Acquisition(nn.Module):
    """The convolutional model of a survey, in the data's own amplitudes.

    `wavelets[stacks, taps]` hold polarity, scale and delay. The noise of each stack is white noise,
    correlated between stacks by `noise_between`, convolved with `noise_filters[stacks, taps]` of
    unit energy, times `noise[stacks]`. `amplitude[stacks]` is the data's rms at the wells.
    """

    wavelets: Tensor
    noise: Tensor
    noise_filters: Tensor
    noise_between: Tensor
    amplitude: Tensor

    def __init__(
        self,
        stacker: Stacker,
        wavelets: Tensor | np.ndarray,
        noise: Tensor | np.ndarray,
        noise_filters: Tensor | np.ndarray,
        noise_between: Tensor | np.ndarray,
        amplitude: Tensor | np.ndarray,
        monitor: Stacker | None = None,
    ) -> None:
        super().__init__()
        self.stacker, self.monitor = stacker, monitor
        self.angles, self.interval, self.domain = stacker.angles, stacker.interval, stacker.domain
        self.inputs = stacker.inputs
        self.monitor_inputs = monitor.inputs if monitor else ()
        self.post_stack = all(high == 0 for _, high in self.angles)
        buffers = {
            "wavelets": wavelets,
            "noise": noise,
            "noise_filters": noise_filters,
            "noise_between": noise_between,
            "amplitude": amplitude,
        }
        for name, values in buffers.items():
            self.register_buffer(name, torch.as_tensor(values, dtype=torch.float32))

    def stacks(self, block: Block, monitor: bool = False) -> Tensor:
        """`[traces, stacks, samples]` of the base or the monitor survey; NaN where null."""
        stacker = self.monitor if monitor else self.stacker
        if stacker is None:
            raise InputError("This model was fitted without seismic.monitor. Train with it.")
        return stacker(block)

    def forward(self, elastic: Elastic, model: str = "zoeppritz") -> Tensor:
        """Noise-free stacks `[..., stacks, n]` from logs `[..., n]` on the survey's grid."""
        return synthetic(elastic, self.angles, self.wavelets, model)

    def outside(self, block: Block) -> Tensor:
        """`[traces, samples]`: far louder than at the wells, or on a trace that is far fainter."""
        peak = (self.stacks(block).abs() / self.amplitude[:, None]).nan_to_num_(-1).amax(1)
        return (peak > _LOUD) | ((peak.amax(-1, keepdim=True) < _FAINT) & (peak >= 0))

    def noise_covariance(self, n: int) -> Tensor:
        """float64 `[stacks n, stacks n]`, for stacks of `n` samples laid end to end."""
        filters = self.noise_filters.double() * self.noise.double()[:, None]
        half = filters.shape[-1] // 2
        rows = convolution_matrix(filters, n + 2 * half)[:, half : half + n].flatten(0, 1)
        between = self.noise_between.double().repeat_interleave(n, 0).repeat_interleave(n, 1)
        return rows @ rows.T * between

    def draw_noise(self, traces: int, n: int, generator: torch.Generator | None = None) -> Tensor:
        """Noise `[traces, stacks, n]` with that covariance."""
        half = self.noise_filters.shape[-1] // 2
        shape = traces, len(self.angles), n + 2 * half
        white = torch.randn(shape, generator=generator, device=self.noise.device)
        mixed = matrix_root(self.noise_between, triangular=True).to(white) @ white
        return convolve(mixed, self.noise_filters * self.noise[:, None])[..., half : half + n]

    def state(self) -> dict[str, Any]:
        monitor = self.monitor.state() if self.monitor else None
        return {"stacker": self.stacker.state(), "monitor": monitor, **dict(self.named_buffers())}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Acquisition:
        stackers = {k: Stacker.from_state(state[k]) for k in ("stacker", "monitor") if state[k]}
        return cls(**{**state, **stackers})
