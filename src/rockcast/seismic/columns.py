"""Wells as stratigraphic columns: hung on the horizons, with their missing petrophysics filled."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rockcast.calibration.lithology import SHALE, UNQUANTIFIED, complete, of_well
from rockcast.field.zones import subsea
from rockcast.names import TARGETS
from rockcast.seismic.structure import Structure
from rockcast.seismic.tie.logs import complete as complete_elastic
from rockcast.seismic.tie.tied_well import TiedWell

_PICK_ERROR = 3.0  # ms: under a sample, as for an autotracked event; it is worth two wells
_MISCORRELATED = 25.0  # ms, about a period: a top so far off its horizon is across a fault
_UNTIED, _DIP = 6.0, 0.08  # ms: a usual bulk shift, and that a metre of offset at a dip of 7°
_REDUNDANCY = 2.0  # samples of a log to an independent one
_ALIKE = (0.06, 0.08, 0.025)  # in log vp, vs and density: about the scatter of one facies
_SHALE_CLAY, _SHALE_SAMPLES = 0.65, 10  # the clay of an average shale, and what that is worth
_MOST_DONORS = 2000


@dataclass(frozen=True, eq=False)
class Column:
    """A well's samples `[n]`, at the survey's interval.

    `level` is as in `Structure`, and NaN for a well with neither a place nor tops. `position` is on
    the map of `Structure.positions`. `rocks` `[n, 3]` holds `names.TARGETS` wherever there is any
    log, `measured` says which of them were logged, and `elastic` `[n, 3]` is log (vp, vs, density).
    `lithology` indexes `names.LITHOLOGIES`. `depth` is in m below sea level, or NaN.
    """

    well: TiedWell
    position: np.ndarray | None
    level: np.ndarray
    depth: np.ndarray
    rocks: np.ndarray
    measured: np.ndarray
    elastic: np.ndarray
    lithology: np.ndarray


class Columns(NamedTuple):
    """`pick_error` is the standard deviation of a horizon about its top, in the survey's unit."""

    wells: list[Column]
    pick_error: float


def make_columns(
    wells: Sequence[TiedWell],
    positions: Sequence[np.ndarray | None],
    structure: Structure,
    surfaces: Sequence[str],
    ms_per_unit: float,
    upscale: float,
) -> Columns:
    """`surfaces` names the structure's horizons, from the top."""
    levels, error = _hang(wells, positions, structure, surfaces, ms_per_unit)
    columns = []
    for well, position, level in zip(wells, positions, levels, strict=True):
        missing = np.full(len(level), np.nan)
        rocks = np.stack([well.curves.get(name, missing) for name in TARGETS], 1)
        elastic = np.log(np.stack(complete_elastic(well.curves, True, len(level)), 1))
        if "vs" in well.curves or "vp_vs" in well.curves or not well.post_stack:
            elastic[np.isnan(well.curves.get("vp_vs", missing)), 1] = np.nan
        path = well.logs.path
        rows = path.rows[
            path.time.searchsorted(well.time - well.shift).clip(max=len(path.rows) - 1)
        ]
        labels = of_well(well.logs.well, upscale)[rows].clip(0)
        labels[(labels <= SHALE) & np.isnan(rocks).all(1)] = UNQUANTIFIED  # outside the interval
        depth = np.interp(well.time - well.shift, path.time, subsea(well.logs.well)[path.rows])
        columns.append(
            Column(well, position, level, depth, rocks, np.isfinite(rocks), elastic, labels)
        )
    columns = _correlate(columns, structure.reference, surfaces, ms_per_unit)
    return Columns(_impute(columns, _MISCORRELATED / ms_per_unit), error)


def _hang(
    wells: Sequence[TiedWell],
    positions: Sequence[np.ndarray | None],
    structure: Structure,
    surfaces: Sequence[str],
    ms_per_unit: float,
) -> tuple[list[np.ndarray], float]:
    """Each well's levels, by its own tops where it has them, and the error of the picks.

    A horizon's mean distance from its tops is kept, as it may be an event beside the surface.
    """
    tops = np.full((len(wells), len(structure.reference)), np.nan)
    picks, misties = [], tops.copy()
    for i, (well, position) in enumerate(zip(wells, positions, strict=True)):
        own = {name.lower(): time for name, time in well.tops.items()}
        tops[i, : len(surfaces)] = [own.get(name.lower(), np.nan) for name in surfaces]
        if position is None:
            picks.append(structure.reference[:, None] + np.zeros(len(well.time)))
            continue
        picks.append(structure.picks(well.inline, well.crossline))
        for k, along in enumerate(picks[-1]):
            misties[i, k] = tops[i, k] - np.interp(tops[i, k], well.time, along)
    misties[np.abs(misties) > _MISCORRELATED / ms_per_unit] = np.nan
    count = np.isfinite(misties).sum(0)
    misties -= np.nansum(misties, 0) / (count + 0.5)
    squares = np.nansum(misties**2) + 2 * (_PICK_ERROR / ms_per_unit) ** 2
    levels = []
    for well, position, z, own_tops, moves in zip(
        wells, positions, picks, tops, misties, strict=True
    ):
        if position is None:
            known = np.flatnonzero(np.isfinite(own_tops))
            if not len(known):
                levels.append(np.full(len(well.time), np.nan))
                continue
            moves = np.interp(np.arange(len(z)), known, (own_tops - structure.reference)[known])
        z = np.maximum.accumulate(z + np.nan_to_num(moves)[:, None])
        level = structure.flatten(well.time[:, None], z)[:, 0].astype(float)
        levels.append(np.maximum.accumulate(level))
    return levels, float(np.sqrt(squares / ((count - 1).clip(0).sum() + 2)))


def _correlate(
    columns: list[Column], horizons: np.ndarray, surfaces: Sequence[str], ms_per_unit: float
) -> list[Column]:
    """Wells beside the survey that have no tops, moved so that their rock suits its zone.

    The layers lie at other times there than at the nearest trace. The shift is the mode of a
    Gaussian prior times the likelihood of log impedance, Gaussian in each zone of the tied wells.
    """
    tied = [column for column in columns if column.well.block is not None]
    if not tied or not len(horizons):
        return columns
    logs = np.concatenate([column.elastic[:, [0, 2]].sum(1) for column in tied])
    zone = horizons.searchsorted(np.concatenate([column.level for column in tied]), "right")
    member = (zone == np.arange(len(horizons) + 1)[:, None])[:, np.isfinite(logs)]
    logs = logs[np.isfinite(logs)]
    weights = member + 3 / len(logs)  # the whole field is worth three samples of a zone
    mean = weights @ logs / weights.sum(1)
    variance = (weights * (logs - mean[:, None]) ** 2).sum(1) / weights.sum(1) + 1e-4
    named, moved = {name.lower() for name in surfaces}, []
    for column in columns:
        well, own = column.well, column.elastic[:, [0, 2]].sum(1)
        rows, hung = np.isfinite(own), named & {name.lower() for name in well.tops}
        if column in tied or column.position is None or hung or not rows.any():
            moved.append(column)
            continue
        error = np.hypot(_UNTIED, _DIP * well.offset[rows].mean()) / ms_per_unit
        shifts = error * np.linspace(-2.5, 2.5, 61)
        zone = horizons.searchsorted(column.level[rows] + shifts[:, None], "right")
        misfit = ((own[rows] - mean[zone]) ** 2 / variance[zone]).clip(max=9) + np.log(
            variance[zone]
        )
        best = (misfit.sum(1) / _REDUNDANCY + (shifts / error) ** 2).argmin()
        moved.append(replace(column, level=column.level + shifts[best]))
    return moved


def _impute(columns: list[Column], reach: float) -> list[Column]:
    """Fill in porosity and clay that agree with the elastic logs; what is not logged holds brine.

    The lithology's usual values are worth one sample in a Nadaraya-Watson regression on the
    interpreted samples that are elastically alike, or roughly alike and at about the same level.
    For porosity it is what density misses that is regressed.
    """
    # Interpreters pass over what is not reservoir, so such rock is first taken for their shale.
    shale = np.concatenate([column.rocks[column.lithology == SHALE, 1] for column in columns])
    clay = (np.nansum(shale) + _SHALE_SAMPLES * _SHALE_CLAY) / (
        np.isfinite(shale).sum() + _SHALE_SAMPLES
    )
    usual = []
    for column in columns:
        logs = {k: v for k, v in column.well.curves.items() if k not in TARGETS}
        usual.append(complete(logs, column.lithology))
        usual[-1][column.lithology == UNQUANTIFIED, 1] = clay
    missed = np.concatenate([c.rocks - guess for c, guess in zip(columns, usual, strict=True)])
    missed[:, 1] = np.concatenate([column.rocks[:, 1] for column in columns])
    levels = np.concatenate([column.level for column in columns])
    points = np.concatenate([column.elastic for column in columns]) / _ALIKE
    donors = np.flatnonzero(np.isfinite(missed[:, :2]).any(1) & np.isfinite(points[:, 0]))
    donors = donors[:: len(donors) // _MOST_DONORS + 1]
    known, filled = np.isfinite(missed[donors, :2]), []
    for column, guess in zip(columns, usual, strict=True):
        logged = column.measured.any(1) | np.isfinite(column.elastic[:, 0])
        rows = np.flatnonzero(np.isfinite(column.elastic[:, 0]) & ~column.measured[:, :2].all(1))
        apart = (column.elastic[rows] / _ALIKE)[:, None] - points[donors]
        squares = np.nansum(apart**2, -1)
        beside = np.nan_to_num((column.level[rows, None] - levels[donors]) / reach, nan=9) ** 2
        weights = np.exp(-squares / 2) + np.exp(-squares / 18 - beside / 2) / 2
        total, mass = weights @ np.nan_to_num(missed[donors, :2]), weights @ known + 1
        guess[rows, 0] += total[:, 0] / mass[:, 0]
        guess[rows, 1] = (guess[rows, 1] + total[:, 1]) / mass[:, 1]
        guess = np.where(np.isnan(guess), complete(column.well.curves, column.lithology), guess)
        rocks = np.where(column.measured, column.rocks, guess.clip(0, (0.45, 1, 1)))
        filled.append(replace(column, rocks=np.where(logged[:, None], rocks, np.nan)))
    return filled
