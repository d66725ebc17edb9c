"""What the viewer can show: the result cubes, and the seismic that they came from."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from rockcast.field.field import Field
from rockcast.inference.products import OUTSIDE
from rockcast.inference.results import Results, read
from rockcast.names import ATTRIBUTES, describe
from rockcast.report.style import COLOUR_MAPS, SPREAD_MAP, label

Panel = dict[str, Any]
"""A `cube` with its `title` and `colours`, the wells' `log` of it, and maybe a fixed `range`."""

_MOST_INPUTS = 4
_GATHER_PARTS = 3
_TRACES_AT_ONCE = 256


class Cubes:
    """`properties` have one or two panels each, and `inputs` one. `survey` is the inputs'."""

    def __init__(self, results: Results, field: Field, targets: tuple[str, ...]) -> None:
        self.properties = [p for p in _properties(results, targets) if p["panels"]]
        shown = {panel["cube"]: panel for p in self.properties for panel in p["panels"]}
        kinds = (*ATTRIBUTES, "stack", "gathers", "monitor_")
        names = [n for n in results.summary["inputs"] if n.startswith(kinds) and "#" not in n]
        some = np.linspace(0, len(names) - 1, min(len(names), _MOST_INPUTS)).round().astype(int)
        self.survey = field.survey(results.summary["inputs"])
        self._results = results.survey(shown) if shown else None
        self._parts: dict[str, tuple[str, slice]] = {}
        self.inputs = [panel for i in some for panel in self._input(field, names[i])]
        self.panels = shown | {panel["cube"]: panel for panel in self.inputs}

    def read(self, traces: np.ndarray, samples: np.ndarray) -> dict[str, np.ndarray]:
        """[traces, samples] of each panel's cube, NaN where `traces` is -1."""
        cubes = {name: np.full((len(traces), len(samples)), np.nan, "f4") for name in self.panels}
        present = np.flatnonzero(traces >= 0)
        for start in range(0, len(present), _TRACES_AT_ONCE):
            rows = present[start : start + _TRACES_AT_ONCE]
            for name, values in self._read(traces[rows]).items():
                cubes[name][rows] = values[:, samples]
        return cubes

    def _read(self, traces: np.ndarray) -> dict[str, np.ndarray]:
        """SEG-Y results have the inputs' order of traces, and Zarr stores that of their grid."""
        cubes, places = {}, (self.survey.inline[traces], self.survey.crossline[traces])
        if results := self._results:
            cubes = read(results, results.find(*places) if results.paths[0].is_dir() else traces)
        inputs = self.survey.read(traces, {name for name, _ in self._parts.values()})
        for cube, (name, part) in self._parts.items():
            values = inputs[name]
            if values.ndim == 3:
                fold = (np.nan_to_num(values[:, part]) != 0).sum(1)
                values = np.nansum(values[:, part], 1) / np.where(fold, fold, np.nan)
            cubes[cube] = values
        return cubes

    def _input(self, field: Field, name: str) -> Iterator[Panel]:
        source, later = field.sources()[name], "monitor " if name.startswith("monitor") else ""
        if name in ATTRIBUTES:
            titles = {label(name): slice(None)}
        elif name.endswith("gathers"):
            axis, unit = self.survey.axis(name), "" if source.offset_byte else "°"
            parts = np.array_split(np.arange(len(axis)), min(len(axis), _GATHER_PARTS))
            titles = {
                f"{later}gathers, {axis[p[0]]:g} to {axis[p[-1]]:g}{unit}": slice(p[0], p[-1] + 1)
                for p in parts
            }
        else:
            low, high = vars(source)["angles"]
            angles = f"{low:g}°" if low == high else f"{low:g} to {high:g}°"
            titles = {f"{later}stack, {angles}" if high else f"{later}full stack": slice(None)}
        for number, (title, part) in enumerate(titles.items()):
            cube = f"input {name} {number}"
            self._parts[cube] = name, part
            shading = (
                {"colours": "viridis", "log": name} if name in ATTRIBUTES else {"colours": "RdBu"}
            )
            yield {"cube": cube, "title": f"Input: {title}", "name": title, **shading}


def _properties(results: Results, targets: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """Each estimate with its uncertainty, then the probabilities and the flag."""

    def first(target: str, statistics: tuple[str, ...], **more: str) -> list[Panel]:
        names = [name for name in statistics if f"{target}_{name}" in results][:1]
        return [{"cube": f"{target}_{n}", "title": f"{label(target)}: {n}", **more} for n in names]

    for target in targets:
        colours = "RdBu" if target.endswith("_change") else COLOUR_MAPS.get(target, "viridis")
        estimate = first(target, ("mean", "q50", "map", "q10"), colours=colours, log=target)
        spread = first(target, ("std",), colours=SPREAD_MAP)
        spread = spread or first(target, ("q90",), colours=colours, log=target)
        yield {"name": describe(target)[0], "panels": estimate + spread}
    for cube in results.summary["files"]:
        if cube.endswith("_probability") or cube == OUTSIDE:
            panel = {"cube": cube, "title": label(cube), "colours": "inferno", "range": [0, 1]}
            panel["log"] = cube.removesuffix("_probability")
            yield {"name": label(cube), "panels": [panel]}
