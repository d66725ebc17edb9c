"""The field file: what the user says about their data. docs/field-file.md lists every key."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from rockcast.errors import suggest
from rockcast.field.spec.schema import Parser, check_between, check_range, is_null
from rockcast.field.spec.seismic import Attribute, Quantity, SeismicSpec, Target
from rockcast.field.spec.volumes import VolumesSpec
from rockcast.field.spec.zones import ZoneSpec
from rockcast.io.source import Source
from rockcast.io.wells.paths import CheckshotFile, DeviationFile
from rockcast.io.wells.tops import TopsFile

Curve = Literal[Quantity, "depth", "time", "facies"]
Lithology = Literal["sand", "shale", "carbonate", "coal", "organic_shale", "cemented"]
Change = Literal["porosity_change", "clay_change", "water_saturation_change"]


@dataclass(frozen=True)
class Location:
    """The well head, by line numbers or by map coordinates."""

    inline: int | None = None
    crossline: int | None = None
    x: float | None = None
    y: float | None = None

    def __post_init__(self) -> None:
        lines = self.inline is not None or self.crossline is not None
        if (self.x is None) != (self.y is None) or not (lines or self.x is not None):
            raise ValueError("give inline and crossline, or x and y.")


@dataclass(frozen=True)
class WellSpec:
    """One well. `interval` and `tops` are in m MD, or ms for logs indexed by time.

    `lithologies` says what the codes or names of its facies curve stand for.
    """

    name: str
    logs: tuple[Path, ...]
    interval: tuple[float, float] | None = None
    curves: dict[Curve, str | None] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    checkshots: CheckshotFile | None = None
    deviation: DeviationFile | None = None
    location: Location | None = None
    datum: float | None = None
    tops: dict[str, float] | TopsFile = field(default_factory=dict)
    lithologies: dict[str, Lithology] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_range("interval", self.interval, strict=True)
        check_between("datum", self.datum, -500, 6000, "metres above sea level")
        if not self.logs:
            raise ValueError("logs is empty. Name at least one file.")


@dataclass(frozen=True)
class Pay:
    """Pay has at least this porosity, and at most this clay and water saturation."""

    porosity: float | None = None
    clay: float | None = None
    water_saturation: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            check_between(name, value, 0, 1, "a fraction")


@dataclass(frozen=True)
class FieldSpec:
    """A field file as written: empty or None where it is silent. Paths are absolute."""

    wells: tuple[WellSpec, ...] = ()
    seismic: SeismicSpec = field(default_factory=SeismicSpec)
    targets: tuple[Target, ...] = ()
    inputs: tuple[Attribute, ...] = ()
    noise: dict[Attribute, float] = field(default_factory=dict)
    upscale: float | None = None
    outputs: tuple[str, ...] = ()
    pay: Pay | None = None
    facies: dict[str, dict[Target, tuple[float, float]]] = field(default_factory=dict)
    volumes: VolumesSpec = field(default_factory=VolumesSpec)
    truth: dict[Literal[Quantity, Change], Source] = field(default_factory=dict)
    folder: Path | None = None
    credit: str = ""
    zones: dict[str, ZoneSpec] = field(default_factory=dict)
    lithologies: dict[str, Lithology] = field(default_factory=dict)
    path: Path = field(default=Path("field.yaml"), metadata={"internal": True})

    def __post_init__(self) -> None:
        names = tuple(well.name for well in self.wells)
        lists = {"wells": names, "targets": self.targets, "inputs": self.inputs}
        for key, items in (lists | {"outputs": self.outputs}).items():
            for item, count in Counter(items).items():
                if count > 1:
                    raise ValueError(f"{key} has '{item}' twice. Rename or remove one.")
        check_between("upscale", self.upscale, 0, 500, "a window in metres")
        for key, error in self.noise.items():
            check_between(f"noise.{key}", error, 0, 1, "a relative error (6 % is 0.06)")
        for output in self.outputs:
            if not re.fullmatch(r"mean|std|map|q(0?[1-9]|[1-9]\d)", output):
                hint = suggest(output, ("mean", "std", "map", "q10", "q50", "q90"))
                if re.fullmatch(r"[pP]\d\d", output):
                    hint = "Name the quantile: q10 is the low case and q90 the high one."
                raise ValueError(f"outputs: '{output}' is not known. {hint}")
        for name, limits in self.facies.items():
            for target, pair in limits.items():
                check_range(f"facies.{name}.{target}", pair)
                for limit in pair:
                    check_between(f"facies.{name}.{target}", limit, 0, 1, "fractions")


def read_field_file(path: Path | str) -> FieldSpec:
    """Parse and check a field file, without opening the files it names."""
    parser = Parser(Path(path))
    _, folder = parser.items(parser.root, "").get("folder", (None, None))
    base = parser.folder
    if folder is not None and not is_null(folder):
        base = parser.folder = Path(os.path.realpath(parser.parse(Path, folder, "folder")))
    spec = parser.parse(FieldSpec, parser.root, "")
    wells = tuple(replace(w, lithologies=spec.lithologies | w.lithologies) for w in spec.wells)
    return replace(spec, wells=wells, path=Path(path), folder=base)
