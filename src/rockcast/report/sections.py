"""Sections and slices of the cubes, with the wells and horizons on them."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from rockcast.io.survey.survey import Survey
from rockcast.report.basemap import along_line, is_line
from rockcast.report.boreholes import Borehole

_REACH = 3.0
"""A well is drawn on a section where it comes within this many traces."""
_FARTHEST = 500.0
"""Wells beside the survey are projected onto it from up to this many metres."""
_RUN_OUT = 0.15  # of the survey's width, by which the line through the wells passes them

View = dict[str, Any]


class Section(NamedTuple):
    """A vertical section: its `traces`, -1 in gaps, at `lines` [2, n] and the axis's `values`."""

    kind: str
    name: str
    axis: str
    values: np.ndarray
    lines: np.ndarray
    traces: np.ndarray


def thinned(values: np.ndarray, most: int) -> np.ndarray:
    """Every nth, so that at most `most` are left."""
    return values[:: -(-len(values) // most)]


def lattice(survey: Survey) -> list[np.ndarray]:
    """Every inline number and every crossline number, with those of gaps."""
    lines = zip((survey.inline, survey.crossline), survey.steps, strict=True)
    return [np.arange(numbers.min(), numbers.max() + 1, step) for numbers, step in lines]


def sections(
    survey: Survey, wells: Sequence[Borehole], count: int, width: int
) -> Iterator[Section]:
    """A line by itself; or one through the wells, and `count` inlines and crosslines each."""
    grid, names = lattice(survey), ("Inline", "Crossline")
    if is_line(survey) and min(map(len, grid)) > 1:
        order = thinned(np.arange(len(survey)), width)
        lines = _lines(survey, along_line(survey)[order])
        yield Section("Line", "", "Trace", order + 1, lines, survey.find(*lines))
        return
    places = [
        _lines(survey, well.track.traces[drawn]) for well in wells if (drawn := _drawn(well)).any()
    ]
    if not is_line(survey) and (path := _through(survey, places, width)) is not None:
        count_along = np.arange(path.shape[1]) * 1.0
        yield Section("Through the wells", "", "", count_along, path, survey.find(*path))
    numbered = survey.numbering == "lines"
    for fixed in [axis for axis in (0, 1) if len(grid[1 - axis]) > 1] or [0]:
        along, numbers = thinned(grid[1 - fixed], width), grid[fixed]
        drilled = [numbers[np.abs(numbers - np.median(p[fixed])).argmin()] for p in places][:count]
        even = numbers[np.linspace(0, len(numbers) - 1, count - len(drilled) + 2)[1:-1].astype(int)]
        for line in np.unique([*drilled, *even]).tolist():
            lines = np.stack([np.full(len(along), line), along][:: -1 if fixed else 1])
            kind, name = (names[fixed], f"{names[fixed]} {line}") if numbered else ("Line", "")
            across = "CDP" if survey.numbering == "cdp" else names[1 - fixed]
            yield Section(kind, name, across, along, lines, survey.find(*lines))


def _lines(survey: Survey, traces: np.ndarray) -> np.ndarray:
    return np.stack([survey.inline[traces], survey.crossline[traces]])


def _drawn(well: Borehole) -> np.ndarray:
    return well.shown & (well.track.offset <= _FARTHEST)


def _through(survey: Survey, places: list[np.ndarray], width: int) -> np.ndarray | None:
    """Line numbers [2, n] along straight legs from well to well, in order of their main axis."""
    if len(places) < 2:
        return None
    grid = lattice(survey)
    origin, last = np.array([n[0] for n in grid]), np.array([len(n) - 1 for n in grid])
    ends = [(path[:, [0, -1]].T - origin) / survey.steps for path in places]
    middles = np.mean(ends, axis=1)
    main = np.linalg.svd(middles - middles.mean(0))[2][0]
    main *= np.sign(main[np.abs(main).argmax()])
    points = np.concatenate(
        [ends[i][np.argsort(ends[i] @ main)] for i in np.argsort(middles @ main)]
    )
    beyond = main * _RUN_OUT * last.max()
    points = np.r_[[points[0] - beyond], points, [points[-1] + beyond]].clip(0, last)
    step = max(1, np.abs(np.diff(points, axis=0)).max(1).sum() / width)
    legs = [
        np.linspace(a, b, int(np.abs(b - a).max() / step), endpoint=False)
        for a, b in pairwise(points)
    ]
    return (np.concatenate([*legs, points[-1:]]).round() * survey.steps + origin).astype(int).T


def wells_on(
    section: Section, survey: Survey, wells: Sequence[Borehole], samples: np.ndarray
) -> Iterator[dict[str, Any]]:
    """The number of each well that is near, its `x` at `samples`, and how far it is projected."""
    steps = np.array(survey.steps)[:, None, None]
    gaps = np.abs(np.diff(section.lines) / steps[..., 0]).max(initial=1)
    for number, well in enumerate(wells):
        lines = _lines(survey, well.track.traces[samples])
        apart = np.hypot(*((lines[:, :, None] - section.lines[:, None]) / steps))
        near = _drawn(well)[samples] & (apart.min(1) <= max(_REACH, gaps))
        if near.any():
            offset, beside = well.track.offset[samples][near], apart.min(1)[near].min()
            remark = f" ({beside:.0f} off line)" if beside >= max(1, gaps / 1.4) else ""
            if not well.track.near[samples][near].all():
                remark = f" (≤ {offset.max():.0f} m off)"
            x = np.where(near, section.values[apart.argmin(1)], np.nan)
            yield {"well": number, "x": listed(x), "remark": remark}


def axis(title: str, values: np.ndarray, step: float = 1) -> dict[str, Any]:
    """An image's side: its `size` in pixels, and the values at its outer `ends`."""
    half = (values[1] - values[0] if len(values) > 1 else step) / 2
    return {"title": title, "size": len(values), "ends": [values[0] - half, values[-1] + half]}


def listed(values: np.ndarray) -> list[float | None]:
    """For JSON, which has no NaN."""
    return [round(value, 1) if value == value else None for value in values.tolist()]
