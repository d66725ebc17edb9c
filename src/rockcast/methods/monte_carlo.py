"""The exact reference: draws from the prior, weighted by the simulator's own likelihood."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import torch
from torch import Generator, Tensor

from rockcast.calibration.samples import EXPONENTS
from rockcast.errors import InputError
from rockcast.methods.base import NotApplicable
from rockcast.methods.domain import Domain
from rockcast.methods.study import Study
from rockcast.methods.zoned import ZonedMethod
from rockcast.methods.zoning import Zoning
from rockcast.posterior.weighted import WeightedEnsemble
from rockcast.simulate.geology import Drawn
from rockcast.simulate.noise import noise_factors
from rockcast.simulate.simulator import Simulator

_CHUNK = 1 << 16
_FLOOR = 1e-3  # the least relative error: inputs such as vp, vs and vp_vs determine each other


class MonteCarlo(ZonedMethod):
    """Each draw's likelihood is Gaussian, in the inputs or if `logarithmic` in their logarithms.

    Its logarithm is thus a quadratic in the data, and all weights come from one matrix product.
    With zones, a draw also has the weight of its cell at the sample's place over that among draws.
    """

    draws: Tensor
    coefficients: Tensor
    centre: Tensor
    cells: Tensor
    log_ratios: Tensor

    def __init__(
        self,
        targets: Sequence[str],
        inputs: Sequence[str],
        count: int,
        logarithmic: bool,
        zoning: Zoning | None = None,
    ) -> None:
        super().__init__(zoning)
        self.targets, self.inputs, self.logarithmic = tuple(targets), tuple(inputs), logarithmic
        self.domain = Domain(len(inputs))
        self.register_buffer("draws", torch.zeros(count, len(targets)))
        self.register_buffer(
            "coefficients", torch.zeros(1 + len(inputs) * (len(inputs) + 3) // 2, count)
        )
        self.register_buffer("centre", torch.ones(len(inputs)))
        if zoning:
            mixing = zoning.places.mixing.flatten(1)
            ratios = mixing / (zoning.places.training_shares @ mixing).clamp_min(1e-30)
            self.register_buffer("cells", torch.zeros(count, dtype=torch.long))
            self.register_buffer("log_ratios", ratios.log().clamp_min(-1e4), persistent=False)

    def coordinates(self, values: Tensor) -> Tensor:
        """Where attributes [..., inputs] lie in the space of the Gaussians."""
        return (values / self.centre).log() if self.logarithmic else values / self.centre - 1

    def _at(self, values: Tensor, places: Tensor | None = None) -> WeightedEnsemble:
        x = self.coordinates(values)
        i, j = torch.triu_indices(x.shape[-1], x.shape[-1], device=x.device)
        features = torch.cat([torch.ones_like(x[..., :1]), x, x[..., i] * x[..., j]], -1)
        coefficients = self.coefficients
        if self.zoning:
            places = values.new_zeros((), dtype=torch.long) if places is None else places
            present = places.unique()
            which = (places[..., None] == present).to(x).expand(*x.shape[:-1], -1)
            features = torch.cat([features, which], -1)
            coefficients = torch.cat([coefficients, self.log_ratios[present][:, self.cells]])
        return WeightedEnsemble(self.targets, self.draws, coefficients, features)

    def state(self) -> dict[str, Any]:
        arguments = (self.targets, self.inputs, len(self.draws), self.logarithmic)
        zoning = self.zoning and self.zoning.state()
        return {"arguments": arguments, "weights": self.state_dict(), "zoning": zoning}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        method = cls(*state["arguments"], zoning=Zoning.from_state(state.get("zoning")))  # type: ignore[misc]
        method.load_state_dict(state["weights"])
        return method

    @classmethod
    def from_simulator(
        cls, simulator: Simulator, count: int, seed: int, zoning: Zoning | None = None
    ) -> Self:
        """The wider of model residual and measurement noise is integrated exactly, and the other is
        drawn. Either way is right; this one wastes fewest draws."""
        generator, places = Generator().manual_seed(seed), simulator.geology.places
        exponents = torch.tensor([EXPONENTS[name] for name in simulator.inputs]).double()
        floor, sigma = _FLOOR**2 * torch.eye(len(exponents)), simulator.sigma
        residual = exponents @ simulator.residual.covariance.double() @ exponents.T
        if not (residual.any() or sigma.any()):
            raise NotApplicable(
                "monte_carlo needs a likelihood, but no error is given. Set noise or rock.error."
            )
        logarithmic = bool((residual + floor).det() > sigma.double().square().prod())
        method = cls(simulator.targets, simulator.inputs, count, logarithmic, zoning)

        def draw(size: int) -> tuple[Tensor, Drawn]:
            wanted = places.draw(size, generator) if zoning else torch.zeros(size).long()
            cells = places.cells(wanted, generator)
            return cells, simulator.geology.draw(simulator, cells, generator)

        method.domain = Domain.fit(simulator.observe(draw(_CHUNK)[1], generator)[1])
        method.centre = method.domain.centre.exp()
        for start in range(0, count, _CHUNK):
            rows = slice(start, min(start + _CHUNK, count))
            cells, drawn = draw(rows.stop - start)
            if logarithmic:
                noise = noise_factors(sigma, len(cells), generator)
                middle = simulator.attributes(drawn.expected) * noise
                covariance = exponents @ drawn.covariance.double() @ exponents.T + floor
            else:
                middle = simulator.attributes(drawn.logs)
                covariance = (sigma * middle / method.centre).double().square().diag_embed()
            quadratic = _log_density(method.coordinates(middle).double(), covariance)
            method.draws[rows] = simulator.select(drawn.rocks)
            method.coefficients[:, rows] = quadratic.T
            if zoning:
                method.cells[rows] = cells
        return method


def _log_density(mean: Tensor, covariance: Tensor) -> Tensor:
    """log N(x; mean, covariance), less a constant, as coefficients of 1, x and x_i x_j (i <= j)."""
    precision = torch.linalg.inv(covariance)
    linear = (precision * mean[:, None]).sum(-1)
    constant = 0.5 * (precision.logdet() - (linear * mean).sum(-1))
    i, j = torch.triu_indices(mean.shape[1], mean.shape[1])
    return torch.cat([constant[:, None], linear, -precision[:, i, j] / (1 + (i == j))], 1)


def fit(study: Study, draws: int) -> MonteCarlo:
    """Draw from the study's simulator. The cost of a prediction is proportional to `draws`."""
    if not isinstance(draws, int | float) or not 100 <= draws <= 20_000_000:
        raise InputError(f"method.draws is {draws}. Give a number from 100 to 20,000,000.")
    if study.from_stacks:
        raise NotApplicable(
            "monte_carlo needs cubes of elastic attributes, and the field has only stacks. "
            "Add seismic.attributes, or choose a method for stacks."
        )
    zoning = Zoning.of(study.field, study.setup)
    return MonteCarlo.from_simulator(study.setup.simulator, int(draws), study.seed, zoning)
