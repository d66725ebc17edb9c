"""The survey around the wells: finding each well on it, and reading traces along its path."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.field.field import Field
from rockcast.io.surfaces.horizons import read_horizon
from rockcast.io.survey import geometry
from rockcast.io.survey.survey import Survey
from rockcast.seismic.structure import BIN, map_from_lines, map_unit
from rockcast.seismic.tie.logs import TimedLogs
from rockcast.seismic.tie.tied_well import TiedWell

log = logging.getLogger(__name__)

_REACH = 5.0
"""A sample more than this many trace spacings from the nearest trace is off the survey."""

_SHORTEST = 250.0
"""A thinner window is widened to this many ms for the tie, as a wavelet needs the room."""


class OffSurvey(InputError):
    """A well cannot be tied. The message says why, without naming the well."""


@dataclass(frozen=True, eq=False)
class Site:
    """The cubes of a field: `window` as they will be inverted, and `survey` whole.

    Wells are tied on the whole survey, so one outside the chosen lines still serves.
    """

    field: Field
    window: Survey
    survey: Survey

    @classmethod
    def open(cls, field: Field) -> Site:
        kinds = "stack", "gathers", "monitor_", "velocity", "background_"
        cubes = {name: cube for name, cube in field.sources().items() if name.startswith(kinds)}
        window, spec = field.survey(cubes), field.spec.seismic
        if not (spec.window or spec.inlines or spec.crosslines):
            return cls(field, window, window)
        try:
            return cls(field, window, Survey(cubes))
        except InputError:  # the cubes match only inside the window
            return cls(field, window, window)

    @property
    def post_stack(self) -> bool:
        spec = self.field.spec.seismic
        return bool(spec.stacks) and all(stack.angles[1] == 0 for stack in spec.stacks)

    def traces(self, logs: TimedLogs) -> np.ndarray:
        """The trace nearest to each sample of the well's path, or -1 where none is near."""
        well, survey = logs.well, self.survey
        place = well.spec.location
        if not logs.path.anchored:
            depth = self.field.spec.seismic.domain == "depth"
            raise OffSurvey("its logs are not in depth" if depth else "it has no checkshots")
        if len(survey) == 1 and (place or self._only_candidate(logs)):
            return np.zeros(len(logs.path.time), int)
        if place is None:
            raise OffSurvey("it has no location")
        stray = np.hypot(logs.path.east, logs.path.north).max()
        mapping = map_from_lines(survey)
        if mapping is not None and stray > 1:
            return self._follow(logs, mapping)
        if stray > BIN:
            log.warning(
                f"Well {well.name} strays {stray:.0f} m from its head, but the survey has no "
                "usable coordinates, so one trace serves for all of it. Give as its location the "
                "trace where it meets the reservoir."
            )
        return np.full(len(logs.path.time), self._head(logs))

    def place(self, logs: TimedLogs, traces: np.ndarray, shift: float = 0.0) -> TiedWell:
        """The well over the survey's whole length, with the cubes read along `traces`."""
        survey = self.survey
        rows = np.searchsorted(logs.path.time + shift, survey.time).clip(max=len(traces) - 1)
        on = traces[rows] >= 0
        kept = np.flatnonzero(traces >= 0)
        path = traces[kept[np.searchsorted(kept, rows).clip(max=len(kept) - 1)]]
        unique, which = np.unique(path, return_inverse=True)
        data = {}
        for name, values in survey.read(unique).items():
            picked = np.moveaxis(values[which, ..., np.arange(len(path))], 0, -1)
            data[name] = torch.from_numpy(np.where(on, picked, np.float32("nan"))[None].copy())
        low, high = np.clip(np.add(logs.target, shift), *self.window.time[[0, -1]])
        middle = path[[np.abs(survey.time - (low + high) / 2).argmin()]]
        positions = survey.inline, survey.crossline, survey.x, survey.y
        block = Block(data, survey.time, *(values[middle] for values in positions))
        along = (values[path] for values in positions)
        curves = logs.at(survey.time - shift)
        return TiedWell(logs, shift, survey.time, curves, self.post_stack, traces, block, *along)

    def move(self, well: TiedWell, shift: float) -> TiedWell:
        """A well that `place` gave, with another bulk shift."""
        return well if shift == well.shift else self.place(well.logs, well.traces, shift)

    def untied(self, logs: TimedLogs) -> TiedWell:
        """A well that is not tied, at the survey's interval, over its own interval."""
        step = self.survey.interval
        first = logs.time[np.abs(logs.time - logs.target[0]).argmin()]
        time = np.arange(first, logs.target[1] + 1e-3, step)
        nowhere, traces = np.full((4, len(time)), np.nan), np.zeros(0, int)
        return TiedWell(logs, 0.0, time, logs.at(time), self.post_stack, traces, None, *nowhere)

    def around(self, well: TiedWell, count: int = 25) -> Block:
        """The traces nearest to a well."""
        assert well.block is not None
        survey = self.survey
        across = (survey.inline - well.block.inline) / survey.steps[0]
        distance = np.hypot(across, (survey.crossline - well.block.crossline) / survey.steps[1])
        return Block.read(survey, np.sort(np.argsort(distance, kind="stable")[:count]))

    def span(self, well: TiedWell, ms_per_unit: float) -> tuple[float, float]:
        """The times over which to tie a well: the window there."""
        assert well.block is not None
        at, ends = well.block, self.window.time[[0, -1]]
        for side, end in enumerate(self.field.spec.seismic.window or ()):
            if isinstance(end, Path):
                z = read_horizon(end).at(at.inline, at.crossline, at.x, at.y)[0]
                ends[side] = z if np.isfinite(z) else ends[side]
        margin = max(0, _SHORTEST / ms_per_unit - (ends[1] - ends[0])) / 2
        return ends[0] - margin, ends[1] + margin

    def _only_candidate(self, logs: TimedLogs) -> bool:
        return not any(
            well.spec.checkshots or well.spec.location or well.time is not None
            for well in self.field.wells
            if well.name != logs.well.name
        )

    def _head(self, logs: TimedLogs) -> int:
        assert logs.well.spec.location is not None
        try:
            return self.survey.nearest(**vars(logs.well.spec.location))
        except InputError as error:
            raise OffSurvey(f"it was not found on the survey ({error})") from error

    def _follow(self, logs: TimedLogs, mapping: np.ndarray) -> np.ndarray:
        from scipy.spatial import KDTree

        assert logs.well.spec.location is not None
        survey, place = self.survey, logs.well.spec.location
        points = np.c_[survey.x, survey.y]
        if place.inline is None and place.crossline is None:
            head = np.array([place.x, place.y])
        elif np.linalg.matrix_rank(mapping[:2], 1e-3) == 2 and None not in (
            place.inline,
            place.crossline,
        ):
            head = np.array([place.inline, place.crossline, 1]) @ mapping
        else:
            head = points[self._head(logs)]
        path = head + np.c_[logs.path.east, logs.path.north] / map_unit(survey)
        reach = _REACH * geometry.spacing(survey.x, survey.y)
        near = np.flatnonzero(
            ((points >= path.min(0) - reach) & (points <= path.max(0) + reach)).all(1)
        )
        traces = np.r_[near, -1][KDTree(points[near]).query(path, distance_upper_bound=reach)[1]]
        if (traces < 0).all():
            raise OffSurvey("its logs lie off the survey")
        return traces
