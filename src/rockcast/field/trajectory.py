"""The path of a well, by the method of minimum curvature."""

import numpy as np

from rockcast.io.wells.paths import Deviation


def locate(deviation: Deviation | None, md: np.ndarray) -> np.ndarray:
    """East, north and true vertical depth `[3, n]` from the well head, in m, at depths `md[n]`.

    The path is a circular arc between stations and straight below the last. It is vertical at the
    well head, and all the way if there is no survey.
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
