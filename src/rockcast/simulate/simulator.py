"""The generator of training pairs: prior, rock model, its residual, and measurement noise."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import torch
from torch import Generator, Tensor

from rockcast.field.calibration_residual import Residual
from rockcast.geostats.fields import square_root
from rockcast.names import TARGETS
from rockcast.physics.elastic import Elastic, Value, attributes
from rockcast.physics.rock import Rock
from rockcast.simulate.priors import Prior
from rockcast.simulate.priors_nuisance import Nuisance


@dataclass(frozen=True, eq=False)
class Simulator:
    """`noise` is the relative error of each input; those it does not name have none."""

    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    rock: Rock
    prior: Prior
    residual: Residual
    noise: Mapping[str, float] = field(default_factory=dict)
    nuisance: Nuisance = field(default_factory=Nuisance)

    def elastic(
        self, porosity: Value, clay: Value, water_saturation: Value, **overrides: Value
    ) -> Elastic:
        """The expected elastic properties, free of noise."""
        return self.rock(porosity, clay, water_saturation, **overrides)

    @torch.no_grad()
    def draw(self, count: int, generator: Generator) -> tuple[Tensor, Tensor]:
        """Float32 targets [count, targets] and noisy inputs [count, inputs]."""
        rocks = self.prior.draw(count, generator)
        elastic = self.elastic(*rocks.T.contiguous(), **self.nuisance.draw(count, generator))
        root = square_root(self.residual.covariance.double() + 1e-14 * torch.eye(3)).float()
        factors = (root @ torch.randn(3, count, generator=generator)).exp()
        inputs = attributes(Elastic(*(torch.stack(elastic) * factors)), self.inputs)
        sigma = torch.tensor([float(self.noise.get(name, 0)) for name in self.inputs])
        inputs *= (1 + sigma * torch.randn(inputs.shape, generator=generator)).clamp_min(0.05)
        return rocks[:, [TARGETS.index(name) for name in self.targets]], inputs
