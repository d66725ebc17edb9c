"""The page's section viewer: a selection of the cubes, packed at one byte a pixel."""

import base64
import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from rockcast.field.field import Field
from rockcast.field.zones import Zones
from rockcast.inference.results import Results
from rockcast.io.surfaces.horizons import read_horizon
from rockcast.io.survey.survey import Survey
from rockcast.methods.study import Study
from rockcast.report.basemap import Basemap, is_line
from rockcast.report.boreholes import Borehole, boreholes
from rockcast.report.markup import Markup, asset, note, table, tag
from rockcast.report.panels import Cubes
from rockcast.report.sections import (
    Section,
    View,
    axis,
    lattice,
    listed,
    sections,
    thinned,
    wells_on,
)

BYTES = 4_000_000
"""Of all the images, before base 64."""
_MOST_LINES = 10  # inlines, and as many crosslines and slices
_TALLEST, _WIDEST, _WIDEST_SLICE, _LEAST_WIDTH = 330, 420, 120, 140  # pixels
_NULL = 255
_LEGEND = (
    "A selection, thinned to fit this page. Grey is null. Along each well is its own log in the "
    "panel's colours, or on amplitudes its P impedance; ticks are its tops. These wells were used "
    "in the fit, so only the blind scores say how good the result is between them."
)


def viewer(results: Results | None, study: Study, targets: tuple[str, ...]) -> Iterator[Markup]:
    """The viewer, the map and the zones; without cubes, the map alone."""
    field = study.field
    assert field is not None
    cubes = results and Cubes(results, field, targets)
    if not cubes or not cubes.properties:
        yield Basemap(field, None, ()).figure()
        return
    wells, zones = list(boreholes(study, cubes.survey)), Zones.of(field)
    basemap = Basemap(field, cubes.survey, wells)
    data = viewer_data(cubes, field, zones, wells, basemap)
    menus = {"Property": "property", "Input": "input", "View": "kind"}
    yield tag(
        "p",
        *(tag("label", f"{title} ", tag("select", id=name)) for title, name in menus.items()),
        Markup('<label><input id="overlay" type="checkbox" checked> Wells and horizons</label>'),
        Markup('<input id="position" type="range" min="0" aria-label="Position"> '),
        tag("output", id="place"),
    )
    yield tag("div", tag("div", id="panels"), basemap.figure(), class_="panels")
    yield note(_LEGEND)
    yield from _zones(field, zones)
    # With no "<" left in it, a well's name cannot end the script element.
    text = json.dumps(data, default=float, allow_nan=False, separators=(",", ":"))
    yield tag(
        "script", Markup(text.replace("<", "\\u003c")), id="sections", type="application/json"
    )
    yield tag("script", asset("viewer.js"))


def viewer_data(
    cubes: Cubes, field: Field, zones: Zones, wells: Sequence[Borehole], basemap: Basemap
) -> dict[str, Any]:
    """What viewer.js draws. Lines are dropped before traces, and traces before samples."""
    survey, flat = cubes.survey, is_line(cubes.survey)
    vertical = "Depth, m" if field.spec.seismic.domain == "depth" else "Time, ms"
    samples = thinned(np.arange(len(survey.time)), _TALLEST)
    columns = BYTES // (len(cubes.panels) * len(samples))
    wanted = min(max(map(len, lattice(survey))), _LEAST_WIDTH)
    count = 1 if flat else int(np.clip((columns / wanted - 1) // 3, 1, _MOST_LINES))
    width = max(1, min(2 * _WIDEST, columns) if flat else min(_WIDEST, columns // (3 * count + 1)))
    cuts = list(sections(survey, wells, count, width))
    views: list[View] = [
        {
            "kind": cut.kind,
            "name": cut.name,
            "x": axis(cut.axis, cut.values),
            "y": axis(vertical, survey.time[samples], survey.interval),
            "cubes": {name: cube.T for name, cube in cubes.read(cut.traces, samples).items()},
            "wells": list(wells_on(cut, survey, wells, samples)),
            "surfaces": surfaces,
            "map": basemap.trace(cut.traces),
        }
        for cut, surfaces in zip(cuts, _surfaces(field, zones, survey, cuts), strict=True)
    ]
    if not flat:
        side = min(_WIDEST_SLICE, int((width * len(samples)) ** 0.5))
        views += _slices(cubes, wells, samples, count, side, vertical)
    logs: list[dict[str, str]] = [{} for _ in wells]
    for cube, panel in cubes.panels.items():
        log = panel.get("log")
        curves = {
            n: well.curves[log][samples] for n, well in enumerate(wells) if log in well.curves
        }
        images = [view["cubes"][cube] for view in views]
        ends = panel.setdefault("range", _range(images, list(curves.values())))
        for view in views:
            view["cubes"][cube] = _packed(view["cubes"][cube], *ends)
        for number, curve in curves.items():
            logs[number][cube] = _packed(curve, *ends)
    names = {panel["colours"] for panel in cubes.panels.values()}
    colours = {n: colormaps[n](np.linspace(0, 1, _NULL), bytes=True)[:, :3].tolist() for n in names}
    return {
        "properties": cubes.properties,
        "inputs": cubes.inputs,
        "views": views,
        "colours": colours,
        "wells": [_well(well, own, samples) for well, own in zip(wells, logs, strict=True)],
    }


def _well(well: Borehole, logs: dict[str, str], samples: np.ndarray) -> dict[str, Any]:
    impedance = well.curves.get("p_impedance", np.full(len(well.shown), np.nan))[samples]
    curve = _packed(impedance, *_range([impedance]))
    return {"name": well.name, "logs": logs, "curve": curve, "tops": list(well.tops.values())}


def _surfaces(
    field: Field, zones: Zones, survey: Survey, cuts: list[Section]
) -> list[list[dict[str, Any]]]:
    """For each section its horizons, then its contacts where they lie within their zones."""
    traces = np.concatenate([cut.traces for cut in cuts])
    places = [v[traces] for v in (survey.inline, survey.crossline, survey.x, survey.y)]
    spec = field.spec.seismic
    paths = {p.stem: p for p in (*(spec.window or ()), *spec.horizons) if isinstance(p, Path)}
    picks = {name: read_horizon(path).at(*places) for name, path in paths.items()}
    lines = [(name, z, False) for name, z in picks.items()]
    bounds: list[Any] = [-np.inf, *(picks[name] for name in zones.surfaces), np.inf]
    for top, base, contact in zip(bounds, bounds[1:], zones.contacts(field), strict=False):
        if contact:
            inside = (top <= contact[0]) & (contact[0] <= base)
            lines.append(("contact", np.where(inside, contact[0], np.nan), True))
    stops = np.cumsum([len(cut.traces) for cut in cuts])[:-1]
    parts = [np.split(np.where(traces < 0, np.nan, z), stops) for _, z, _ in lines]
    return [
        [
            {"name": name, "z": listed(z[i]), "dashed": dashed}
            for (name, _, dashed), z in zip(lines, parts, strict=True)
        ]
        for i in range(len(cuts))
    ]


def _slices(
    cubes: Cubes,
    wells: Sequence[Borehole],
    samples: np.ndarray,
    count: int,
    side: int,
    vertical: str,
) -> Iterator[View]:
    survey = cubes.survey
    rows, columns = (thinned(numbers, side) for numbers in lattice(survey))
    levels = np.unique(np.linspace(0, len(samples) - 1, count + 2)[1:-1].astype(int))
    traces = survey.find(*(place.ravel() for place in np.meshgrid(rows, columns, indexing="ij")))
    values, y = cubes.read(traces, samples[levels]), axis("Inline", rows, survey.steps[0])
    kind, _, unit = vertical.partition(", ")
    for i, (level, sample) in enumerate(zip(levels.tolist(), samples[levels], strict=True)):
        at = {n: w.track.traces[sample] for n, w in enumerate(wells) if w.track.near[sample]}
        yield {
            "kind": f"{kind} slice",
            "name": f"{survey.time[sample]:g} {unit}",
            "x": axis("Crossline", columns, survey.steps[1]),
            "y": y | {"ends": y["ends"][::-1]},
            "cubes": {name: v[:, i].reshape(len(rows), -1)[::-1] for name, v in values.items()},
            "wells": [
                {"well": n, "at": [survey.crossline[t], survey.inline[t]]} for n, t in at.items()
            ],
            "level": level,
        }


def _zones(field: Field, zones: Zones) -> Iterator[Markup]:
    """The table of zones, if the field file says anything of them."""
    if not field.spec.zones:
        return
    rows = []
    for name, top, spec in zip(zones.names, (None, *zones.surfaces), zones.specs, strict=True):
        fluid = "possible" if spec.hydrocarbon else "none"
        if contact := spec.contact:
            level, unit = (contact.time, "ms") if contact.depth is None else (contact.depth, "m")
            fluid = f"above {level:g} ± {contact.std:g} {unit}"
        rows.append([name, top, fluid, spec.rock])
    yield table(["Zone", "Top", "Hydrocarbon", "Rock model, if given"], rows)


def _range(*groups: list[np.ndarray]) -> list[float]:
    """All but the tails of each group of images; about zero if the values have both signs."""
    pooled = (np.concatenate([[], *(image[np.isfinite(image)] for image in g)]) for g in groups)
    ends = [np.quantile(values, [0.005, 0.995]) for values in pooled if len(values)]
    low, high = (float(np.min(ends)), float(np.max(ends))) if ends else (0.0, 1.0)
    if low < -0.1 * high:
        low, high = min(low, -high), max(-low, high)
    return [low, high if high > low else low + 1e-3]


def _packed(image: np.ndarray, low: float, high: float) -> str:
    levels = ((image - low) / (high - low)).clip(0, 1) * (_NULL - 1)
    return base64.b64encode(
        np.nan_to_num(levels, nan=_NULL).round().astype("u1").tobytes()
    ).decode()
