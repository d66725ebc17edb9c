"""What the wells measured: Gaussian mixtures of rock properties and the rock model's misfit.

The six columns are porosity, clay, water saturation, and measured less modelled log (vp, vs,
density). As the rock model is their trend, a draw can be given another fluid and keep its misfit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import logsumexp

from rockcast.calibration.prior import WIDTH
from rockcast.calibration.samples import Samples
from rockcast.calibration.shares import rounded, zone_shares
from rockcast.field.spec.schema import check_between
from rockcast.names import TARGETS
from rockcast.numerics import k_means

_SIZES = (2, 4, 8, 14)  # of the mixtures that are pooled: no one size suits every field
_ZONE_SIZE = 3
_FEWEST = 12  # samples to a component
_PRIOR_SAMPLES = 1.0  # what the inverse-Wishart prior on a covariance is worth
_STEPS = 15
_FLOOR = np.array([0.004, 0.015, 0.004, 0.003, 0.003, 0.002])  # the precision of logs
_PAIRS = np.triu_indices(6, 1)
Six = tuple[float, float, float, float, float, float]


@dataclass(frozen=True)
class Component:
    """A Gaussian in the six columns, with its `shares` in the field and then in each zone.

    `correlation` is the upper triangle, row by row.
    """

    shares: tuple[float, ...]
    mean: Six
    std: Six
    correlation: tuple[float, ...]

    def __post_init__(self) -> None:
        for share in self.shares:
            check_between("a share", share, 0, 1, "a fraction")
        for std in self.std:
            check_between("std", std, 1e-6, 2, "a standard deviation")
        if len(self.correlation) != 15 or np.linalg.eigvalsh(self.covariance)[0] <= 0:
            raise ValueError("correlation needs 15 numbers that agree. Move them towards 0.")

    @property
    def covariance(self) -> np.ndarray:
        upper = np.zeros((6, 6))
        upper[_PAIRS] = self.correlation
        return (np.eye(6) + upper + upper.T) * np.outer(self.std, self.std)


class Pool(NamedTuple):
    """`shares` [1 + zones, k], `means` [k, 6] and `covariances` [k, 6, 6]."""

    shares: np.ndarray
    means: np.ndarray
    covariances: np.ndarray

    def widened(self, samples: Samples, shift: np.ndarray, factor: float) -> "Pool":
        """With `factor` times the variance from well to well, of which `shift` is the misfit's."""
        extra = np.zeros_like(self.covariances)
        extra[:, 3:, 3:] = shift
        extra[:, [0, 1], [0, 1]] = np.square(WIDTH) * np.isin(TARGETS[:2], samples.logged)
        extra[:, 2, 2] = (0.5 * self.means[:, 2] * (1 - self.means[:, 2])) ** 2
        return self._replace(covariances=self.covariances + factor * extra)

    def log_density(self, samples: Samples, misfit: np.ndarray) -> np.ndarray:
        """log p(porosity, clay | zone) p(misfit | rocks, zone) [n], in the measured directions.

        Saturation is not scored, as its point mass has no density.
        """
        shares = np.log(self.shares[np.minimum(samples.zone + 1, len(self.shares) - 1)].T + 1e-12)
        points, seen = _points(samples, misfit)
        every = np.arange(len(points))
        parts = [np.diag(np.r_[kept, 0, 0, 0]) for kept in ([1.0, 1, 1], [1.0, 1, 0])]
        joint, rocks, frame = (
            logsumexp(shares + _expect(points, patterns, self.means, self.covariances)[0], 0)
            for patterns in (_patterns(seen), *([(part, every)] for part in parts))
        )
        return joint - rocks + frame

    def components(self) -> tuple[Component, ...]:
        std = np.sqrt(self.covariances.diagonal(0, 1, 2))
        # The factor keeps a nearly singular matrix valid after rounding.
        correlation = 0.999 * (self.covariances / std[:, None] / std[..., None])[:, *_PAIRS]
        columns = map(rounded, (self.shares.T.round(5), self.means.round(5), std, correlation))
        return tuple(Component(*row) for row in zip(*columns, strict=True))


def fit_pool(samples: Samples, misfit: np.ndarray, usual: np.ndarray) -> Pool:
    """Mixtures of several sizes and one fitted zone by zone, by EM with missing directions
    (Ghahramani and Jordan 1994). `usual` [3, 3] is the misfit's covariance before any is seen."""
    points, seen = _points(samples, misfit)
    patterns, count = _patterns(seen), len(points)
    prior = np.diag(np.r_[samples.rocks.var(0), 0, 0, 0] + _FLOOR**2)
    prior[3:, 3:] += usual
    mixtures = _starts(samples, (points - points.mean(0)) / np.sqrt(prior.diagonal()))
    member, allowed = (np.concatenate(part) for part in zip(*mixtures, strict=True))
    sizes = np.array([len(start) for start, _ in mixtures])
    first, mixture = np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
    weight = samples.mass / samples.mass.sum() * max(samples.weight.sum(), count / 20, 5)

    means = (member @ points) / member.sum(1)[:, None]
    covariances = np.tile(prior, (len(member), 1, 1))
    narrow = np.r_[[1.0] * 3, [0.0] * 3]
    scale = sizes[mixture, None] ** (-narrow / 2) * 0.7
    for step in range(_STEPS):
        logs, filled, left = _expect(points, patterns, means, covariances)
        if step:
            logs = np.where(allowed, logs + np.log(member @ weight + 1e-9)[:, None], -1e30)
            member = np.exp(logs - np.maximum.reduceat(logs, first)[mixture])
            member /= np.add.reduceat(member, first)[mixture]
        mass = member * weight + 1e-12
        total = mass.sum(1)
        means = (mass[:, None] @ filled)[:, 0] / total[:, None]
        offsets = filled - means[:, None]
        squares = (mass[..., None] * offsets).transpose(0, 2, 1) @ offsets
        for (_, rows), unseen in zip(patterns, left, strict=True):
            squares += mass[:, rows].sum(1)[:, None, None] * unseen
        # Saturation has no such prior: brine-filled rock must be able to stay exactly that.
        spread = scale * np.sqrt(np.where(np.arange(6) == 2, 4 * means * (1 - means), 1).clip(0))
        squares += _PRIOR_SAMPLES * prior * spread[:, None] * spread[..., None]
        covariances = squares / (total + _PRIOR_SAMPLES)[:, None, None] + np.diag(_FLOOR**2)
    return Pool(zone_shares(member.T, samples), means, covariances)


def _starts(samples: Samples, points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each mixture, memberships [k, n] by k-means, and which of them may ever be above 0."""
    random = np.random.default_rng(0)

    def split(rows: np.ndarray, size: int) -> np.ndarray:
        own = torch.from_numpy(points[rows])
        size = max(min(size, len(own) // _FEWEST), 1)
        nearest = k_means(own, own[random.permutation(len(own))[:size]], 8)[1].numpy()
        member = np.zeros((len(np.unique(nearest)), len(points)))
        member[:, rows] = nearest == np.unique(nearest)[:, None]
        return member

    everything = np.ones(len(points), bool)
    sizes = [size for size in _SIZES if size * _FEWEST <= len(points)] or [1]
    starts = [(member := split(everything, size), member >= 0) for size in sizes]
    zones, counts = np.unique(samples.zone, return_counts=True)
    groups = [samples.zone == zone for zone in zones[counts >= _FEWEST]]
    if len(groups) > 1:
        parts, loose = [split(rows, _ZONE_SIZE) for rows in groups], ~np.any(groups, 0)
        allowed = [np.tile(part.any(0) | loose, (len(part), 1)) for part in parts]
        starts.append((np.concatenate(parts), np.concatenate(allowed)))
    return starts


def _points(samples: Samples, misfit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The six columns [n, 6], and the projections [n, 6, 6] onto what is known of them."""
    seen = np.tile(np.eye(6), (len(misfit), 1, 1))
    seen[:, 3:, 3:] = samples.seen
    return np.einsum("nij,nj->ni", seen, np.hstack([samples.rocks, misfit])), seen


def _patterns(seen: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each different projection, and the rows that have it."""
    keys = seen.reshape(len(seen), -1).round(6) @ np.sqrt(np.arange(2, 38))
    _, first, index = np.unique(keys.round(4), return_index=True, return_inverse=True)
    return [(seen[row], np.flatnonzero(index == i)) for i, row in enumerate(first)]


def _expect(
    points: np.ndarray, patterns: list, means: np.ndarray, covariances: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[np.ndarray]]:
    """The E step: log densities [k, n], points completed [k, n, 6], and for each pattern the
    covariances [k, 6, 6] left in what it does not see."""
    logs, filled = np.empty((len(means), len(points))), np.empty((len(means), *points.shape))
    left = []
    for seen, rows in patterns:
        hidden = np.eye(6) - seen
        within = seen @ covariances @ seen + hidden
        inverse, offsets = np.linalg.inv(within) - hidden, points[rows] - means[:, None]
        pull = offsets @ inverse
        volume = np.linalg.slogdet(within)[1] + seen.trace() * np.log(2 * np.pi)
        logs[:, rows] = -0.5 * (np.einsum("kni,kni->kn", pull, offsets) + volume[:, None])
        filled[:, rows] = means[:, None] + pull @ covariances
        left.append(covariances - covariances @ inverse @ covariances)
    return logs, filled, left
