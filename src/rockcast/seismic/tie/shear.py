"""Shear velocity where none was logged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rockcast.field.well import Well

_WIDTH = np.array([0.05, 0.05])
"""How far untied in log Vp and in density (g/cm³) two rocks may be and still count as alike."""

_PRIOR = 5.0
"""The mudrock line counts for as much as this many measured samples of like rock."""

_MOST = 1500
_LEAST_ERROR, _MUDROCK_ERROR = 0.04, 0.08


@dataclass(frozen=True, eq=False)
class ShearModel:
    """The mudrock line of Castagna et al. 1985, corrected by measured shear in like rock.

    `rocks[n, 2]` are log Vp and density where shear was measured, and `excess[n]` is log Vs over
    the line there. A line fitted to a short, deep shear log would be far off in the shale above.
    """

    rocks: np.ndarray
    excess: np.ndarray

    @classmethod
    def fit(cls, wells: Sequence[Well]) -> ShearModel:
        logs = [
            np.c_[_rocks(w.curves), np.log(w.curves["vs"] / _mudrock(w.curves["vp"]))]
            for w in wells
            if {"vp", "vs"} <= {*w.curves}
        ]
        rows = np.concatenate([np.zeros((0, 3)), *logs])
        rows = rows[np.isfinite(rows[:, 2])]
        rows = rows[:: len(rows) // _MOST + 1]
        return cls(rows[:, :2], rows[:, 2])

    @property
    def error(self) -> float:
        """The relative error of a prediction."""
        if not len(self.excess):
            return _MUDROCK_ERROR
        return max(_LEAST_ERROR, float(np.std(self.excess - self._correction(self.rocks))))

    def fill(self, curves: Mapping[str, np.ndarray]) -> tuple[dict[str, np.ndarray], float]:
        """Curves with their missing shear predicted, and the share of the shear log that was."""
        if "vp" not in curves:
            return dict(curves), 0.0
        vp = curves["vp"]
        vs = curves.get("vs", np.full(len(vp), np.nan)).copy()
        missing = np.isnan(vs) & np.isfinite(vp)
        guess = _mudrock(vp[missing]) * np.exp(self._correction(_rocks(curves)[missing]))
        vs[missing] = np.minimum(guess, vp[missing] / 1.42)
        filled = {**curves, "vs": vs, "vp_vs": vp / vs}
        if "density" in curves:
            filled["s_impedance"] = vs * curves["density"]
        used = np.isfinite(vs * curves.get("density", 1.0))
        return filled, float(missing[used].mean()) if used.any() else 0.0

    def _correction(self, rocks: np.ndarray) -> np.ndarray:
        parts = []
        for part in np.array_split(rocks, len(rocks) // 500 + 1):
            weights = np.exp(-0.5 * np.nansum(((part[:, None] - self.rocks) / _WIDTH) ** 2, -1))
            parts.append(weights @ self.excess / (weights.sum(1) + _PRIOR))
        return np.concatenate(parts)


def _rocks(curves: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.c_[np.log(curves["vp"]), curves.get("density", np.nan * curves["vp"])]


def _mudrock(vp: np.ndarray) -> np.ndarray:
    return np.clip(0.8621 * vp - 1172.4, vp / 6, vp / 1.55)
