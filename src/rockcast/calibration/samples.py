"""Well samples made ready for calibration, whichever curves each well has."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rockcast.field.well import Well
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


@dataclass(frozen=True, eq=False)
class Samples:
    """n samples of the wells `names`, in order of depth within each; `well` [n] indexes them.

    `rocks` [n, 3] holds `names.TARGETS`, of which only the `logged` come from the wells. `elastic`
    [n, 3] is log (vp, vs, density) projected by `seen` [n, 3, 3] onto what the logs measure: with
    P impedance alone that is one direction of the three. `weight` [n] is how many independent
    samples each is worth.
    """

    names: tuple[str, ...]
    logged: tuple[str, ...]
    well: np.ndarray
    rocks: np.ndarray
    elastic: np.ndarray
    seen: np.ndarray
    trust: np.ndarray
    weight: np.ndarray

    @property
    def rank(self) -> np.ndarray:
        """How many independent elastic quantities each sample has."""
        return np.trace(self.seen, axis1=1, axis2=2).round()

    def __getitem__(self, rows: np.ndarray) -> Self:
        arrays = {k: v[rows] for k, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **arrays)


def table(well: Well, upscale: float, names: Sequence[str]) -> np.ndarray:
    """The upscaled curves [n, names] in the well's interval, NaN where it lacks them."""
    curves = well.samples(upscale)
    missing = np.full(int(well.inside.sum()), np.nan)
    return np.stack([curves.get(name, missing) for name in names], -1)


def gather(wells: Sequence[Well], upscale: float) -> Samples | None:
    """Evenly thinned samples that have a rock property; None if there are none."""
    most = int(np.clip(1200 / max(len(wells), 1), 60, 600))
    tables = {}
    for well in wells:
        rows = table(well, upscale, TARGETS + ATTRIBUTES)
        rows = rows[np.isfinite(rows[:, :3]).any(1)]
        if len(rows):
            tables[well.name] = _thin(rows, most)
    if not tables:
        return None
    rows = np.concatenate(list(tables.values()))
    rows[:, 3:] = np.log(rows[:, 3:])
    index = np.repeat(np.arange(len(tables)), [len(rows) for rows in tables.values()])
    logged = np.isfinite(rows[:, :3]).any(0)
    trust = np.where(np.isfinite(rows[:, :3][:, logged]).all(1), 1, _BORROWED)
    rocks = np.where(logged, _complete(rows), TYPICAL)
    elastic, seen = _project(rows[:, 3:])
    weight = np.zeros(len(rows))
    for i in range(len(tables)):
        own = (index == i) & seen.any((1, 2))
        if own.any():
            weight[own] = trust[own] / _redundancy(rocks[own], elastic[own], seen[own])
    names = tuple(name for name, has in zip(TARGETS, logged, strict=True) if has)
    return Samples(tuple(tables), names, index, rocks, elastic, seen, trust, weight)


def _thin(rows: np.ndarray, most: int) -> np.ndarray:
    """About `most` rows, of which those with elastic logs keep a fair share however few."""
    elastic = np.isfinite(rows[:, 3:]).any(1)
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
