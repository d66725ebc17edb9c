"""Which stacks a field has, or is to make from its gathers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import torch

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.spec.seismic import MonitorSpec, SeismicSpec
from rockcast.io.survey.survey import Survey
from rockcast.numerics import low_pass
from rockcast.seismic.gathers import WIDEST, Angles, Stacker, default_ranges
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tied_well import TiedWell

_SURFACE_SPEED = 1500.0
_ANGLE_STEP = 3.0
"""The width in degrees of the narrowest stacks made from offset gathers."""


def stackers(
    site: Site, wells: Sequence[TiedWell], every_angle: bool = False
) -> tuple[Stacker, Stacker | None]:
    """The stackers of the base survey and of the monitor, if there is one."""
    spec = site.field.spec.seismic
    base = _stacker(site, spec, "", wells)
    if base.axis is not None:
        base = base.over(_ranges(site, base, wells, every_angle))
    if spec.monitor is None:
        return base, None
    monitor = _stacker(site, spec.monitor, "monitor_", wells)
    if monitor.axis is not None:
        monitor = monitor.over(base.angles)
    if monitor.angles != base.angles:
        raise InputError(
            f"{site.field.spec.path}: the monitor survey has angles {monitor.angles} and the base "
            f"survey {base.angles}. Give the same stacks in the same order."
        )
    return base, monitor


def _stacker(
    site: Site, vintage: SeismicSpec | MonitorSpec, prefix: str, wells: Sequence[TiedWell]
) -> Stacker:
    spec, survey = site.field.spec.seismic, site.survey
    if bool(vintage.stacks) == bool(vintage.gathers):
        raise InputError(
            f"{site.field.spec.path}: give seismic{prefix and '.monitor'} either stacks or gathers."
        )
    if vintage.gathers is None:
        cubes = tuple(f"{prefix}stack{i + 1}" for i in range(len(vintage.stacks)))
        return Stacker([s.angles for s in vintage.stacks], cubes, survey.interval, spec.domain)
    axis = np.asarray(survey.axis(f"{prefix}gathers"), float)
    stacker = Stacker([], (f"{prefix}gathers",), survey.interval, spec.domain, axis)
    given = vintage.gathers
    if given.offset_byte is None and (given.angle_byte is not None or np.abs(axis).max() < 90):
        if np.abs(axis).max() >= 90:
            raise InputError(
                f"{given.path}: byte {given.angle_byte} holds values up to {axis.max():g}, which "
                "are not angles in degrees. If they are offsets, give offset_byte instead."
            )
        return replace(stacker, axis=np.abs(axis))
    if len(axis) < 2:
        raise InputError(f"{given.path}: has a single offset. List it under stacks.")
    offsets = axis * (0.3048 if survey.feet else 1.0)
    return replace(
        stacker, axis=offsets, profile=_profile(site, wells), velocity=bool(spec.velocity)
    )


def _ranges(site: Site, stacker: Stacker, wells: Sequence[TiedWell], every_angle: bool) -> Angles:
    gathers = site.field.spec.seismic.gathers
    assert gathers is not None and stacker.axis is not None
    if stacker.profile is None:
        if not every_angle:
            return list(gathers.stacks) or default_ranges(stacker.axis)
        spans = gathers.stacks or [(0, max(50, stacker.axis.min()))]
        angles = np.unique(stacker.axis).tolist()
        return [(a, a) for a in angles if any(low <= a <= high for low, high in spans)]
    ranges = gathers.stacks or default_ranges(_reach(site, stacker, wells), continuous=True)
    if not every_angle:
        return list(ranges)
    cuts = [np.linspace(a, b, max(2, round((b - a) / _ANGLE_STEP) + 1)).tolist() for a, b in ranges]
    return [pair for edges in cuts for pair in pairwise(edges)]


def _reach(site: Site, stacker: Stacker, wells: Sequence[TiedWell]) -> np.ndarray:
    """The smallest and largest angle that the offsets give over most of the logged window."""
    block = (wells[0].block if wells else None) or _middle_trace(site)
    theta = stacker.incidence(block, torch.zeros(0))[0].numpy()
    zone = (block.time >= site.window.time[0]) & (block.time <= site.window.time[-1])
    if wells and (logged := zone & np.isfinite(wells[0].elastic().vp.numpy())).any():
        zone = logged
    low, high = np.quantile(theta.min(0)[zone], 0.9), np.quantile(theta.max(0)[zone], 0.1)
    if min(high, WIDEST) - low < 4:
        raise InputError(
            f"{site.field.spec.path}: the gathers' offsets give angles of only {low:.0f} to "
            f"{high:.0f} degrees. Check offset_byte and the velocities, or give gathers.stacks."
        )
    return np.array([low, min(high, WIDEST)])


def _middle_trace(site: Site) -> Block:
    return Block.read(site.survey, np.array([len(site.survey) // 2]))


def _profile(site: Site, wells: Sequence[TiedWell]) -> np.ndarray:
    """Smooth interval velocity from the surface down: the cube's, or else the wells'."""
    survey = site.survey
    time = np.arange(0, survey.time[-1] + survey.interval, survey.interval)
    speed = _mean([_smooth(time, *well.logs.path.velocity) for well in wells], len(time))
    if given := site.field.spec.seismic.velocity:
        whole = Survey({"velocity": given})  # it may start far above the gathers
        blocks = [well.block for well in wells if well.block] or [_middle_trace(site)]
        found = np.concatenate([whole.find(block.inline, block.crossline) for block in blocks])
        traces = whole.read(found[found >= 0])["velocity"]
        cube = _mean([np.interp(time, whole.time, v, np.nan, np.nan) for v in traces], len(time))
        speed = np.where(np.isfinite(cube), cube, speed)
    known = np.isfinite(speed)
    if not known.any():
        raise InputError(
            f"{site.field.spec.path}: offset gathers need velocities. Give seismic.velocity, or a "
            "well on the survey with checkshots."
        )
    speed[0], known[0] = (speed[0] if known[0] else _SURFACE_SPEED), True
    return np.interp(time, time[known], speed[known])


def _smooth(time: np.ndarray, at: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Velocities that hold from the previous `at` down to their own, on `time`."""
    index = np.searchsorted(at, time)
    first = 2 * at[0] - at[min(1, len(at) - 1)]
    values = np.where(time >= first, np.r_[speed, np.nan][index], np.nan)
    return np.exp(low_pass(np.log(values), (time[1] - time[0]) / 250))


def _mean(profiles: list[np.ndarray], n: int) -> np.ndarray:
    values = np.ma.masked_invalid(np.array([np.full(n, np.nan), *profiles]))
    return np.asarray(values.mean(0).filled(np.nan))
