"""Which pores of a pseudo-well hold hydrocarbon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from rockcast.calibration.lithology import RESERVOIRS
from rockcast.calibration.prior import SeenRocks, bound_water
from rockcast.simulate.traces.beds import Beds
from rockcast.simulate.traces.contacts import Contact, Wells
from rockcast.simulate.traces.layering import Layering, Place

_PAY, _WET = 0.6, 0.7  # water saturations: clearly mobile hydrocarbon, and at most residual
_SHOW = 0.03  # hydrocarbon pore volume below which a low saturation may be an artefact of the logs
_ALIKE = (0.03, 0.1)  # porosity and clay within which beds have the same irreducible water
_DEFAULT_BEDS = 0.2  # what brine, or Buckles's constant φ Sw, is worth beside like beds
_SEAL = 12.0  # ms above the shallowest hydrocarbon at which its seal is taken to lie
_STRAY = 80.0  # ms from its level, or four slips, within which a bed is in the same reservoir
_TRANSITION = 3.0  # ms, about 5 m: the height of a transition zone, to a factor of 2
_UNSEEN = 0.25  # of `unseen_fluid`: how often a reservoir that was wet in the wells is charged


class Pool(NamedTuple):
    """Zones that share their fluids. Without a `contact`, a trace has one of its own within the
    `levels` of the reservoir, of which it then fills a share `filled` on average. `told` is whether
    the user gave the contact, and `found` whether a well found hydrocarbon."""

    contact: Contact
    levels: tuple[float, float]
    filled: float
    told: bool
    found: bool


@dataclass(frozen=True, eq=False)
class Fluids:
    """Each bed's water saturation when `charged` and when `flushed`, and whether it is in a `trap`:
    in a zone where a well found hydrocarbon, and not above the shallowest.

    `pool` [zones] indexes `pools`. A `dry` zone holds no hydrocarbon.
    """

    beds: Beds
    charged: np.ndarray
    flushed: np.ndarray
    trap: np.ndarray
    pool: np.ndarray
    pools: Sequence[Pool]
    dry: np.ndarray
    unseen: float
    slip: float
    ms_per_unit: float

    @classmethod
    def fit(
        cls,
        layering: Layering,
        seen: SeenRocks,
        spans: np.ndarray,
        contacts: Sequence[tuple[float, float] | None],
        dry: Sequence[bool],
        ms_per_unit: float,
    ) -> Self:
        """`spans` [zones, 2] are the zones' first and last times anywhere on the survey, and
        `contacts` those that the user gave, with their standard deviations."""
        beds = layering.beds
        porosity, clay, saturation = beds.rocks.T
        logged = ~beds.imputed[:, 2] & np.isin(beds.lithology, RESERVOIRS)
        pay = logged & (saturation < _PAY) & (porosity * (1 - saturation) > _SHOW)
        column, trap = np.zeros((2, len(beds)), bool)
        for well, zone in np.unique(np.c_[beds.well, beds.zone][pay], axis=0):
            rows = np.flatnonzero(pay & (beds.well == well) & (beds.zone == zone))
            column[rows[0] : rows[-1] + 1] = True
            seal = beds.level[rows[0]] - _SEAL / ms_per_unit if beds.hung[rows[0]] else -np.inf
            trap |= ((beds.zone == zone) | (zone < 0)) & (beds.level >= seal)
        free = np.minimum(seen.buckles / np.maximum(porosity, 1e-4), 1)
        charged = _like(beds, column & logged, free + (1 - free) * bound_water(clay))
        charged = np.where(column | ~logged, saturation, np.minimum(charged, saturation))
        porous = beds.hung & (charged < _PAY)
        wet = porous & trap & ~column & (saturation > _WET)
        flushed = np.maximum(_like(beds, wet, np.ones(len(beds))), saturation)
        flushed = np.where(logged & trap & (column | (saturation < _WET)), flushed, saturation)

        step, pool = 1 / ms_per_unit, _join(beds, pay, contacts)
        times, pools = np.arange(spans.min() - step, spans.max() + 2 * step, step), []
        for zones in (np.flatnonzero(pool == k) for k in range(pool[-1] + 1)):
            own, span = (
                beds.hung & np.isin(beds.zone, zones),
                (spans[zones].min(), spans[zones].max()),
            )
            wells, in_depth = _by_well(beds, own & pay, own & wet)
            given = next((contacts[zone] for zone in zones.tolist() if contacts[zone]), None)
            found = bool((own & pay).any())
            levels = beds.level[own & porous & (trap | (not found))]
            filled = sum(len(oil) / (len(oil) + len(water)) for oil, water in wells)
            drilled = len(wells) if found else len(np.unique(beds.well[own & porous]))
            pools.append(
                Pool(
                    Contact.given(times, *given)
                    if given
                    else Contact.weigh(times, span, wells, in_depth),
                    (levels.min(), levels.max()) if len(levels) else span,
                    (filled + 1) / (drilled + 2),  # Laplace's rule of succession
                    given is not None,
                    found,
                )
            )
        unseen, slip = _UNSEEN * seen.unseen_fluid, layering.typical_slip
        return cls(
            beds, charged, flushed, trap, pool, pools, np.array(dry), unseen, slip, ms_per_unit
        )

    def draw(
        self, bed: np.ndarray, place: Place, time: np.ndarray, random: Generator, shared: bool
    ) -> np.ndarray:
        """Water saturation [traces, samples] of the beds `bed`. All traces have the same contacts
        and unseen accumulations if `shared`.

        In each pool a trace has the field's contact, or else its beds' own fluids, the likelier the
        nearer a well, or a contact of its own.
        """
        beds, count, pool = self.beds, len(bed), self.pool[place.zone]
        contact = np.stack([one.contact.draw(count, random, shared) for one in self.pools], 1)
        levels, filled, told, found = map(np.array, list(zip(*self.pools, strict=True))[1:])
        luck = random.random((1 if shared else count, len(self.pools)))
        keep, height = random.random((2, count, len(self.pools)))
        # At an even fill, a fifth of the local contacts lie above the reservoir and a fifth below.
        local = (5 * height ** (1 / filled - 1) - 1) / 3
        local = np.where(local > 0, levels[:, 0] + np.ptp(levels, axis=1) * local, -np.inf)
        near = np.minimum(place.distance[:, None], 1)

        def spread(values: np.ndarray) -> np.ndarray:
            return np.take_along_axis(np.broadcast_to(values, contact.shape), pool, 1)

        flat, unseen = spread(np.isfinite(contact)), spread(luck < self.unseen * near)
        above = np.where(flat, spread(contact) - time, spread(local) - place.level)
        transition = _TRANSITION * np.exp(0.7 * random.standard_normal((count, 1)))
        share = 1 - np.exp(-np.maximum(above * self.ms_per_unit + 2, 0) / transition)
        home = (beds.zone[bed] < 0) | (self.pool[beds.zone[bed]] == pool)
        stray = max(_STRAY / self.ms_per_unit, 4 * self.slip)
        near_level = abs(beds.level[bed] - place.level) < stray
        home &= ~beds.hung[bed] | (near_level & (place.level > levels[pool, 0] - 2.5 * self.slip))
        # Tight or organic rock may log a low saturation, which belongs to its own level alone.
        flushed = np.where(home | (self.flushed[bed] > _WET), self.flushed[bed], 1)
        reached = (home & self.trap[bed]) | unseen | (told & ~found)[pool]
        saturation = flushed + (self.charged[bed] - flushed) * share * reached
        as_logged = ~flat & ~unseen & home & spread(keep < 1 - 0.75 * near**2)
        saturation = np.where(as_logged, beds.rocks[bed, 2], saturation)
        return np.where(self.dry[place.zone] | (told[pool] & (share == 0)), 1.0, saturation)


def _by_well(beds: Beds, pay: np.ndarray, wet: np.ndarray) -> tuple[Wells, Wells | None]:
    """Their times; and their depths as times at the wells' mean velocity, if all have depths."""
    rows = pay | wet

    def split(values: np.ndarray) -> Wells:
        wells = (beds.well == well for well in np.unique(beds.well[rows]))
        return [(values[pay & well], values[wet & well]) for well in wells]

    if not rows.any() or np.isnan(beds.depth[rows]).any():
        return split(beds.time), None
    steps = np.diff(beds.depth)[rows[1:] & (np.diff(beds.well) == 0)]
    if not (steps > 0).any():
        return split(beds.time), None
    slowness = np.median(np.diff(beds.time)) / np.median(steps[steps > 0])
    scaled = beds.time[rows].mean() + slowness * (beds.depth - beds.depth[rows].mean())
    return split(beds.time), split(scaled)


def _like(beds: Beds, donors: np.ndarray, default: np.ndarray) -> np.ndarray:
    """The saturation of `donors` of like porosity and clay, or else the `default`."""
    rows = np.flatnonzero(donors)
    rows, points = rows[:: len(rows) // 500 + 1], beds.rocks[:, :2] / _ALIKE
    near = np.exp(-0.5 * ((points[:, None] - points[rows]) ** 2).sum(-1))
    return (near @ beds.rocks[rows, 2] + _DEFAULT_BEDS * default) / (near.sum(1) + _DEFAULT_BEDS)


def _join(beds: Beds, pay: np.ndarray, contacts: Sequence[object]) -> np.ndarray:
    """The pool of each zone. A column that crosses a horizon in some well joins the two zones,
    unless the user gave each a contact."""
    crossing = pay[:-1] & pay[1:] & (np.diff(beds.well) == 0) & (np.diff(beds.zone) == 1)
    pool, told = [0], contacts[0] is not None
    for zone, contact in enumerate(contacts[1:], 1):
        joined = zone in beds.zone[1:][crossing] and not (told and contact)
        pool.append(pool[-1] + (not joined))
        told = contact is not None or (told and joined)
    return np.array(pool)
