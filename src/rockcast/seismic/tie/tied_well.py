"""A well on the survey's grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from rockcast.field.block import Block
from rockcast.physics.elastic import Elastic
from rockcast.seismic.tie.logs import Curves, TimedLogs, complete, scaled


@dataclass(frozen=True, eq=False)
class TiedWell:
    """Logs `curves` at the survey's `time[n]`, moved later by the bulk `shift`; NaN where missing.

    Targets are kept only inside the well's interval. `block` is one trace of every cube, read
    along the path `inline`, `crossline`, `x`, `y` `[n]`. A well off the survey has no block, and
    NaN for its path. `traces` numbers the nearest trace to each sample of `logs.path`.
    """

    logs: TimedLogs
    shift: float
    time: np.ndarray
    curves: Curves
    post_stack: bool
    traces: np.ndarray
    block: Block | None
    inline: np.ndarray
    crossline: np.ndarray
    x: np.ndarray
    y: np.ndarray
    background: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.logs.well.name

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
        first = int(np.abs(self.time - time[0]).argmin())
        part = slice(first, first + len(time))
        block = self.block
        if block is not None:
            block = replace(block, data={k: v[..., part] for k, v in block.data.items()}, time=time)
        return replace(
            self,
            time=time,
            block=block,
            curves={name: values[part] for name, values in self.curves.items()},
            background={name: values[part] for name, values in self.background.items()},
            **{name: getattr(self, name)[part] for name in ("inline", "crossline", "x", "y")},
        )
