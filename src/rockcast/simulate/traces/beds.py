"""The samples of all wells, from which pseudo-wells are pieced together, and their facies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch

from rockcast.names import TARGETS
from rockcast.numerics import k_means
from rockcast.seismic.columns import Column

_MOST_FACIES = 10
_LEAST_SPREAD = (0.02, 0.08, 0.1, 0.05)
"""Of the targets and log impedance: about the error of a log, below which no facies is split."""
_CHARGED = 0.8  # a water saturation below this is more than a log's error from brine
_SAME_LEVEL = 2  # samples
_SCRAP = 10  # samples of a zone below which a well has less than a whole vote there
_IMPUTED = 0.25  # the weight of a sample whose petrophysics is imputed, as in the calibration


@dataclass(frozen=True, eq=False)
class Beds:
    """Arrays of n samples, each well's from the top down; those of `Column`, and:

    `zone` is -1 where unknown. A well without levels is not `hung`, and has its times for them.
    `imputed` [n, 3] marks the targets that were not measured. `weight` gives each well one vote in
    each zone.
    """

    well: np.ndarray
    hung: np.ndarray
    level: np.ndarray
    time: np.ndarray
    zone: np.ndarray
    rocks: np.ndarray
    imputed: np.ndarray
    elastic: np.ndarray
    lithology: np.ndarray
    facies: np.ndarray
    weight: np.ndarray
    depth: np.ndarray

    @classmethod
    def of(
        cls,
        columns: Sequence[Column],
        targets: Sequence[str],
        horizons: np.ndarray,
        span: tuple[float, float],
    ) -> Self:
        """The samples at levels within `span`, or that have none. `horizons` are levels too."""
        well = np.repeat(np.arange(len(columns)), [len(column.level) for column in columns])
        level, depth, rocks, measured, elastic, lithology = (
            np.concatenate([getattr(column, name) for column in columns])
            for name in ("level", "depth", "rocks", "measured", "elastic", "lithology")
        )
        time, hung = np.concatenate([column.well.time for column in columns]), np.isfinite(level)
        imputed = ~measured & np.isin(TARGETS, targets)
        keep = np.isfinite(rocks).all(1) & ~(level < span[0]) & ~(level > span[1])
        # Brine must not be imputed where another well found hydrocarbon.
        charged = measured[:, 2] & (rocks[:, 2] < _CHARGED) & hung
        reach = _SAME_LEVEL * columns[0].well.logs.interval
        for index in np.unique(well[imputed[:, 2]]):
            found = np.sort(level[charged & (well != index)])
            near = found.searchsorted(level + reach) > found.searchsorted(level - reach)
            keep &= ~(near & imputed[:, 2] & (well == index))
        zone = np.where(hung | (not len(horizons)), horizons.searchsorted(level, "right"), -1)
        arrays = well, hung, np.where(hung, level, time), time, zone, rocks, imputed, elastic
        well, hung, level, time, zone, rocks, imputed, elastic = (array[keep] for array in arrays)
        _, group, size = np.unique(
            np.c_[well, zone], axis=0, return_inverse=True, return_counts=True
        )
        weight = np.where(imputed.any(1), _IMPUTED, 1) / np.maximum(size, _SCRAP)[group.ravel()]
        facies = _cluster(_standardised(rocks, elastic), lithology[keep].clip(1))
        rest = lithology[keep], facies, weight, depth[keep]
        return cls(well, hung, level, time, zone, rocks, imputed, elastic, *rest)

    def __len__(self) -> int:
        return len(self.well)

    @property
    def points(self) -> np.ndarray:
        """[n, 4]: the targets and log P impedance, in standard deviations."""
        return _standardised(self.rocks, self.elastic)


def _standardised(rocks: np.ndarray, elastic: np.ndarray) -> np.ndarray:
    values = np.ma.masked_invalid(np.c_[rocks, elastic[:, 0] + elastic[:, 2]])
    return ((values - values.mean(0)) / np.ma.maximum(values.std(0), _LEAST_SPREAD)).filled(0)


def _cluster(points: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Facies by k-means, the best of five starts, about ∛n of them; no facies spans two kinds."""
    if not len(points):
        return np.zeros(0, int)
    count = int(np.clip(round(len(points) ** (1 / 3)), 1, _MOST_FACIES))
    random, cloud = np.random.default_rng(0), torch.from_numpy(points)
    starts = (cloud[random.choice(len(cloud), count, replace=False)] for _ in range(5))
    runs = (k_means(cloud, start, 15) for start in starts)
    nearest = min(runs, key=lambda run: (cloud - run[0][run[1]]).norm().item())[1].numpy()
    return np.unique(nearest + count * kind, return_inverse=True)[1]
