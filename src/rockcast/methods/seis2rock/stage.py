"""One inversion with its uncertainty: of a survey, or of the difference between two."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

import torch
from torch import Tensor, nn

from rockcast.methods.seis2rock.lattice import smooth
from rockcast.methods.seis2rock.solver import Band, PostStackSolver, Weights


class Stage(nn.Module):
    """The solver's `weights` [5, targets], and the error found with them at left-out logs.

    Its variance is `variance[0]` + `variance[1]` × `activity`, and `variance[2]` more at a trace
    that has no neighbours to lean on. `correlation` is between targets. All is in units of each
    target's spread at the wells.
    """

    weights: Tensor
    variance: Tensor
    correlation: Tensor

    def __init__(self, band: Band, weights: Tensor, total_variation: bool) -> None:
        super().__init__()
        count = weights.shape[1]
        self.band, self.total_variation = band, total_variation
        self.register_buffer("weights", weights.float())
        self.register_buffer("variance", torch.zeros(3, count))
        self.register_buffer("correlation", torch.eye(count))
        self._key = tuple(map(tuple, self.weights.tolist()))

    @property
    def halo(self) -> int:
        """How many traces away a neighbour moves a result by 1 % of the target's spread.

        The objective's length scale is (lateral / damping)^¼, or its square for total variation.
        The multiples were found by cutting simulated cubes in two.
        """
        damping, _, _, lateral, _ = self._key
        ratio = max(a / b for a, b in zip(lateral, damping, strict=True))
        reach = 12 * ratio**0.5 if self.total_variation else 6 * ratio**0.25
        return min(math.ceil(reach) + 2, 32) if ratio else 0

    def forward(
        self, data: Tensor, background: Tensor, bounds: tuple[Tensor, Tensor] | None
    ) -> Tensor:
        """`PostStackSolver.__call__` for each target, along a first axis of every argument."""
        results = []
        for i, weights in enumerate(zip(*self._key, strict=True)):
            solver = _solver(self.band, data.shape[-1], Weights(*weights), self.total_variation)
            results.append(solver(data[i], background[i], bounds and (bounds[0][i], bounds[1][i])))
        return torch.stack(results)

    def activity(self, departure: Tensor) -> Tensor:
        """The local mean square of a result [targets, ..., samples]. Errors follow contrasts."""
        return smooth(departure.square().mean(0), self.band.period / 2)

    def scale(self, departure: Tensor, alone: Tensor | float = 0.0) -> Tensor:
        """The standard deviation of the error in `departure`, in its shape."""
        floor, growth, extra = self.variance.view(3, -1, *[1] * (departure.ndim - 1))
        return (floor + growth * self.activity(departure) + extra * alone).sqrt()

    def calibrate(
        self, departure: Tensor, truth: Tensor, noise: Tensor, effective_size: Tensor
    ) -> None:
        """Fit the variance to left-out results [targets, logs, samples], by least CRPS.

        `truth` is NaN where unknown. `noise` [targets] is the variance due to noise alone, which
        the floor never falls below. With n = `effective_size` independent samples the variance is
        inflated by 1 + 4/n, as the settings were chosen on them.
        """
        activity = self.activity(departure)
        errors = departure - truth
        for i, error in enumerate(errors):
            known = error.isfinite()
            fitted = _fit_variance(error[known], activity[known], float(noise[i]))
            self.variance[:2, i] = fitted * (1 + 4 / effective_size[i].clamp_min(2))
        scores = (errors / self.scale(departure)).flatten(1).nan_to_num()
        moments = scores @ scores.T + self.band.period * torch.eye(len(scores))
        self.correlation = moments / moments.diagonal().outer(moments.diagonal()).sqrt()

    def state(self) -> dict[str, Any]:
        """Everything but the band."""
        return {"total_variation": self.total_variation, "tensors": dict(self.state_dict())}

    @classmethod
    def from_state(cls, band: Band, state: Mapping[str, Any]) -> Self:
        stage = cls(band, state["tensors"]["weights"], state["total_variation"])
        stage.load_state_dict(state["tensors"])
        return stage


_solver = lru_cache(maxsize=12)(PostStackSolver)


def _fit_variance(error: Tensor, activity: Tensor, noise: float) -> Tensor:
    """Floor and growth. Without errors to go by, the floor is the target's whole spread."""
    if not len(error):
        return torch.tensor([1.0, 0.0])
    typical, total = activity.mean().clamp_min(1e-12), error.square().mean().clamp_min(1e-8)
    floor = (total * torch.logspace(-2, 0.3, 24)).clamp_min(noise)
    growth = total / typical * torch.linspace(0, 1.5, 16) ** 2
    pairs = torch.cartesian_prod(floor, growth)
    scale = (pairs[:, :1] + pairs[:, 1:] * activity).sqrt()
    z = error / scale
    density = (-0.5 * z**2).exp() / math.sqrt(2 * math.pi)
    crps = scale * (z * (2 * torch.special.ndtr(z) - 1) + 2 * density - 1 / math.sqrt(math.pi))
    return pairs[crps.mean(1).argmin()]
