"""Upscaling of whichever curves a well has."""

import numpy as np
import torch

from rockcast.names import ATTRIBUTES, TARGETS
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.upscale import backus, running_mean


def upscale_curves(
    curves: dict[str, np.ndarray], depth: np.ndarray, window: float
) -> dict[str, np.ndarray]:
    """Average `curves` over `window` m of rising `depth`; NaN stays NaN.

    Where Backus's average lacks a curve it needs, velocities and impedances get a harmonic mean.
    """
    z = torch.tensor(depth, dtype=torch.float64)
    logs = {name: torch.tensor(values, dtype=torch.float64) for name, values in curves.items()}

    def mean(name: str) -> torch.Tensor:
        if name in ("vp", "vs", "p_impedance", "s_impedance"):
            return 1 / running_mean(1 / logs[name], z, window)
        return running_mean(logs[name], z, window)

    result = {name: mean(name) for name in logs}
    if {"porosity", "water_saturation"} <= logs.keys():
        weighted = running_mean(logs["water_saturation"], z, window, logs["porosity"])
        result["water_saturation"] = weighted.where(weighted.isfinite(), result["water_saturation"])

    missing = torch.full_like(z, torch.nan)
    fine = Elastic(*(logs.get(name, missing) for name in Elastic._fields))
    before, after = attributes(fine, ATTRIBUTES), attributes(backus(fine, z, window), ATTRIBUTES)
    for i, name in enumerate(ATTRIBUTES):
        if name in logs:
            # The ratio is 1 unless the file has its own curve that differs from the derived one.
            coarse = after[:, i] * running_mean(logs[name] / before[:, i], z, window)
            result[name] = coarse.where(coarse.isfinite(), result[name])

    coarse_logs = {name: values.numpy() for name, values in result.items()}
    for name in coarse_logs.keys() & TARGETS:
        # Running sums leave rounding errors, and "exactly 1" means something for saturation.
        coarse_logs[name] = coarse_logs[name].round(9).clip(0, 1)
    return coarse_logs
