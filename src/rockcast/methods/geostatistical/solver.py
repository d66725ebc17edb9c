"""The choice between the two solvers, and what either returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from rockcast.errors import InputError, suggest
from rockcast.methods.geostatistical import newton, sampler
from rockcast.methods.geostatistical.problem import Problem, local_jacobian
from rockcast.methods.geostatistical.transform import Transform

SOLVERS = ("gauss_newton", "mcmc")
R_HAT_LIMIT = 1.1
LEAST_EFFECTIVE = 40
"""Converged chains meet both limits in 95 % of a trace's unknowns; some miss by chance alone."""


class Solution(NamedTuple):
    """T traces of Q quantities, in their own units.

    `draws` is [draws, T, Q, samples], and `best` [T, Q, samples] the joint optimum, if one was
    sought. `misfit` is χ² per datum, [iterations + 1, chains, T]. `converged`, `r_hat` and
    `effective_size` are [T]; the last two come from sampling, and hold for 95 % of the unknowns.
    """

    draws: Tensor
    best: Tensor | None
    misfit: Tensor
    converged: Tensor
    r_hat: Tensor | None = None
    effective_size: Tensor | None = None

    def mapped(self, function: Callable[[Tensor], Tensor]) -> "Solution":
        best = None if self.best is None else function(self.best)
        return self._replace(draws=function(self.draws), best=best)


@dataclass(frozen=True)
class NonlinearSolver:
    """The settings of conf/method/geostatistical.yaml."""

    name: str = "gauss_newton"
    draws: int = 200
    iterations: int = 100
    chains: int = 4
    warmup: int = 50

    def __post_init__(self) -> None:
        if self.name not in SOLVERS:
            raise InputError(
                f"method.solver={self.name} is unknown. {suggest(str(self.name), SOLVERS)}"
            )
        least = {"chains": 2, "iterations": 1, "warmup": 1, "draws": 16}
        for key, lowest in least.items():
            value = getattr(self, key)
            if not isinstance(value, int) or value < lowest:
                raise InputError(f"method.{key} is {value}. Give a whole number, {lowest} or more.")

    @property
    def optimises(self) -> bool:
        return self.name == "gauss_newton"

    @property
    def size(self) -> int:
        """How many draws a solution holds: chains are of equal length."""
        return self.draws if self.optimises else max(4, -(-self.draws // self.chains)) * self.chains

    @property
    def unconverged_message(self) -> str:
        """What to tell the user when traces have not converged."""
        if self.optimises:
            return (
                f"The optimisation had not converged at some traces after {self.iterations} "
                "iterations. Raise method.iterations."
            )
        return (
            f"The Markov chains have not converged at some traces (R-hat above {R_HAT_LIMIT}, or "
            f"under {LEAST_EFFECTIVE} effective draws), so their statistics are unreliable. "
            "Raise method.iterations and method.warmup."
        )

    def __call__(
        self, problem: Problem, transform: Transform, generator: torch.Generator
    ) -> Solution:
        if not self.optimises:
            return self._sample(problem, transform, generator)
        optimum = newton.optimise(problem, self.iterations)
        change = newton.laplace(problem, optimum.z, (self.size + 1) // 2, _common_numbers(problem))
        # Laplace's Gaussian is in the paper's parameters, logits and elastic properties. Putting
        # its draws through the rock model instead would give impedances that the data rule out.
        best, slope = local_jacobian(transform, problem.factors(optimum.z))
        shift = slope[:, :, 0] * change[:, :, :1]
        for factor in range(1, slope.shape[2]):
            shift.addcmul_(slope[:, :, factor], change[:, :, factor, None])
        draws = _antithetic(best, shift)[: self.size]
        misfit = optimum.misfit[:, None]
        return Solution(draws, best, misfit, optimum.converged).mapped(transform.values)

    def krige(self, problem: Problem, transform: Transform) -> Solution:
        """The prior itself, which needs no solver."""
        origin = torch.zeros_like(problem.mean)
        shape = (self.size + 1) // 2, 1, *origin.shape[1:]
        z = origin.new_empty(shape).normal_(generator=_common_numbers(problem))
        shifts = problem.scale * problem.correlate(z)
        draws = transform(_antithetic(problem.mean, shifts)[: self.size])
        misfit = (problem.chi_squared(origin) / problem.count)[None, None]
        converged = torch.ones(len(origin), dtype=torch.bool, device=origin.device)
        return Solution(draws, transform(problem.mean), misfit, converged).mapped(transform.values)

    def _sample(
        self, problem: Problem, transform: Transform, generator: torch.Generator
    ) -> Solution:
        each = self.size // self.chains
        thin = -(-self.iterations // each)
        chains = sampler.sample(problem, self.chains, self.warmup, each, generator, thin)
        model = transform(chains.factors)
        r_hat = sampler.r_hat(model).flatten(1).quantile(0.95, dim=1)
        size = sampler.effective_size(model).flatten(1).quantile(0.05, dim=1)
        converged = (r_hat < R_HAT_LIMIT) & (size >= LEAST_EFFECTIVE)
        draws = transform.values(model.flatten(0, 1))
        return Solution(draws, None, chains.misfit, converged, r_hat, size)


def _common_numbers(problem: Problem) -> torch.Generator:
    """The same random numbers for every block, so that statistics have no seams."""
    return torch.Generator(problem.mean.device).manual_seed(0)


def _antithetic(centre: Tensor, shifts: Tensor) -> Tensor:
    """Draws in opposite pairs, whose mean has almost no sampling error."""
    signs = centre.new_tensor([1, -1]).view(2, 1, 1, 1, 1)
    return torch.addcmul(centre, shifts, signs).flatten(0, 1)
