"""The demo's geology: a folded pile of sands and shales, a channel and an oil-water contact."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rockcast.geostats.covariance import Covariance
from rockcast.geostats.fields import gaussian_field
from rockcast.physics.elastic import Elastic
from rockcast.physics.rock import Rock

INLINES, CROSSLINES, BIN = 40, 60, 25.0
TIME = np.arange(1950.0, 2270.0)
"""Two-way time of the fine grid, ms."""

CONTACT = 2128.0
RESERVOIR = (-6.0, 112.0)
"""The mapped horizons, in ms below the top of the upper sand."""

_SHEETS = ((-46, -40, 0.55), (0, 16, 0.9), (66, 104, 1.0), (128, 140, 0.7))  # top, base, quality
_ROCK = Rock("soft_sand", {"pressure": 25.0, "coordination": 10.0, "mu_clay": 6.0})


@dataclass(frozen=True)
class Earth:
    """Properties [inlines, crosslines, time], and the top sand's time [inlines, crosslines]."""

    targets: dict[str, Tensor]
    elastic: Elastic
    top: Tensor


def make_earth(seed: int) -> Earth:
    """One realization; the layout is fixed and the seed varies the rock within it."""
    generator = torch.Generator().manual_seed(seed)
    row, column = torch.meshgrid(torch.arange(INLINES), torch.arange(CROSSLINES), indexing="ij")
    dome = (-(((row - 20) / 21) ** 2) - ((column - 27) / 23) ** 2).exp()
    top = 2092 - 58 * dome + 0.15 * column
    time = torch.from_numpy(TIME).float()
    level = time - top[..., None]

    def bedded(thickness: float) -> Tensor:
        """A unit Gaussian field whose beds follow the fold."""
        across = Covariance(gaussian=0.8, gaussian_range=45, exponential=0.2, exponential_range=20)
        down = Covariance(exponential=1, exponential_range=thickness)
        flat = gaussian_field((INLINES, CROSSLINES, 440), [across, across, down], seed=generator)
        place = level + 180
        above = place.long()
        return flat.gather(2, above).lerp(flat.gather(2, above + 1), place - above)

    sand = _sand(level + 0.8 * bedded(60), row, column)
    clay = (0.72 - 0.64 * sand + (0.1 - 0.05 * sand) * bedded(14)).clamp(0.01, 0.98)
    porosity = (0.31 - 0.27 * clay + 0.016 * bedded(10)).clamp(0.02, 0.36)
    oil = ((CONTACT - time) / 5).clamp(0, 1) * ((0.5 - clay) / 0.15).clamp(0, 1) * (level > -6)
    saturation = 1 - oil * (0.9 - 0.8 * clay + 0.03 * bedded(8)).clamp(0, 0.92)
    modelled = _ROCK(porosity, clay, saturation, k_hydrocarbon=0.45, rho_hydrocarbon=0.62)
    # No rock model is exact: stiffness varies for reasons that the three targets do not capture.
    cement = bedded(12)
    elastic = Elastic(
        modelled.vp * (0.015 * cement).exp(),
        modelled.vs * (0.02 * cement + 0.012 * bedded(12)).exp(),
        modelled.density * (0.005 * bedded(8)).exp(),
    )
    return Earth({"porosity": porosity, "clay": clay, "water_saturation": saturation}, elastic, top)


def _sand(level: Tensor, row: Tensor, column: Tensor) -> Tensor:
    """How sandy each cell is, 0 to 1: the sheets, and a meandering channel cut between two."""

    def bed(top: float, base: Tensor | float) -> Tensor:
        return ((level - top) / 0.6).sigmoid() * ((base - level) / 0.6).sigmoid()

    off_axis = (row - 20 - 8 * (column / 7.5 - 0.4).sin()) / 6.5
    channel = bed(28, 28 + 28 * (1 - off_axis**2)[..., None])
    sheets = [quality * bed(top, base) for top, base, quality in _SHEETS]
    return torch.stack([channel, *sheets]).amax(0)
