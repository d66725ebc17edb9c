"""The generator of training pairs: prior, rock model, its residual, and measurement noise."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import torch
from torch import Generator, Tensor

from rockcast.calibration.compaction import Compaction
from rockcast.calibration.lithology import CARBONATE, RESERVOIRS, SAND, SHALE
from rockcast.calibration.residual import Correction, Residual
from rockcast.errors import InputError
from rockcast.names import LITHOLOGIES, TARGETS
from rockcast.physics.elastic import Elastic, Value, attributes
from rockcast.physics.rock import Rock
from rockcast.simulate.geology import Drawn, Geology
from rockcast.simulate.noise import noise_factors
from rockcast.simulate.places import pick
from rockcast.simulate.priors.nuisance import Nuisance
from rockcast.simulate.priors.ranges import Prior


@dataclass(frozen=True, eq=False)
class Simulator:
    """The host rock, and in `geology` the zones and the other lithologies.

    `noise` is the relative error of each input; those it does not name have none. `others` are
    rival models of the host, each with its share of the draws.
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
    geology: Geology = field(default_factory=Geology)

    @property
    def sigma(self) -> Tensor:
        """The relative error [inputs]."""
        return torch.tensor([float(self.noise.get(name, 0)) for name in self.inputs])

    @property
    def compaction(self) -> Compaction | None:
        return self.geology.compaction

    @property
    def lithologies(self) -> tuple[str, ...]:
        """Those that are drawn; none if the clay volume says it all, or there is only one."""
        kinds = {unit.lithology for unit in self.geology.units}
        kinds |= {SHALE} if SAND in kinds else set()
        plain = kinds in ({SAND, SHALE}, {CARBONATE})
        return () if plain else tuple(LITHOLOGIES[kind] for kind in sorted(kinds))

    def elastic(
        self, porosity: Value, clay: Value, water_saturation: Value, **overrides: Value
    ) -> Elastic:
        """The host's corrected rock model, free of scatter and noise, and differentiable."""
        elastic = self.rock(porosity, clay, water_saturation, **overrides)
        if self.correction is None:
            return elastic
        like = elastic.vp
        place = (torch.as_tensor(value).to(like).expand_as(like) for value in (porosity, clay))
        return Elastic(*(torch.stack(elastic) * self.correction(*place).exp()))

    def elastic_of(
        self,
        lithology: Tensor,
        porosity: Tensor,
        clay: Tensor,
        water_saturation: Tensor,
        zone: Tensor | None = None,
        depth: Tensor | None = None,
        **overrides: Value,
    ) -> Elastic:
        """`elastic` by the model of each sample's lithology or zone, else by the host's.

        `depth` is in m below sea level. All arguments broadcast to the shape of `porosity`.
        """
        rocks = porosity, clay, water_saturation
        result = torch.stack(self.elastic(*rocks, **overrides))
        kinds, done = (
            lithology.masked_fill(lithology == SHALE, SAND),
            {self.geology.units[0].lithology},
        )
        for unit in sorted(self.geology.units[1:], key=lambda unit: unit.zone is not None):
            if unit.zone is not None and zone is not None:
                rows = (zone == unit.zone) & (kinds <= max(RESERVOIRS))
            elif unit.zone is None and unit.lithology not in done:
                rows, done = kinds == unit.lithology, done | {unit.lithology}
            else:
                continue
            model, rows = unit.model or self, rows.expand(result.shape[1:])

            def within(values: Value, rows: Tensor = rows) -> Tensor:
                return torch.as_tensor(values, device=rows.device).expand(rows.shape)[rows]

            own = {k: within(v) for k, v in overrides.items() if k in model.nuisance.names}
            result[:, rows] = torch.stack(model.elastic(*map(within, rocks), **own)).to(result)
        if self.compaction and depth is not None:
            result = result * self.compaction.factors(depth.expand(result.shape[1:]), clay)
        return Elastic(*result)

    def realization(self, generator: Generator) -> "Simulator":
        """With what the whole field shares drawn once: one rival model, and its nuisances."""
        models, (chosen,) = self._rivals(1, generator)
        model = models[chosen]
        values = {name: float(v) for name, v in model.nuisance.draw(1, generator).items()}

        def pinned(one: "Simulator") -> "Simulator":
            own = {name: values[name] for name in one.nuisance.names if name in values}
            rock = Rock(one.rock.model, one.rock.parameters | own)
            return replace(one, rock=rock, nuisance=Nuisance(), others=())

        units = tuple(replace(u, model=u.model and pinned(u.model)) for u in self.geology.units)
        own = {"rock": model.rock, "residual": model.residual, "correction": model.correction}
        geology = replace(self.geology, units=units)
        return pinned(replace(self, **own, nuisance=model.nuisance, geology=geology))

    def log_elastic(self, rocks: Tensor, generator: Generator) -> Tensor:
        """log (vp, vs, density) [n, 3] of `rocks` [n, 3], under drawn nuisances."""
        elastic = self.elastic(*rocks.T.contiguous(), **self.nuisance.draw(len(rocks), generator))
        logs = torch.stack(elastic).log().T.float()
        if not logs.sum().isfinite():
            bad = [round(value, 3) for value in rocks[~logs.isfinite().all(1)][0].tolist()]
            raise InputError(
                f"The rock model '{self.rock.model}' gives no positive vp, vs and density for "
                f"porosity, clay and water saturation {bad}. Mend it, or narrow the prior."
            )
        return logs

    def respond(self, rocks: Tensor, generator: Generator) -> tuple[Tensor, Tensor, Tensor]:
        """The last three fields of `Drawn`, by the model or one of its rivals."""
        models, chosen = self._rivals(len(rocks), generator)
        expected, logs = torch.empty(2, len(rocks), 3)
        covariance = torch.empty(len(rocks), 3, 3)
        for k, model in enumerate(models):
            rows = (chosen == k).nonzero()[:, 0] if self.others else slice(None)
            if len(own := rocks[rows]):
                expected[rows] = middle = model.log_elastic(own, generator)
                logs[rows] = middle + model.residual.draw(own[:, 1], generator).T
                covariance[rows] = model.residual.draw_covariances(own[:, 1], generator)
        return expected, covariance, logs

    @torch.no_grad()
    def draw_at(self, places: Tensor, generator: Generator) -> Drawn:
        """A rock for each of `places` [n], as `geology.places` numbers them."""
        return self.geology.draw(self, self.geology.places.cells(places, generator), generator)

    def attributes(self, logs: Tensor) -> Tensor:
        """The inputs [n, inputs] for log (vp, vs, density) [n, 3]."""
        return attributes(Elastic(*logs.T.exp()), self.inputs)

    def observe(self, drawn: Drawn, generator: Generator) -> tuple[Tensor, Tensor]:
        """Float32 targets [n, targets] and noisy inputs [n, inputs]."""
        noise = noise_factors(self.sigma, len(drawn.rocks), generator)
        return self.select(drawn.rocks), self.attributes(drawn.logs) * noise

    def select(self, rocks: Tensor) -> Tensor:
        """The targets among all three properties."""
        return rocks[:, [TARGETS.index(name) for name in self.targets]]

    def draw(self, count: int, generator: Generator) -> tuple[Tensor, Tensor]:
        """`observe` for `count` rocks from anywhere in the field."""
        return self.observe(self.draw_at(torch.zeros(count).long(), generator), generator)

    def _rivals(self, count: int, generator: Generator) -> tuple[list["Simulator"], Tensor]:
        """The models, and which of them makes each of `count` draws."""
        shares, chosen = [share for share, _ in self.others], torch.zeros(count).long()
        if shares:
            chosen = pick(torch.tensor([[1 - sum(shares), *shares]]), chosen, generator)
        return [self, *(other for _, other in self.others)], chosen
