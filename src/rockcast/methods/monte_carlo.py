"""The exact reference: draws from the prior, weighted by the simulator's own likelihood."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, Self

import torch
from torch import Generator, Tensor

from rockcast.calibration.samples import EXPONENTS
from rockcast.errors import InputError
from rockcast.methods.base import NotApplicable, PointMethod
from rockcast.methods.domain import Domain
from rockcast.methods.study import Study
from rockcast.physics.elastic import attributes
from rockcast.posterior.weighted import WeightedEnsemble
from rockcast.simulate.noise import noise_factors
from rockcast.simulate.simulator import Simulator

_CHUNK = 1 << 16
_FLOOR = 1e-3  # the least relative error: inputs such as vp, vs and vp_vs determine each other


class MonteCarlo(PointMethod):
    """Each draw's likelihood is Gaussian, in the inputs or if `logarithmic` in their logarithms.

    Its logarithm is thus a quadratic in the data, and all weights come from one matrix product.
    """

    draws: Tensor
    coefficients: Tensor
    centre: Tensor

    def __init__(
        self, targets: Sequence[str], inputs: Sequence[str], count: int, logarithmic: bool
    ) -> None:
        super().__init__()
        self.targets, self.inputs, self.logarithmic = tuple(targets), tuple(inputs), logarithmic
        self.domain = Domain(len(inputs))
        self.register_buffer("draws", torch.zeros(count, len(targets)))
        self.register_buffer(
            "coefficients", torch.zeros(1 + len(inputs) * (len(inputs) + 3) // 2, count)
        )
        self.register_buffer("centre", torch.ones(len(inputs)))

    def coordinates(self, values: Tensor) -> Tensor:
        """Where attributes [..., inputs] lie in the space of the Gaussians."""
        return (values / self.centre).log() if self.logarithmic else values / self.centre - 1

    def _at(self, values: Tensor) -> WeightedEnsemble:
        x = self.coordinates(values)
        i, j = torch.triu_indices(x.shape[-1], x.shape[-1], device=x.device)
        features = torch.cat([torch.ones_like(x[..., :1]), x, x[..., i] * x[..., j]], -1)
        return WeightedEnsemble(self.targets, self.draws, self.coefficients, features)

    def state(self) -> dict[str, Any]:
        arguments = (self.targets, self.inputs, len(self.draws), self.logarithmic)
        return {"arguments": arguments, "weights": self.state_dict()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        method = cls(*state["arguments"])
        method.load_state_dict(state["weights"])
        return method

    @classmethod
    def from_simulator(cls, simulator: Simulator, count: int, seed: int) -> Self:
        """The wider of model residual and measurement noise is integrated exactly, and the other is
        drawn. Either way is right; this one wastes fewest draws."""
        generator = Generator().manual_seed(seed)
        exponents = torch.tensor([EXPONENTS[name] for name in simulator.inputs]).double()
        floor, sigma = _FLOOR**2 * torch.eye(len(exponents)), simulator.sigma
        residual = exponents @ simulator.residual.covariance.double() @ exponents.T
        if not (residual.any() or sigma.any()):
            raise NotApplicable(
                "monte_carlo needs a likelihood, but no error is given. Set noise or rock.error."
            )
        logarithmic = bool((residual + floor).det() > sigma.double().square().prod())
        method = cls(simulator.targets, simulator.inputs, count, logarithmic)
        method.domain = Domain.fit(simulator.draw(_CHUNK, generator)[1])
        method.centre = method.domain.centre.exp()
        chunks = (simulator.shares(min(_CHUNK, count - at)) for at in range(0, count, _CHUNK))
        start = 0
        for source, size in chain.from_iterable(chunks):
            rocks, elastic = source.draw_rocks(size, generator)
            if logarithmic:
                middle = attributes(elastic, simulator.inputs) * noise_factors(
                    sigma, size, generator
                )
                scatter = source.residual.draw_covariances(rocks[:, 1], generator)
                covariance = exponents @ scatter @ exponents.T + floor
            else:
                middle = source.scatter(rocks, elastic, generator)
                covariance = (sigma * middle / method.centre).double().square().diag_embed()
            quadratic = _log_density(method.coordinates(middle).double(), covariance)
            method.draws[start : start + size] = simulator.select(rocks)
            method.coefficients[:, start : start + size] = quadratic.T
            start += size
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
    return MonteCarlo.from_simulator(study.setup.simulator, int(draws), study.seed)
