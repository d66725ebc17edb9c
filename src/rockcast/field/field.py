"""A field: the field file with its wells read and its defaults resolved."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from rockcast.errors import InputError, suggest
from rockcast.field.spec.field import FieldSpec, read_field_file
from rockcast.field.spec.seismic import MonitorSpec
from rockcast.field.well import Well, load_well
from rockcast.io.source import Source, Window
from rockcast.names import ELASTIC, TARGETS

if TYPE_CHECKING:
    from rockcast.io.survey.survey import Survey

log = logging.getLogger(__name__)

DEFAULT_INPUTS = ("p_impedance", "s_impedance")


@dataclass(frozen=True, eq=False)
class Field:
    """`upscale` is the Backus window in m, 0 for none.

    `targets` is empty if there are wells and none has any, as in a purely elastic study.
    """

    spec: FieldSpec
    wells: tuple[Well, ...]
    targets: tuple[str, ...]
    inputs: tuple[str, ...]
    upscale: float

    @property
    def has_stacks(self) -> bool:
        """Whether there are angle stacks, or gathers to make them from."""
        return bool(self.spec.seismic.stacks or self.spec.seismic.gathers)

    def without(self, well_name: str) -> "Field":
        """The same field, blind to one well."""
        names = [well.name for well in self.wells]
        if well_name not in names:
            raise InputError(
                f"{self.spec.path}: no well '{well_name}'. {suggest(well_name, names)}"
            )
        spec = replace(self.spec, wells=tuple(w for w in self.spec.wells if w.name != well_name))
        return replace(self, spec=spec, wells=tuple(w for w in self.wells if w.name != well_name))

    def sources(self) -> dict[str, Source]:
        """Every cube by name: `p_impedance`, `p_impedance#2`, `stack1`, `monitor_gathers`, ..."""
        seismic = self.spec.seismic
        cubes: dict[str, Source | None] = {
            f"{name}#{i}" if i > 1 else name: cube
            for name, realizations in seismic.attributes.items()
            for i, cube in enumerate(realizations, 1)
        }
        for prefix, vintage in (("", seismic), ("monitor_", seismic.monitor or MonitorSpec())):
            cubes |= {f"{prefix}stack{i}": stack for i, stack in enumerate(vintage.stacks, 1)}
            cubes[f"{prefix}gathers"] = vintage.gathers
        cubes["velocity"] = seismic.velocity
        if isinstance(seismic.background, dict):
            cubes |= {f"background_{name}": cube for name, cube in seismic.background.items()}
        cubes |= {f"truth_{name}": cube for name, cube in self.spec.truth.items()}
        return {name: cube for name, cube in cubes.items() if cube is not None}

    def survey(self, names: Iterable[str]) -> "Survey":
        """The cubes called `names`, matched by geometry and cut to the field's window."""
        from rockcast.io.survey.survey import Survey

        cubes, names, seismic = self.sources(), list(names), self.spec.seismic
        if missing := [name for name in names if name not in cubes]:
            raise InputError(
                f"{self.spec.path}: has no cube for {', '.join(missing)}; it has "
                f"{', '.join(cubes) or 'none'}. Add it under seismic:."
            )
        window = Window(seismic.window, seismic.inlines, seismic.crosslines)
        return Survey({name: cubes[name] for name in names}, window)


def load_field(file: Path | str | FieldSpec) -> Field:
    """Read a field file and its wells. Cubes are not opened."""
    spec = file if isinstance(file, FieldSpec) else read_field_file(file)
    if spec.folder and not spec.folder.is_dir():
        raise InputError(
            f"{spec.path}: the folder {spec.folder} does not exist. Correct folder:, or set the "
            "environment variable that it names."
        )
    inputs = spec.inputs or tuple(spec.seismic.attributes) or DEFAULT_INPUTS
    wanted = (*(spec.targets or TARGETS), *inputs, *ELASTIC)
    wells = tuple(load_well(well, wanted) for well in spec.wells)
    field = Field(spec, wells, _targets(spec, wells), inputs, spec.upscale or 0.0)
    if not wells and not field.sources():
        raise InputError(f"{spec.path}: names no wells and no seismic. Add wells: or seismic:.")
    return field


def _targets(spec: FieldSpec, wells: tuple[Well, ...]) -> tuple[str, ...]:
    if not wells:
        return spec.targets or TARGETS
    logged = tuple(name for name in TARGETS if any(well.has(name) for well in wells))
    targets = spec.targets or logged
    for name in targets:
        if name not in logged:
            raise InputError(
                f"{spec.path}: {name} is a target, but no well has it in its interval. Name its "
                f"curve with curves: {{{name}: ...}}, or take it out of targets:."
            )
        if lacking := [well.name for well in wells if not well.has(name)]:
            log.warning(f"No {name} in the interval of: {', '.join(lacking)}.")
    return targets
