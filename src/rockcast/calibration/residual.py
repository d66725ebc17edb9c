"""What a rock model misses: a smooth correction, and scatter about the corrected model.

Both are in the logarithms of (vp, vs, density), so 0.05 is about 5 %.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np
import torch
from scipy.special import chdtri
from torch import Generator, Tensor

from rockcast.field.spec.schema import check_between
from rockcast.names import ELASTIC
from rockcast.numerics import matrix_root

POROSITY_STEP, POROSITY_NODES = 0.07, 8
CLAY_STEP, CLAY_NODES = 0.25, 5
_PAIRS = ([0, 0, 1], [1, 2, 2])
_TAIL_LEVELS = 64

Heights = tuple[tuple[float, ...], ...]


def bumps(porosity: Tensor, clay: Tensor) -> tuple[Tensor, Tensor]:
    """Gaussian bumps on the nodes of each axis, [..., nodes]; the squares of their products sum
    to about 1."""

    def along(position: Tensor, nodes: int) -> Tensor:
        offset = position[..., None] - torch.arange(nodes, device=position.device)
        return (-0.5 * offset**2).exp() * math.pi**-0.25

    return along(porosity / POROSITY_STEP, POROSITY_NODES), along(clay / CLAY_STEP, CLAY_NODES)


@dataclass(frozen=True)
class Correction:
    """Heights of `bumps`: a row for each porosity node and a column for each clay node."""

    vp: Heights
    vs: Heights
    density: Heights

    def __post_init__(self) -> None:
        for name in ELASTIC:
            rows = getattr(self, name)
            if [len(row) for row in rows] != [CLAY_NODES] * POROSITY_NODES:
                raise ValueError(f"{name} needs {POROSITY_NODES} rows of {CLAY_NODES} numbers.")
            for height in np.ravel(rows):
                check_between(f"a value in {name}", height, -2, 2, "a relative change")

    @classmethod
    def from_array(cls, heights: np.ndarray) -> Self:
        """From [porosity nodes * clay nodes, 3]."""
        tables = heights.T.reshape(3, POROSITY_NODES, CLAY_NODES).clip(-2, 2).round(4) + 0.0
        return cls(*(tuple(map(tuple, table)) for table in tables.tolist()))

    def __call__(self, porosity: Tensor, clay: Tensor) -> Tensor:
        """[3, ...]"""
        rows, columns = bumps(porosity, clay)
        mixed = (rows @ self._heights.to(rows)).unflatten(-1, (3, CLAY_NODES))
        return (mixed * columns[..., None, :]).sum(-1).movedim(-1, 0)

    @cached_property
    def _heights(self) -> Tensor:
        return torch.from_numpy(np.hstack([self.vp, self.vs, self.density]))


@dataclass(frozen=True)
class Scatter:
    """A covariance, as `std` of (vp, vs, density) and the `correlation` of vp with vs, vp with
    density and vs with density."""

    std: tuple[float, float, float] = (0.0, 0.0, 0.0)
    correlation: tuple[float, float, float] = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        for std, correlation in zip(self.std, self.correlation, strict=True):
            check_between("std", std, 0, 1, "relative errors (5 % is 0.05)")
            check_between("correlation", correlation, -1, 1, "numbers")
        if np.linalg.eigvalsh(self._correlations)[0] < -1e-9:
            raise ValueError("the correlations contradict each other. Move them towards 0.")

    @classmethod
    def from_matrix(cls, covariance: np.ndarray) -> Self:
        std = np.sqrt(covariance.diagonal())
        # The factor keeps a nearly singular matrix valid after rounding.
        correlation = 0.9998 * (covariance / (np.outer(std, std) + 1e-30))[_PAIRS]
        return cls(tuple(std.clip(0, 1).round(5).tolist()), tuple(correlation.round(4).tolist()))

    @property
    def matrix(self) -> np.ndarray:
        return self._correlations * np.outer(self.std, self.std)

    @property
    def _correlations(self) -> np.ndarray:
        upper = np.zeros((3, 3))
        upper[_PAIRS] = self.correlation
        return np.eye(3) + upper + upper.T


@dataclass(frozen=True)
class Residual:
    """Scatter inside a well, moving linearly from `sand` to `shale` with clay volume, and the shift
    of a whole well.

    With `tail` their sum follows Student's t of that many degrees of freedom, and they give its
    scale. `typical_clay` is where `within` is quoted.
    """

    sand: Scatter
    shale: Scatter
    well_to_well: Scatter = field(default_factory=Scatter)
    tail: float | None = None
    typical_clay: float = 0.3

    def __post_init__(self) -> None:
        check_between("tail", self.tail, 3, 1000, "degrees of freedom")
        check_between("typical_clay", self.typical_clay, 0, 1, "a fraction")

    @classmethod
    def independent(cls, error: Mapping[str, float]) -> Self:
        """Gaussian errors of the given relative sizes."""
        scatter = Scatter((error["vp"], error["vs"], error["density"]))
        return cls(scatter, scatter)

    @property
    def within(self) -> Tensor:
        """The covariance [3, 3] inside a well, tails included."""
        sand, shale = (torch.tensor(s.matrix, dtype=torch.float32) for s in (self.sand, self.shale))
        return sand.lerp(shale, self.typical_clay) * self._inflations.mean()

    @property
    def between(self) -> Tensor:
        """The covariance [3, 3] of well-to-well shifts, tails included."""
        return torch.tensor(self.well_to_well.matrix, dtype=torch.float32) * self._inflations.mean()

    @property
    def covariance(self) -> Tensor:
        """The covariance [3, 3] at a sample of a new well."""
        return self.within + self.between

    def draw(self, clay: Tensor, generator: Generator) -> Tensor:
        """Residuals [3, n] for clay volumes [n], each as if from another well."""
        if not self._ends.any():
            return torch.zeros(3, len(clay))
        normal = torch.randn(2, 3, len(clay), generator=generator)
        return self._roots @ (normal * self._shares(clay, generator).sqrt()[:, None]).flatten(0, 1)

    def draw_covariances(self, clay: Tensor, generator: Generator) -> Tensor:
        """Matrices [n, 3, 3], given which the residuals are Gaussian."""
        return torch.tensordot(self._shares(clay, generator).T, self._ends.float(), 1)

    def _shares(self, clay: Tensor, generator: Generator) -> Tensor:
        level = torch.randint(len(self._inflations), clay.shape, generator=generator)
        return torch.stack([1 - clay, clay]) * self._inflations[level]

    @cached_property
    def _ends(self) -> Tensor:
        ends = np.stack([self.sand.matrix, self.shale.matrix]) + self.well_to_well.matrix
        return torch.from_numpy(ends)

    @cached_property
    def _roots(self) -> Tensor:
        return torch.hstack(list(matrix_root(self._ends))).float()

    @cached_property
    def _inflations(self) -> Tensor:
        """Equally likely factors on the covariance. Being few, they cut off the absurd far tail."""
        if self.tail is None:
            return torch.ones(1)
        levels = (np.arange(_TAIL_LEVELS) + 0.5) / _TAIL_LEVELS
        return torch.tensor(self.tail / chdtri(self.tail, levels), dtype=torch.float32)
