"""From the cubes a user has, be they stacks, angle gathers or offset gathers, to angle stacks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rockcast.errors import InputError
from rockcast.field.block import Block

Angles = list[tuple[float, float]]

WIDEST = 45.0
"""Default stacks end here, in degrees: further out, stretch and anisotropy spoil most data."""


@dataclass(frozen=True, eq=False)
class Stacker:
    """How to make stacks over `angles` from the `cubes` of one survey.

    `axis` is the angle of each trace of a gather, or its offset in m if there is a `profile`:
    interval velocities at 0, `interval`, 2 `interval`... They stand in where the cube `velocity`
    is null or absent, and above the window.
    """

    angles: Angles
    cubes: tuple[str, ...]
    interval: float
    domain: str = "time"
    axis: np.ndarray | None = None
    profile: np.ndarray | None = None
    velocity: bool = False

    @property
    def inputs(self) -> tuple[str, ...]:
        return (*self.cubes, "velocity") if self.velocity else self.cubes

    def __call__(self, block: Block) -> Tensor:
        """`[traces, stacks, samples]`, NaN where there is nothing to stack."""
        self._check(block)
        if self.axis is None:
            return torch.stack([block.data[name] for name in self.cubes], 1)
        gathers = block.data[self.cubes[0]]
        values, known = gathers.nan_to_num(0, 0, 0), gathers.isfinite()
        # Zeros from the top of a trace down are a mute, and must not dilute the stack.
        onset = (values != 0).to(torch.uint8).argmax(-1, keepdim=True)
        sample = torch.arange(values.shape[-1], device=values.device)
        live = (known & (sample >= onset) & (values.gather(-1, onset) != 0)).to(values.dtype)
        if self.profile is not None:
            return self._by_offset(values, live, known, block)
        low, high = np.array(self.angles).T[..., None]
        members = values.new_tensor((self.axis >= low - 1e-6) & (self.axis <= high + 1e-6))
        stacks = (members @ values) / (members @ live).clamp(min=1)
        return stacks.masked_fill_(members @ known.to(values.dtype) == 0, torch.nan)

    def incidence(self, block: Block, like: Tensor) -> Tensor:
        """Degrees `[traces or 1, fold, samples]`, by sin θ = x Vint / (t Vrms²) (Walden 1991)."""
        assert self.profile is not None and self.axis is not None
        index = np.clip(np.rint(block.time / self.interval).astype(int), 0, None)
        profile = self.profile[np.minimum(np.arange(index[-1] + 1), len(self.profile) - 1)]
        speed = like.new_tensor(profile[index])[None]
        if self.velocity:
            speed = torch.where(block.data["velocity"] > 0, block.data["velocity"], speed)
        speed = torch.cat([like.new_tensor(profile[: index[0]]).expand(len(speed), -1), speed], 1)
        seconds = self.interval * (
            2 / speed if self.domain == "depth" else torch.full_like(speed, 1e-3)
        )
        vertical = (seconds.cumsum(1) - seconds / 2)[:, None, -len(index) :]
        square = ((seconds * speed**2).cumsum(1) / seconds.cumsum(1))[:, None, -len(index) :]
        offset = like.new_tensor(np.abs(self.axis))[:, None]
        slant = (vertical**2 + offset**2 / square).sqrt()
        sine = offset * speed[:, None, -len(index) :] / (slant * square)
        return sine.clamp(max=1).asin().rad2deg()

    def _by_offset(self, values: Tensor, live: Tensor, known: Tensor, block: Block) -> Tensor:
        """Each trace stands for the angles halfway to its neighbours, and counts by its overlap."""
        assert self.axis is not None
        order = torch.as_tensor(np.argsort(np.abs(self.axis)), device=values.device)
        theta = self.incidence(block, values)[:, order]
        ends = 2 * theta[:, :1] - theta[:, 1:2], 2 * theta[:, -1:] - theta[:, -2:-1]
        padded = torch.cat([ends[0], theta, ends[1]], 1)
        edges = (padded[:, 1:] + padded[:, :-1]) / 2
        stacks = []
        for low, high in self.angles:
            low, high = (low, high) if high > low else (low - 0.5, high + 0.5)
            share = edges.clamp(low, high).diff(dim=1)[:, order.argsort()] / (high - low)
            stack = (share * values).sum(1) / (share * live).sum(1).clamp(min=1e-9)
            stacks.append(stack.masked_fill((share * known).sum(1) < 0.3, torch.nan))
        return torch.stack(stacks, 1)

    def _check(self, block: Block) -> None:
        unit = "m" if self.domain == "depth" else "ms"
        step = block.time[1] - block.time[0] if len(block.time) > 1 else self.interval
        if abs(step / self.interval - 1) > 1e-3:
            raise InputError(
                f"The seismic is sampled every {step:g} {unit}, but this model was fitted to "
                f"{self.interval:g} {unit}. Resample the cubes, or train on this survey."
            )
        shape = block.data[self.cubes[0]].shape
        if self.axis is not None and shape[1:-1] != self.axis.shape:
            raise InputError(
                f"The gathers have shape {tuple(shape)}, but this model was fitted to gathers of "
                f"{len(self.axis)} traces. Train on this survey."
            )

    def over(self, ranges: Sequence[tuple[float, float]]) -> Stacker:
        """Stacking over `ranges`, each narrowed to the angles that the gathers have in it."""
        if self.axis is None or self.profile is not None:
            return replace(self, angles=list(ranges))
        angles = []
        for low, high in ranges:
            inside = self.axis[(self.axis >= low - 1e-6) & (self.axis <= high + 1e-6)]
            if not len(inside):
                raise InputError(
                    f"The gathers have no angle from {low:g} to {high:g} degrees: theirs run from "
                    f"{self.axis.min():g} to {self.axis.max():g}. Change gathers.stacks."
                )
            angles.append((float(inside.min()), float(inside.max())))
        return replace(self, angles=angles)

    def state(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Stacker:
        arrays = {k: np.asarray(state[k]) for k in ("axis", "profile") if state[k] is not None}
        angles = [(low, high) for low, high in state["angles"]]
        return cls(**{**state, **arrays, "angles": angles, "cubes": tuple(state["cubes"])})


def default_ranges(angles: np.ndarray, continuous: bool = False) -> Angles:
    """Up to four stacks, about ten degrees wide, over the `angles` that the gathers have."""
    angles = np.unique(angles)
    if angles[0] < WIDEST:
        angles = angles[angles <= WIDEST]
    count = int(np.clip(round(np.ptp(angles) / 10), 3, 4))
    if continuous:
        edges = np.linspace(np.ceil(angles[0]), np.floor(angles[-1]), count + 1).round(1)
        return list(pairwise(edges.tolist()))
    groups = np.array_split(angles, min(count, len(angles)))
    return [(float(group[0]), float(group[-1])) for group in groups]
