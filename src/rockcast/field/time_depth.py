"""A well's trajectory, and its conversion to two-way time or to depth below sea level."""

import logging
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.field.well import TYPICAL_VP, Well
from rockcast.io.wells.paths import Deviation

log = logging.getLogger(__name__)


class WellPath(NamedTuple):
    """Where a well's log samples `rows` lie: `time` rises; `east` and `north` are m from its head.

    Unless `anchored`, the times are right but for an unknown constant. `velocity` holds times (or
    depths) from the surface down and the interval velocities there, as far as they are known.
    """

    rows: np.ndarray
    time: np.ndarray
    east: np.ndarray
    north: np.ndarray
    anchored: bool
    velocity: tuple[np.ndarray, np.ndarray]


def locate(deviation: Deviation | None, md: np.ndarray) -> np.ndarray:
    """East, north and true vertical depth `[3, n]` from the well head, in m, at depths `md[n]`.

    Minimum curvature: the path is a circular arc between stations, and straight below the last.
    It is vertical at the well head, and all the way if there is no survey.
    """
    md = np.asarray(md, float)
    if deviation is None:
        return np.stack([np.zeros_like(md), np.zeros_like(md), md])
    stations = np.asarray(deviation.md, float)
    dip, azimuth = np.radians(deviation.inclination), np.radians(deviation.azimuth)
    heading = np.stack([np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)])
    if stations[0] > 0:
        stations, heading = np.r_[0.0, stations], np.c_[[0.0, 0.0, 1.0], heading]
    stations, heading = np.r_[stations, stations[-1] + 1], np.c_[heading, heading[:, -1]]
    length = np.diff(stations)
    whole = _arc(heading[:, :-1], heading[:, 1:], np.ones_like(length)) * length
    starts = np.c_[[0.0, 0.0, stations[0]], whole].cumsum(1)
    leg = np.clip(np.searchsorted(stations, md, "right") - 1, 0, len(length) - 1)
    share = (md - stations[leg]) / length[leg]
    return starts[:, leg] + _arc(heading[:, leg], heading[:, leg + 1], share) * length[leg]


def _arc(first: np.ndarray, second: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The displacement after `share` of an arc of unit length that turns between two headings."""
    dogleg = 2 * np.arcsin(np.minimum(np.linalg.norm(second - first, axis=0) / 2, 0.999))
    turned = share * dogleg
    normal = (second - first * np.cos(dogleg)) / np.maximum(np.sin(dogleg), 1e-12)
    along = share * np.sinc(turned / np.pi)
    across = share * np.sin(turned / 2) * np.sinc(turned / (2 * np.pi))
    return first * along + normal * across


def well_path(well: Well, domain: str) -> WellPath:
    """A well on the axis of a survey in `domain`. Where it climbs again, samples are left out."""
    sonic = well.curves.get("vp", np.full(len(well.index), np.nan))
    if well.time is not None and (
        well.depth is None or (domain == "time" and not well.spec.checkshots)
    ):
        return _by_time(well, well.time, sonic, domain)
    assert well.depth is not None
    east, north, tvd = locate(well.deviation(), well.depth)
    rows = _descending(tvd)
    tvd, speed = tvd[rows], sonic[rows]
    if domain == "depth":
        depth = tvd - _datum(well)
        return WellPath(rows, depth, east[rows], north[rows], True, (depth, speed))
    shots = _shots(well)
    if shots is None:
        time = _integrate(tvd, _slowness(tvd, speed))
        return WellPath(rows, time, east[rows], north[rows], False, (time, speed))
    depths, times = _drift_corrected(tvd, speed, *shots, well.name)
    velocity = times[1:], 2000 * np.diff(depths) / np.diff(times)
    return WellPath(rows, np.interp(tvd, depths, times), east[rows], north[rows], True, velocity)


def _by_time(well: Well, time: np.ndarray, sonic: np.ndarray, domain: str) -> WellPath:
    rows = _descending(time)
    time, speed = time[rows], sonic[rows]
    east = north = np.zeros(len(rows))
    if well.depth is not None:
        east, north, _ = locate(well.deviation(), well.depth[rows])
    if domain == "depth":
        time = _integrate(time, 1 / _slowness(time, speed))
    return WellPath(rows, time, east, north, domain == "time", (time, speed))


def _descending(depth: np.ndarray) -> np.ndarray:
    deepest = np.fmax.accumulate(np.r_[-np.inf, depth[:-1]])
    return np.flatnonzero(depth > deepest + 1e-6)


def _datum(well: Well) -> float:
    if well.spec.datum is not None:
        return well.spec.datum
    shots = well.checkshots()
    if shots is not None and shots.datum is not None:
        return shots.datum
    log.warning(
        f"Well {well.name} has no `datum`, so its depths are taken to start at sea level. "
        "Give the height of its depth reference above sea level."
    )
    return 0.0


def _shots(well: Well) -> tuple[np.ndarray, np.ndarray] | None:
    """Checkshots as true vertical depth from the well's own reference, and two-way time."""
    shots = well.checkshots()
    if shots is None:
        return None
    depth = np.asarray(shots.depth, float)
    if shots.reference == "md":
        depth = locate(well.deviation(), depth)[2]
    elif shots.reference == "tvdss":
        if well.spec.datum is None and shots.datum is None:
            raise InputError(
                f"Well {well.name}: its checkshots are by depth below sea level and its logs by "
                "measured depth. Give the well a `datum`: the height of its depth reference "
                "above sea level, in m."
            )
        depth = depth + _datum(well)
    keep = _descending(depth)
    return depth[keep], np.asarray(shots.time, float)[keep]


def _drift_corrected(
    tvd: np.ndarray, speed: np.ndarray, shot_depth: np.ndarray, shot_time: np.ndarray, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """Depths and times: the integrated sonic plus its drift, linear between the checkshots."""
    depths = np.unique(np.round(np.r_[tvd, shot_depth], 6))
    slowness = np.interp(depths, tvd, 2000 / speed, np.nan, np.nan)
    if len(shot_depth) > 1:
        between = np.diff(shot_time) / np.diff(shot_depth)
        leg = np.clip(np.searchsorted(shot_depth, depths) - 1, 0, len(between) - 1)
        slowness = np.where(np.isfinite(slowness), slowness, between[leg])
    sonic = _integrate(depths, _slowness(depths, 2000 / slowness))
    at_shots = np.interp(shot_depth, depths, sonic)
    drift = shot_time - at_shots
    span = at_shots[-1] - at_shots[0]
    if span > 50 and abs(drift[-1] - drift[0]) > 0.25 * span:
        log.warning(
            f"Well {name}: checkshots and sonic disagree by {abs(drift[-1] - drift[0]):.0f} ms "
            f"over {span:.0f} ms. Check the checkshots' units, and whether they are one-way times."
        )
    return depths, sonic + np.interp(sonic, at_shots, drift)


def _slowness(axis: np.ndarray, speed: np.ndarray) -> np.ndarray:
    """Two-way ms a metre, with gaps bridged."""
    live = np.isfinite(speed)
    if not live.any():
        return np.full(len(axis), 2000 / TYPICAL_VP)
    return np.interp(axis, axis[live], 2000 / speed[live])


def _integrate(axis: np.ndarray, rate: np.ndarray) -> np.ndarray:
    return np.r_[0.0, np.cumsum(np.diff(axis) * (rate[1:] + rate[:-1]) / 2)]
