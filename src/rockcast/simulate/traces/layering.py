"""The order of beds in a pseudo-well: stretches of the real wells, spliced within each zone.

A stretch is *correlated*, from a nearby well at about the same level, or comes from anywhere in
the zone, or rarely from anywhere in the field. Splices join like facies, so their order and
thickness follow the wells' as in a Markov chain. This is direct sampling (Mariethoz, Renard and
Straubhaar 2010) in one dimension.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import softmax

from rockcast.simulate.traces.beds import Beds

SHARES = np.array([0.1, 0.4, 0.7, 0.9])
"""Candidates for the share of stretches that are correlated."""
SLIPS = np.array([4.0, 8.0, 16.0, 32.0, 64.0])
"""Candidates, in ms, for how far a bed's level differs between wells, far from any horizon."""

_REDUNDANCY = 6.0  # samples to an independent comparison: beds are thick, and pairs count twice
_POOLING = 0.25  # the weight of the other wells' evidence beside a well's own
_DIMENSIONS = 2.0  # that are independent among the targets and the impedance
_COMPARED = 500
_FIELD_SAMPLES = 3.0  # what the whole field is worth beside the samples of one zone
_POOL = 4096
_SPLICE = 0.5  # the chance of taking an offered stretch of the same facies
_NEW_CONTACTS = 0.3  # splices between facies, as a share of the changes of facies in the wells
_STRETCH = (0.35, 0.9)
"""Of the logarithm of a facies' thickness if all stretches correlate and if none do."""
_BEYOND = 60.0  # ms beyond the logs over which they still tell of the rock
_WAVELENGTH = 18.0  # of the slip, in its standard deviations: beds then thicken by a third


class Place(NamedTuple):
    """Where traces lie: `level` and `zone` [traces, samples], the wells' `weights` [traces, wells],
    and `distance` [traces], which is 0 at a well and 1 as far off as the wells are apart."""

    level: np.ndarray
    zone: np.ndarray
    weights: np.ndarray
    distance: np.ndarray


@dataclass(frozen=True, eq=False)
class Layering:
    """`odds` [`SHARES`, `slips`] is their posterior probability. `pools` [zones, n] holds beds in
    their proportions, and `change` [zones] is how often the facies changes in a sample. `lookup`
    [wells, cells] is the bed at the level `start` + cell × `step` / 2, or -1.
    """

    beds: Beds
    horizons: np.ndarray
    step: float
    slips: np.ndarray
    odds: np.ndarray
    pools: np.ndarray
    change: np.ndarray
    start: float
    lookup: np.ndarray

    @classmethod
    def fit(
        cls, beds: Beds, wells: int, horizons: np.ndarray, step: float, ms_per_unit: float
    ) -> Self:
        joined = (np.diff(beds.well) == 0) & (np.diff(beds.time) < 1.5 * step)
        changed = joined & (np.diff(beds.facies) != 0)
        pools, change = [], []
        for zone in range(len(horizons) + 1):
            own, field = beds.weight * (beds.zone == zone), beds.weight / beds.weight.sum()
            count = np.count_nonzero(own)
            edges = np.cumsum(count * own / (own.sum() or 1) + _FIELD_SAMPLES * field)
            pools.append(edges.searchsorted((np.arange(_POOL) + 0.5) / _POOL * edges[-1]))
            seen = changed[beds.zone[1:] == zone].sum() + _FIELD_SAMPLES * changed.mean()
            change.append(seen / (count + _FIELD_SAMPLES))
        start = beds.level.min() - _BEYOND / ms_per_unit
        cells = np.arange(start, beds.level.max() + _BEYOND / ms_per_unit, step / 2)
        lookup = np.full((wells, len(cells)), -1)
        for well in np.unique(beds.well):
            rows = np.flatnonzero(beds.well == well)
            nearest = np.rint(np.interp(cells, beds.level[rows], rows)).astype(int)
            between = np.interp(cells, beds.level[rows], beds.time[rows])
            inside = np.abs(cells - np.clip(cells, *beds.level[rows[[0, -1]]])) <= step / 2
            lookup[well] = np.where(
                inside & (abs(between - beds.time[nearest]) <= step), nearest, -1
            )
        _mirror(lookup, beds, np.unique(beds.well[beds.hung]))
        slips = SLIPS / ms_per_unit
        odds = _conformity(beds, horizons, slips, step)
        lookup[:, [0, -1]] = -1
        return cls(
            beds, horizons, step, slips, odds, np.array(pools), np.array(change), start, lookup
        )

    @property
    def typical_slip(self) -> float:
        return float(np.exp(self.odds.sum(0) @ np.log(self.slips)))

    def slip_at(self, level: np.ndarray) -> np.ndarray:
        return _near_horizons(self.typical_slip, level, self.horizons)

    def draw(self, place: Place, random: Generator) -> np.ndarray:
        """The bed at each sample, [traces, samples].

        Every sample is offered a new stretch. The chance of taking it is symmetric in the old and
        the new facies, so that, as in Metropolis's algorithm, their proportions are kept.
        """
        beds, (count, samples) = self.beds, place.level.shape
        choice = np.reshape(random.choice(self.odds.size, count, p=self.odds.ravel()), (-1, 1))
        distance = place.distance[:, None]
        share = 1 - (1 - SHARES[choice // len(self.slips)]) * distance**2
        level = self._slipped(place, self.slips[choice % len(self.slips)] * distance, random)

        offered = self.pools[place.zone, random.integers(_POOL, size=level.shape)]
        correlated = random.random(level.shape) < share
        edges = place.weights.cumsum(1)[:, None, :-1]
        for _ in range(2):  # a well may have no log at this level
            well = (edges < random.random((count, samples, 1))).sum(-1)
            bed = self._at(well, level)
            found = correlated & (bed >= 0) & (beds.zone[bed] == place.zone)
            offered, correlated = np.where(found, bed, offered), correlated & ~found

        eager = np.exp(0.5 * random.standard_normal((count, 1))) * np.minimum(distance, 1) ** 2
        luck = random.random(level.shape)
        alike, unlike = (
            luck < _SPLICE * eager,
            luck < _NEW_CONTACTS * self.change[place.zone] * eager,
        )
        unlike |= np.diff(place.zone, prepend=-1) != 0
        spread = np.interp(share, (0, 1), _STRETCH[::-1]) * np.minimum(distance, 1) ** 2
        pace = np.exp(spread * random.standard_normal((count, beds.facies.max() + 1))) - 1
        offsets = beds.level[offered] - level
        offsets[np.abs(offsets) <= self.step / 2] = 0

        column, traces = np.empty((samples, count), int), np.arange(count)
        last, offset = offered[:, 0], offsets[:, 0]
        for i in range(samples):
            offset = offset + self.step * pace[traces, beds.facies[last]]
            bed, new = self._at(beds.well[last], level[:, i] + offset), offered[:, i]
            splice = unlike[:, i] | (bed < 0) | (beds.zone[bed] != beds.zone[last])
            splice |= alike[:, i] & (beds.facies[bed] == beds.facies[new])
            column[i] = last = np.where(splice, new, bed)
            offset = np.where(splice, offsets[:, i], offset)
        return column.T

    def _at(self, well: np.ndarray, level: np.ndarray) -> np.ndarray:
        cell = np.rint((level - self.start) * (2 / self.step)).astype(int)
        return self.lookup[well, np.minimum(np.maximum(cell, 0), self.lookup.shape[1] - 1)]

    def _slipped(self, place: Place, slip: np.ndarray, random: Generator) -> np.ndarray:
        """Levels moved by a smooth random function, which keeps each in its zone."""
        length, phase = random.standard_normal((2, 2, len(slip), 1)).astype(np.float32)
        cycles = place.level / (_WAVELENGTH * (slip + self.step) * np.exp(0.4 * length))
        wave = np.sin((2 * np.pi * cycles + 9 * phase).astype(np.float32)).sum(0)
        moved = place.level + wave * _near_horizons(slip, place.level, self.horizons)
        bounds = np.r_[-np.inf, self.horizons, np.inf]
        top, base = bounds[place.zone] + self.step / 2, bounds[place.zone + 1] - self.step / 2
        return np.minimum(np.maximum(moved, top), base)


def _mirror(lookup: np.ndarray, beds: Beds, wells: np.ndarray) -> None:
    """Above and below all logs, continue the `wells` that come nearest by their mirror images."""
    for cells in (lookup, lookup[:, ::-1]) if len(wells) else ():
        logged = cells[wells] >= 0
        edge = logged.any(0).argmax()
        for well, first in zip(wells, logged.argmax(1), strict=True):
            own = cells[well, first:][cells[well, first:] >= 0]
            own = own[beds.zone[own] == beds.zone[own[0]]][:edge]
            if first - edge < len(own):
                cells[well, edge - len(own) : edge] = own[::-1]


def _near_horizons(slip: np.ndarray | float, level: np.ndarray, horizons: np.ndarray) -> np.ndarray:
    """`slip`, but at most half the distance to a horizon, to which the beds are tied."""
    limit = np.full(level.shape, np.inf)
    for horizon in horizons:
        np.minimum(limit, np.abs(level - horizon) / 2, out=limit)
    return np.minimum(slip, limit)


def _conformity(beds: Beds, horizons: np.ndarray, slips: np.ndarray, step: float) -> np.ndarray:
    """How well each share and slip predicts each well from the others, as a probability.

    The measure is the CRPS, summed over `Beds.points`: unlike a density, it rewards coming near.
    Its logarithm is about the log score, a dimension and a sample. Wells differ in how well they
    correlate, so the next is like any one of them or, with the weight of half a well, like none.
    """
    rows = np.flatnonzero(beds.hung)
    rows = rows[:: len(rows) // _COMPARED + 1]
    level, apart = beds.level[rows], cdist(beds.points[rows], beds.points[rows], "cityblock")
    others = (beds.well[rows, None] != beds.well[rows]) & (beds.zone[rows, None] == beds.zone[rows])
    others = others * beds.weight[rows] / beds.weight.max()
    zone = others / (others.sum(1, keepdims=True) + 1e-12)
    from_zone = zone @ apart
    member = 1.0 * (beds.well[rows, None] == np.unique(beds.well[rows]))
    score = np.zeros((len(SHARES), len(slips), member.shape[1]))
    for k, slip in enumerate(slips):
        width = np.hypot(_near_horizons(slip, level, horizons), step / 2)[:, None]
        near = others * np.exp(-0.5 * ((level[:, None] - level) / width) ** 2)
        local = (near + 0.1 * zone) / (near.sum(1, keepdims=True) + 0.1)
        from_local = local @ apart
        for j, share in enumerate(SHARES):
            odds, distances = (
                zone + share * (local - zone),
                from_zone + share * (from_local - from_zone),
            )
            crps = (distances.diagonal() - (distances * odds).sum(1) / 2) @ member
            score[j, k] = (
                -np.log(crps + 1e-9) * (others.any(1) @ member) * _DIMENSIONS / _REDUNDANCY
            )
    score += _POOLING * (score.sum(-1, keepdims=True) - score)
    odds = softmax(score, (0, 1)).sum(-1) + 0.5 / (len(SHARES) * len(slips))
    return odds / odds.sum()
