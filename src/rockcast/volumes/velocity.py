"""Interval velocities of the zones, from the wells."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from rockcast.field.field import Field
from rockcast.field.zones import subsea
from rockcast.realizations.wells import WellCells
from rockcast.seismic.structure import Structure

USUAL_ERROR = 0.05
"""By how much a zone's velocity differs from well to well, worth one well when there are few."""

_CHARGED = 0.7  # a saturation below this shows the velocity of rock with hydrocarbon
_FEWEST = 3  # samples of such rock


@dataclass(frozen=True)
class Velocities:
    """In m/s for zones 0 to n: of `all_rock`, and of the rock `charged` with hydrocarbon.

    `error` is the relative error of a zone's mean over the field.
    """

    all_rock: np.ndarray
    charged: np.ndarray
    error: np.ndarray

    @classmethod
    def of(cls, field: Field, structure: Structure, wells: Sequence[WellCells]) -> Self | None:
        """From the time-depth curves of the `wells` on the survey; or else from any sonic logs."""
        count = len(structure.reference) + 1
        if rows := [row for cells in wells if (row := _samples(cells, structure)).size]:
            return cls._by_zone(rows, count)
        logs = [well.curves["vp"][well.inside] for well in field.wells if well.has("vp")]
        if not logs:
            return None
        speed = np.full(count, 1 / np.nanmean(1 / np.concatenate(logs)))
        return cls(speed, speed, np.full(count, 2 * USUAL_ERROR))

    @classmethod
    def _by_zone(cls, rows: Sequence[np.ndarray], count: int) -> Self:
        speed, zone, water = np.concatenate(rows, 1)
        found = np.array([[speed.mean()], [speed.mean()], [2 * USUAL_ERROR]]).repeat(count, 1)
        for k in np.unique(zone).astype(int):
            mean, charged = speed[zone == k].mean(), speed[(zone == k) & (water < _CHARGED)]
            means = np.array([v[z == k].mean() for v, z, _ in rows if (z == k).any()])
            variance = (np.sum((means / means.mean() - 1) ** 2) + USUAL_ERROR**2) / len(means)
            error = np.sqrt(variance / len(means))
            found[:, k] = mean, charged.mean() if len(charged) >= _FEWEST else mean, error
        return cls(*found)

    def mapped(self, charged: bool) -> np.ndarray:
        """For the zones that the maps sum: between the horizons, or one for the whole window."""
        return mapped_zones(self.charged if charged else self.all_rock)


def mapped_zones(values: np.ndarray) -> np.ndarray:
    """From zones 0 to n to those of the maps."""
    return values[1:-1] if len(values) > 2 else values.mean(keepdims=True)


def _samples(cells: WellCells, structure: Structure) -> np.ndarray:
    """Velocity, zone and saturation [3, n] at the survey's samples."""
    well = cells.well
    path, missing = well.logs.path, np.full(len(well.time), np.nan)
    speed = well.curves.get("vp", missing)
    if well.logs.well.depth is not None and len(well.time) > 1:
        step = well.time[1] - well.time[0]
        edges = np.append(well.time, well.time[-1] + step) - step / 2 - well.shift
        depth = np.interp(edges, path.time, subsea(well.logs.well)[path.rows], np.nan, np.nan)
        speed = 2000 * np.diff(depth) / step
    zone = structure.zones(well.time[:, None], well.inline, well.crossline)[:, 0]
    rows = np.stack([speed, zone, well.curves.get("water_saturation", missing)])
    return rows[:, np.isfinite(speed)]
