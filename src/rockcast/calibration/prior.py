"""The prior that wells suggest: the rocks they saw, and how far the next well may differ."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch

from rockcast.calibration.samples import Samples
from rockcast.calibration.shares import rounded, zone_shares
from rockcast.field.spec.schema import check_between
from rockcast.names import QUANTITIES, TARGETS
from rockcast.numerics import k_means

WET = 0.98
"""Logs cannot tell a saturation above this from 1."""

_KERNELS = 48
WIDTH = (0.025, 0.08)  # how far porosity and clay of one facies differ between two wells
_CLUSTER_SCALE = (*WIDTH, 0.12)  # with the usual error of a saturation log
BUCKLES = 0.04  # porosity times irreducible water saturation in a usual sandstone


@dataclass(frozen=True)
class SeenRocks:
    """A kernel density. Each row of `kernels` is (weight, porosity, clay, water saturation).

    `width` is a kernel's standard deviation in porosity, clay and the logit of saturation. A share
    `unseen_rock` of draws comes from `broad`. Those, and a share `unseen_fluid`, get another fluid:
    brine, or as often hydrocarbon down to a porosity times saturation of about `buckles`. Each row
    of `zones` holds the kernels' weights in one zone.
    """

    kernels: tuple[tuple[float, float, float, float], ...]
    width: tuple[float, float, float]
    unseen_rock: float
    unseen_fluid: float
    buckles: float
    max_porosity: float
    zones: tuple[tuple[float, ...], ...] = ()

    def __post_init__(self) -> None:
        check_between(
            "max_porosity", self.max_porosity, 0.01, QUANTITIES["porosity"].high, "a fraction"
        )
        for name in ("unseen_rock", "unseen_fluid", "buckles"):
            check_between(name, getattr(self, name), 0, 1, "a fraction")
        for width, most in zip(self.width, (0.3, 1, 5), strict=True):
            check_between("a width", width, 0, most, "a standard deviation")
        for weight, *rock in self.kernels:
            check_between("a kernel's weight", weight, 0, 1e6, "a number")
            for name, value, most in zip(TARGETS, rock, (self.max_porosity, 1, 1), strict=True):
                check_between(f"a kernel's {name}", value, 0, most, "a fraction")
        if not any(kernel[0] for kernel in self.kernels):
            raise ValueError("kernels needs a row with a weight above 0.")
        if any(len(row) != len(self.kernels) or min(row) < 0 or not any(row) for row in self.zones):
            raise ValueError("each row of zones needs a weight for every kernel. Or delete zones.")


def learn_prior(samples: Samples) -> SeenRocks:
    """Every well counts alike however long its logs. The next has other rock as often as each well
    has beside the rest, and another fluid as often as Laplace's rule of succession says."""
    samples = samples[samples.quantified]
    wells, weight, rocks = len(np.unique(samples.well)), samples.mass, samples.rocks.copy()
    wet = rocks[:, 2] >= WET
    rocks[wet, 2] = 1
    parts = [
        _clusters(rocks[part], weight[part] / weight.sum()) for part in (~wet, wet) if part.any()
    ]
    kernels = np.concatenate(parts).round(4)
    kernels = kernels[np.argsort(kernels[:, 2], kind="stable")]
    nearest = (((rocks[:, None] - kernels[:, 1:]) / _CLUSTER_SCALE) ** 2).sum(-1).argmin(1)
    porosity, clay = (
        round(width * wells**-0.2, 4) if name in samples.logged else 0.0
        for name, width in zip(TARGETS, WIDTH, strict=False)
    )
    return SeenRocks(
        kernels=tuple(map(tuple, kernels.tolist())),
        width=(porosity, clay, 0.5),
        unseen_rock=round(_unseen(samples), 4),
        unseen_fluid=round(1 / (wells + 1), 4),
        buckles=_buckles(samples),
        max_porosity=round(min(float(rocks[:, 0].max()) + 0.08, QUANTITIES["porosity"].high), 4),
        zones=rounded(zone_shares(np.eye(len(kernels))[nearest], samples)[1:].round(5)),
    )


def broad(rocks: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and covariance of a Gaussian that carries on the trend of porosity and clay [n, 2].

    Its variance is twice theirs, which is that of the difference between two draws.
    """
    mean = np.average(rocks, 0, weights)
    moments = (rocks - mean).T * weights @ (rocks - mean) / weights.sum()
    return mean, 2 * (moments + np.diag(np.square(WIDTH)))


def densities(own: np.ndarray, rest: Samples) -> tuple[np.ndarray, np.ndarray]:
    """At porosity and clay [n, 2]: the kernel density of `rest`, and that of its `broad`."""
    rocks, width = rest.rocks[:, :2], np.array(WIDTH) * len(np.unique(rest.well)) ** -0.2
    squares = sum(((own[:, i, None] - rocks[:, i]) / width[i]) ** 2 for i in (0, 1))
    near = np.exp(-0.5 * squares) @ rest.mass / rest.mass.sum() / width.prod()
    mean, covariance = broad(rocks, rest.mass)
    distance = ((own - mean) @ np.linalg.inv(covariance) * (own - mean)).sum(1)
    wide = np.exp(-0.5 * distance) / np.linalg.det(covariance) ** 0.5
    return near / (2 * np.pi), wide / (2 * np.pi) + 1e-300


def _unseen(samples: Samples) -> float:
    """The share of `broad` under which the other wells best predict each well, by EM.

    With a Beta(½, ½) prior on the share, worth one well.
    """
    samples = samples.thinned(600)
    owns = [samples.well == well for well in np.unique(samples.well)]
    odds = [
        np.divide(*densities(samples.rocks[own, :2], samples[~own]))
        for own in owns
        if not own.all()
    ]
    share = 0.5
    for _ in range(50):
        new = sum(np.mean(share / (share + (1 - share) * ratio)) for ratio in odds)
        share = float(new + 0.5) / (len(odds) + 1)
    return share


def bound_water(clay: Any) -> Any:
    """The share of the pores that clay closes to hydrocarbon: all of them in shale."""
    return (clay / 0.7).clip(0, 1) ** 2


def _buckles(samples: Samples) -> float:
    """A geometric mean in which each well with pay has one vote, as has the usual value."""
    porosity, clay, saturation = samples.rocks.T
    free = (saturation - bound_water(clay)) / (1 - bound_water(clay) + 1e-9)
    votes = [BUCKLES]
    for well in range(len(samples.names)):
        pay = (samples.well == well) & (saturation < 0.5) & (samples.trust == 1)
        if pay.sum() >= 5:
            votes.append(np.median((porosity * free)[pay]).clip(0.005, 0.15))
    return round(float(np.exp(np.log(votes).mean())), 4)


def _clusters(rocks: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Rows of (weight, centre), by weighted k-means from centres spread as far apart as can be."""
    points = rocks / _CLUSTER_SCALE
    centres = points[:1]
    for _ in range(max(round(_KERNELS * weight.sum() ** 0.5 * 0.7), 3) - 1):
        distance = ((points[:, None] - centres) ** 2).sum(-1).min(1)
        if distance.max() > 0.05:
            centres = np.vstack([centres, points[distance.argmax()]])
    moved, nearest = k_means(torch.tensor(points), torch.tensor(centres), 10, torch.tensor(weight))
    mass = np.bincount(nearest, weight, len(centres))
    return np.column_stack([mass, moved.numpy() * _CLUSTER_SCALE])[mass > 0]
