"""Whether each well can be put on the survey, and what it lacks if not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rockcast.draft.cubes import Cube
from rockcast.draft.entries import Entry
from rockcast.draft.folder import Folder
from rockcast.draft.wells import DraftWell
from rockcast.errors import InputError
from rockcast.field.time_depth import WellPath, well_path
from rockcast.field.trajectory import locate
from rockcast.names import TARGETS

_ANOTHER_SYSTEM = 20_000.0
"""A head this many metres from the survey is more likely in other coordinates than that far."""
_ENOUGH_SHEAR = 0.6
"""The share of the sonic log that shear must cover, below which the tie warns."""


def map_path(draft: DraftWell) -> np.ndarray | None:
    """x and y [2, n] along the logs, if the well's head is known."""
    if "x" not in draft.head:
        return None
    well = draft.well
    depth = np.zeros(1) if well.depth is None else well.depth[:: len(well.depth) // 50 + 1]
    return locate(well.deviation, depth)[:2] + np.array([[draft.head["x"]], [draft.head["y"]]])


def place_wells(
    folder: Folder, wells: Sequence[DraftWell], lead: Cube | None, must_tie: bool
) -> dict[DraftWell, WellPath]:
    """Add each well's `location`, and return the paths of those with a time-depth relation.

    If the run `must_tie` a well and none can be, what they lack becomes an edit to make.
    """
    timed, wanting = {}, {}
    for draft in wells:
        location, lacks = _location(draft, lead), []
        if lead is not None:
            try:
                found = well_path(draft.well, lead.domain)
            except InputError as error:
                draft.entries.append(Entry("datum", ..., edit=folder.short(error), off=True))
            else:
                if found.anchored:
                    timed[draft] = found
                elif not any(entry.key == "checkshots" for entry in draft.entries):
                    lacks.append(Entry("checkshots", ..., hint="a time-depth table", off=True))
        if location and location.off:
            lacks.append(location)
        elif location:
            draft.entries.append(location)
        wanting[draft] = lacks
    if lead is not None and lead.is_point and len(timed) == 1:
        (draft,) = timed
        wanting = {draft: wanting[draft]}  # one trace can lie at no other well
        if wanting[draft]:
            guess = f"{lead.path} is at this well, the only one with times"
            draft.entries.append(Entry("location", _lines(lead), guess=guess))
            wanting[draft] = []
    fewest = min(map(len, wanting.values()), default=0)
    for draft, lacks in wanting.items():
        for entry in lacks:
            if must_tie and len(lacks) == fewest:
                edit = f"Well {draft.well.name} needs {entry.hint}. At least one well must be tied."
                draft.entries.append(replace(entry, edit=edit, hint=""))
            else:
                draft.entries.append(
                    replace(entry, hint=f"to be on the seismic, it needs {entry.hint}")
                )
    return timed


def _lines(lead: Cube) -> dict[str, int]:
    return dict(zip(("inline", "crossline"), lead.lines[:, 0].tolist(), strict=True))


def _location(draft: DraftWell, lead: Cube | None) -> Entry | None:
    head, path = draft.head, map_path(draft)
    away = np.nan if lead is None or path is None else lead.distance(*path)
    lines = {key: round(head[key]) for key in ("inline", "crossline") if key in head}
    if lines and away != 0:
        return Entry("location", lines, hint=f"from {draft.source[next(iter(lines))]}")
    if path is not None and (lead is None or away < (500 if lead.is_point else _ANOTHER_SYSTEM)):
        place, source = {key: head[key] for key in "xy"}, f"from {draft.source['x']}"
        hint = f"{source}; its logs are {away:.0f} m from the seismic" if away > 0 else source
        return (
            Entry("location", place, hint=hint)
            if away == 0
            else Entry("location", place, guess=hint)
        )
    if lead is None:
        return None
    spans = dict(zip(("inline", "crossline"), lead.lines.tolist(), strict=True))
    wanted = {
        key: span[0] if span[0] == span[1] else ... for key, span in spans.items() if any(span)
    }
    ranges = ", ".join("{} {} to {}".format(k, *spans[k]) for k in wanted if wanted[k] is ...)
    hint = f"its location ({ranges})" if ranges else "its location"
    if path is not None:
        why = (
            "the seismic has no coordinates"
            if np.isnan(away)
            else f"that is {away / 1000:.1f} km off"
        )
        hint += f": {draft.source['x']} gives x {head['x']:.0f}, y {head['y']:.0f}, but {why}"
    return Entry("location", wanted or _lines(lead), hint=hint, off=True)


def logged(timed: dict[DraftWell, WellPath]) -> list[np.ndarray]:
    """Where the wells have petrophysical logs, or if none has, impedance or sonic."""
    for names in TARGETS, ("p_impedance",), ("vp",):
        found = [
            path.time[np.isfinite(draft.well.curves[name][path.rows])]
            for draft, path in timed.items()
            for name in names
            if name in draft.well.curves
        ]
        if any(map(len, found)):
            return found
    return []


def short_of_shear(timed: dict[DraftWell, WellPath], window: Sequence[float]) -> list[str]:
    """The wells whose shear log is too short for a tie to angle stacks within `window`."""
    names = []
    for draft, path in timed.items():
        rows, curves = (
            path.rows[(path.time >= window[0]) & (path.time <= window[1])],
            draft.well.curves,
        )
        sonic, shear = (
            np.isfinite(curves[name][rows]).sum() if name in curves else 0 for name in ("vp", "vs")
        )
        if shear < _ENOUGH_SHEAR * sonic:
            names.append(draft.well.name)
    return names
