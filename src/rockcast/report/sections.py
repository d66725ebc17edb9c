"""A few sections and slices of the result cubes, packed small for the page's viewer."""

import base64
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import colormaps

from rockcast.inference.products import OUTSIDE
from rockcast.inference.results import Results, read
from rockcast.io.survey.survey import Survey
from rockcast.methods.study import Study
from rockcast.names import describe
from rockcast.report.maps import well_traces
from rockcast.report.style import COLOUR_MAPS, SPREAD_MAP, label

BYTES = 3_000_000
_LINES, _SLICES = 12, 12
_LONGEST = 400  # pixels along a side
_NULL = 255

View = dict[str, Any]
Paths = dict[str, np.ndarray]
"""Inline, crossline and time [3, points] of each well."""


def viewer_data(results: Results, study: Study, targets: tuple[str, ...]) -> dict[str, Any] | None:
    """`properties`, each a pair of panels; `views`, with one byte a pixel; and the colour maps."""
    properties = [p for p in _properties(results, targets) if p["panels"]]
    panels = {panel["cube"]: panel for p in properties for panel in p["panels"]}
    if not panels or study.field is None:
        return None
    survey = results.survey(panels)
    vertical = "Depth, m" if study.field.spec.seismic.domain == "depth" else "Time, ms"
    wells = _paths(study, survey)
    lines = zip((survey.inline, survey.crossline), survey.steps, strict=True)
    grid = [np.arange(numbers.min(), numbers.max() + 1, step) for numbers, step in lines]
    is_3d = all(len(numbers) > 1 for numbers in grid)
    count = len(panels) * (2 * _LINES + _SLICES if is_3d else 1)
    side = int(min(_LONGEST if is_3d else 4 * _LONGEST, (BYTES / count) ** 0.5))
    views = list(_sections(survey, grid, wells, side, vertical))
    views += _slices(survey, grid, wells, side, vertical) if is_3d else []
    for cube, panel in panels.items():
        panel["range"] = panel.get("range") or _range([v["cubes"][cube] for v in views])
        for view in views:
            view["cubes"][cube] = _packed(view["cubes"][cube], *panel["range"])
    names = {panel["colours"] for panel in panels.values()}
    colours = {n: colormaps[n](np.linspace(0, 1, _NULL), bytes=True)[:, :3].tolist() for n in names}
    return {"properties": properties, "views": views, "colours": colours}


def _properties(results: Results, targets: tuple[str, ...]) -> Iterator[dict[str, Any]]:
    """Each estimate, with its uncertainty beside it."""

    def first(target: str, statistics: tuple[str, ...], colours: str) -> list[dict[str, Any]]:
        names = [name for name in statistics if f"{target}_{name}" in results][:1]
        return [
            {"cube": f"{target}_{name}", "title": f"{label(target)}: {name}", "colours": colours}
            for name in names
        ]

    for target in targets:
        colours = "RdBu" if target.endswith("_change") else COLOUR_MAPS.get(target, "viridis")
        estimate = first(target, ("mean", "q50", "map", "q10"), colours)
        spread = first(target, ("std",), SPREAD_MAP) or first(target, ("q90",), colours)
        yield {"name": describe(target)[0], "panels": estimate + spread}
    for cube in results.summary["files"]:
        if cube.endswith("_probability") or cube == OUTSIDE:
            name = label(cube)
            panel = {"cube": cube, "title": name, "colours": "inferno", "range": [0, 1]}
            yield {"name": name, "panels": [panel]}


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    return values[:: -(-len(values) // most)]


def _paths(study: Study, survey: Survey) -> Paths:
    assert study.field is not None
    paths = {
        name: np.array([survey.inline[[at, at]], survey.crossline[[at, at]], survey.time[[0, -1]]])
        for name, at in well_traces(study.field, survey).items()
    }
    for well in study.seismic.wells if study.from_stacks else ():
        paths[well.name] = np.stack(
            [_thinned(v, 60) for v in (well.inline, well.crossline, well.time)]
        )
    return paths


def _read_traces(survey: Survey, traces: np.ndarray, samples: np.ndarray) -> dict[str, np.ndarray]:
    """[traces, samples] of each cube, NaN where `traces` is -1."""
    parts = [
        {name: cube[:, samples] for name, cube in read(survey, some.clip(0)).items()}
        for some in np.array_split(traces, len(traces) // 1024 + 1)
    ]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {name: np.where(traces[:, None] < 0, np.nan, cube) for name, cube in joined.items()}


def _axis(title: str, values: np.ndarray, step: float) -> dict[str, Any]:
    half = (values[1] - values[0] if len(values) > 1 else step) / 2
    return {"title": title, "size": len(values), "ends": [values[0] - half, values[-1] + half]}


def _sections(
    survey: Survey, grid: list[np.ndarray], wells: Paths, side: int, vertical: str
) -> Iterator[View]:
    """Those through wells, then others evenly spread."""
    samples = _thinned(np.arange(len(survey.time)), side)
    names = "Inline", "Crossline"
    for fixed in [axis for axis in (0, 1) if len(grid[1 - axis]) > 1] or [0]:
        along, lines = _thinned(grid[1 - fixed], side), grid[fixed]
        drilled = [lines[np.abs(lines - np.median(p[fixed])).argmin()] for p in wells.values()]
        even = lines[np.linspace(0, len(lines) - 1, max(_LINES - len(drilled), 3)).astype(int)]
        for line in np.unique([*drilled[: _LINES - 3], *even]).tolist():
            places = np.full(len(along), line), along
            cubes = _read_traces(survey, survey.find(*places[:: -1 if fixed else 1]), samples)
            near = {
                name: path[[1 - fixed, 2]].tolist()
                for name, path in wells.items()
                if np.abs(path[fixed] - line).min() <= survey.steps[fixed] / 2
            }
            yield {
                "kind": names[fixed],
                "name": f"{names[fixed]} {line}",
                "x": _axis(names[1 - fixed], along, survey.steps[1 - fixed]),
                "y": _axis(vertical, survey.time[samples], survey.interval),
                "cubes": {name: cube.T for name, cube in cubes.items()},
                "wells": near,
            }


def _slices(
    survey: Survey, grid: list[np.ndarray], wells: Paths, side: int, vertical: str
) -> Iterator[View]:
    rows, columns = (_thinned(numbers, min(side, 160)) for numbers in grid)
    samples = np.unique(np.linspace(0, len(survey.time) - 1, _SLICES + 2)[1:-1].astype(int))
    traces = survey.find(*(place.ravel() for place in np.meshgrid(rows, columns, indexing="ij")))
    cubes = _read_traces(survey, traces, samples)
    kind, _, unit = vertical.partition(", ")
    for i, time in enumerate(survey.time[samples].tolist()):
        nearest = {name: path[:, [np.abs(path[2] - time).argmin()]] for name, path in wells.items()}
        y = _axis("Inline", rows, survey.steps[0])
        yield {
            "kind": f"{kind} slice",
            "name": f"{time:g} {unit}",
            "x": _axis("Crossline", columns, survey.steps[1]),
            "y": y | {"ends": y["ends"][::-1]},
            "cubes": {
                name: cube[:, i].reshape(len(rows), -1)[::-1] for name, cube in cubes.items()
            },
            "wells": {name: point[[1, 0]].tolist() for name, point in nearest.items()},
        }


def _range(images: list[np.ndarray]) -> list[float]:
    values = np.concatenate([image[np.isfinite(image)] for image in images])
    low, high = np.quantile(values, [0.002, 0.998]).tolist() if len(values) else (0.0, 1.0)
    if low < 0:
        low, high = min(low, -high), max(-low, high)
    return [low, max(high, low + 1e-3)]


def _packed(image: np.ndarray, low: float, high: float) -> str:
    levels = ((image - low) / (high - low)).clip(0, 1) * (_NULL - 1)
    return base64.b64encode(
        np.nan_to_num(levels, nan=_NULL).round().astype("u1").tobytes()
    ).decode()
