"""The exact reference: draws from the prior, weighted by the simulator's own likelihood."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, Self

import torch
from torch import Generator, Tensor

from rockcast.calibration.samples import EXPONENTS
from rockcast.errors import InputError
from rockcast.methods.base import NotApplicable, PointMethod
from rockcast.methods.domain import Domain
from rockcast.methods.study import Study
from rockcast.numerics import null_where
from rockcast.physics.elastic import attributes
from rockcast.posterior.base import Box, Posterior
from rockcast.simulate.noise import noise_factors
from rockcast.simulate.simulator import Simulator

BINS = 128
_WEIGHTS = 1 << 21  # held at once, which bounds memory whatever the number of points
_CHUNK = 1 << 16
_FLOOR = 1e-3  # the least relative error: inputs such as vp, vs and vp_vs determine each other


@dataclass(frozen=True, eq=False)
class Weighted(Posterior):
    """`draws` [n, targets] with log weights `features` [..., k] @ `coefficients` [k, n].

    Weights are never stored. One pass gives the moments and a histogram of each marginal, and a
    joint question takes another.
    """

    targets: tuple[str, ...]
    draws: Tensor
    coefficients: Tensor
    features: Tensor

    def mean(self) -> Tensor:
        return self._table[..., 0].clamp(*self._ends)

    def std(self) -> Tensor:
        return self._table[..., 1]

    def cdf(self, values: Tensor) -> Tensor:
        low, high = self._ends
        position = ((values - low) / (high - low).clamp_min(1e-9) * BINS).clamp(0, BINS)
        position = position + torch.zeros_like(self.mean())
        cell = position.nan_to_num().long().clamp_max(BINS - 1)
        below, above = self._cell(cell)
        return torch.where(values >= high, null_where(1, below), below.lerp(above, position - cell))

    def quantile(self, level: float) -> Tensor:
        low, high = self._ends
        cell = (self._table[..., 3:-1] < level).sum(-1)
        below, above = self._cell(cell)
        inside = ((level - below) / (above - below).clamp_min(1e-12)).clamp(0, 1)
        return torch.lerp(low, high, (cell + inside) / BINS)

    def sample(self, count: int, generator: Generator | None = None) -> Tensor:
        def pick(weights: Tensor) -> Tensor:
            uniform = torch.rand(len(weights), count, generator=generator, device=weights.device)
            index = torch.searchsorted(weights.cumsum(1), uniform)
            return self.draws[index.clamp_max(len(self.draws) - 1)]

        return self._each(pick, count, len(self.targets)).movedim(-2, 0)

    def probability(self, box: Box) -> Tensor:
        low, high = self._limits(box, self.draws)
        inside = ((self.draws >= low) & (self.draws <= high)).all(-1).to(self.draws.dtype)
        return self._each(lambda weights: weights @ inside).clamp(0, 1)

    def product(self, first: int, second: int) -> Tensor:
        products = self.draws[:, first] * self.draws[:, second]
        return self._each(lambda weights: weights @ products)

    @cached_property
    def _ends(self) -> tuple[Tensor, Tensor]:
        return self.draws.amin(0), self.draws.amax(0)

    @cached_property
    def _table(self) -> Tensor:
        """[..., targets, 3 + BINS]: mean, std, and the CDF just below each edge of the bins."""
        low, high = self._ends
        centre = self.draws.mean(0)
        powers = torch.cat([self.draws - centre, (self.draws - centre) ** 2], 1).T.contiguous()
        cells = (
            ((self.draws - low) / (high - low).clamp_min(1e-9) * BINS).long().clamp_max(BINS - 1)
        )
        # The top value has a bin of its own, since it may hold a point mass.
        cells = (1 + torch.where(self.draws == high, BINS, cells)).T.contiguous()

        def tabulate(weights: Tensor) -> Tensor:
            first, second = (powers @ weights.T).T.chunk(2, 1)
            mass = weights.new_zeros(len(cells), len(weights), BINS + 2)
            for histogram, cell in zip(mass, cells, strict=True):
                histogram.scatter_add_(1, cell.expand_as(weights), weights)
            below = (mass.cumsum(-1) / mass.sum(-1, keepdim=True)).transpose(0, 1)[..., :-1]
            moments = torch.stack([centre + first, (second - first**2).clamp_min(0).sqrt()], -1)
            return torch.cat([moments, below], -1)

        return self._each(tabulate, len(self.targets), BINS + 3)

    def _cell(self, cell: Tensor) -> Iterator[Tensor]:
        """The CDF at both edges of a bin."""
        table = self._table.expand(*cell.shape, -1)
        return (table.gather(-1, cell[..., None] + i)[..., 0] for i in (2, 3))

    def _each(self, reduce: Any, *shape: int) -> Tensor:
        """`reduce` of the normalised weights [points, n], over all points that are not null."""
        rows = self.features.reshape(-1, self.features.shape[-1])
        result = rows.new_full((len(rows), *shape), torch.nan)
        live = rows.isfinite().all(1).nonzero()[:, 0]
        for part in live.split(max(_WEIGHTS // len(self.draws), 1)) if len(live) else ():
            weights = rows[part] @ self.coefficients
            # The floor keeps clear of denormal numbers, which are many times slower.
            weights.sub_(weights.amax(1, keepdim=True)).clamp_(min=-40).exp_()
            result[part] = reduce(weights.div_(weights.sum(1, keepdim=True)))
        return result.reshape((*self.features.shape[:-1], *shape))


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

    def _at(self, values: Tensor) -> Weighted:
        x = self.coordinates(values)
        i, j = torch.triu_indices(x.shape[-1], x.shape[-1], device=x.device)
        features = torch.cat([torch.ones_like(x[..., :1]), x, x[..., i] * x[..., j]], -1)
        return Weighted(self.targets, self.draws, self.coefficients, features)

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
