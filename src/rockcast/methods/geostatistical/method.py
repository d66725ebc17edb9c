"""Petrophysical inversion conditioned to wells (Bosch et al. 2009, Geophysics 74, O1-O15)."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.errors import InputError
from rockcast.field.acquisition import Acquisition
from rockcast.field.block import Block
from rockcast.field.structure import Structure
from rockcast.methods.base import Method
from rockcast.methods.geostatistical.prior import Prior
from rockcast.methods.geostatistical.problem import Problem
from rockcast.methods.geostatistical.solver import Solution, Solver
from rockcast.methods.geostatistical.transform import Transform, fine_times
from rockcast.physics.wavelets import convolution_matrix
from rockcast.posterior.ensemble import Ensemble

log = logging.getLogger(__name__)

MOST_FINE_SAMPLES = 4000
_MODEL_ERROR = 0.05  # white noise for the change of scale, as a share of the data's rms
_FLOATS = 2**23  # working memory of the traces that are solved together


@dataclass(frozen=True, eq=False)
class Realizations(Ensemble):
    """Draws [count, traces, samples, targets], with the optimum and which traces `converged`."""

    best: Tensor | None
    converged: Tensor

    def mode(self) -> Tensor:
        return super().mode() if self.best is None else self.best

    def sample(self, count: int, generator: torch.Generator | None = None) -> Tensor:
        """Whole traces. Each picks its own draws, so neighbours are independent."""
        size, traces, device = *self.draws.shape[:2], self.draws.device
        order = torch.rand(size, traces, generator=generator, device=device).argsort(0)
        picks = order.repeat(count // size + 1, 1)[:count]
        return self.draws[picks, torch.arange(traces, device=device)]


class Geostatistical(Method):
    """Each trace's posterior, from the wells kriged to it and from its own seismic data."""

    realizations = True

    def __init__(
        self,
        targets: Sequence[str],
        acquisition: Acquisition,
        structure: Structure,
        transform: Transform,
        prior: Prior,
        solver: Solver,
        use_seismic: bool,
    ) -> None:
        super().__init__()
        self.targets, self.inputs = tuple(targets), tuple(acquisition.inputs)
        self.acquisition, self.structure = acquisition, structure
        self.transform, self.prior = transform, prior
        self.solver, self.use_seismic = solver, use_seismic
        self.block_samples = 2**22 // (solver.draws * len(self.targets))
        if use_seismic and not solver.optimises:
            self.block_samples //= 4  # slow blocks: keep progress and resuming fine-grained

    def predict(self, block: Block) -> Realizations:
        stacks = self.acquisition.stacks(block)
        live = stacks.isfinite().any(1)
        shape = (*live.shape, len(self.targets))
        draws = stacks.new_full((self.solver.size, *shape), torch.nan)
        best = (
            stacks.new_full(shape, torch.nan)
            if self.solver.optimises or not self.use_seismic
            else None
        )
        converged = torch.ones_like(live[:, 0])
        columns = [self.transform.names.index(name) for name in self.targets]
        if live.any():
            used = live.any(0).nonzero()[:, 0].tolist()
            window = slice(used[0], used[-1] + 1)
            generator = block.generator(stacks.device)
            for traces in live.any(1).nonzero()[:, 0].split(self._batch(used[-1] + 1 - used[0])):
                problem = self.problem(block, stacks, traces, window)
                solution = self._solve(problem, generator).mapped(self.transform.upscale)
                draws[:, traces, window] = solution.draws[..., columns, :].mT
                if best is not None and solution.best is not None:
                    best[traces, window] = solution.best[:, columns].mT
                converged[traces] = solution.converged
        if not converged.all():
            log.warning(self.solver.complaint)
        null = torch.where(live, 0.0, torch.nan)[..., None]
        return Realizations(
            self.targets, draws.add_(null), None if best is None else best + null, converged
        )

    def solve(self, block: Block) -> tuple[np.ndarray, Solution]:
        """A few traces at the fine scale: its times, and `transform.names` with diagnostics."""
        stacks = self.acquisition.stacks(block)
        traces = torch.arange(len(stacks), device=stacks.device)
        problem = self.problem(block, stacks, traces, slice(0, len(block.time)))
        time = fine_times(
            block.time[0], len(block.time), self.acquisition.interval, self.transform.refinement
        )
        return time, self._solve(problem, block.generator(stacks.device))

    def problem(self, block: Block, stacks: Tensor, traces: Tensor, window: slice) -> Problem:
        """Those traces and samples, with unobserved margins whose reflections reach into them."""
        interval, refinement, margin = (
            self.acquisition.interval,
            self.transform.refinement,
            self.margin,
        )
        data = pad(stacks[traces, :, window], (margin, margin), value=torch.nan)
        time = fine_times(
            block.time[window][0] - margin * interval, data.shape[-1], interval, refinement
        )
        check_length(len(time))
        place = [axis[traces.cpu().numpy()] for axis in (block.inline, block.crossline)]
        where = self.structure.levels(time, *place), self.structure.positions(*place)
        mean, scale = self.prior(*(torch.tensor(x, device=data.device) for x in where))
        return Problem(
            mean,
            scale,
            self.prior.roots(len(time), interval / refinement),
            self.transform.layers,
            partial(self.transform.reflect, angles=self.acquisition.angles),
            *self._whiten(data),
        )

    @property
    def margin(self) -> int:
        """The lag, in samples, beyond which the wavelets have under 1 % of their energy."""
        energy = self.acquisition.wavelets.square().sum(0)
        tail = (energy + energy.flip(0))[: len(energy) // 2].cumsum(0)
        return 1 + int((tail > 0.01 * energy.sum()).sum())

    def outside(self, block: Block) -> Tensor:
        return self.acquisition.outside(block)

    def state(self) -> dict[str, Any]:
        parts = "acquisition", "structure", "transform", "prior"
        return {
            **{name: getattr(self, name).state() for name in parts},
            "targets": self.targets,
            "solver": asdict(self.solver),
            "use_seismic": self.use_seismic,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(
            state["targets"],
            Acquisition.from_state(state["acquisition"]),
            Structure.from_state(state["structure"]),
            Transform.from_state(state["transform"]),
            Prior.from_state(state["prior"]),
            Solver(**state["solver"]),
            state["use_seismic"],
        )

    def _solve(self, problem: Problem, generator: torch.Generator) -> Solution:
        if self.use_seismic:
            solution = self.solver(problem, self.transform, generator)
        else:
            solution = self.solver.krige(problem, self.transform)
        edge = self.margin * self.transform.refinement
        return solution.mapped(lambda values: values[..., edge:-edge])

    def _batch(self, samples: int) -> int:
        n = samples + 2 * self.margin
        unknowns = len(self.transform.names) * n * self.transform.refinement
        rows = 4 * self.solver.size + 2 * len(self.transform.elastic) * n
        return max(1, _FLOATS // (rows * unknowns + 5 * (len(self.acquisition.angles) * n) ** 2))

    def _whiten(self, data: Tensor) -> tuple[Tensor, Tensor]:
        """The convolution and the data, over the Cholesky factor of the live samples' noise."""
        n, data = data.shape[-1], data.flatten(1)
        noise = self.acquisition.noise_covariance(n).to(data.device)
        noise += torch.diag(
            (_MODEL_ERROR * self.acquisition.amplitude).square().repeat_interleave(n)
        )
        convolution = torch.block_diag(*convolution_matrix(self.acquisition.wavelets, n))
        patterns, which = data.isfinite().unique(dim=0, return_inverse=True)
        live = patterns.to(noise)
        root = torch.linalg.cholesky(
            noise * live[:, None] * live[..., None] + torch.diag_embed(1 - live)
        )
        whitening = torch.linalg.solve_triangular(root, torch.diag_embed(live), upper=False)
        operator = (whitening @ convolution.to(noise)).float()
        operator *= operator.abs() > 1e-7  # denormal numbers are very slow
        whitened = whitening[which] @ torch.where(data.isfinite(), data, 0).to(noise)[..., None]
        return operator[which], whitened[..., 0].float()


def check_length(fine_samples: int) -> None:
    """Refuse traces whose dense covariances would exhaust memory."""
    if fine_samples > MOST_FINE_SAMPLES:
        raise InputError(
            f"The window holds {fine_samples} fine samples a trace, and method=geostatistical takes "
            f"{MOST_FINE_SAMPLES}. Narrow seismic.window, or lower method.refinement."
        )
