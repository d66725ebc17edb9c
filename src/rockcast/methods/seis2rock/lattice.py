"""Traces on a rectangular grid, and the differences between neighbours.

Gridded tensors are [..., rows, columns, samples].
"""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

ROWS, COLUMNS = -3, -2


class Layout:
    """Where each trace of a block sits on the smallest grid that holds them all.

    A line is one row, whichever way it runs. Traces that form no grid (they are scattered, or
    share their numbers) are laid out apart, each a grid of its own.
    """

    def __init__(self, inline: np.ndarray, crossline: np.ndarray) -> None:
        row, column, count = _steps(inline), _steps(crossline), len(inline)
        if len(np.unique(column)) < count == len(np.unique(row)):
            row, column = column, row
        if len(np.unique(column)) == count:
            row = np.zeros_like(row)
        self.shape = (1, int(row.max(initial=0)) + 1, int(column.max(initial=0)) + 1)
        self.cells = row * self.shape[2] + column
        if len(np.unique(self.cells)) < count or math.prod(self.shape) > 20 * count + 4096:
            self.shape, self.cells = (count, 1, 1), np.arange(count)

    def scatter(self, values: Tensor) -> Tensor:
        """[k, traces, samples] as [k, grids, rows, columns, samples], NaN where there is none."""
        grid = values.new_full((len(values), math.prod(self.shape), values.shape[-1]), torch.nan)
        cells = torch.as_tensor(self.cells, device=values.device)
        return grid.index_copy(1, cells, values).unflatten(1, self.shape)

    def gather(self, grid: Tensor) -> Tensor:
        """The inverse of `scatter`."""
        return grid.flatten(1, 3)[:, torch.as_tensor(self.cells, device=grid.device)]


def _steps(numbers: np.ndarray) -> np.ndarray:
    numbers = np.asarray(numbers, np.int64)
    offsets = numbers - (numbers.min() if len(numbers) else 0)
    return offsets // max(np.gcd.reduce(offsets), 1)


class Lattice:
    """The graph that joins each trace to its four neighbours.

    `present` [..., rows, columns, 1] is 1 at a live trace and 0 elsewhere, or None if all are
    live. Nothing is joined to an absent trace, so the outline of a survey is a free edge.
    """

    def __init__(self, like: Tensor, present: Tensor | None) -> None:
        self.present = present
        self.axes = [axis for axis in (ROWS, COLUMNS) if like.shape[axis] > 1]
        self.cosines, self.eigenvalues = {}, like.new_zeros(1, 1, 1)
        for axis in self.axes:
            self.cosines[axis], values = _cosine_basis(like.shape[axis], like)
            self.eigenvalues = self.eigenvalues + values.view(-1, *[1] * (-axis - 1))
        self.edges = {
            axis: present.unfold(axis, 2, 1).prod(-1) for axis in self.axes if present is not None
        }

    def difference(self, values: Tensor, axis: int) -> Tensor:
        """Forward differences along any axis, 0 across a missing edge."""
        steps = values.diff(dim=axis)
        return steps * self.edges[axis] if axis in self.edges else steps

    def laplacian(self, values: Tensor) -> Tensor:
        """The graph Laplacian, with the sign that makes it positive."""
        total = torch.zeros_like(values)
        for axis in self.axes:
            add_adjoint(total, self.difference(values, axis), axis)
        return total

    def filter(self, values: Tensor, gain: Tensor) -> Tensor:
        """Scale each eigenvector of the full rectangle's Laplacian; see `eigenvalues`."""
        spectrum = self._transform(values, lambda basis: basis)
        result = self._transform(spectrum * gain, lambda basis: basis.mT)
        return result if self.present is None else result * self.present

    def _transform(self, values: Tensor, side: Callable[[Tensor], Tensor]) -> Tensor:
        for axis, basis in self.cosines.items():
            values = (side(basis) @ values.flatten(axis + 1)).view(values.shape)
        return values


def add_adjoint(total: Tensor, steps: Tensor, axis: int) -> None:
    """Add to `total` the adjoint of a forward difference, applied to `steps`."""
    total.narrow(axis, 1, steps.shape[axis]).add_(steps)
    total.narrow(axis, 0, steps.shape[axis]).sub_(steps)


def smooth(values: Tensor, width: float) -> Tensor:
    """The mean of the finite values in a Gaussian window of `width` samples (its sigma)."""
    half = math.ceil(2.5 * width)
    taps = (-0.5 * (torch.arange(-half, half + 1).to(values) / width) ** 2).exp()
    both = torch.stack([values.nan_to_num(), values.isfinite().to(values)])
    size = both.shape[-1]
    padded = pad(both, (half, half))
    sums = torch.zeros_like(both)
    for i, tap in enumerate(taps):
        sums = sums + tap * padded[..., i : i + size]
    total, weight = sums
    return total / weight.clamp_min(1e-6)


def _cosine_basis(size: int, like: Tensor) -> tuple[Tensor, Tensor]:
    """Orthonormal DCT-II rows, and the eigenvalues they have under a path's Laplacian."""
    index = torch.arange(size, dtype=torch.float64)
    angle = math.pi * index / size
    basis = torch.cos(angle[:, None] * (index + 0.5))
    return (basis / basis.norm(dim=1, keepdim=True)).to(like), (2 - 2 * angle.cos()).to(like)
