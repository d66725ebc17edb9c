"""Lateral correlation, measured on the seismic data along the horizons: wells are too few."""

from dataclasses import replace

import numpy as np

from rockcast.geostats.covariance import Covariance, fit_experimental

_BINS = 24
_UNMEASURED = Covariance(gaussian=1, gaussian_range=1000)


def fit_lateral(stacks: np.ndarray, levels: np.ndarray, positions: np.ndarray) -> Covariance:
    """The correlation of `stacks` [T, S, n] at equal `levels` [T, n], by distance in m.

    The nugget is noise, not geology, and is dropped.
    """
    grid = np.linspace(levels[:, 0].min(), levels[:, -1].max(), 2 * levels.shape[1])
    flat = np.array(
        [
            [np.interp(grid, level, trace, left=np.nan, right=np.nan) for trace in gather]
            for level, gather in zip(levels, stacks, strict=True)
        ]
    ).reshape(len(stacks), -1)
    live, flat = np.isfinite(flat).astype(float), np.nan_to_num(flat)
    products, energy = flat @ flat.T, flat**2 @ live.T
    distance = np.linalg.norm(positions[:, None] - positions, axis=-1)
    pairs = (distance > 0) & (energy * energy.T > 0)
    if pairs.sum() < 20:
        return _UNMEASURED
    distance, products, energy = distance[pairs], products[pairs], np.sqrt(energy * energy.T)[pairs]
    which = np.digitize(distance, np.geomspace(distance.min(), distance.max(), _BINS))
    count, lag, product, norm = (np.bincount(which, x) for x in (None, distance, products, energy))
    used = count > 0
    lags = np.r_[0, lag[used] / count[used]]
    measured = np.r_[1, product[used] / norm[used]]
    weights = np.r_[1, np.sqrt(count[used].clip(max=100) / 100)]
    geology = replace(fit_experimental(lags, measured, weights, longest=10 * lags[-1]), nugget=0)
    return geology.scaled()
