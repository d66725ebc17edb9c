"""The result cubes, resampled from time to depth."""

import shutil
from copy import copy
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.inference.products import OUTSIDE
from rockcast.inference.results import Results, read
from rockcast.io.cube import MAX_SAMPLES
from rockcast.io.cube_writer import CubeWriter
from rockcast.io.segy.write import SegyWriter
from rockcast.io.survey.survey import Survey
from rockcast.volumes.depth import DepthModel

_SAMPLES = 2**18  # of each cube, converted at once


def write_depth_cubes(
    results: Results, model: DepthModel, interval: float, paths: dict[str, Path]
) -> None:
    """Write the results named in `paths`, every `interval` m over all that their window spans.

    Statistics are interpolated. Flags and realizations take the nearest sample, as a blend of two
    is neither.
    """
    survey = results.survey(paths)
    deep = copy(survey)
    deep.time, deep.interval = _axis(survey, model, interval), interval
    writers = {
        name: _writer(path, deep, name, float(results.summary["null_value"]))
        for name, path in paths.items()
    }
    size, last = max(_SAMPLES // len(deep.time), 1), len(survey.time) - 1
    try:
        for writer in writers.values():
            writer.create()
        for start in range(0, len(survey), size):
            traces = slice(start, start + size)
            time = model.sample_times(deep.time, survey.inline[traces], survey.crossline[traces])
            place = (time - survey.time[0]) / survey.interval
            beyond, place = np.abs(place - last / 2) > (last + 1) / 2, place.clip(0, last)
            rows = np.floor(place), np.ceil(place), np.rint(place)
            headers = deep.headers(traces)
            for name, cube in read(survey, traces).items():
                upper, lower, values = (np.take_along_axis(cube, r.astype(int), 1) for r in rows)
                if name != OUTSIDE and "_realization" not in name:
                    blend = upper + (lower - upper) * (place - rows[0])
                    values = np.where(np.isnan(blend), values, blend)
                writers[name].write(start, np.where(beyond, np.nan, values).astype("f4"), headers)
        for writer in writers.values():
            writer.finish()
    finally:
        for writer in writers.values():
            shutil.rmtree(writer.part, ignore_errors=True)
            writer.part.unlink(missing_ok=True)


def _axis(survey: Survey, model: DepthModel, interval: float) -> np.ndarray:
    lines, (upper, lower) = (survey.inline, survey.crossline), model.velocities.all_rock[[0, -1]]
    z, t = model.at(*lines), model.times(*lines)
    top = (z[0] + upper * np.minimum(survey.time[0] - t[0], 0) / 2000).min()
    base = (z[-1] + lower * np.maximum(survey.time[-1] - t[-1], 0) / 2000).max()
    axis = np.arange(np.floor(top), base + interval, interval)
    if len(axis) > MAX_SAMPLES:
        raise InputError(
            f"{top:.0f} to {base:.0f} m takes {len(axis):,} samples. Raise volumes.depth_interval."
        )
    return axis


def _writer(path: Path, survey: Survey, name: str, null: float) -> CubeWriter:
    kind: type[CubeWriter] = SegyWriter
    if path.suffix == ".zarr":
        from rockcast.io.zarr.write import ZarrWriter

        kind = ZarrWriter
    return kind(path, survey, name, "", "Converted to m TVDSS, tied to the wells", "depth", null)
