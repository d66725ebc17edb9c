"""How well attribute cubes agree with the logs: what their stated `noise` should be."""

import logging
from typing import NamedTuple

import numpy as np

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.numerics import correlation
from rockcast.seismic.tie.logs import time_logs
from rockcast.seismic.tie.site import Site

log = logging.getLogger(__name__)

_FEWEST = 12


class Agreement(NamedTuple):
    """Of one cube with one well. `error` is the rms of log(cube / log)."""

    well: str
    attribute: str
    correlation: float
    error: float


def check_cubes(field: Field) -> list[Agreement]:
    """At each well that can be placed on the cubes, as its checkshots have it, with no shift."""
    spec, found = field.spec.seismic, []
    placeable = [well for well in field.wells if well.spec.location]
    if not spec.attributes or not placeable:
        return []
    survey = field.survey(map(str, spec.attributes))
    site = Site(field, survey, survey)
    for well in placeable:
        try:
            logs = time_logs(well, well.curves, survey.interval, spec.domain)
            tied = logs and site.place(logs, site.track(logs))
        except InputError as error:
            log.info(f"Well {well.name} is not compared with the cubes: {str(error).rstrip('.')}.")
            continue
        if not tied or tied.block is None:
            continue
        for name, cube in tied.block.data.items():
            seen, logged = np.log(cube[0].numpy()), np.log(tied.curves.get(name, np.nan))
            if np.isfinite(seen + logged).sum() >= _FEWEST:
                misfit = float(np.sqrt(np.nanmean((seen - logged) ** 2)))
                found.append(Agreement(well.name, name, correlation(seen, logged), misfit))
    return found
