"""Compaction: how velocities and density rise with depth at the same porosity and clay."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor

from rockcast.calibration.samples import Samples
from rockcast.field.spec.schema import check_between, check_range

_LEAST_SPAN = 200.0  # m; over less, burial changes a velocity by under its usual misfit
_LEAST_GAIN = 0.1  # of the squared misfit at left-out wells
_MOST = 0.6  # a km; young shale gains about 0.3
_RIDGE = 1e-5


@dataclass(frozen=True)
class Compaction:
    """The rise of log (vp, vs, density) a km below `reference`, from `sand` to `shale` with clay.

    `spans` are the depths logged in the field and then in each zone, in m below sea level. The
    trend is not carried beyond the first.
    """

    reference: float
    sand: tuple[float, float, float]
    shale: tuple[float, float, float]
    spans: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        for gradient in (*self.sand, *self.shale):
            check_between("a gradient", gradient, -1, 1, "a relative change a km")
        for span in self.spans or [(0, 0)]:
            check_range("a span", span, strict=True)

    def factors(self, depth: Tensor, clay: Tensor | float = 0.3) -> Tensor:
        """[3, ...] by which to multiply vp, vs and density; 1 where `depth` is NaN."""
        below = (depth.clamp(*self.spans[0]) - self.reference).nan_to_num() / 1000
        ends = zip(self.sand, self.shale, strict=True)
        return torch.stack([below * (sand + clay * (shale - sand)) for sand, shale in ends]).exp()

    @classmethod
    def fit(cls, samples: Samples) -> Self | None:
        """By regression beside a quadratic in the rock properties. None unless velocity rises with
        depth, and the trend improves the prediction of most wells from the others."""
        known = samples[np.isfinite(samples.depth) & (samples.rank > 0)]
        wells = np.unique(known.well)
        if len(wells) < 2 or np.ptp(known.depth) < _LEAST_SPAN:
            return None
        reference = round(float(np.average(known.depth, weights=known.mass)))
        (porosity, clay, saturation), below = known.rocks.T, (known.depth - reference) / 1000
        terms = [below**0, porosity, clay, porosity * (1 - saturation), porosity**2, clay**2]
        terms += [porosity * clay, below, below * (clay - 0.5)]
        design = np.einsum("tn,nij->nitj", np.array(terms), known.seen).reshape(len(clay), 3, -1)

        def solve(rows: np.ndarray, columns: int) -> np.ndarray:
            matrix = design[rows, :, :columns].reshape(-1, columns)
            weighted = matrix.T * np.repeat(known.mass[rows], 3)
            normal = weighted @ matrix + _RIDGE * np.diag(np.where(np.arange(columns) < 3, 1e-6, 1))
            return np.linalg.solve(normal, weighted @ known.elastic[rows].ravel())

        def blind(columns: int) -> np.ndarray:
            outs = (known.well == well for well in wells)
            misfits = (known.elastic[o] - design[o, :, :columns] @ solve(~o, columns) for o in outs)
            return np.array([np.mean(misfit**2) for misfit in misfits])

        columns = design.shape[-1]
        middle, change = solve(known.well >= 0, columns)[-6:].reshape(2, 3)
        if middle[0] <= 0 or np.median(blind(columns) / blind(columns - 6)) > 1 - _LEAST_GAIN:
            return None
        sand, shale = (middle + np.outer([-0.5, 0.5], change)).clip(0, _MOST).round(4).tolist()
        depths = [known.depth, *(known.depth[known.zone == k] for k in range(samples.zones))]
        spans = ((z if len(z) else known.depth) for z in depths)
        ends = tuple((float(z.min() // 1), float(z.max() // 1 + 1)) for z in spans)
        return cls(float(reference), tuple(sand), tuple(shale), ends)
