"""What rocks are expected before any data are seen."""

from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Generator, Tensor

from rockcast.errors import InputError
from rockcast.field.spec.schema import check_between, check_range
from rockcast.names import QUANTITIES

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

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            high = QUANTITIES["porosity"].high if name.endswith("porosity") else 1
            single = name in ("wet", "shale_clay")
            numbers = [value] if single else value
            try:
                if not single and not (isinstance(value, list | tuple) and len(value) == 2):
                    raise ValueError(f"{name} is {value}. Give [low, high].")
                for number in numbers:
                    if not isinstance(number, int | float):
                        raise ValueError(f"{name} holds {number!r}. Give a number.")
                    check_between(name, number, 0, high, "a fraction")
                check_range(name, None if single else value)
            except ValueError as error:
                raise InputError(f"prior.{error}") from None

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
