"""The generator of training pairs: prior, rock model, its residual, and measurement noise."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import torch
from torch import Generator, Tensor

from rockcast.calibration.residual import Correction, Residual
from rockcast.errors import InputError
from rockcast.names import TARGETS
from rockcast.physics.elastic import Elastic, Value, attributes
from rockcast.physics.rock import Rock
from rockcast.simulate.noise import noise_factors
from rockcast.simulate.priors.nuisance import Nuisance
from rockcast.simulate.priors.ranges import Prior


@dataclass(frozen=True, eq=False)
class Simulator:
    """`noise` is the relative error of each input; those it does not name have none.

    `others` differ in their rock model, and each has its share of the draws.
    """

    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    rock: Rock
    prior: Prior
    residual: Residual
    noise: Mapping[str, float] = field(default_factory=dict)
    nuisance: Nuisance = field(default_factory=Nuisance)
    correction: Correction | None = None
    others: tuple[tuple[float, "Simulator"], ...] = ()

    @property
    def sigma(self) -> Tensor:
        """The relative error [inputs]."""
        return torch.tensor([float(self.noise.get(name, 0)) for name in self.inputs])

    def elastic(
        self, porosity: Value, clay: Value, water_saturation: Value, **overrides: Value
    ) -> Elastic:
        """The corrected rock model, free of scatter and noise, and differentiable."""
        elastic = self.rock(porosity, clay, water_saturation, **overrides)
        if self.correction is None:
            return elastic
        like = elastic.vp
        place = (torch.as_tensor(value).to(like).expand_as(like) for value in (porosity, clay))
        return Elastic(*(torch.stack(elastic) * self.correction(*place).exp()))

    @torch.no_grad()
    def draw_rocks(self, count: int, generator: Generator) -> tuple[Tensor, Elastic]:
        """All three properties [count, 3], and their elastic ones under drawn nuisances."""
        rocks = self.prior.draw(count, generator)
        elastic = self.elastic(*rocks.T.contiguous(), **self.nuisance.draw(count, generator))
        logs = torch.stack(elastic).log()
        if not logs.sum().isfinite():
            bad = [round(value, 3) for value in rocks[~logs.isfinite().all(0)][0].tolist()]
            raise InputError(
                f"The rock model '{self.rock.model}' gives no positive vp, vs and density for "
                f"porosity, clay and water saturation {bad}. Mend it, or narrow the prior."
            )
        return rocks, elastic

    def shares(self, count: int) -> list[tuple["Simulator", int]]:
        """Who draws how many of `count`; none of them is asked for nothing."""
        parts = [
            (replace(other, inputs=self.inputs), int(share * count)) for share, other in self.others
        ]
        own = count - sum(size for _, size in parts)
        return [(source, size) for source, size in [(self, own), *parts] if size]

    def scatter(self, rocks: Tensor, elastic: Elastic, generator: Generator) -> Tensor:
        """The true attributes [count, inputs] of drawn rocks: modelled, times a drawn residual."""
        factors = self.residual.draw(rocks[:, 1], generator).exp()
        return attributes(Elastic(*(torch.stack(elastic) * factors)), self.inputs).float()

    def select(self, rocks: Tensor) -> Tensor:
        """The targets among all three properties."""
        return rocks[:, [TARGETS.index(name) for name in self.targets]]

    def draw(self, count: int, generator: Generator) -> tuple[Tensor, Tensor]:
        """Float32 targets [count, targets] and noisy inputs [count, inputs]."""
        parts = []
        for source, size in self.shares(count):
            rocks, elastic = source.draw_rocks(size, generator)
            parts.append((rocks, source.scatter(rocks, elastic, generator)))
        rocks, inputs = map(torch.cat, zip(*parts, strict=True))
        if self.others:
            order = torch.randperm(count, generator=generator)
            rocks, inputs = rocks[order], inputs[order]
        return self.select(rocks), inputs * noise_factors(self.sigma, count, generator)
