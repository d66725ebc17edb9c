"""Gauss-Newton optimisation, and Laplace's Gaussian about the optimum. Axes as in `Problem`."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.methods.geostatistical.problem import Problem, local_jacobian, sum_cells

_STEPS = (0.0, 1.0, 0.5, 0.2, 0.03)  # shares of a Gauss-Newton step, tried at once
_TOLERANCE = 0.02  # in the log posterior: a step that gains less changes no conclusion


class Optimum(NamedTuple):
    """`z` [T, F, N], χ² per datum at each iteration [iterations + 1, T], and `converged` [T]."""

    z: Tensor
    misfit: Tensor
    converged: Tensor


class Linearization:
    """The Jacobian J of the whitened data at `z`, kept as sparse factors.

    Steps are solved in data space, with I + J Jᵀ, which is far smaller than the model's Hessian.
    """

    def __init__(self, problem: Problem, z: Tensor) -> None:
        layers, upscaling = local_jacobian(problem.layers, problem.factors(z))
        n = layers.shape[-1]
        self.problem = problem
        self.residual = problem.residual_of(layers)
        self.fine = (upscaling * problem.scale[:, None]).unflatten(-1, (n, -1))
        self.coarse = _seismic_jacobian(problem, layers)
        # Prior covariance of the layers with the unscaled factors, and then with each other.
        correlations = problem.correlations.unflatten(1, (n, -1))
        self.cross = torch.einsum("tdfia,fiaj->tdifj", self.fine, correlations).flatten(1, 2)
        gram = self.coarse @ self._to_layers(self.cross).mT @ self.coarse.mT
        gram.diagonal(dim1=-2, dim2=-1).add_(1)
        self.root = torch.linalg.cholesky_ex(gram).L

    def weights(self, change: Tensor, data: Tensor) -> Tensor:
        """Layer weights [T, K, D n] that fit K `data` [T, K, S n], plus the data of K changes of
        the unscaled factors [T, K, F, N]."""
        wanted = data + self._to_layers(change) @ self.coarse.mT
        return torch.cholesky_solve(wanted.mT, self.root).mT @ self.coarse

    def target(self, z: Tensor) -> Tensor:
        """Where a full Gauss-Newton step from `z` lands: Jᵀ (I + J Jᵀ)⁻¹ (residual + J z)."""
        weights = self.weights(self.problem.correlate(z)[:, None], self.residual[:, None])
        weights = weights.view(len(z), -1, 1, self.fine.shape[-2], 1)
        pulled = (self.fine * weights).sum(1).flatten(-2)
        return torch.einsum("fij,tfi->tfj", self.problem.roots, pulled)

    def _to_layers(self, change: Tensor) -> Tensor:
        layers = []
        for slopes in self.fine.flatten(-2)[:, None].unbind(2):
            total = slopes[:, :, 0] * change[:, :, 0]
            for factor in range(1, change.shape[2]):
                total.addcmul_(slopes[:, :, factor], change[:, :, factor])
            layers.append(sum_cells(total, self.fine.shape[-1]))
        return torch.cat(layers, -1)


def optimise(problem: Problem, iterations: int) -> Optimum:
    """Descend from the prior mean with a line search. Each trace stops when it has converged."""
    z = torch.zeros_like(problem.mean)
    steps = z.new_tensor(_STEPS).view(-1, 1, 1, 1)
    history = [problem.chi_squared(z)]
    going = torch.arange(len(z), device=z.device)
    failed = torch.zeros_like(going, dtype=torch.bool)
    for _ in range(iterations):
        part, here = problem.take(going), z[going]
        direction = Linearization(part, here).target(here) - here
        failed[going] = ~direction.isfinite().flatten(1).all(1)
        trials = here + steps * direction.nan_to_num(0, 0, 0)
        misfits = part.chi_squared(trials)
        objective = (misfits + trials.square().sum((-2, -1))).nan_to_num(torch.inf) / 2
        lowest, best = objective.min(0)
        each = torch.arange(len(going), device=z.device)
        z[going] = trials[best, each]
        history.append(history[-1].index_put((going,), misfits[best, each]))
        going = going[objective[0] - lowest > _TOLERANCE]
        if not len(going):
            break
    return Optimum(z, torch.stack(history) / problem.count, ~failed.index_fill(0, going, True))


def laplace(problem: Problem, z: Tensor, count: int, generator: torch.Generator) -> Tensor:
    """Departures of the factors from the optimum `z`, [count, T, F, N].

    Each is a prior draw less the part that the linearized data would see (Matheron's rule). All
    traces use the same random numbers, which keeps sampling noise out of maps of the statistics.
    """
    linear = Linearization(problem, z)
    sizes = z.shape[1:], problem.data.shape[1:]
    white, noise = (
        torch.randn(count, *size, generator=generator, device=z.device, dtype=z.dtype)
        for size in sizes
    )
    prior = problem.correlate(white)
    weights = linear.weights(prior.expand(len(z), -1, -1, -1), noise)
    seen = (weights @ linear.cross.flatten(-2)).unflatten(-1, z.shape[1:])
    return (prior - seen).transpose(0, 1) * problem.scale


def _seismic_jacobian(problem: Problem, layers: Tensor) -> Tensor:
    """Whitened data by layers, [T, S n, D n]."""
    even = torch.arange(layers.shape[-1], device=layers.device) % 2 == 0

    def alternate(x: Tensor) -> Tensor:
        # Interfaces of one parity share no layer.
        reflectivity = problem.reflect(x)
        return torch.cat([reflectivity * even, reflectivity * ~even], 1)

    from_even, from_odd = local_jacobian(alternate, layers)[1].chunk(2, 1)
    below = torch.where(even, from_even, from_odd)  # a layer's effect on the interface below it
    above = torch.where(even, from_odd, from_even)
    operator = problem.operator.unflatten(-1, (-1, len(even)))
    pairs = (operator, below), (pad(operator[..., :-1], (1, 0)), above)
    first, second = (torch.einsum("tmsi,tsdi->tmdi", *pair) for pair in pairs)
    return (first + second).flatten(2)
