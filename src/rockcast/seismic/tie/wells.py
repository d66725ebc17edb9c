"""Sorting a field's wells into those that can be tied and those that cannot."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rockcast.field.well import TYPICAL_VP, Well
from rockcast.seismic.tie.logs import time_logs
from rockcast.seismic.tie.shear import ShearModel
from rockcast.seismic.tie.site import OffSurvey, Site
from rockcast.seismic.tie.tied_well import TiedWell

log = logging.getLogger(__name__)

_MIN_SAMPLES = 12
"""Samples of the window that logs must cover to be tied: about one period at 4 ms."""


class Wells(NamedTuple):
    """Wells `placed` without a shift, the `others` and why, and the error of predicted shear."""

    placed: list[TiedWell]
    others: list[TiedWell]
    reasons: dict[str, str]
    shear_error: float


def find_wells(site: Site, wells: Sequence[Well], quiet: bool = False) -> Wells:
    """Put `wells` on the survey where they can be."""
    spec = site.field.spec.seismic
    shear = ShearModel.fit(site.field.wells if spec.predict_shear else ())
    found = Wells([], [], {}, shear.error)
    for well in wells:
        curves, predicted = shear.fill(well.curves) if spec.predict_shear else (well.curves, 0.0)
        logs = time_logs(well, curves, site.survey.interval, spec.domain, predicted)
        if logs is None or not logs.curves:
            found.reasons[well.name] = "its logs are shorter than a seismic sample"
            continue
        if predicted and not quiet:
            log.warning(
                f"Well {well.name}: {predicted:.0%} of its shear log is predicted, from sonic and "
                "density alone. Ties and scores there say little about S impedance or Vp/Vs."
            )
        try:
            found.placed.append(_checked(site, site.place(logs, site.traces(logs))))
        except OffSurvey as reason:
            found.reasons[well.name] = str(reason)
            found.others.append(site.untied(logs))
    for name, why in found.reasons.items() if found.placed and not quiet else ():
        log.warning(f"Well {name} is not tied to the seismic: {why.rstrip('.')}.")
    return found


def ms_per_unit(domain: str, wells: Sequence[TiedWell]) -> float:
    """Milliseconds in one unit of the vertical axis: 1, or in depth that at the wells' velocity."""
    if domain == "time":
        return 1.0
    speeds = np.concatenate([[np.nan], *(well.curves.get("vp", []) for well in wells)])
    return 2000 / (float(np.nanmedian(speeds)) if np.isfinite(speeds).any() else TYPICAL_VP)


def _checked(site: Site, well: TiedWell) -> TiedWell:
    assert well.block is not None
    window = site.window.time
    inside = (well.time >= window[0]) & (well.time <= window[-1])
    logged = np.isfinite(well.curves.get("p_impedance", np.nan))
    usable = np.isfinite(well.elastic().vp.numpy())
    needed = min(_MIN_SAMPLES, len(window))
    if "p_impedance" not in well.curves:
        raise OffSurvey("it has no sonic or impedance log")
    if (logged & inside).sum() < needed:
        time = well.fine_time[np.isfinite(well.fine["p_impedance"])]
        raise OffSurvey(
            f"its logs run from {time[0]:.0f} to {time[-1]:.0f}, and the seismic from "
            f"{window[0]:g} to {window[-1]:g}"
        )
    if (usable & inside).sum() < needed:
        raise OffSurvey(
            "it has no shear log in the window. Set seismic.predict_shear: true to predict one, "
            "or give a full stack `angles: [0, 0]`"
        )
    cubes = [v[0] for k, v in well.block.data.items() if k.startswith(("stack", "gathers"))]
    live = np.any([(v.nan_to_num(0) != 0).reshape(-1, len(inside)).any(0) for v in cubes], axis=0)
    if (live & usable & inside).sum() < needed:
        raise OffSurvey("the seismic is dead along its logs")
    if (share := (usable & inside).sum() / (logged & inside).sum()) < 0.6:
        log.warning(
            f"Well {well.name} has shear over only {share:.0%} of its logs, and is tied there "
            "alone. Set seismic.predict_shear: true to use the rest."
        )
    return well
