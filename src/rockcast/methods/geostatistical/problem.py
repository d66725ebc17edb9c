"""The inverse problem of a batch of traces, as both solvers see it.

Axes: T traces, F factors, N fine samples, D elastic parameters, n seismic samples, S stacks.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor


@dataclass(frozen=True, eq=False)
class Problem:
    """Unknowns z [..., T, F, N] that are white and standard normal under the prior.

    The earth is F independent Gaussian factors, `mean + scale * (roots @ z)`, with `mean` and
    `scale` [T, F, N], and `roots` [F, N, N] the Cholesky factors of their `correlations`.

    `layers` turns factors into [..., D, n], each seismic sample from its own fine samples alone.
    `reflect` turns those into [..., S, n], sample i from layers i and i + 1. `operator`
    [T, S n, S n] convolves and whitens, `data` [T, S n] is whitened, and both are 0 where a sample
    is missing.

    So the objective of Bosch et al. 2009, equations 7 to 9, is (|z|² + |residual|²)/2.
    """

    mean: Tensor
    scale: Tensor
    roots: Tensor
    correlations: Tensor
    layers: Callable[[Tensor], Tensor]
    reflect: Callable[[Tensor], Tensor]
    operator: Tensor
    data: Tensor

    def factors(self, z: Tensor) -> Tensor:
        return self.mean + self.scale * self.correlate(z)

    def correlate(self, z: Tensor) -> Tensor:
        """White noise given each factor's vertical correlation."""
        return torch.einsum("fij,...fj->...fi", self.roots, z)

    def residual_of(self, layers: Tensor) -> Tensor:
        """Observed less calculated data [..., T, S n], in standard deviations of the noise."""
        reflectivity = self.reflect(layers)
        return self.data - torch.einsum("tij,...tj->...ti", self.operator, reflectivity.flatten(-2))

    def chi_squared(self, z: Tensor) -> Tensor:
        return self.residual_of(self.layers(self.factors(z))).square().sum(-1)

    @property
    def count(self) -> Tensor:
        """How many data each trace has [T], or 1 if it has none."""
        return self.operator.any(-1).sum(-1).clamp(min=1)

    def take(self, traces: Tensor) -> Self:
        by_trace = "mean", "scale", "operator", "data"
        return replace(self, **{name: getattr(self, name)[traces] for name in by_trace})


def sum_cells(fine: Tensor, cells: int) -> Tensor:
    """Sums of runs of `cells` samples. A product beats a reduction over so short an axis."""
    return fine.unflatten(-1, (-1, cells)) @ fine.new_ones(cells)


def local_jacobian(function: Callable[[Tensor], Tensor], x: Tensor) -> tuple[Tensor, Tensor]:
    """Values [T, D, n] and derivatives [T, D, F, N] at `x` [T, F, N].

    Each input sample must affect one output sample, so that D backward passes are enough.
    """
    with torch.inference_mode(False), torch.enable_grad():
        x = x.detach().clone().requires_grad_()
        values = function(x)
        rows = [torch.autograd.grad(row.sum(), x, retain_graph=True)[0] for row in values.unbind(1)]
    return values.detach(), torch.stack(rows, 1)
