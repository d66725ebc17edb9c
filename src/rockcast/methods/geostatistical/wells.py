"""What the wells say: logs at the fine scale, their statistics, and the data for kriging."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rockcast.field.upscale import average_logs
from rockcast.geostats.covariance import Covariance
from rockcast.methods.avo.fitting import columns
from rockcast.methods.geostatistical.prior import Conditioning
from rockcast.methods.geostatistical.problem import local_jacobian
from rockcast.methods.geostatistical.transform import Transform, fine_times, to_logit
from rockcast.names import TARGETS
from rockcast.seismic.structure import Structure
from rockcast.seismic.tie.tied_well import TiedWell


class FineWell(NamedTuple):
    """`model` [Q, N] is logits, then log elastic properties, NaN where missing.

    `position` [N, 2] is None for a well off the survey, whose `level` [N] is its own time. `guide`
    [Q, N] is the part of the prior mean that the user's background cubes give.
    """

    time: np.ndarray
    level: np.ndarray
    position: np.ndarray | None
    model: Tensor
    guide: Tensor


def fine_well(
    well: TiedWell,
    structure: Structure,
    transform: Transform,
    guided: Sequence[str],
    interval: float,
) -> FineWell:
    """The logs averaged over the cells of the fine model."""
    names, refinement = transform.names, transform.refinement
    time = fine_times(well.time[0], len(well.time), interval, refinement)
    cells = average_logs(well.fine, well.fine_time, interval / refinement, in_time=True)
    rows = []
    for name, log in zip(names, columns(cells, names).T, strict=True):
        values = to_logit(name, log) if name in TARGETS else log.log()
        rows.append(np.interp(time, well.fine_time, values.numpy(), left=np.nan, right=np.nan))
    model = torch.tensor(np.stack(rows), dtype=torch.float32)
    guide = torch.zeros_like(model)
    if smooth := {
        n: torch.tensor(well.background[n][None]).float() for n in guided if n in well.background
    }:
        guide = transform.guide(smooth, torch.tensor((time - well.time[0]) / interval).float())[0]
    if well.block is None:
        return FineWell(time, time, None, model, guide)
    level = time + np.interp(time, well.time, structure.well_level(well) - well.time)
    path = structure.positions(well.inline, well.crossline)
    position = np.stack([np.interp(time, well.time, column) for column in path.T], -1)
    return FineWell(time, level, position, model, guide)


def linear_trend(levels: np.ndarray, values: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Each row's least-squares line `at` other levels, held within what was logged; NaN if none."""
    lines = np.full((len(values), len(at)), np.nan)
    for line, row in zip(lines, values, strict=True):
        x, y = levels[np.isfinite(row)], row[np.isfinite(row)].astype(float)
        if len(x):
            slope = np.mean((x - x.mean()) * (y - y.mean())) / max(x.var(), 1e-12)
            line[:] = y.mean() + slope * (at.clip(x.min(), x.max()) - x.mean())
            line.clip(y.min(), y.max(), out=line)
    return lines


def mixing_matrix(residuals: np.ndarray) -> np.ndarray:
    """Lower triangular A, with A Aᵀ the covariance of `residuals` [Q, samples], which have gaps."""
    std = np.sqrt(np.nanmean(residuals**2, axis=1)).clip(min=1e-3)
    scaled = np.nan_to_num(residuals) / (std * np.sqrt(np.isfinite(residuals).sum(1)))[:, None]
    correlation = 0.99 * scaled @ scaled.T
    np.fill_diagonal(correlation, 1)
    return std[:, None] * np.linalg.cholesky(correlation)


def conditioning(
    wells: Sequence[FineWell],
    transform: Transform,
    levels: np.ndarray,
    trend: Tensor,
    vertical: Sequence[Covariance],
) -> Conditioning:
    """The factors at each well, tabulated at `levels`, where their trend is `trend` [F, L]."""
    position = torch.zeros(len(levels), len(wells), 2, dtype=torch.float64)
    mean = torch.zeros(*trend.shape, len(wells))
    variance = torch.ones_like(mean)
    for w, well in enumerate(wells):
        assert well.position is not None
        logged = np.flatnonzero(well.model.isfinite().any(0))
        centre = trend[:, nearest(levels, well.level[logged])]
        centre = centre + torch.linalg.solve(transform.mixing, well.guide[:, logged])
        factors, left = _factors(transform, well.model[:, logged], centre)
        row = nearest(well.level[logged], levels)
        position[:, w] = torch.as_tensor(well.position[logged][row])
        # Past the ends of a log, and in its gaps, the nearest sample fades with the covariance.
        cell = np.gradient(well.level)[logged][row]
        lag = np.abs(levels - well.level[logged][row])
        fade = torch.stack([shape(lag * (lag > 0.6 * cell)) for shape in vertical])
        mean[..., w] = fade * factors[:, row]
        variance[..., w] = 1 - fade**2 * (1 - left[:, row])
    return Conditioning(position, mean, variance)


def nearest(rising: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each of `values`, the index of the nearest of `rising`."""
    return np.searchsorted((rising[1:] + rising[:-1]) / 2, values)


def _factors(transform: Transform, model: Tensor, trend: Tensor) -> tuple[Tensor, Tensor]:
    """Mean, less the trend, and variance [F, N] of the factors, given the logs at each sample.

    With every log they follow exactly. With some missing, such as porosity above the reservoir,
    they are the likeliest factors that reproduce the rest, by damped Gauss-Newton steps.
    """
    weight = (model.isfinite() / transform.mixing.norm(dim=1, keepdim=True)).double()
    identity = torch.eye(len(model), dtype=torch.float64)
    factors = torch.zeros_like(trend)
    for _ in range(24):
        values, slope = local_jacobian(transform, (trend + factors)[None])
        jacobian = (weight[:, None] * slope[0]).permute(2, 0, 1)
        gain = torch.linalg.solve(jacobian @ jacobian.mT + 1e-8 * identity, jacobian).mT
        misfit = (weight * (model - values[0]).nan_to_num()).T[..., None]
        target = gain @ (misfit + jacobian @ factors.T[..., None].double())
        factors = factors.lerp(target[..., 0].T.float(), 0.5)
    return factors, (1 - (gain @ jacobian).diagonal(dim1=1, dim2=2).T).clamp(0, 1).float()
