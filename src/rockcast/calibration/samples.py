"""Well samples made ready for calibration, whichever curves each well has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rockcast.calibration.lithology import SHALE_CLAY, UNQUANTIFIED, complete, of_well
from rockcast.field.well import Well
from rockcast.field.zones import subsea, zone_of_rows
from rockcast.names import ATTRIBUTES, TARGETS

EXPONENTS = {
    "vp": (1, 0, 0),
    "vs": (0, 1, 0),
    "density": (0, 0, 1),
    "p_impedance": (1, 0, 1),
    "s_impedance": (0, 1, 1),
    "vp_vs": (1, -1, 0),
}
"""The logarithm of each attribute as a sum of those of vp, vs and density."""

TYPICAL = (0.2, 0.2, 1.0)
"""What stands in for a property that no well logs. Its real variation ends up in the residual."""

_BORROWED = 0.25  # the trust put in a sample that borrows a property from another well
_ALIKE = 0.04  # in every log attribute: about what sets one well apart from the next
_FOLDS = 4
_ELASTIC, _LITHOLOGY, _ZONE, _DEPTH = slice(3, 9), 9, 10, 11  # columns of a well's rows


@dataclass(frozen=True, eq=False)
class Samples:
    """n samples of the wells `names`, in order of depth within each; `well` [n] indexes them.

    `rocks` [n, 3] holds `names.TARGETS`, of which only the `logged` come from the wells. `elastic`
    [n, 3] is log (vp, vs, density) projected by `seen` [n, 3, 3] onto what the logs measure: with
    P impedance alone that is one direction of the three. `weight` [n] is how many independent
    samples each is worth, and `mass` [n] its part in a prior, in which every well counts alike.
    `zone` [n] is -1 where unknown; `zones` is 0 in an undivided field. `depth` is below sea level.
    """

    names: tuple[str, ...]
    logged: tuple[str, ...]
    zones: int
    well: np.ndarray
    rocks: np.ndarray
    elastic: np.ndarray
    seen: np.ndarray
    trust: np.ndarray
    weight: np.ndarray
    mass: np.ndarray
    lithology: np.ndarray
    zone: np.ndarray
    depth: np.ndarray
    quantified: np.ndarray

    @property
    def rank(self) -> np.ndarray:
        """How many independent elastic quantities each sample has."""
        return np.trace(self.seen, axis1=1, axis2=2).round()

    def __len__(self) -> int:
        return len(self.well)

    def __getitem__(self, rows: np.ndarray) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)

    def thinned(self, most: int) -> Self:
        """At most that many, evenly spread, which together weigh as much."""
        step = max(len(self) / most, 1)
        kept = self[np.arange(0, len(self) - 0.5, step).round().astype(int)]
        return replace(kept, weight=np.minimum(kept.weight * step, 1), mass=kept.mass * step)

    def folds(self) -> list[np.ndarray]:
        """Masks of samples left out together: wells, groups of many, or parts of the only one."""
        wells, index = np.unique(self.well, return_inverse=True)
        if len(wells) > 1:
            fold = index % _FOLDS
        else:
            fold = np.arange(len(index)) * 2 * _FOLDS // len(index) % _FOLDS
        return [fold == k for k in np.unique(fold)]


def table(well: Well, upscale: float, names: Sequence[str]) -> np.ndarray:
    """The upscaled curves [n, names] in the well's interval, NaN where it lacks them."""
    curves = well.samples(upscale)
    missing = np.full(int(well.inside.sum()), np.nan)
    return np.stack([curves.get(name, missing) for name in names], -1)


def gather(wells: Sequence[Well], upscale: float, surfaces: Sequence[str] = ()) -> Samples | None:
    """Evenly thinned samples, zoned by the wells' tops; None if none has a rock property.

    Rock with elastic logs above or below what was interpreted is among them, not `quantified`.
    """
    most = int(np.clip(1200 / max(len(wells), 1), 60, 600))
    parts = [_rows(well, upscale, surfaces) for well in wells]
    if not (sizes := [len(interpreted) for interpreted, _ in parts if len(interpreted)]):
        return None
    tables = [_thin(interpreted, most) for interpreted, _ in parts]
    known = np.concatenate(tables)
    logged = np.isfinite(known[:, :3]).any(0)
    trust = np.where(np.isfinite(known[:, :3][:, logged]).all(1), 1, _BORROWED)
    counts = np.repeat([len(rows) for rows in tables], [len(rows) for rows in tables])
    mass = trust / np.maximum(counts, min(20, counts.max()))  # a scrap of a well counts less
    rocks = _complete(np.column_stack([known[:, :3], np.log(known[:, _ELASTIC])]))

    barren = (rocks[:, 2] > 0.8) | (rocks[:, 1] > SHALE_CLAY) | ~logged[2]
    for interpreted, others in parts:
        rows = _thin(others, most // 2)
        # However thick, it counts for no more than the interpreted rock of a well.
        each = min(len(others) / (len(interpreted) or np.mean(sizes)), 1) / max(len(rows), 1)
        # Rock like some that is known to be barren is more of that. In a well with no petrophysics
        # at all, rock like pay may well be pay, and says nothing new.
        twin = _twins(rows, known, barren if len(interpreted) else known[:, _LITHOLOGY] >= 0)
        if len(interpreted):
            np.add.at(mass, twin[twin >= 0], each)
        tables.append(rows := rows[twin < 0])
        curves = dict(zip(TARGETS + ATTRIBUTES, rows.T, strict=False))
        rocks = np.vstack([rocks, complete(curves, rows[:, _LITHOLOGY].astype(int))])
        trust, mass = np.r_[trust, np.ones(len(rows))], np.r_[mass, np.full(len(rows), each)]

    rows, rocks = np.concatenate(tables), np.where(logged, rocks, TYPICAL)
    part = np.repeat(np.arange(len(tables)), [len(rows) for rows in tables])
    elastic, seen = _project(np.log(rows[:, _ELASTIC]))
    weight = np.zeros(len(rows))
    for i in range(len(tables)):
        own = (part == i) & seen.any((1, 2))
        if own.any():
            weight[own] = trust[own] / _redundancy(rocks[own], elastic[own], seen[own])
    used, index = np.unique(part % len(wells), return_inverse=True)
    return Samples(
        tuple(wells[i].name for i in used),
        tuple(name for name, has in zip(TARGETS, logged, strict=True) if has),
        len(surfaces) + 1 if surfaces else 0,
        *(index, rocks, elastic, seen, trust, weight, mass),
        lithology=rows[:, _LITHOLOGY].astype(int),
        zone=rows[:, _ZONE].astype(int) if surfaces else np.full(len(rows), -1),
        depth=rows[:, _DEPTH],
        quantified=part < len(wells),
    )


def _rows(well: Well, upscale: float, surfaces: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have a rock property, and those with elastic logs beyond the interpretation,
    which runs as far as porosity or saturation does."""
    places = np.column_stack([of_well(well, upscale), zone_of_rows(well, surfaces), subsea(well)])
    rows = np.hstack([table(well, upscale, TARGETS + ATTRIBUTES), places[well.inside]])
    porosity, clay, saturation = np.isfinite(rows[:, :3].T)
    within = _span(porosity | saturation if (porosity | saturation).any() else clay)
    rows[within & porosity & ~_span(saturation) & saturation.any(), 2] = 1
    elastic = np.isfinite(rows[:, _ELASTIC]).any(1)
    return rows[within & (porosity | clay | saturation)], rows[~within & elastic]


def _span(mask: np.ndarray) -> np.ndarray:
    """From the first true value to the last."""
    return (mask.cumsum() > 0) & (mask[::-1].cumsum()[::-1] > 0)


def _twins(rows: np.ndarray, known: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """For each row, the most similar `allowed` row of `known` in its zone and lithology, or -1."""
    logs = (np.log(part[:, _ELASTIC]).T.astype(np.float32) for part in (rows, known))
    distance = np.fmax.reduce([np.abs(a[:, None] - b) for a, b in zip(*logs, strict=True)])
    zone, kind = rows[:, _ZONE, None], rows[:, _LITHOLOGY, None]
    allowed = allowed & ((zone == known[:, _ZONE]) | (zone < 0) | (known[:, _ZONE] < 0))
    allowed &= (kind == known[:, _LITHOLOGY]) | (kind == UNQUANTIFIED)
    distance = np.where(allowed & (distance < _ALIKE), distance, np.inf)
    return np.where(distance.min(1) < _ALIKE, distance.argmin(1), -1)


def _thin(rows: np.ndarray, most: int) -> np.ndarray:
    """About `most` rows, of which those with elastic logs keep a fair share however few."""
    elastic = np.isfinite(rows[:, _ELASTIC]).any(1)
    if elastic.any() and elastic.mean() < 0.25:
        others = np.flatnonzero(~elastic)
        kept = others[np.linspace(0, len(others) - 1, 3 * elastic.sum()).astype(int)]
        rows = rows[np.union1d(kept, np.flatnonzero(elastic))]
    return rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).round().astype(int)]


def _complete(rows: np.ndarray) -> np.ndarray:
    """The three properties, each gap filled from the most similar sample that has none there."""
    known = np.isfinite(rows)
    masked = np.ma.masked_invalid(rows)
    scaled = ((masked - masked.mean(0)) / (masked.std(0) + 1e-3)).filled(0)
    filled = rows[:, :3].copy()
    for column in np.flatnonzero(known[:, :3].any(0) & ~known[:, :3].all(0)):
        gaps, donors = ~known[:, column], known[:, column]
        a, b, has_a, has_b = scaled[gaps], scaled[donors], 1.0 * known[gaps], 1.0 * known[donors]
        squares = a**2 @ has_b.T - 2 * a @ b.T + has_a @ (b**2).T
        # The draw breaks ties, as when two wells have no curve in common.
        squares += 0.1 * np.random.default_rng(0).random(squares.shape)
        distance = (squares + 1) / (has_a @ has_b.T + 0.1)
        filled[gaps, column] = rows[donors, column][distance.argmin(1)]
    return filled


def _project(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    known = np.isfinite(logs)
    operator = known[:, :, None] * np.array([EXPONENTS[name] for name in ATTRIBUTES], float)
    inverse = np.linalg.pinv(operator, rcond=1e-8)
    return np.einsum("nia,na->ni", inverse, np.where(known, logs, 0)), inverse @ operator


def _redundancy(rocks: np.ndarray, elastic: np.ndarray, seen: np.ndarray) -> float:
    """Samples to each independent one: the autocorrelation time of a linear fit's residual."""
    count = len(rocks)
    design = np.column_stack([np.ones(count), rocks, seen.reshape(count, -1).round(6)])
    series = elastic - design @ np.linalg.lstsq(design, elastic, rcond=None)[0]
    products = sum(np.correlate(column, column, "full")[count - 1 :] for column in series.T)
    correlation = np.asarray(products) / (np.sum(series**2) + 1e-12)
    positive = np.minimum.accumulate(correlation).clip(0)
    return float(np.clip(2 * positive.sum() - 1, 1, max(count / 5, 1)))
