"""The vertical axis of a survey."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.io.cube import Cube
from rockcast.io.source import Window

log = logging.getLogger(__name__)

_SLACK = 1e-3  # of a sample


class Axis(NamedTuple):
    """The samples that all cubes have; `path` names the first cube in messages."""

    start: float
    interval: float
    samples: int
    path: Path

    @property
    def end(self) -> float:
        return self.start + self.interval * (self.samples - 1)


def common_axis(cubes: list[Cube]) -> Axis:
    """Cubes may start and end at different times, but must have their samples at the same ones."""
    axes = [Axis(cube.start, cube.interval, cube.length, cube.path) for cube in cubes]
    first = axes[0]
    for axis in axes[1:]:
        if abs(axis.interval / first.interval - 1) * axis.samples > 0.01:
            raise InputError(
                f"{axis.path}: its sample interval of {axis.interval:g} ms conflicts with the "
                f"{first.interval:g} ms of {first.path}. Resample one of them."
            )
        shift = (axis.start - first.start) / first.interval
        if abs(shift - round(shift)) > 0.01:
            raise InputError(
                f"{axis.path}: it starts at {axis.start:g} ms, so its samples fall between those "
                f"of {first.path}, which starts at {first.start:g} ms. Resample one of them or, "
                "if a header is wrong, give `start` in the field file."
            )
    late, early = max(axes, key=lambda a: a.start), min(axes, key=lambda a: a.end)
    samples = round((early.end - late.start) / first.interval) + 1
    if samples < 1:
        raise InputError(
            f"{late.path}: it starts at {late.start:g} ms, after {early.path} ends at "
            f"{early.end:g} ms. The cubes must overlap in time; if a header is wrong, give `start`."
        )
    return Axis(late.start, first.interval, samples, first.path)


def cut(
    axis: Axis, window: Window, horizon: Callable[[Path], np.ndarray]
) -> tuple[np.ndarray, np.ndarray | None]:
    """The times in the window and, between horizons, each trace's range of them: [traces, 2]."""
    time = axis.start + axis.interval * np.arange(axis.samples)
    if window.time is None:
        return time, None
    ends = [horizon(Path(end)) if isinstance(end, str | Path) else end for end in window.time]
    top, base = np.broadcast_arrays(*(np.asarray(end, float) for end in ends))
    label = " to ".join(map(str, window.time))
    picked = ~np.isnan(top + base)
    if not picked.any():
        raise InputError(
            f"The window {label} covers no trace of {axis.path}. Check that the horizons use its "
            "line numbers or coordinates."
        )
    if np.count_nonzero(top > base) > np.count_nonzero(top < base):
        top, base = base, top
    first = np.ceil((top - axis.start) / axis.interval - _SLACK).clip(0, axis.samples)
    stop = (np.floor((base - axis.start) / axis.interval + _SLACK) + 1).clip(0, axis.samples)
    live = first < stop
    if not live.any():
        raise InputError(
            f"The window {label} holds no samples of {axis.path}: it runs from "
            f"{np.nanmin(top):g} to {np.nanmax(base):g} and the cubes from {axis.start:g} to "
            f"{axis.end:g}. Change `window` in the field file."
        )
    low, high = int(first[live].min()), int(stop[live].max())
    if top.ndim == 0:
        return time[low:high], None
    if not live.all():
        log.warning(
            f"{np.count_nonzero(~live):,} of {len(live):,} traces have nothing in the window "
            f"{label} and are left null ({np.count_nonzero(~picked):,} for want of a pick)."
        )
    limits = np.where(live[:, None], np.column_stack([first, stop]) - low, 0)
    return time[low:high], limits.astype(np.int32)
