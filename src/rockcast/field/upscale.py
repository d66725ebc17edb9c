"""The one way in which logs are averaged, for whichever curves a well has."""

from collections.abc import Mapping

import numpy as np
import torch

from rockcast.names import ATTRIBUTES, TARGETS
from rockcast.physics.elastic import Elastic, attributes
from rockcast.physics.upscale import backus, running_mean, upscale_impedance


def average_logs(
    curves: Mapping[str, np.ndarray], axis: np.ndarray, window: float, in_time: bool = False
) -> dict[str, np.ndarray]:
    """Centred running averages over `window` of a rising `axis`; gaps are not bridged.

    Saturation is <φ Sw> / <φ>, which keeps the volume of water. Elastic curves get the average of
    Backus (1962): M = 1 / <1 / M> for moduli in depth, which is Z = √(<Z> / <1 / Z>) `in_time`.
    In depth, a velocity or impedance that lacks the curves for that gets a harmonic mean.
    """
    z = torch.tensor(axis, dtype=torch.float64)
    logs = {name: torch.tensor(values, dtype=torch.float64) for name, values in curves.items()}

    def mean(name: str) -> torch.Tensor:
        log = logs[name]
        if name in ("vp", "vs", "p_impedance", "s_impedance"):
            if in_time:
                return upscale_impedance(log, z, window)
            return 1 / running_mean(1 / log, z, window)
        plain = running_mean(log, z, window)
        if name == "water_saturation" and "porosity" in logs:
            weighted = running_mean(log, z, window, logs["porosity"])
            plain = weighted.where(weighted.isfinite(), plain)
        # Running sums leave rounding errors, and "exactly 1" means something for saturation.
        return plain.round(decimals=9).clip(0, 1) if name in TARGETS else plain

    result = {name: mean(name) for name in logs}
    if not in_time:
        fine = Elastic(*(logs.get(name, torch.full_like(z, torch.nan)) for name in Elastic._fields))
        before, after = (attributes(e, ATTRIBUTES) for e in (fine, backus(fine, z, window)))
        for i, name in enumerate(ATTRIBUTES):
            if name in logs:
                # The ratio is 1 unless the file's own curve differs from the derived one.
                coarse = after[:, i] * running_mean(logs[name] / before[:, i], z, window)
                result[name] = coarse.where(coarse.isfinite(), result[name])
    return {name: values.numpy() for name, values in result.items()}
