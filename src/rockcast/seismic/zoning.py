"""Where wells meet the horizons."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.field.well import Well
from rockcast.field.zones import seismic_cubes
from rockcast.seismic.tie.logs import time_logs
from rockcast.seismic.tie.site import Site


def with_horizons(wells: Sequence[Well], field: Field) -> list[Well]:
    """The wells, each with a top for every horizon that it has none for and its path meets.

    Checkshots place a well, with no bulk shift. A horizon beyond the logs is a top at infinity.
    """
    horizons, cubes = field.spec.seismic.horizons, seismic_cubes(field)
    lacking = [
        [path for path in horizons if path.stem.casefold() not in map(str.casefold, well.tops)]
        for well in wells
    ]
    if not cubes or not any(lacking):
        return list(wells)
    survey, placed = field.survey(cubes), []
    site, times = Site(field, survey, survey), {path: survey.horizon(path) for path in horizons}
    for well, paths in zip(wells, lacking, strict=True):
        tops = dict(well.tops)
        try:
            logs = time_logs(well, well.curves, survey.interval, field.spec.seismic.domain)
            traces = site.traces(logs) if logs and paths else None
        except InputError:
            traces = None
        if logs and traces is not None and (on := np.flatnonzero(traces >= 0)).size:
            traces = traces[on[on.searchsorted(np.arange(len(traces))).clip(max=len(on) - 1)]]
            index = np.r_[-np.inf, well.index[logs.path.rows][1:], np.inf]
            for path in paths:
                if np.isfinite(pick := times[path][traces]).any():
                    under = logs.path.time >= np.where(np.isfinite(pick), pick, np.nanmedian(pick))
                    tops[path.stem] = float(index[np.r_[under, True].argmax()])
        placed.append(replace(well, spec=replace(well.spec, tops=tops)))
    return placed
