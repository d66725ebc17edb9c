"""Pseudo-wells: logs in time that might have been drilled in the field."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Generator, Tensor

from rockcast.calibration.prior import WET, SeenRocks, bound_water
from rockcast.calibration.samples import TYPICAL
from rockcast.names import TARGETS
from rockcast.numerics import matrix_root
from rockcast.physics.elastic import Elastic
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.simulate.simulator import Simulator
from rockcast.simulate.traces.facies import Facies

FEWEST = 16
"""Samples of the wells in time, below which they show no layering."""
_DRIFT = 0.5  # of a facies from trace to trace, as a share of its spread in the wells
_LEAST_DRIFT = (0.004, 0.015, 0.015, 0.004, 0.006, 0.002)
_STRAY = 5.0
_LEAST_VP_VS = 1.3
_SEAL = 0.4  # a bed with less than this share of the best reservoir's quality
_COLUMN = 40.0  # the median height of an unseen hydrocarbon column, ms or m


def logs_in_time(wells: Sequence[TiedWell]) -> list[np.ndarray]:
    """Porosity, clay and saturation [samples, 3] of each well, NaN in its gaps.

    A curve that a well lacks is held at the other wells' median, or else at a typical value.
    """
    tables = [
        np.stack([well.curves.get(name, np.nan * well.time) for name in TARGETS], 1)
        for well in wells
    ]
    everything = np.ma.masked_invalid(np.concatenate([np.full((1, 3), np.nan), *tables]))
    usual = np.where(everything.count(0), np.ma.median(everything, 0).filled(0), TYPICAL)
    logged = [np.isfinite(table).any(0) for table in tables]
    return [
        np.where(has | ~has.any(), table, usual) for table, has in zip(tables, logged, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class PseudoWells:
    """`facies` hold the three rock properties, then what the rock model misses of log vp, vs and
    density. `seen` says how often a trace has rock or fluid that no well saw.
    """

    facies: Facies
    simulator: Simulator
    seen: SeenRocks
    interval: float

    @classmethod
    def fit(
        cls, wells: Sequence[TiedWell], simulator: Simulator, seen: SeenRocks, interval: float
    ) -> Self:
        """Where a well has no elastic logs, the calibrated residual stands in for its own."""
        generator, tables = Generator().manual_seed(0), []
        for well, table in zip(wells, logs_in_time(wells), strict=True):
            rocks = torch.from_numpy(table).nan_to_num(0.1).T
            missed = (torch.stack(well.elastic()) / torch.stack(simulator.elastic(*rocks))).log()
            drawn = simulator.residual.draw(rocks[1].float(), generator)
            tables.append(np.hstack([table, missed.where(missed.isfinite(), drawn).T.numpy()]))
        return cls(Facies.fit(tables), simulator, seen, interval)

    def draw(self, count: int, samples: int, generator: Generator) -> tuple[Tensor, Tensor]:
        """Rock properties and log residuals, each [3, count, samples]."""
        layers = self.facies.layers(count, samples, generator)
        stray = torch.rand(count, 1, 1, generator=generator) < self.seen.unseen_rock / 3
        size = (_DRIFT * self.facies.spread).hypot(torch.tensor(_LEAST_DRIFT))
        normal = torch.randn(count, *size.shape, 1, generator=generator)
        drift = size * (self.facies.mixing @ normal)[..., 0]
        drift[..., :3] *= torch.where(stray, _STRAY, 1.0)
        drift = drift[torch.arange(count)[:, None], layers]
        values = self.facies.fill(layers, generator)
        brine = values[..., 2] >= WET
        porosity, clay, saturation, *missed = (values + drift).unbind(-1)
        rocks = [
            porosity.abs().clamp_max(self.seen.max_porosity),
            clay.abs().clamp_max(1),
            torch.where(brine, 1.0, saturation.abs().clamp_max(1)),
        ]
        shift = matrix_root(self.simulator.residual.between, triangular=True) @ torch.randn(
            3, count, generator=generator
        )
        return torch.stack(rocks), torch.stack(missed) + shift[..., None]

    def other_fluid(self, rocks: Tensor, generator: Generator) -> Tensor:
        """The same beds with brine throughout or, as often, with traps filled from the top."""
        porosity, clay, _ = rocks
        count, samples = porosity.shape
        centres = self.facies.quantiles[:, :2].median(-1).values
        sealing = porosity * (1 - clay) < _SEAL * (centres[:, 0] * (1 - centres[:, 1])).max()
        index = torch.arange(samples)
        seal = torch.where(sealing, index, 0).cummax(1).values
        heights = _COLUMN / self.interval * torch.randn(count, samples, generator=generator).exp()
        filled = torch.rand(count, samples, generator=generator) < 0.6
        filled &= torch.rand(count, 1, generator=generator) < 0.5
        above_contact = ~sealing & (index - seal <= (heights * filled).gather(1, seal))
        buckles = self.seen.buckles * (0.5 * torch.randn(count, 1, generator=generator)).exp()
        free = (buckles / porosity.clamp_min(1e-4)).clamp_max(1)
        saturation = torch.lerp(free, torch.ones(()), bound_water(clay))
        return torch.stack([porosity, clay, saturation.where(above_contact & (seal > 0), 1.0)])

    def elastic(self, rocks: Tensor, residuals: Tensor) -> Elastic:
        """The calibrated rock model with those residuals."""
        vp, vs, density = torch.stack(self.simulator.elastic(*rocks)) * residuals.exp()
        return Elastic(vp, vs.minimum(vp / _LEAST_VP_VS), density)
