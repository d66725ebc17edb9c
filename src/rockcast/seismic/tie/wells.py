"""Sorting a field's wells into those that can be tied and those that cannot."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from rockcast.field.well import TYPICAL_VP, Well
from rockcast.seismic.tie.logs import TimedLogs, time_logs
from rockcast.seismic.tie.shear import ShearModel
from rockcast.seismic.tie.site import Site, distances
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.tie.track import OffSurvey, Track

log = logging.getLogger(__name__)

_MIN_SAMPLES = 12
"""Samples of the window that logs must cover to be tied: about one period at 4 ms."""

_NEAR = 2000.0
"""A well further from the survey, in m, has no place on it: a dip of 3° moves layers by 100 m."""

_FAR = "from the nearest trace"


class Wells(NamedTuple):
    """Wells `placed` without a shift, the `others` and why, and the error of predicted shear.

    Those of the others that are `located` lie beside the survey, or on it without a tie.
    """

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
        if spec.predict_shear:
            curves, predicted = shear.fill(well.curves)
            logs = time_logs(well, curves, site.survey.interval, spec.domain, predicted)
        else:
            convert = partial(time_logs, well, well.curves, site.survey.interval, spec.domain)
            logs = site.field.cached(("logs in time", well), convert)
        if logs is None or not logs.curves:
            found.reasons[well.name] = "its logs are shorter than a seismic sample"
            continue
        if logs.predicted and not quiet:
            log.warning(
                f"Well {well.name}: {logs.predicted:.0%} of its shear log is predicted, from sonic "
                "and density alone. Ties and scores there say little about S impedance or Vp/Vs."
            )
        track = None
        try:
            track = site.track(logs)
            found.placed.append(_checked(site, site.place(logs, track)))
        except OffSurvey as reason:
            found.reasons[well.name] = str(reason)
            found.others.append(_untied(site, logs, track))
    located = {well.name for well in found.others if well.located}
    for name, why in found.reasons.items() if found.placed and not quiet else ():
        text = f"Well {name} is not tied to the seismic: {why.rstrip('.')}."
        if name in located:
            text += " It still counts in the low-frequency model, at its distance."
        # A well beside the survey is nothing that the user could mend.
        log.log(logging.INFO if name in located and _FAR in why else logging.WARNING, text)
    return found


def _untied(site: Site, logs: TimedLogs, track: Track | None) -> TiedWell:
    """A well that cannot be tied keeps its place if it is near, and its times are known."""
    if track is None or track.offset.min() > _NEAR:
        return site.untied(logs)
    shift = _shift_to_horizons(site, logs, track)
    if shift is None and not logs.path.anchored:
        return site.untied(logs)
    well = site.beside(logs, track, shift or 0.0)
    inside = np.isfinite(list(well.cut(site.window.time).curves.values())).any(0)
    return well if inside.sum() >= min(_MIN_SAMPLES, inside.size) / 2 else site.untied(logs)


def _shift_to_horizons(site: Site, logs: TimedLogs, track: Track) -> float | None:
    """What puts the well's tops on the horizons of the same name, at the nearest traces.

    Beside a line the layers lie at other times than on it, and only the tops show by how much.
    """
    tops = {name.casefold(): time for name, time in logs.tops.items()}
    misties = np.array(
        [
            site.horizon(path)[track.traces[logs.rows(np.array(time))]] - time
            for path in site.field.spec.seismic.horizons
            if (time := tops.get(path.stem.casefold())) is not None
        ]
    )
    return float(np.nanmedian(misties)) if np.isfinite(misties).any() else None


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
    if (usable & inside & well.along.near).sum() < needed:
        offsets = distances(well.offset[usable & inside])
        raise OffSurvey(f"its logs lie {offsets} {_FAR}, and too little of them is near")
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
