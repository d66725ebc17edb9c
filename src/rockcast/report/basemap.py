"""A map of the survey and the wells, as SVG on which the viewer marks its section."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from rockcast.field.field import Field
from rockcast.io.survey.geometry import cells
from rockcast.io.survey.survey import Survey
from rockcast.report.boreholes import Borehole, plan_view
from rockcast.report.markup import Markup, tag
from rockcast.seismic.structure import map_from_lines

_SIZE = 560, 400
_CORNERS = np.array([[72, 356], [540, 28]])  # pixels of the lower left and the upper right
_MOST_POINTS = 300
_LINE_HEIGHT = 14


def is_line(survey: Survey) -> bool:
    """Whether the traces follow one line, straight or crooked, and do not cover an area."""
    counts = [len(np.unique(numbers)) for numbers in (survey.inline, survey.crossline)]
    sparse = len(survey) <= sum(counts) and 4 * len(survey) < cells(survey.inline, survey.crossline)
    return min(counts) == 1 or sparse


def along_line(survey: Survey) -> np.ndarray:
    """The traces of a line in order: by number if it is straight, and else as they are stored."""
    if np.ptp(survey.inline) and np.ptp(survey.crossline):
        return np.arange(len(survey))
    return np.lexsort((survey.crossline, survey.inline))


class Basemap:
    """In map coordinates to one scale, or by crossline and inline where the survey has none."""

    def __init__(self, field: Field, survey: Survey | None, wells: Sequence[Borehole]) -> None:
        self.field, self.survey = field, survey if survey and len(survey) > 1 else None
        self.mapped = self.survey is None or map_from_lines(self.survey) is not None
        self.paths: dict[str, tuple[np.ndarray, int]] = {}
        if self.survey is None:
            for well in field.wells:
                if (place := well.spec.location) and place.x is not None:
                    plan, logged = plan_view(well)
                    self.paths[well.name] = plan.T + np.array([place.x, place.y]), logged
        elif self.mapped:
            self.paths = {well.name: (well.plan.T, well.logged) for well in wells}
        else:
            self.paths = {well.name: (self._places(well.track.traces[:1]), 1) for well in wells}
        self.paths = {name: p for name, p in self.paths.items() if np.isfinite(p[0]).all()}
        self.outline = self._places(self._edge()) if self.survey else np.empty((0, 2))
        points = np.concatenate([self.outline, *(path for path, _ in self.paths.values())])
        points = points if len(points) else np.zeros((1, 2))
        room = np.abs(np.diff(_CORNERS, axis=0))[0]
        scale = np.maximum(np.ptp(points, axis=0) * 1.2, 100 if self.mapped else 4) / room
        half = room * (scale.max() if self.mapped else scale) / 2
        self.ends = (points.min(0) + points.max(0)) / 2 + np.array([-half, half])

    def trace(self, traces: np.ndarray) -> str:
        """The `points` of a polyline through these traces, less any that are -1."""
        return self._points(self._places(_thinned(traces[traces >= 0], 40))) if self.survey else ""

    def figure(self) -> Markup:
        """Nothing if there is neither a survey nor two wells to show."""
        if self.survey is None and len(self.paths) < 2:
            return Markup()
        shape = "polyline" if self.survey and is_line(self.survey) else "polygon"
        picture = tag(
            "svg",
            tag(shape, points=self._points(self.outline), class_="survey"),
            *self._axes(),
            tag("polyline", id="section"),
            *self._wells(),
            viewBox="0 0 {} {}".format(*_SIZE),
            role="img",
            id="map",
            **{"aria-label": "Map of the wells"},
        )
        caption = "Dots are well heads, and bold paths are logged."
        caption += " Orange is the section." if self.survey else ""
        if lacking := [well.name for well in self.field.wells if well.name not in self.paths]:
            caption += f" With no place on this map: {', '.join(lacking)}."
        return tag("figure", picture, tag("figcaption", caption), class_="map")

    def _places(self, traces: np.ndarray) -> np.ndarray:
        survey = self.survey
        assert survey is not None
        axes = (survey.x, survey.y) if self.mapped else (survey.crossline, survey.inline)
        places = np.column_stack([axis[traces] for axis in axes]).astype(float)
        return places[np.isfinite(places).all(1)]

    def _edge(self) -> np.ndarray:
        """A line's traces, or those at one end of each inline and back along the other."""
        survey = self.survey
        assert survey is not None
        if is_line(survey):
            return _thinned(along_line(survey), _MOST_POINTS)
        order = np.lexsort((survey.crossline, survey.inline))
        starts = np.unique(survey.inline[order], return_index=True)[1]
        first, last = (
            _thinned(order[at], _MOST_POINTS) for at in (starts, np.r_[starts[1:], 0] - 1)
        )
        return np.r_[first, last[::-1]]

    def _pixels(self, places: np.ndarray) -> np.ndarray:
        share = (places - self.ends[0]) / (self.ends[1] - self.ends[0])
        return _CORNERS[0] + share * (_CORNERS[1] - _CORNERS[0])

    def _points(self, places: np.ndarray) -> str:
        return " ".join(f"{x:.1f},{y:.1f}" for x, y in self._pixels(places))

    def _axes(self) -> Iterator[Markup]:
        (left, bottom), (right, top) = _CORNERS
        for axis, (low, high) in enumerate(self.ends.T):
            for value in MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(low, high):
                if low <= value <= high:
                    at = self._pixels(np.array([value, value]))[axis]
                    line = f"M{left},{at:.1f}H{right}" if axis else f"M{at:.1f},{top}V{bottom}"
                    yield tag("path", d=line, class_="grid")
                    place = (left - 5, at, "end") if axis else (at, bottom + 14, "middle")
                    yield _text(f"{value:.0f}", *place)
        yield tag("path", d=f"M{left},{top}H{right}V{bottom}H{left}Z", class_="frame")
        across, up = ("Easting", "Northing") if self.mapped else ("Crossline", "Inline")
        yield _text(across, (left + right) / 2, _SIZE[1] - 11, "middle")
        yield _text(up, left - 5, 13, "end")
        yield _text("Where the wells are", (left + right) / 2, 13, "middle")

    def _wells(self) -> Iterator[Markup]:
        """Names stand at the wells' ends, since many may share a head, and clear of each other."""
        taken: list[tuple[float, float, float]] = []
        for name, (path, logged) in self.paths.items():
            yield tag("polyline", points=self._points(path), class_="path")
            yield tag("polyline", points=self._points(path[-logged:]), class_="path logged")
            (head_x, head_y), (x, y) = self._pixels(path[[0, -1]])
            yield tag("circle", cx=f"{head_x:.1f}", cy=f"{head_y:.1f}", r="3.5")
            width = 7 * len(name)
            left, y = x + 6 if x + 6 + width < _SIZE[0] else max(x - 6 - width, 0), y - 9
            while any(
                a < left + width and left < b and abs(y - c) < _LINE_HEIGHT for a, b, c in taken
            ):
                y += _LINE_HEIGHT / 2
            taken.append((left, left + width, y))
            yield _text(name, left, y, "start")


def _text(text: str, x: float, y: float, anchor: str) -> Markup:
    return tag("text", text, x=f"{x:.1f}", y=f"{y:.1f}", **{"text-anchor": anchor})


def _thinned(values: np.ndarray, most: int) -> np.ndarray:
    """Up to `most` values, with the first and the last."""
    return values[np.linspace(0, len(values) - 1, min(most, len(values))).round().astype(int)]
