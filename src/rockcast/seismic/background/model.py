"""The background model: the low frequencies that seismic data lack."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.geostats.covariance import Covariance
from rockcast.geostats.kriging import krige
from rockcast.names import ELASTIC, QUANTITIES, TARGETS
from rockcast.physics.elastic import Elastic
from rockcast.seismic.structure import Structure

BASIS = ("p_impedance", "vp_vs", "density")
"""What is interpolated: a well without shear or density still gives the first."""

POWERS = {
    "p_impedance": (1, 0, 0),
    "s_impedance": (1, -1, 0),
    "vp_vs": (0, 1, 0),
    "vp": (1, 0, -1),
    "vs": (1, -1, -1),
    "density": (0, 0, 1),
}
"""Each attribute as a product of powers of `BASIS`."""

_USUAL = np.array([[1.0, 0.0, 0.2], [0.0, 0.1, 0.0], [0.2, 0.0, 0.06]])
"""How log `BASIS` tends to vary together; 0.2 is Gardner's relation."""


class Background(nn.Module):
    """Smooth properties at any trace.

    `table[wells, rows, levels]` has each well's filtered logs at levels `start` + k `step`, to be
    kriged from `positions[wells, 2]` over a `reach` in m. The rows are log `BASIS`, then `targets`,
    then, if there are `slopes[rows]` on it, log velocity. The cubes `given` overrule the table,
    and move the attributes that depend on them. `covered` is the span of levels near any log.
    """

    table: Tensor

    def __init__(
        self,
        structure: Structure,
        table: Tensor | np.ndarray,
        start: float,
        step: float,
        positions: Tensor | np.ndarray,
        reach: float,
        names: Sequence[str],
        targets: Sequence[str],
        given: Sequence[str],
        slopes: Sequence[float],
        covered: Sequence[float],
        typical_error: float = 0.0,
    ) -> None:
        super().__init__()
        self.structure, self.start, self.step, self.reach = structure, start, step, reach
        self.register_buffer("table", torch.as_tensor(table, dtype=torch.float32))
        self.positions, self.typical_error = np.asarray(positions, float), typical_error
        self.names, self.targets, self.given = tuple(names), tuple(targets), tuple(given)
        self.slopes, self.covered = list(slopes), tuple(covered)
        self.inputs = tuple(f"background_{name}" for name in given) + ("velocity",) * bool(slopes)

    def at(self, block: Block, names: Iterable[str] | None = None) -> dict[str, Tensor]:
        """float32 `[traces, samples]` by name; finite unless a given cube is null."""
        names = self.names if names is None else tuple(names)
        if lacking := [name for name in names if name not in self.names]:
            raise InputError(
                f"There is no background for {', '.join(lacking)}: no well on the survey has it. "
                "Give its cube under seismic.background"
                + (", or set seismic.predict_shear." if "vs" not in self.names else ".")
            )
        return self._evaluate(block, names)

    def elastic(self, block: Block) -> Elastic:
        """Vp, Vs and density, with stand-ins that keep the impedance for those not in `names`."""
        return Elastic(**self._evaluate(block, ELASTIC))

    def error(self, block: Block) -> Tensor:
        """`[traces]`: the kriging variance, from 0 at a well to 1 far from all."""
        return self.weights(block.inline, block.crossline)[1].to(self.table)

    def outside(self, block: Block) -> Tensor:
        """`[traces, samples]`: well above or below all logs, where the background is a guess."""
        level = self.structure.level(block).to(self.table.device)
        return (level < self.covered[0]) | (level > self.covered[1])

    def weights(self, inline: np.ndarray, crossline: np.ndarray) -> tuple[Tensor, Tensor]:
        """The wells' weights `[traces, wells]`, and `error`."""
        return well_weights(self.positions, self.structure.positions(inline, crossline), self.reach)

    def mixture(self, name: str) -> tuple[np.ndarray, dict[str, float]]:
        """`name`, in logs if an attribute, as a sum of the table's rows and of given attributes."""
        rows = np.zeros(len(BASIS) + len(self.targets))
        if name in self.given:
            return rows, {}
        if name in TARGETS:
            rows[len(BASIS) + self.targets.index(name)] = 1
            return rows, {}
        cubes = [cube for cube in self.given if cube in POWERS]
        known = np.array([POWERS[cube] for cube in cubes]).reshape(-1, 3)
        gain = POWERS[name] @ _USUAL @ known.T @ np.linalg.pinv(known @ _USUAL @ known.T, 1e-9)
        rows[: len(BASIS)] = (POWERS[name] - gain @ known).round(9)
        return rows, {cube: g for cube, g in zip(cubes, gain.round(9).tolist(), strict=True) if g}

    def _evaluate(self, block: Block, names: Sequence[str]) -> dict[str, Tensor]:
        values = {name: block.data[f"background_{name}"] for name in names if name in self.given}
        mixtures = {name: self.mixture(name) for name in names if name not in self.given}
        if mixtures:
            kriged = self._kriged(block, np.stack([rows for rows, _ in mixtures.values()]))
            for (name, (_, cubes)), total in zip(mixtures.items(), kriged, strict=True):
                for cube, power in cubes.items():
                    total = total + power * block.data[f"background_{cube}"].log()
                limits = QUANTITIES[name].low, QUANTITIES[name].high
                values[name] = total.clamp(*limits) if name in TARGETS else total.exp()
        return {name: values[name] for name in names}

    def _kriged(self, block: Block, rows: np.ndarray) -> Tensor:
        """Sums `rows[k, rows]` of the table's rows, as `[k, traces, samples]`."""
        if not self.slopes:
            return self._interpolate(block, self.table.new_tensor(rows))
        choice = torch.block_diag(self.table.new_tensor(rows), self.table.new_ones(1, 1))
        kriged, speed = self._interpolate(block, choice), block.data["velocity"]
        excess = torch.where(speed > 0, speed.log() - kriged[-1], 0)
        return kriged[:-1] + self.table.new_tensor(rows @ self.slopes)[:, None, None] * excess

    def _interpolate(self, block: Block, rows: Tensor) -> Tensor:
        weights = self.weights(block.inline, block.crossline)[0].to(self.table)
        table = torch.einsum("kr,wrl->kwl", rows, self.table)
        some = slice(1) if self.structure.flat else slice(None)
        level = self.structure.levels(block.time, block.inline[some], block.crossline[some])
        place = np.clip((level - self.start) / self.step, 0, table.shape[-1] - 1)
        first, last = int(place.min(initial=1e9)), int(place.max(initial=0)) + 2
        table = torch.cat([table, table[..., -1:]], -1)[..., first:last]
        place = torch.from_numpy(place - first).to(table)
        index = place.long()
        share = place - index
        if self.structure.flat and len(index):
            return weights @ table[..., index[0]].lerp(table[..., index[0] + 1], share[0])
        columns, index = weights @ table, index.expand(len(rows), -1, -1)
        return columns.gather(-1, index).lerp_(columns[..., 1:].gather(-1, index), share)

    def state(self) -> dict[str, Any]:
        plain = "start step positions reach names targets given slopes covered typical_error table"
        return {"structure": self.structure.state()} | {k: getattr(self, k) for k in plain.split()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Background:
        return cls(**{**state, "structure": Structure.from_state(state["structure"])})


def well_weights(wells: np.ndarray, points: np.ndarray, reach: float) -> tuple[Tensor, Tensor]:
    """Ordinary kriging weights `[points, wells]`, and the variance as a share of that far away.

    With no wells there is one weight of 1, and no variance.
    """
    if not len(wells):
        return torch.ones(len(points), 1), torch.zeros(len(points))
    targets = np.vstack([points, wells[0] + 100 * reach + np.ptp(wells, axis=0)])
    covariance = Covariance(exponential=1, exponential_range=reach)
    weights, variance = krige(covariance, wells, targets, ordinary=True)
    return weights[:-1], (variance[:-1] / variance[-1]).clamp(max=1)
