"""Which pores of a pseudo-well hold hydrocarbon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from rockcast.calibration.lithology import RESERVOIRS
from rockcast.calibration.prior import SeenRocks, bound_water
from rockcast.simulate.traces.beds import Beds
from rockcast.simulate.traces.layering import Place

_PAY, _WET = 0.6, 0.85  # water saturations: clearly hydrocarbon, and clearly water
_SHOW = 0.03  # hydrocarbon pore volume below which a low saturation may be an artefact of the logs
_ALIKE = (0.03, 0.1)  # porosity and clay within which beds have the same irreducible water
_COMMON, _MOST_COMMON = 1 / 3, 0.95  # the prior and the largest probability of one flat contact
_FLATNESS = 5.0  # ms by which velocities move a flat contact: ¼ % of 2 s
_MARGIN = 12.0  # ms above the shallowest hydrocarbon at which its seal is taken to lie
_STRAY = 80.0  # ms from its level within which a bed is still in the same reservoir
_UNSEEN = 0.25  # of `unseen_fluid`: how often a reservoir that was wet in the wells is charged


@dataclass(frozen=True, eq=False)
class Fluids:
    """Each bed's water saturation when `charged` and when `flushed`, and whether it is in a `trap`:
    in a zone where a well found hydrocarbon, and not above the shallowest.

    For each zone, `reservoir` [zones, 2] is the span of levels that a local contact may lie in. A
    flat contact has the probability `common`, and the distribution function `contact` at `times`.
    A `dry` zone holds no hydrocarbon.
    """

    beds: Beds
    charged: np.ndarray
    flushed: np.ndarray
    trap: np.ndarray
    reservoir: np.ndarray
    common: np.ndarray
    times: np.ndarray
    contact: np.ndarray
    dry: np.ndarray
    unseen: float
    ms_per_unit: float

    @classmethod
    def fit(
        cls,
        beds: Beds,
        seen: SeenRocks,
        spans: np.ndarray,
        contacts: Sequence[tuple[float, float] | None],
        dry: Sequence[bool],
        ms_per_unit: float,
    ) -> Self:
        """`spans` [zones, 2] are the zones' first and last times anywhere on the survey, and
        `contacts` those that the user gave, with their standard deviations."""
        porosity, clay, saturation = beds.rocks.T
        logged = ~beds.imputed[:, 2] & np.isin(beds.lithology, RESERVOIRS)
        pay = logged & (saturation < _PAY) & (porosity * (1 - saturation) > _SHOW)
        column, trap = np.zeros((2, len(beds)), bool)
        for well, zone in np.unique(np.c_[beds.well, beds.zone][pay], axis=0):
            rows = np.flatnonzero(pay & (beds.well == well) & (beds.zone == zone))
            column[rows[0] : rows[-1] + 1] = True
            seal = beds.level[rows[0]] - _MARGIN / ms_per_unit if beds.hung[rows[0]] else -np.inf
            trap |= ((beds.zone == zone) | (zone < 0)) & (beds.level >= seal)
        free = np.minimum(seen.buckles / np.maximum(porosity, 1e-4), 1)
        charged = _like(beds, column & logged, free + (1 - free) * bound_water(clay), 0.2)
        charged = np.where(column | ~logged, saturation, np.minimum(charged, saturation))
        flushed = np.where(column | (saturation < _WET), 1.0, saturation)
        flushed = np.where(logged & (trap | pay), flushed, saturation)
        wet = logged & trap & ~column & (saturation > _WET) & (charged < _PAY)

        step = 1 / ms_per_unit
        times = np.arange(spans.min() - step, spans.max() + 2 * step, step)
        reservoir, common, contact = [], [], []
        for zone, given in enumerate(contacts):
            own = beds.hung & (beds.zone == zone)
            porous = own & (charged < _PAY)
            levels = beds.level[porous & trap] if (porous & trap).any() else beds.level[porous]
            reservoir.append((levels.min(), levels.max()) if len(levels) else spans[zone])
            if given:
                weight, density = 1.0, -0.5 * ((times - given[0]) / max(given[1], step / 4)) ** 2
            else:
                weight, density = _flat_contact(beds, own & pay, own & wet, times, spans[zone])
            common.append(weight)
            contact.append(np.exp(density - logsumexp(density)).cumsum())
        zones = np.array(reservoir), np.array(common), times, np.array(contact), np.array(dry)
        return cls(beds, charged, flushed, trap, *zones, _UNSEEN * seen.unseen_fluid, ms_per_unit)

    def draw(
        self, bed: np.ndarray, place: Place, time: np.ndarray, random: Generator, shared: bool
    ) -> np.ndarray:
        """Water saturation [traces, samples] of the beds `bed`. All traces have the same flat
        contacts and unseen accumulations if `shared`.

        In each zone a trace has the flat contact, or else its beds' own fluids, the likelier the
        nearer a well, or a contact of its own.
        """
        beds, zones, count = self.beds, len(self.common), len(bed)
        hypothesis, rank, luck = random.random((3, 1 if shared else count, zones))
        keep, height = random.random((2, count, zones))
        contact = np.stack(
            [np.interp(r, c, self.times) for r, c in zip(rank.T, self.contact, strict=True)], 1
        )
        contact = contact + random.normal(0, 0.5 * _FLATNESS / self.ms_per_unit, (count, zones)) * (
            self.common < 1
        )
        # A fifth of the local contacts lie above the reservoir, and a fifth below.
        top, thickness = self.reservoir[:, 0], np.ptp(self.reservoir, axis=1)
        local = top + thickness * (5 * height - 1) / 3
        near = np.minimum(place.distance[:, None], 1)

        def spread(values: np.ndarray) -> np.ndarray:
            return np.take_along_axis(np.broadcast_to(values, (count, zones)), place.zone, 1)

        flat, unseen = spread(hypothesis < self.common), spread(luck < self.unseen * near)
        above = np.where(flat, spread(contact) - time, spread(local) - place.level)
        # The transition zone is about 3 ms high, by a factor of 2 either way.
        transition = 3 / self.ms_per_unit * np.exp(0.7 * random.standard_normal((count, 1)))
        filled = 1 - np.exp(-np.maximum(above + 1 / self.ms_per_unit, 0) / transition)
        home = (beds.zone[bed] == place.zone) | (beds.zone[bed] < 0)
        home &= ~beds.hung[bed] | (abs(beds.level[bed] - place.level) < _STRAY / self.ms_per_unit)
        told = self.common[place.zone] == 1
        open_ = (home & self.trap[bed]) | unseen | (told & ~self._found[place.zone])
        own = ~flat & ~unseen & home & spread(keep < 1 - 0.75 * near**2)
        flushed = np.where(home, self.flushed[bed], np.maximum(self.flushed[bed], self._tight[bed]))
        saturation = flushed + (self.charged[bed] - flushed) * filled * open_
        saturation = np.where(own, beds.rocks[bed, 2], saturation)
        return np.where(self.dry[place.zone] | (told & (filled == 0)), 1.0, saturation)

    @property
    def _found(self) -> np.ndarray:
        """[zones]: whether a well found hydrocarbon."""
        return np.isin(np.arange(len(self.common)), self.beds.zone[self.trap])

    @property
    def _tight(self) -> np.ndarray:
        """1 for beds whose low saturation belongs to their own level, 0 for the others."""
        return 1.0 * (self.flushed < _WET)


def _like(beds: Beds, donors: np.ndarray, default: np.ndarray, weight: float) -> np.ndarray:
    """The saturation of `donors` of like porosity and clay, with `default` worth `weight` beds."""
    rows = np.flatnonzero(donors)
    rows, points = rows[:: len(rows) // 500 + 1], beds.rocks[:, :2] / _ALIKE
    near = np.exp(-0.5 * ((points[:, None] - points[rows]) ** 2).sum(-1))
    return (near @ beds.rocks[rows, 2] + weight * default) / (near.sum(1) + weight)


def _flat_contact(
    beds: Beds, pay: np.ndarray, wet: np.ndarray, times: np.ndarray, span: np.ndarray
) -> tuple[float, np.ndarray]:
    """The probability that one flat contact serves all the wells, and its log density at `times`.

    Each well bounds a contact by its deepest hydrocarbon and shallowest water. The Bayes factor
    sets one contact for all against one for each, every contact being uniform over `span`.
    """
    prior = np.where((times >= span[0]) & (times <= span[1]), 0.0, -50.0)
    prior -= logsumexp(prior)
    if not pay.any():
        return 0.0, prior
    likelihoods = []
    for well in np.unique(beds.well[pay | wet]):
        hydrocarbon, water = (beds.time[rows & (beds.well == well)] for rows in (pay, wet))
        wrong = len(hydrocarbon) - hydrocarbon.searchsorted(times) + water.searchsorted(times)
        likelihood = gaussian_filter1d(np.exp(1.5 * (wrong.min() - wrong)), _FLATNESS / 2)
        likelihoods.append(np.log(likelihood + 1e-3))
    joint = prior + np.sum(likelihoods, 0)
    factor = np.exp(logsumexp(joint) - sum(logsumexp(prior + one) for one in likelihoods))
    return min(factor * _COMMON / (factor * _COMMON + 1 - _COMMON), _MOST_COMMON), joint
