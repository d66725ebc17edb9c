"""A well's logs on the survey's vertical axis, ready to be sampled with any bulk shift."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch

from rockcast.field.time_depth import WellPath, well_path
from rockcast.field.upscale import average_logs
from rockcast.field.well import Well
from rockcast.names import ATTRIBUTES, QUANTITIES, TARGETS
from rockcast.numerics import anti_alias, bridge, null_where
from rockcast.physics.elastic import Elastic

log = logging.getLogger(__name__)

Curves = dict[str, np.ndarray]

STAND_IN_VP_VS = 2.0
"""Used where shear cannot matter: at normal incidence."""

_GAP = 8.0
"""Gaps in a log up to this long, in ms or m, are bridged: two seismic samples."""

_TIGHT = 1e-3
"""The least porosity that weights saturation: where all rock is tight, the mean is plain."""


@dataclass(frozen=True, eq=False)
class TimedLogs:
    """Logs `curves` at the even steps of `time`, finer than the survey's `interval` if they can be.

    `predicted` is the share of the shear log that is predicted. `by_time` says that the logs came
    in time. `target` is the well's interval, in time.
    """

    well: Well
    path: WellPath
    interval: float
    time: np.ndarray
    curves: Curves
    tops: dict[str, float]
    target: tuple[float, float]
    predicted: float = 0.0

    @property
    def by_time(self) -> bool:
        return self.well.time is not None and not self.well.spec.checkshots

    def rows(self, time: np.ndarray) -> np.ndarray:
        """The sample of `path` at each `time`; its first or last beyond the logs."""
        return np.searchsorted(self.path.time, time).clip(max=len(self.path.time) - 1)

    def at(self, time: np.ndarray) -> Curves:
        """Anti-aliased curves at `time`, NaN where there is no log.

        Saturation is weighted by pore volume, so that φ (1 - Sw) keeps the hydrocarbon.
        """
        sampled = {}
        ends = np.r_[self.time[0] - 0.01, self.time[1:-1], self.time[-1] + 0.01]
        for name, spline in self._splines.items():
            live = np.interp(time, ends, np.isfinite(self.curves[name]) * 1.0, 0, 0) > 0.5
            values = spline(np.clip(time, self.time[0], self.time[-1]))
            values = values.clip(0, QUANTITIES[name].high) if name in TARGETS else np.exp(values)
            sampled[name] = np.where(live, values, np.nan)
        return sampled

    @cached_property
    def _splines(self) -> dict[str, Any]:
        from scipy.interpolate import CubicSpline, PchipInterpolator

        ratio = self.interval / (self.time[1] - self.time[0])
        whole = {name: bridge(scaled(name, values)) for name, values in self.curves.items()}
        return {
            name: PchipInterpolator(self.time, _saturation(values, whole.get("porosity"), ratio))
            if name == "water_saturation"
            else CubicSpline(self.time, anti_alias(values, ratio))
            for name, values in whole.items()
        }


def _saturation(saturation: np.ndarray, porosity: np.ndarray | None, ratio: float) -> np.ndarray:
    """<φ Sw> / <φ> for the anti-alias filter, within the range logged less than a sample away.

    Without that limit the filter's ringing would put hydrocarbon in tight rock beside the pay.
    """
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    pores = np.ones_like(saturation) if porosity is None else np.maximum(porosity, _TIGHT)
    mean = anti_alias(pores * saturation, ratio) / np.maximum(anti_alias(pores, ratio), _TIGHT)
    size = 2 * max(round(ratio), 1) - 1
    return mean.clip(minimum_filter1d(saturation, size), maximum_filter1d(saturation, size))


def scaled(name: str, values: np.ndarray) -> np.ndarray:
    """The scale on which a quantity is filtered, kriged and compared: attributes in logarithms."""
    return values if name in TARGETS else np.log(values)


def time_logs(
    well: Well, curves: Mapping[str, np.ndarray], interval: float, domain: str, predicted: float = 0
) -> TimedLogs | None:
    """`curves` of `well` on the survey's axis; None if they span less than two of its samples."""
    path = well_path(well, domain)
    if len(path.time) < 2 or np.ptp(path.time) < interval:
        return None
    index, own = well.index[path.rows], float(np.median(np.diff(path.time)))
    step = own if own > interval / 8 and np.ptp(np.diff(path.time)) < 1e-3 * own else interval / 8
    time = path.time[0] + step * np.arange(int(np.ptp(path.time) / step + 1e-3) + 1)
    low, high = well.spec.interval or (-np.inf, np.inf)
    outside = (index < low) | (index > high)
    kept = {
        name: np.where(outside & (name in TARGETS), np.nan, values[path.rows])
        for name, values in _with_impedance(well.name, curves).items()
        if name in (*ATTRIBUTES, *TARGETS)
    }
    if own < 0.7 * step:
        kept = average_logs(kept, path.time, step, in_time=True)
    regular = {n: _regular(path.time, v, time, max(_GAP, 1.5 * own)) for n, v in kept.items()}
    regular = {name: values for name, values in regular.items() if np.isfinite(values).sum() > 1}
    tops = {
        name: float(np.interp(depth, index, path.time))
        for name, depth in well.tops.items()
        if index[0] <= depth <= index[-1]
    }
    if well.tops and not tops:
        log.warning(
            f"Well {well.name}: none of its tops lies within its logs, {index[0]:g} to "
            f"{index[-1]:g}. Check that they are in {'ms' if well.depth is None else 'm MD'}."
        )
    top, base = np.interp([low, high], index, path.time).tolist()
    return TimedLogs(well, path, interval, time, regular, tops, (top, base), predicted)


def complete(curves: Mapping[str, np.ndarray], post_stack: bool, n: int) -> Elastic:
    """Vp, Vs and density `[n]` with the logs' impedance, NaN where the stacks cannot be modelled.

    Where only impedances are known, Gardner's relation divides them into velocity and density.
    """
    missing = np.full(n, np.nan)
    impedance, ratio = curves.get("p_impedance", missing), curves.get("vp_vs", missing)
    density = curves.get("density", missing)
    density = np.where(np.isfinite(density), density, gardner(impedance))
    if post_stack:
        ratio = np.where(np.isfinite(ratio), ratio, STAND_IN_VP_VS)
    vs = impedance / density / ratio
    return Elastic(*torch.from_numpy(np.stack([vs * ratio, vs, null_where(density, vs)])))


def gardner(impedance: np.ndarray) -> np.ndarray:
    """The density of a rock of this P impedance that obeys ρ = 0.31 Vp^¼ (Gardner et al. 1974)."""
    return 0.31**0.8 * impedance**0.2


def _with_impedance(name: str, curves: Mapping[str, np.ndarray]) -> Mapping[str, np.ndarray]:
    if "p_impedance" in curves or "vp" not in curves:
        return curves
    log.warning(f"Well {name} has no density log: its tie uses Gardner's density from the sonic.")
    return {**curves, "p_impedance": 0.31 * curves["vp"] ** 1.25}


def _regular(time: np.ndarray, values: np.ndarray, grid: np.ndarray, gap: float) -> np.ndarray:
    """A log interpolated onto `grid`, but not across holes longer than `gap`."""
    live = np.isfinite(values)
    time, values, step = time[live], values[live], grid[1] - grid[0]
    if len(time) < 2:
        return np.full(len(grid), np.nan)
    leg = np.clip(np.searchsorted(time, grid), 1, len(time) - 1)
    distance = np.minimum(np.abs(grid - time[leg - 1]), np.abs(grid - time[leg]))
    bridged = (time[leg] - time[leg - 1] <= gap) & (grid > time[0]) & (grid < time[-1])
    return np.where(bridged | (distance < step / 2), np.interp(grid, time, values), np.nan)
