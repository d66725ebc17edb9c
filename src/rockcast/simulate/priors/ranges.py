"""What rocks are expected before any data are seen."""

from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Generator, Tensor

Range = tuple[float, float]


class Prior(Protocol):
    """A joint distribution of porosity, clay volume and water saturation."""

    def draw(self, count: int, generator: Generator) -> Tensor:
        """Float32 [count, 3], in the order of `names.TARGETS`."""
        ...


@dataclass(frozen=True)
class UniformPrior:
    """Uniform on a trapezium in the porosity-clay plane (Shahraeeni et al. 2012, figure 4a).

    The range of porosity moves linearly from `sand_porosity` at no clay to `shale_porosity` at pure
    clay. Water saturation is 1 above `shale_clay`, and elsewhere with probability `wet`.
    """

    clay: Range
    sand_porosity: Range
    shale_porosity: Range
    water_saturation: Range
    wet: float
    shale_clay: float

    def draw(self, count: int, generator: Generator) -> Tensor:
        along, across, filled, wet = torch.rand(4, count, generator=generator)
        sand, shale = torch.tensor([self.sand_porosity, self.shale_porosity], dtype=torch.float32)
        first, last = (float(sand.lerp(shale, float(end)).diff()) + 1e-9 for end in self.clay)
        # The inverse CDF of a density that runs linearly from `first` to `last`.
        along = along * (first + last) / (first + (first**2 + along * (last**2 - first**2)).sqrt())
        clay = between(self.clay, along.clamp(0, 1))
        porosity = torch.lerp(between(sand, across), between(shale, across), clay)
        brine = (clay > self.shale_clay) | (wet < self.wet)
        saturation = torch.where(brine, 1.0, between(self.water_saturation, filled))
        return torch.stack([porosity, clay, saturation], -1)


def between(ends: Range | Tensor, fraction: Tensor) -> Tensor:
    """The values that lie `fraction` of the way from one end to the other."""
    return ends[0] + (ends[1] - ends[0]) * fraction
