"""Petrophysical inversion conditioned to wells (Bosch et al. 2009, Geophysics 74, O1-O15)."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from functools import partial
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.methods.base import Method
from rockcast.methods.geostatistical.observations import reach, whiten
from rockcast.methods.geostatistical.prior import Prior
from rockcast.methods.geostatistical.problem import Problem
from rockcast.methods.geostatistical.solver import NonlinearSolver, Solution
from rockcast.methods.geostatistical.transform import Transform, fine_times
from rockcast.posterior.ensemble import TraceEnsemble
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.structure import Structure

log = logging.getLogger(__name__)

MOST_FINE_SAMPLES = 3000
_FLOATS = 2**24  # working memory of the traces that are solved together
_PARTS: dict[str, Any] = {
    "acquisition": Acquisition,
    "structure": Structure,
    "transform": Transform,
    "prior": Prior,
}


class Geostatistical(Method):
    """Each trace's posterior, from the wells kriged to it and from its own seismic data.

    The properties named in `guided` vary about the user's background cubes.
    """

    realizations = True

    def __init__(
        self,
        targets: Sequence[str],
        acquisition: Acquisition,
        structure: Structure,
        transform: Transform,
        prior: Prior,
        solver: NonlinearSolver,
        use_seismic: bool,
        guided: Sequence[str] = (),
    ) -> None:
        super().__init__()
        self.targets, self.guided = tuple(targets), tuple(guided)
        self.inputs = (*acquisition.inputs, *(f"background_{name}" for name in guided))
        self.acquisition, self.structure = acquisition, structure
        self.transform, self.prior = transform, prior
        self.solver, self.use_seismic = solver, use_seismic
        self.margin = reach(acquisition.wavelets)
        self.block_samples = 2**22 // (solver.draws * len(self.targets))
        if use_seismic and not solver.optimises:
            self.block_samples //= 4  # slow blocks: keep progress and resuming fine-grained

    def predict(self, block: Block) -> TraceEnsemble:
        stacks = self.acquisition.stacks(block)
        live = stacks.isfinite().any(1)
        null = torch.where(live, 0.0, torch.nan)[..., None].repeat(1, 1, len(self.targets))
        draws, best = null.repeat(self.solver.size, 1, 1, 1), null
        converged = torch.ones_like(live[:, 0])
        columns = [self.transform.names.index(name) for name in self.targets]
        generator = block.generator(stacks.device)
        for traces, window in self._batches(live):
            solution = self._solve(self.problem(block, stacks, traces, window), generator)
            solution = solution.mapped(lambda x: self.transform.upscale(x)[..., columns, :].mT)
            draws[:, traces, window] += solution.draws
            if solution.best is not None:
                best[traces, window] += solution.best
            converged[traces] = solution.converged
        if not converged.all():
            log.warning(self.solver.unconverged_message)
        sampled = self.use_seismic and not self.solver.optimises
        return TraceEnsemble(self.targets, draws, None if sampled else best, converged)

    def solve(self, block: Block) -> tuple[np.ndarray, Solution]:
        """A few traces at the fine scale: its times, and `transform.names` with diagnostics."""
        stacks = self.acquisition.stacks(block)
        traces = torch.arange(len(stacks), device=stacks.device)
        problem = self.problem(block, stacks, traces, slice(None))
        solution = self._solve(problem, block.generator(stacks.device))
        return self._fine_times(block.time, margin=0), solution

    def problem(self, block: Block, stacks: Tensor, traces: Tensor, window: slice) -> Problem:
        """Those traces and samples, with unobserved margins whose reflections reach into them."""
        time = self._fine_times(block.time[window], self.margin)
        check_length(self.transform.refinement * len(block.time[window]))
        place = [axis[traces.cpu().numpy()] for axis in (block.inline, block.crossline)]
        where = self.structure.levels(time, *place), self.structure.positions(*place)
        data = pad(stacks[traces, :, window], (self.margin, self.margin), value=torch.nan)
        mean, scale = self.prior(*(torch.tensor(x, device=data.device) for x in where))
        if self.guided:
            smooth = {name: block.data[f"background_{name}"][traces] for name in self.guided}
            cells = mean.new_tensor((time - block.time[0]) / self.acquisition.interval)
            mean = mean + self.transform.mixing.inverse() @ self.transform.guide(smooth, cells)
        step = self.acquisition.interval / self.transform.refinement
        prior = mean, scale, *self.prior.correlations(len(time), step)
        reflect = partial(self.transform.reflect, angles=self.acquisition.angles)
        return Problem(*prior, self.transform.layers, reflect, *whiten(self.acquisition, data))

    def outside(self, block: Block) -> Tensor:
        beyond = self.structure.beyond(block.inline, block.crossline)[:, None]
        return self.acquisition.outside(block) | torch.as_tensor(beyond, device=self.device)

    def state(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name).state() for name in _PARTS},
            "targets": self.targets,
            "solver": asdict(self.solver),
            "use_seismic": self.use_seismic,
            "guided": self.guided,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        parts = {name: kind.from_state(state[name]) for name, kind in _PARTS.items()}
        return cls(**{**state, **parts, "solver": NonlinearSolver(**state["solver"])})

    def _solve(self, problem: Problem, generator: torch.Generator) -> Solution:
        if self.use_seismic:
            solution = self.solver(problem, self.transform, generator)
        else:
            solution = self.solver.krige(problem, self.transform)
        edge = self.margin * self.transform.refinement
        return solution.mapped(lambda values: values[..., edge:-edge])

    def _batches(self, live: Tensor) -> Iterator[tuple[Tensor, slice]]:
        """As many live traces at a time as fit in memory, and the samples that span the data."""
        if used := live.any(0).nonzero()[:, 0].tolist():
            n = used[-1] + 1 - used[0] + 2 * self.margin
            unknowns = len(self.transform.names) * n * self.transform.refinement
            rows = 4 * self.solver.size + 2 * len(self.transform.elastic) * n
            floats = rows * unknowns + 8 * (len(self.acquisition.angles) * n) ** 2
            for traces in live.any(1).nonzero()[:, 0].split(max(1, _FLOATS // floats)):
                yield traces, slice(used[0], used[-1] + 1)

    def _fine_times(self, time: np.ndarray, margin: int) -> np.ndarray:
        interval = self.acquisition.interval
        start, samples = time[0] - margin * interval, len(time) + 2 * margin
        return fine_times(start, samples, interval, self.transform.refinement)


def check_length(fine_samples: int) -> None:
    """Refuse traces whose dense covariances would exhaust memory."""
    if fine_samples > MOST_FINE_SAMPLES:
        raise InputError(
            f"The window holds {fine_samples} fine samples a trace, and this method takes "
            f"at most {MOST_FINE_SAMPLES}. Narrow seismic.window, or lower method.refinement."
        )
