"""Where wells meet the horizons."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.field.well import Well
from rockcast.field.zones import horizon_picks, seismic_cubes
from rockcast.numerics import bridge
from rockcast.seismic.tie.logs import time_logs
from rockcast.seismic.tie.site import Site


def with_horizons(well: Well, field: Field) -> Well:
    """The well, with a top for every horizon that it has none for and that its path meets.

    Checkshots place a well, with no bulk shift. A horizon beyond the logs is a top at infinity.
    """
    seismic, known = field.spec.seismic, {name.casefold() for name in well.tops}
    lacking = [path for path in seismic.horizons if path.stem.casefold() not in known]
    if not lacking or not seismic_cubes(field):
        return well
    return field.cached(("horizon tops", well), lambda: _with_tops(well, field, lacking))


def _with_tops(well: Well, field: Field, lacking: Sequence[Path]) -> Well:
    (survey, picks), seismic = horizon_picks(field), field.spec.seismic
    try:
        logs = time_logs(well, well.curves, survey.interval, seismic.domain)
        if logs is None or not logs.path.anchored:
            return well
        track = Site(field, survey, survey).track(logs)
    except InputError:
        return well
    tops, index = dict(well.tops), np.r_[-np.inf, well.index[logs.path.rows][1:], np.inf]
    for path in lacking:
        pick = np.where(track.near, picks[path][track.traces], np.nan)
        if np.isfinite(pick).any():
            under = logs.path.time >= bridge(pick)
            tops[path.stem] = float(index[np.r_[under, True].argmax()])
    return replace(well, spec=replace(well.spec, tops=tops))
