"""The cubes of a finished inversion, opened for reading."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rockcast.field.field import Field
from rockcast.io.source import Source
from rockcast.io.survey.survey import Survey


@dataclass(frozen=True)
class Results:
    """`summary` is the inversion.json in `folder`, and `lead` the cube whose headers they carry."""

    folder: Path
    summary: Mapping[str, Any]
    lead: Source

    @classmethod
    def of(cls, folder: Path, summary: Mapping[str, Any], field: Field) -> "Results":
        return cls(folder, summary, field.sources()[summary["inputs"][0]])

    def __contains__(self, name: str) -> bool:
        return name in self.summary["files"]

    def source(self, name: str) -> Source:
        """One result, as a cube to read."""
        places = "inline_byte", "crossline_byte", "x_byte", "y_byte"
        keys = {key: getattr(self.lead, key) for key in places}
        keys |= {key: self.summary[key] for key in ("start", "interval")}
        return Source(self.folder / self.summary["files"][name], **keys)

    def survey(self, names: Iterable[str], **others: Source) -> Survey:
        """Those results, and any `others` on their traces."""
        return Survey({f"result#{name}": self.source(name) for name in names} | others)


def read(survey: Survey, traces: slice | np.ndarray) -> dict[str, np.ndarray]:
    """`Survey.read`, by the results' own names."""
    return {name.removeprefix("result#"): cube for name, cube in survey.read(traces).items()}
