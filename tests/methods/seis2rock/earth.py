"""Simulated reservoirs, written out as fields."""

import numpy as np
import torch
from scipy.ndimage import gaussian_filter

from rockcast.names import ELASTIC, TARGETS
from rockcast.physics.rock import Rock


def reservoir(shape=(1, 60, 120), seed=0, blocky=True, dip=0.15, model="soft_sand"):
    """Folded sands and shales with oil above a flat contact, which rises in the monitor survey."""
    random = np.random.default_rng(seed)
    rows, columns, samples = shape
    i, j, t = np.indices(shape)
    level = t + dip * 16 * (np.sin(j / 16 + seed) + np.sin(i / 13)) + samples / 2

    def strata(thickness, extent):
        field = random.standard_normal((rows, columns, 2 * samples))
        field = gaussian_filter(field, (extent, extent, thickness), mode="wrap")
        return np.take_along_axis(field / field.std(), level.round().astype(int), 2)

    shaliness = strata(2.0, 15) + 0.4 * strata(0.7, 4)
    shale = shaliness > 0.4 if blocky else 1 / (1 + np.exp(0.6 - 1.5 * shaliness))
    clay = (0.12 + 0.65 * shale + 0.06 * strata(0.7, 5)).clip(0, 1)
    porosity = (0.3 * (1 - 0.8 * clay) + 0.02 * strata(1.5, 8)).clip(0.01, 0.38)
    made = {}
    for prefix, contact in (("", 0.65), ("monitor_", 0.5)):
        oil = (t < contact * samples) * (1 - shale)
        rock = np.stack([porosity, clay, 1 - 0.7 * oil]).astype(np.float32)
        elastic = torch.stack(Rock(model)(*torch.from_numpy(rock))).numpy()
        for name, values in zip((*TARGETS, *ELASTIC), (*rock, *elastic), strict=True):
            made[prefix + name] = values
    smooth = {f"background_{n}": gaussian_filter(made[n], (3, 3, 8)) for n in (*TARGETS, *ELASTIC)}
    return made | smooth
