"""The lithology of each sample of a well: named by its facies curve, or found from its logs."""

import re
from collections.abc import Mapping

import numpy as np

from rockcast.field.well import Well
from rockcast.names import LITHOLOGIES, TARGETS

SAND, SHALE, CARBONATE, COAL, ORGANIC_SHALE, CEMENTED, UNQUANTIFIED = range(len(LITHOLOGIES))

RESERVOIRS = (SAND, SHALE, CARBONATE)
"""Lithologies that have a rock model, and so may be given a fluid that no well saw."""

SHALE_CLAY = 0.4
"""The clay volume above which grains no longer touch: about the porosity of a sand pack."""

# For each lithology, what stands in for a missing log.
_GRAIN_DENSITY = np.array([2.65, 2.65, 2.71, 1.3, 2.4, 2.68, 2.65])
_POROSITY = np.array([0.2, 0.08, 0.08, 0.02, 0.1, 0.04, 0.1])
_CLAY = np.array([0.15, 0.7, 0.1, 0.4, 0.8, 0.1, 0.5])
_BRINE, _HYDROCARBON = 1.03, 0.8  # g/cm³: oil, or gas as a density log sees it through invasion

_WORDS = {
    COAL: "coal|lignite",
    ORGANIC_SHALE: "organic|source|hot.?shale|black.?shale|kerogen",
    CEMENTED: "cement|calcite|stringer",
    CARBONATE: "carbonate|chalk|limestone|dolo",
    SAND: "sand(stone)?$",
    SHALE: "shale|claystone|mudstone",
}


def of_well(well: Well, upscale: float | None) -> np.ndarray:
    """Indices into `names.LITHOLOGIES` for all rows of the upscaled logs; -1 without logs.

    Where most of the window has a facies that the user or the file names, that holds.
    """
    metres = well.metres
    labels = classify(well.upscaled(upscale), metres)
    if well.facies is None:
        return labels
    named = np.full(len(labels), -1)
    given = {key.casefold(): name for key, name in well.spec.lithologies.items()}
    for code in np.unique(well.facies[np.isfinite(well.facies)]):
        text = well.facies_names.get(int(code), "").casefold()
        guess = next((kind for kind, words in _WORDS.items() if re.search(words, text)), -1)
        name = given.get(f"{code:g}") or given.get(text)
        named[well.facies == code] = LITHOLOGIES.index(name) if name else guess
    half = (upscale or 0) / 2
    first, last = metres.searchsorted(metres - half), metres.searchsorted(metres + half, "right")
    for kind in np.unique(named[named >= 0]):
        count = np.r_[0, np.cumsum(named == kind)]
        rows = (count[last] - count[first] > (last - first) / 2) & (labels >= 0)
        labels[rows & ((labels != UNQUANTIFIED) | (kind > SHALE))] = kind
    return labels


def classify(curves: Mapping[str, np.ndarray], metres: np.ndarray) -> np.ndarray:
    """Indices into `names.LITHOLOGIES` [n], from whichever curves there are; -1 without any.

    Coal, organic shale and cemented streaks are told by their contrast with the beds around them,
    so that burial does not matter. docs/calibration.md lists the rules.
    """
    names = (*TARGETS, "vp", "vs", "density")
    logs = [np.asarray(curves.get(name, np.full(len(metres), np.nan)), float) for name in names]
    porosity, clay, saturation, vp, vs, density = logs
    fluid = _HYDROCARBON + (_BRINE - _HYDROCARBON) * np.nan_to_num(saturation, nan=1)
    grain = (density - porosity * fluid) / (1 - porosity)
    clean = ~(clay > SHALE_CLAY)

    light = density < np.minimum(2.0, _around(density, metres, 80) - 0.3)
    coal = light & ~(vp > 3200) & ((grain < 2.2) | (density < np.where(grain > 0, 1.5, 1.75)))

    odds = np.where(clean & ~coal, _carbonate_odds(logs, grain), np.nan)
    carbonate = (_around(odds, metres, 30) > 0) & (odds > -2)
    carbonate |= _like_water_leg(odds, porosity, saturation, metres)

    stiff = (vp > 1.18 * _around(vp, metres, 30)) & ~(density < _around(density, metres, 30) + 0.05)
    cemented = stiff & (vp > 3800) & clean & ~(porosity > 0.12)
    cemented &= _around(1.0 * carbonate, metres, 30) < 0.5

    shaly = np.where(np.isfinite(clay), clay > 0.5, vp > 1.85 * vs) & ~carbonate & ~coal
    usual = [_around(np.where(shaly, log, np.nan), metres, 300, 0.8) for log in (vp, density)]
    organic = shaly & (density < usual[1] - 0.12) & ~(vp > 0.93 * usual[0]) & ~(vp > 3500)
    organic &= ~(clay < _around(np.where(shaly, clay, np.nan), metres, 300) - 0.05)
    organic &= _around(1.0 * organic, metres, 12) > 0.5  # a bed, not a washout

    interpreted = np.isfinite(porosity) | np.isfinite(saturation)
    interpreted = interpreted if interpreted.any() else np.isfinite(clay)
    logged = np.any([np.isfinite(log) for log in (*logs, *curves.values())], 0)
    return np.select(
        [~logged, coal, cemented, carbonate, organic, ~interpreted, clean],
        [-1, COAL, CEMENTED, CARBONATE, ORGANIC_SHALE, UNQUANTIFIED, SAND],
        SHALE,
    )


def complete(curves: Mapping[str, np.ndarray], labels: np.ndarray) -> np.ndarray:
    """Porosity, clay and water saturation [n, 3] with their gaps filled; NaN without logs.

    Porosity comes from density, and saturation is 1: rock that nobody interpreted is never pay.
    """
    missing, grain = np.full(len(labels), np.nan), _GRAIN_DENSITY[labels]
    porosity = ((grain - curves.get("density", missing)) / (grain - _BRINE)).clip(0.01, 0.4)
    porosity = np.where(np.isfinite(porosity) & (labels != COAL), porosity, _POROSITY[labels])
    usual = np.column_stack([porosity, _CLAY[labels], np.ones(len(labels))])
    rocks = np.column_stack([curves.get(name, missing) for name in TARGETS])
    return np.where(labels[:, None] < 0, np.nan, np.where(np.isfinite(rocks), rocks, usual))


def _carbonate_odds(logs: list[np.ndarray], grain: np.ndarray) -> np.ndarray:
    """Log odds [n] of carbonate against sand and shale. No one log can give more than 3."""
    porosity, clay, saturation, vp, vs, density = logs
    charge = np.nan_to_num(porosity * (1 - saturation))
    # Greenberg and Castagna's (1992) lines, in km/s, with the hydrocarbon's effect roughly undone.
    p, s = vp / 1000 * (1 + 0.35 * charge), vs / 1000 * (1 - 0.1 * charge)
    sand, shale = 0.80416 * p - 0.85588, 0.76969 * p - 0.86735
    lime = -0.05508 * p**2 + 1.01677 * p - 1.03049
    clastic = np.where(np.isfinite(clay), sand + clay * (shale - sand), s.clip(shale, sand))
    off_clastic, off_lime = (np.log1p(((s - line) / (0.1 * s)) ** 2) for line in (clastic, lime))
    by_shear = np.where(lime < sand, 4 * (off_clastic - off_lime), 0)  # they cross at 2.6 km/s
    by_shear = by_shear.clip(np.where(porosity > 0.15, -0.7, -3), 3)  # pore shape moves porous rock
    # Calcite's 2.71 against quartz's 2.65. Porosity is often computed with the latter whatever the
    # rock, so light grains say little.
    variance = 0.022**2 + (0.3 * charge) ** 2 + (0.12 * np.nan_to_num(clay, nan=0.1)) ** 2
    by_grain = (0.06 * (grain - 2.68) / variance).clip(-1, 3)
    tight = (vp > 4200) & ~(porosity > 0.14) & ~(density < 2.42) & ~(clay > 0.3)
    chalky = (porosity > 0.33) & (p > 3.0)  # faster than sand near its critical porosity can be
    odds = np.nan_to_num(by_shear) + np.nan_to_num(by_grain) + 2.5 * tight + 1.5 * chalky
    odds -= 3 * (p < 5.2 * np.exp(-2.4 * porosity - np.nan_to_num(clay)))  # softer than any chalk
    return np.where(np.isfinite(vp) | np.isfinite(grain), odds - 1, np.nan)


def _like_water_leg(
    odds: np.ndarray, porosity: np.ndarray, saturation: np.ndarray, metres: np.ndarray
) -> np.ndarray:
    """Pay within 100 m above porous, wet carbonate. Hydrocarbon hides what tells it from sand."""
    porous = np.isfinite(odds) & (porosity > 0.12)
    if not (wet := np.flatnonzero(porous & (saturation > 0.85))).size:
        return np.zeros(len(odds), bool)
    below = wet.searchsorted(np.arange(len(odds))).clip(max=len(wet) - 1)
    gap, leg = metres[wet[below]] - metres, _around(odds[wet], metres[wet], 30)[below]
    return porous & (saturation <= 0.85) & (gap > 0) & (gap < 100) & (leg > 0.3)


def _around(
    values: np.ndarray, metres: np.ndarray, window: float, level: float = 0.5
) -> np.ndarray:
    """A running quantile over `window` m, which passes over NaN."""
    live = np.isfinite(values)
    if not live.any():
        return values
    depth, known = metres[live], values[live]
    knots = depth[np.unique((depth - depth[0]) * 6 // window, return_index=True)[1]]
    ends = depth.searchsorted(knots[:, None] + [-window / 2, window / 2], "right")
    ranked = [np.sort(known[a:b])[int(level * (b - a))] for a, b in ends.tolist()]
    return np.interp(metres, knots, ranked)
