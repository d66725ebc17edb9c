"""A well on the survey's grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rockcast.field.block import Block
from rockcast.physics.elastic import Elastic
from rockcast.seismic.tie.logs import Curves, TimedLogs, complete, scaled
from rockcast.seismic.tie.track import Track


@dataclass(frozen=True, eq=False)
class TiedWell:
    """Logs `curves` at the survey's `time[n]`, moved later by the bulk `shift`; NaN where missing.

    Targets are kept only inside the well's interval. `inline` and `crossline` `[n]` are those of
    the trace nearest to each sample, and `block` is one trace of every cube, read along them. A
    well that is not tied has no block. One that is not even `located` has no `track`, NaN for its
    path, and a `time` of its own.
    """

    logs: TimedLogs
    shift: float
    time: np.ndarray
    curves: Curves
    post_stack: bool
    track: Track | None
    inline: np.ndarray
    crossline: np.ndarray
    block: Block | None = None
    background: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.logs.well.name

    @property
    def located(self) -> bool:
        """Whether the well has a place and a time on the survey, or beside it."""
        return self.track is not None

    @cached_property
    def along(self) -> Track:
        """The track at `time`."""
        if self.track is None:
            unknown = np.full(len(self.time), np.nan)
            return Track(np.full(len(unknown), -1), unknown, unknown, unknown, np.isfinite(unknown))
        return self.track.at(self.logs.rows(self.time - self.shift))

    @property
    def x(self) -> np.ndarray:
        """With `y`, the well's own map position `[n]`, in the survey's unit."""
        return self.along.x

    @property
    def y(self) -> np.ndarray:
        return self.along.y

    @property
    def offset(self) -> np.ndarray:
        """Metres `[n]` from the well to the nearest trace."""
        return self.along.offset

    @property
    def fine_time(self) -> np.ndarray:
        """Even steps of an eighth of the survey's, or the logs' own if those are longer."""
        return self.logs.time + self.shift

    @property
    def fine(self) -> Curves:
        """The logs at `fine_time`, not filtered."""
        return self.logs.curves

    @property
    def tops(self) -> dict[str, float]:
        """Where the well's tops lie on the seismic."""
        return {name: time + self.shift for name, time in self.logs.tops.items()}

    @property
    def predicted_shear(self) -> bool:
        return self.logs.predicted > 0

    def elastic(self) -> Elastic:
        """float64 `[n]`, NaN where there are no logs. Post-stack, Vs may be a stand-in."""
        return complete(self.curves, self.post_stack, len(self.time))

    def departures(self) -> Curves:
        """log(curve / background) for attributes, curve - background for targets."""
        return {
            name: scaled(name, values) - scaled(name, self.background[name])
            for name, values in self.curves.items()
            if name in self.background
        }

    def cut(self, time: np.ndarray) -> TiedWell:
        """The part at `time`, which is a stretch of its own."""
        part = _stretch(self.time, time)
        return replace(
            self,
            time=time,
            block=self.block and cut_block(self.block, time),
            curves={name: values[part] for name, values in self.curves.items()},
            background={name: values[part] for name, values in self.background.items()},
            inline=self.inline[part],
            crossline=self.crossline[part],
        )


def cut_block(block: Block, time: np.ndarray) -> Block:
    """The part of a block at `time`, which is a stretch of its own."""
    part = _stretch(block.time, time)
    return replace(block, data={name: v[..., part] for name, v in block.data.items()}, time=time)


def _stretch(whole: np.ndarray, part: np.ndarray) -> slice:
    first = int(np.abs(whole - part[0]).argmin())
    return slice(first, first + len(part))
