"""Background models for pseudo-wells, as smooth and as wrong as the field's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
import torch
from torch import Generator, Tensor

from rockcast.numerics import bridge, low_pass_gain, matrix_root, null_where, smooth
from rockcast.seismic.background.statistics import second_moments
from rockcast.seismic.prepare import Seismic
from rockcast.seismic.tie.logs import scaled

_LEAST_ERROR = 0.05  # as a share of the logs' departure from the background
_CUTOFF_SPREAD = 0.1


@dataclass(frozen=True, eq=False)
class Smoothing:
    """How the background of `names` follows from the logs, attributes being in logarithms.

    It is a low-pass filter at `cutoff` cycles a sample, `steep` (Butterworth) or not (Gaussian),
    plus a smooth error. That has the covariance `near` at a well, and `far` more where the kriging
    variance is 1. `kriged` [names] says which do not come from the user's cubes.
    """

    names: tuple[str, ...]
    cutoff: float
    steep: bool
    near: Tensor
    far: Tensor
    kriged: Tensor

    @classmethod
    def fit(cls, seismic: Seismic, names: Sequence[str]) -> Self:
        """The filter that best turns the tied wells' logs into the background there."""
        statistics = seismic.statistics
        spread = statistics.covariance(names)
        pairs = [
            (i, name, scaled(name, well.curves[name]), scaled(name, well.background[name]))
            for i, well in enumerate(seismic.wells)
            for name in names
            if np.isfinite(well.curves.get(name, np.nan)).any()
        ]
        sizes = dict(zip(names, spread.diagonal().tolist(), strict=True))

        def misfits(cutoff: float, steep: bool) -> list[dict[str, np.ndarray]]:
            wells: list[dict[str, np.ndarray]] = [{} for _ in seismic.wells]
            for i, name, log, background in pairs:
                filtered = smooth(torch.from_numpy(bridge(log)), torch.tensor(cutoff), steep)
                wells[i][name] = null_where(background - filtered.numpy(), log)
            return wells

        def cost(choice: tuple[float, bool]) -> float:
            wells = misfits(*choice)
            return sum(np.nansum(v**2) / sizes[name] for well in wells for name, v in well.items())

        stated = statistics.interval / statistics.period
        choice = stated, True
        if seismic.background.given and pairs:
            choice = min(product(np.geomspace(0.002, 0.2, 40).tolist(), (True, False)), key=cost)
        # With no well to check it at, a cube is taken to be half as wrong as the logs vary.
        near = torch.from_numpy(second_moments(misfits(*choice), names)) if pairs else spread / 4
        kriged = torch.tensor([bool(seismic.background.mixture(name)[0].any()) for name in names])
        far = statistics.background_covariance(names)
        return cls(tuple(names), *choice, near + _LEAST_ERROR**2 * spread, far, kriged)

    def __call__(self, logs: Tensor, distance: Tensor, generator: Generator) -> Tensor:
        """Backgrounds of `logs` [count, names, samples] at kriging variances `distance` [count]."""
        count, _, samples = logs.shape
        jitter, size = torch.randn(2, count, 1, 1, generator=generator)
        filtered = smooth(logs, self.cutoff * (_CUTOFF_SPREAD * jitter).exp(), self.steep)
        covariance = self.near + distance[:, None, None] * self.far
        period = samples + round(1 / self.cutoff)
        gain = low_pass_gain(torch.fft.rfftfreq(period) / self.cutoff, steep=False)
        white = torch.randn(count, len(self.names), period, generator=generator)
        error = torch.fft.irfft(torch.fft.rfft(white) * gain, period)[..., :samples]
        error = error / torch.fft.irfft(gain**2, period)[0].sqrt()
        return filtered + (0.4 * size - 0.16).exp() * (
            matrix_root(covariance, triangular=True).float() @ error
        )
