"""Pictures of the thickness maps, and where on a survey the wells are."""

from contextlib import suppress

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from rockcast.errors import InputError
from rockcast.field.field import Field
from rockcast.inference.maps import Maps
from rockcast.io.survey.survey import Survey
from rockcast.report.style import COLOURS, figure, plain

_CELLS = 600
_MOST = 6


def well_traces(field: Field, survey: Survey) -> dict[str, int]:
    """The trace at each well head that is on the survey."""
    found = {}
    for well in field.wells:
        if (place := well.spec.location) is None:
            continue
        lines = (place.inline, survey.inline), (place.crossline, survey.crossline)
        if all(line is None or not n.any() or n.min() <= line <= n.max() for line, n in lines):
            with suppress(InputError):
                found[well.name] = survey.nearest(**vars(place))
    return found


def maps_figure(maps: Maps, field: Field) -> Figure | None:
    """A map of each thickness, or along a line its profile."""
    if len(maps.survey) == 1:
        return None
    survey, names = maps.survey, list(maps.values)[:_MOST]
    columns = min(len(names), 3)
    rows = -(-len(names) // columns)
    made, grid = figure(rows, columns, (5.4 * columns, 4 * rows))
    wells = well_traces(field, survey)
    lines = {"Crossline": survey.crossline, "Inline": survey.inline}
    spans = [name for name, numbers in lines.items() if np.ptp(numbers)] or ["Crossline"]
    for axes, name in zip(grid.ravel(), names, strict=False):
        values = maps.values[name]
        title = plain(f"Expected {name.replace('_', ' ')}, {maps.unit}")
        x, y = lines[spans[0]], survey.inline if len(spans) == 2 else values
        if len(spans) == 2:
            image = axes.pcolormesh(*_gridded(survey, values), cmap="viridis", vmin=0)
            made.colorbar(image, ax=axes, label=title)
        else:
            axes.plot(np.sort(x), values[np.argsort(x)], ".-", ms=2, color=COLOURS[0])
        axes.set(xlabel=spans[0], ylabel="Inline" if len(spans) == 2 else title)
        for well, trace in wells.items():
            axes.plot(x[trace], y[trace], "o", color="white", markeredgecolor="black")
            text = axes.annotate(
                plain(well), (x[trace], y[trace]), (5, 5), textcoords="offset points"
            )
            text.set_path_effects([withStroke(linewidth=2.5, foreground="white")])
    for axes in grid.ravel()[len(names) :]:
        axes.remove()
    return made


def _gridded(survey: Survey, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Crossline and inline edges, and the mean in each cell of a grid of bounded size."""
    edges = []
    for numbers, step in zip((survey.inline, survey.crossline), survey.steps, strict=True):
        wide = step * (np.ptp(numbers) // step // _CELLS + 1)
        edges.append(np.arange(numbers.min(), numbers.max() + wide + 1, wide) - step / 2)
    live = np.isfinite(values)
    places = survey.inline[live], survey.crossline[live]
    total, count = (np.histogram2d(*places, edges, weights=w)[0] for w in (values[live], None))
    return edges[1], edges[0], total / np.where(count, count, np.nan)
