"""How the wells depart from the background, vertically and between properties."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from rockcast.errors import InputError
from rockcast.geostats.covariance import Covariance, fit_covariance
from rockcast.names import QUANTITIES
from rockcast.seismic.background.model import POWERS
from rockcast.seismic.tie.logs import Curves

_FEWEST = 8


@dataclass(frozen=True, eq=False)
class Statistics:
    """`departures` of each well at steps of `interval`: logarithms for attributes, else plain.

    `errors` are examples of the background's error far from wells, whose shortest `period` is that
    of its cut-off. `shear_variance` is the variance of log Vs that predicted shear logs lack.
    """

    departures: Sequence[Curves]
    errors: Sequence[Curves]
    interval: float
    period: float
    shear_variance: float = 0.0

    @property
    def names(self) -> tuple[str, ...]:
        """The quantities that the wells have enough of."""
        return tuple(n for n in QUANTITIES if len(_together(self.departures, [n])) >= _FEWEST)

    def covariance(self, names: Sequence[str]) -> Tensor:
        """float64 `[k, k]`, about zero: a bias of the background counts as a departure."""
        self._require(names)
        shear = np.array([POWERS.get(name, (0, 0, 0))[1] for name in names])
        matrix = second_moments(self.departures, names) + self.shear_variance * np.outer(
            shear, shear
        )
        return torch.from_numpy(matrix + np.diag(1e-6 * matrix.diagonal() + 1e-10))

    def vertical(self, names: Sequence[str]) -> Covariance:
        """The correlation with lag that suits `names` best, taken together."""
        spreads = self.covariance(names).diagonal().sqrt().tolist()
        series = [
            well[name] / spread
            for name, spread in zip(names, spreads, strict=True)
            for well in self.departures
            if name in well and np.isfinite(well[name]).any()
        ]
        return fit_covariance(series, self.interval).scaled()

    def background_covariance(self, names: Sequence[str]) -> Tensor:
        """float64 `[k, k]` of the background's own error where `Background.error` is 1."""
        return torch.from_numpy(second_moments(self.errors, names))

    @property
    def background_vertical(self) -> Covariance:
        """The correlation of that error with lag."""
        return Covariance(gaussian=1.0, gaussian_range=self.period)

    def _require(self, names: Sequence[str]) -> None:
        if lacking := [name for name in names if name not in self.names]:
            shear = any(POWERS.get(name, (0, 0, 0))[1] for name in lacking)
            raise InputError(
                f"The wells have too few samples of {', '.join(lacking)} in the window to show how "
                "it varies. Add a well that has them, or widen the window"
                + (", or set seismic.predict_shear." if shear else ".")
            )


def _together(wells: Sequence[Curves], names: Sequence[str]) -> np.ndarray:
    """`[samples, names]` where all of `names` are known."""
    logs = [np.stack([w[name] for name in names], 1) for w in wells if set(names) <= set(w)]
    rows = np.concatenate([np.zeros((0, len(names))), *logs])
    return rows[np.isfinite(rows).all(1)]


def second_moments(wells: Sequence[Curves], names: Sequence[str]) -> np.ndarray:
    """Second moments from the samples that have every name, or if those are few, pair by pair."""
    rows = _together(wells, names)
    if len(rows) >= max(_FEWEST, 3 * len(names)):
        return rows.T @ rows / len(rows)
    pairs = [[_together(wells, [a, b]) for b in names] for a in names]
    matrix = np.array([[p[:, 0] @ p[:, 1] / max(len(p), 1) for p in row] for row in pairs])
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values.clip(min=0) @ vectors.T
