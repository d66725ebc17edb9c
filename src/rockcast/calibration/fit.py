"""Fitting one rock model, and a correction to it, to well samples.

Both are robust penalised least squares in which each well may be shifted as a whole, so that what
sets one well apart is not taken for rock physics.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import torch

from rockcast.calibration.residual import Correction, bumps
from rockcast.calibration.samples import Samples
from rockcast.calibration.scatter import moments, precision, robust, shrunk, squared
from rockcast.errors import InputError
from rockcast.physics.rock import Rock

# A parameter's prior standard deviation as a share of its physical range; 0.2 for the others.
_FREEDOM = {"rho_quartz": 0.07, "rho_clay": 0.1, "k_quartz": 0.1, "k_hydrocarbon": 0.25}


@dataclass(frozen=True, eq=False)
class Fit:
    """`std` is the posterior standard deviation of each fitted parameter."""

    rock: Rock
    correction: Correction
    std: dict[str, float]

    def misfit(self, samples: Samples) -> np.ndarray:
        """Measured less modelled logarithms [n, 3], of which only `samples.seen` has meaning."""
        porosity, clay, _ = torch.from_numpy(samples.rocks).T
        modelled = log_elastic(self.rock, samples.rocks) + self.correction(porosity, clay).T.numpy()
        return samples.elastic - np.einsum("nij,nj->ni", samples.seen, modelled)


@torch.no_grad()
def log_elastic(rock: Rock, rocks: np.ndarray, **overrides: torch.Tensor) -> np.ndarray:
    """log (vp, vs, density) [..., n, 3] for properties [..., n, 3]."""
    elastic = rock(*torch.from_numpy(rocks).movedim(-1, 0).contiguous(), **overrides)
    return torch.stack(elastic, -1).log().numpy()


def fit(
    start: Rock,
    held: Collection[str],
    samples: Samples,
    usual: np.ndarray,
    shift: np.ndarray,
    guess: Rock | None = None,
) -> Fit:
    """Fit all but the `held` parameters, drawn towards their values in `start`.

    `usual` and `shift` are the covariances expected of the model's error and of a well's shift.
    A good `guess` shortens the search.
    """
    noise = _Noise(samples, usual, shift)
    rock, std = _fit_rock(start, held, noise, guess)
    misfit = samples.elastic - log_elastic(rock, samples.rocks)
    rows, columns = bumps(*torch.from_numpy(samples.rocks).T[:2])
    features = (rows[:, :, None] * columns[:, None]).flatten(1).numpy()
    root = np.linalg.cholesky(usual)
    design = np.einsum("nf,ij->nifj", features, root).reshape(len(misfit), 3, -1)
    heights = np.zeros(design.shape[-1])
    for _ in range(2):
        matrix, vector = noise.normal_equations(design, misfit)
        heights = np.linalg.solve(matrix, vector)
        noise.update(misfit - design @ heights)
    return Fit(rock, Correction.from_array(heights.reshape(-1, 3) @ root.T), std)


class _Noise:
    """The present estimate of the scatter about a model, and so of each sample's weight."""

    def __init__(self, samples: Samples, usual: np.ndarray, shift: np.ndarray) -> None:
        self.samples, self.usual, self.covariance = samples, usual, usual
        self.shift_precision = np.linalg.inv(shift)
        wells, self.index = np.unique(samples.well, return_inverse=True)
        self.member = 1.0 * (self.index == np.arange(len(wells))[:, None])
        self._weigh(precision(usual, samples.seen), np.ones(len(samples.well)))

    def update(self, misfit: np.ndarray) -> None:
        misfit = misfit - self._shifts(misfit[..., None])[self.index, :, 0]
        inverse = precision(self.covariance, self.samples.seen)
        products = moments(misfit, self.covariance, self.samples, inverse)
        self.covariance = shrunk(products, self.samples.weight, self.usual)
        inverse = precision(self.covariance, self.samples.seen)
        self._weigh(inverse, robust(squared(misfit, inverse), self.samples.rank))

    def cost(self, misfit: np.ndarray) -> float:
        return float(np.sum(misfit * self._solve(misfit[..., None])[..., 0]))

    def normal_equations(self, design: np.ndarray, misfit: np.ndarray) -> tuple[np.ndarray, ...]:
        """For unknowns with a standard normal prior, and a design [n, 3, unknowns]."""
        weighted = self._solve(design).reshape(misfit.size, -1).T
        matrix = weighted @ design.reshape(misfit.size, -1)
        return matrix + np.eye(len(matrix)), weighted @ misfit.ravel()

    def _weigh(self, inverse: np.ndarray, weight: np.ndarray) -> None:
        self.weights = inverse * (weight * self.samples.weight)[:, None, None]
        totals = np.tensordot(self.member, self.weights, 1)
        self.shift_covariance = np.linalg.inv(totals + self.shift_precision)

    def _shifts(self, columns: np.ndarray) -> np.ndarray:
        """They sum to zero: what all the wells share is the field's, and the model must fit it."""
        free = self.shift_covariance @ np.tensordot(self.member, self.weights @ columns, 1)
        common = np.linalg.solve(self.shift_covariance.sum(0), free.sum(0))
        return free - self.shift_covariance @ common

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        """Multiply by the precision of scatter and shifts together (Woodbury's identity)."""
        return self.weights @ (columns - self._shifts(columns)[self.index])


def _fit_rock(
    start: Rock, held: Collection[str], noise: _Noise, guess: Rock | None
) -> tuple[Rock, dict[str, float]]:
    """Gauss-Newton within bounds, on parameters in units of their prior standard deviation."""
    samples = noise.samples
    bounds = {name: ends for name, ends in start.bounds.items() if name not in held}
    names, ends = list(bounds), np.array(list(bounds.values())).reshape(-1, 2).T
    centre = np.array([start.defaults[name] for name in names])
    scale = np.array([_FREEDOM.get(name, 0.2) for name in names]) * (ends[1] - ends[0])
    low, high = (ends - centre) / scale

    def misfits(points: np.ndarray) -> np.ndarray:
        """[points, n, 3]. Parameters broadcast, so one call to the model serves all points."""
        values = torch.from_numpy(centre + scale * points).T[..., None]
        rocks = np.tile(samples.rocks, (len(points), 1, 1))
        return samples.elastic - log_elastic(start, rocks, **dict(zip(names, values, strict=True)))

    point = (np.array([(guess or start).defaults[name] for name in names]) - centre) / scale
    matrix = np.eye(len(names))
    misfit = misfits(point[None])[0]
    if not np.isfinite(misfit).all():
        bad = samples.rocks[~np.isfinite(misfit).all(1)][0].round(3).tolist()
        raise InputError(
            f"The rock model '{start.model}' gives no positive vp, vs and density for porosity, "
            f"clay and water saturation {bad}, which the wells have. Mend it or choose another."
        )
    if guess:
        noise.update(misfit)
    for _ in range(0 if not names else 2 if guess else 8):
        steps = np.where(point < (low + high) / 2, 1e-4, -1e-4)
        slopes = np.nan_to_num(
            (misfit - misfits(point + np.diag(steps))).transpose(1, 2, 0) / steps
        )
        matrix, downhill = noise.normal_equations(slopes, misfit)
        downhill = downhill - point
        free = np.where(downhill > 0, point < high, point > low)
        step = np.zeros(len(names))
        step[free] = np.linalg.solve(matrix[free][:, free], downhill[free])
        trials = (point + np.array([[0], [0.1], [0.4], [1]]) * step).clip(low, high)
        tried = misfits(trials)
        best = np.nanargmin([noise.cost(m) + t @ t for m, t in zip(tried, trials, strict=True)])
        point, misfit = trials[best], tried[best]
        noise.update(misfit)
    values = (float(f"{value:.5g}") for value in (centre + scale * point).clip(*ends))
    std = scale * np.sqrt(np.linalg.inv(matrix).diagonal())
    rock = Rock(start.model, {**start.parameters, **dict(zip(names, values, strict=True))})
    return rock, dict(zip(names, std.tolist(), strict=True))
