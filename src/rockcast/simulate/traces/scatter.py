"""How far the rock of a pseudo-well differs from the bed that it was copied from."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from numpy.random import Generator
from scipy.signal import lfilter

from rockcast.calibration.residual import Residual
from rockcast.numerics import matrix_root
from rockcast.simulate.traces.beds import Beds

_BLUR, _MEMORY = 0.55, 0.7  # of a facies' spread, and its correlation from sample to sample
_DRIFT = 0.25  # of a facies' spread, from trace to trace
_LEAST = np.array([0.002, 0.008, 0.008, 0.004, 0.006, 0.002])  # the precision of the best logs
_POOLED = 4.0  # samples that the scatter of all facies is worth beside that of one
_WELL_TO_WELL = np.array([0.028, 0.11])
"""Porosity and clay, before any wells are compared: real change and an interpreter's bias. For rock
that varies little within a well, it is at most `_OF_SCATTER` of that."""
_OF_SCATTER, _PRIOR_WELLS = 0.8, 2
_IMPUTATION = np.array([0.022, 0.14], np.float32)
"""Added to the usual scatter: for porosity, an error of 0.035 in the grains' density."""
_STRAY = 3.0


@dataclass(frozen=True, eq=False)
class Scatter:
    """Columns are the three targets, then what the rock model misses of log vp, vs and density.

    `roots` [facies, 6, 6] are square roots of the covariance about the `centres`. `group` numbers
    each bed's zone and lithology, sand and shale being one. A group shifts as a whole, by `shifts`
    [groups, 6, 6] times a normal. `strays` is the share of traces that shift thrice as far.
    """

    beds: Beds
    centres: np.ndarray
    roots: np.ndarray
    group: np.ndarray
    shifts: np.ndarray
    strays: float

    @classmethod
    def fit(cls, beds: Beds, values: np.ndarray, residual: Residual, unseen_rock: float) -> Self:
        """`values` [beds, 6] is NaN where an elastic log is missing."""
        facies, usual = np.arange(beds.facies.max() + 1), np.zeros((6, 6))
        usual[3:, 3:] = residual.within.numpy()
        member, known = 1.0 * (beds.facies == facies[:, None]), np.isfinite(values)
        centres = member @ np.nan_to_num(values) / np.maximum(member @ known, 1)
        offsets = np.nan_to_num(values - centres[beds.facies])
        moments = offsets[:, :, None] * offsets[:, None] + usual * (
            ~known[:, :, None] & ~known[:, None]
        )
        total = np.tensordot(member, moments, 1) + _POOLED * moments.mean(0)
        covariance = total / (member.sum(1) + _POOLED)[:, None, None] + np.diag(_LEAST**2)

        group = np.unique(np.c_[beds.zone, beds.lithology.clip(1)], axis=0, return_inverse=True)[
            1
        ].ravel()
        shifts = np.zeros((group.max() + 1, 6, 6))
        between = matrix_root(residual.between, triangular=True).numpy()
        for k, shift in enumerate(shifts):
            wells = np.unique(beds.well[group == k])
            means = [values[(group == k) & (beds.well == well), :2].mean(0) for well in wells]
            expected = np.minimum(_WELL_TO_WELL, _OF_SCATTER * values[group == k, :2].std(0))
            count = np.count_nonzero(group == k)
            expected += (_WELL_TO_WELL - expected) * _POOLED / (count + _POOLED) / 2
            squares = np.var(means, 0) * len(wells) + _PRIOR_WELLS * expected**2
            # Copies of n wells lack 2 / n of a new well's variance.
            shift[:2, :2] = np.diag(
                np.sqrt(squares / (len(wells) - 1 + _PRIOR_WELLS) * 2 / len(wells))
            )
            shift[3:, 3:] = between * np.sqrt(1 / len(wells))
        roots = matrix_root(torch.from_numpy(covariance), triangular=True).float().numpy()
        return cls(beds, centres.astype(np.float32), roots, group, shifts, unseen_rock / 3)

    def draw(
        self,
        values: np.ndarray,
        bed: np.ndarray,
        size: np.ndarray,
        random: Generator,
        shared: tuple[bool, bool],
    ) -> np.ndarray:
        """`values` [traces, samples, 6] of the beds `bed`, blurred and shifted by `size` [traces].

        They are first drawn towards their facies' centre, so that blurring keeps its variance (Liu
        and West 2001). Half the variance of a shift is the error of the field's mean, which all
        traces have in common for the targets and for the residuals as `shared` says.
        """
        count, facies = len(bed), self.beds.facies[bed]
        traces, size = np.arange(count)[:, None], size[:, None, None].astype(np.float32)
        white = random.standard_normal((*bed.shape, 6), np.float32)
        gain, feedback = np.array([[np.sqrt(1 - _MEMORY**2), 0], [1, -_MEMORY]], np.float32)
        normal = _BLUR * lfilter(gain, feedback, white, 1)
        normal += (
            _DRIFT
            * random.standard_normal((count, len(self.centres), 6), np.float32)[traces, facies]
        )
        blur = np.einsum("tsij,tsj->tsi", self.roots[facies], size * normal)

        # Half of each shift is common to the groups of a trace.
        normal = random.standard_normal((2, count, len(self.shifts) + 1, 6))
        normal[0] = np.where(np.repeat(shared, 3), normal[0, :1], normal[0])
        normal = (normal[:, :, :1] + normal[:, :, 1:]).sum(0) / 2
        normal[random.random(count) < self.strays, :, :2] *= _STRAY
        shift = (size * np.einsum("gij,tgj->tgi", self.shifts, normal)).astype(np.float32)
        centres = self.centres[facies]
        kept = np.sqrt(1 - (_BLUR * size) ** 2) * np.nan_to_num(values - centres)
        return centres + kept + blur + shift[traces, self.group[bed]]

    def imputation_error(self, bed: np.ndarray, random: Generator) -> np.ndarray:
        """Of porosity and clay [traces, samples, 2], where they were not measured."""
        normal = random.standard_normal((len(bed), len(self.centres), 2), np.float32)
        error = _IMPUTATION * normal[np.arange(len(bed))[:, None], self.beds.facies[bed]]
        return error * self.beds.imputed[bed, :2]
