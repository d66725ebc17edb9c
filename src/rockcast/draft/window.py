"""The horizons in order, and a window about the logs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rockcast.draft import roles
from rockcast.draft.cubes import Cube
from rockcast.draft.entries import Entry
from rockcast.draft.folder import File, Folder
from rockcast.draft.wells import merit
from rockcast.errors import InputError
from rockcast.io.surfaces.horizons import read_horizon

_MARGIN = 40.0
"""About one period of a wavelet, in ms or m, so that the logs' ends are not at the window's."""
_NEAR = 150.0
"""The window takes in horizons that come this near to the logs, in ms or m."""
_LEAST_COVER = 0.25
"""Holes take the nearest pick, so a horizon on less of the survey would mostly be invented."""
_NOT_HORIZONS = (
    r"faults?|sticks?|polygons?|outlines?|boundary|iso(chron|pach|chore)|thickness|amp\w*"
)


def find_horizons(folder: Folder, cubes: Sequence[Cube]) -> dict[Path, np.ndarray]:
    """Each horizon on the survey with its picks at a sample of the traces, from the top down."""
    found: dict[Path, np.ndarray] = {}
    for file in sorted(folder.of("horizon"), key=lambda file: -merit(file.path)):
        try:
            picks = _picks(folder, file, cubes)
            for other, z in found.items():
                if other.stem.lower() == file.path.stem.lower() or _coincide(picks, z):
                    raise InputError(f"is the same horizon as {other}")
            found[file.path] = picks
        except InputError as error:
            folder.leave(file.path, error)
    return dict(sorted(found.items(), key=lambda item: np.nanmedian(item[1])))


def _coincide(one: np.ndarray, two: np.ndarray) -> bool:
    apart = np.abs(one - two)
    return bool(np.isfinite(apart).any() and np.nanmax(apart) < 0.5)


def _picks(folder: Folder, file: File, cubes: Sequence[Cube]) -> np.ndarray:
    if not cubes:
        raise InputError("a horizon, but there is no seismic for it")
    lead, name = cubes[0], file.path.stem
    if roles.says(name, _NOT_HORIZONS) or roles.says(file.path.parent.name, r"faults?|polygons?"):
        raise InputError("by its name, not a horizon")
    hints = {"time": r"time|twt", "depth": r"depth|tvd|tvdss"}
    named = [
        d for text in (name, file.path.parent.name) for d in hints if roles.says(text, hints[d])
    ]
    domain = file.summary.get("domain") or next(iter(named), lead.domain)
    if domain != lead.domain:
        raise InputError(f"a horizon in {domain}, and the seismic is in {lead.domain}")
    picks = read_horizon(folder.root / file.path).at(*lead.places)
    if (cover := np.isfinite(picks).mean()) < _LEAST_COVER:
        raise InputError(f"a horizon that covers {cover:.0%} of {lead.path}")
    top, base = extent(cubes)
    if not top <= (middle := np.nanmedian(picks)) <= base:
        raise InputError(f"a horizon near {middle:.4g}, and the cubes run from {top:g} to {base:g}")
    return picks


def extent(cubes: Sequence[Cube]) -> tuple[float, float]:
    """The times or depths that all the cubes have."""
    return max(cube.span[0] for cube in cubes), min(cube.span[1] for cube in cubes)


def window_entries(
    cubes: Sequence[Cube], horizons: dict[Path, np.ndarray], logged: Sequence[np.ndarray]
) -> list[Entry]:
    """`horizons` and `window`. `logged` holds the times or depths of each well's useful logs."""
    unit = "m" if cubes[0].domain == "depth" else "ms"
    entries = []
    if horizons:
        items = [
            Entry("-", path, hint=f"near {np.nanmedian(z):.0f} {unit}")
            for path, z in horizons.items()
        ]
        guess = "in order from the top; maps sum from the first to the last"
        entries.append(Entry("horizons", under=items, guess=guess))
    first, last = extent(cubes)
    times = np.concatenate([[], *logged])
    times = times[(times >= first) & (times <= last)]
    ranges = [np.nanquantile(z, [0.01, 0.99]) for z in horizons.values()]
    if len(times):
        ranges = [r for r in ranges if times.min() - _NEAR < r[1] and r[0] < times.max() + _NEAR]
    elif len(ranges) < 2:
        hint = f"{unit} about the logs; without it, all of {first:g} to {last:g}"
        return [*entries, Entry("window", [..., ...], hint=hint, off=True)]
    about = " and ".join(
        n for n, some in (("the logs", times), ("the horizons", ranges)) if len(some)
    )
    times = np.concatenate([times, *ranges])
    top, base = np.floor((times.min() - _MARGIN) / 10), np.ceil((times.max() + _MARGIN) / 10)
    window = [float(max(10 * top, first)), float(min(10 * base, last))]
    return [*entries, Entry("window", window, guess=f"{unit}, about {about}")]
