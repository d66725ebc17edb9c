"""Noticing data that the settings were not chosen for."""

from typing import Self

import torch
from torch import Tensor, nn

from rockcast.methods.seis2rock.lattice import smooth

_TIMES = 3.0  # the least limit, in rms amplitudes at the wells


class Novelty(nn.Module):
    """Flags data whose local power, once whitened as at the wells, is above `limit`.

    Whitening across stacks makes it most sensitive where the wells have least signal, and that is
    where back-projection magnifies most. `width` is the window, in samples.
    """

    whitener: Tensor
    limit: Tensor

    def __init__(self, whitener: Tensor, limit: Tensor, width: float) -> None:
        super().__init__()
        self.width = width
        self.register_buffer("whitener", whitener.float())
        self.register_buffer("limit", limit.float())

    @classmethod
    def fit(cls, departures: Tensor, noise: Tensor, width: float) -> Self:
        """From the data around wells [traces, stacks, samples], and the covariance of noise."""
        rows = departures.mT.flatten(0, 1).double()
        rows = rows[rows.isfinite().any(1)].nan_to_num()
        values, vectors = torch.linalg.eigh(rows.T @ rows / len(rows) + noise)
        made = cls((vectors / values.clamp_min(1e-9 * values[-1]).sqrt()).T, torch.ones(()), width)
        made.limit = (2 * made._power(departures).max()).clamp_min(_TIMES**2)
        return made

    def forward(self, departure: Tensor) -> Tensor:
        """Boolean [traces, samples], from [traces, stacks, samples]."""
        return self._power(departure) > self.limit

    def prevails(self, departure: Tensor) -> bool:
        """Whether a third of the live samples are flagged, judging by a few traces."""
        few = departure[:: max(len(departure) // 16, 1)]
        live = few.isfinite().any(-2)
        return bool(3 * (self(few) & live).sum() > live.sum())

    def _power(self, departure: Tensor) -> Tensor:
        """Samples with a muted angle are passed over: the gap itself would look like noise."""
        return smooth((self.whitener @ departure).square().mean(-2), self.width)
