"""Shear velocity where none was logged."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from rockcast.field.well import Well

_ENOUGH = 100
"""Samples of measured shear needed for a regression."""


@dataclass(frozen=True)
class ShearModel:
    """Vs = `slope` Vp + `intercept` in m/s, with a relative `error` at seismic scale.

    The defaults are the mudrock line of Castagna et al. 1985.
    """

    slope: float = 0.8621
    intercept: float = -1172.4
    error: float = 0.08
    source: str = "the mudrock line"

    @classmethod
    def fit(cls, wells: Sequence[Well]) -> ShearModel:
        """The line through the wells that have shear, if they have enough and it is plausible."""
        logs = [np.c_[w.curves["vp"], w.curves["vs"]] for w in wells if {"vp", "vs"} <= {*w.curves}]
        pairs = np.concatenate([np.zeros((0, 2)), *logs])
        vp, vs = pairs[np.isfinite(pairs).all(1)].T
        if len(vp) < _ENOUGH or np.ptp(vp) < 1:
            return cls()
        slope, intercept = np.polyfit(vp, vs, 1)
        if not 0.3 < slope < 1.1:  # too narrow a range of Vp to extrapolate from
            slope, intercept = cls.slope, np.mean(vs - cls.slope * vp)
        error = np.sqrt(np.mean((1 - (slope * vp + intercept) / vs) ** 2))
        return cls(float(slope), float(intercept), float(error), "a line fitted to measured shear")

    def fill(self, curves: Mapping[str, np.ndarray]) -> tuple[dict[str, np.ndarray], float]:
        """Curves with their missing shear predicted, and the share of the shear log that was."""
        if "vp" not in curves:
            return dict(curves), 0.0
        vp = curves["vp"]
        measured = curves.get("vs", np.full(len(vp), np.nan))
        guess = np.clip(self.slope * vp + self.intercept, vp / 6, vp / 1.45)
        vs = np.where(np.isfinite(measured), measured, guess)
        filled = {**curves, "vs": vs, "vp_vs": vp / vs}
        if "density" in curves:
            filled["s_impedance"] = vs * curves["density"]
        used = np.isfinite(vs * curves.get("density", 1.0))
        return filled, float(np.isnan(measured[used]).mean()) if used.any() else 0.0
