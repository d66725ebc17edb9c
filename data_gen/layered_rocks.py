"""Elastic properties of the layered fields, from empirical relations that rockcast does not use.

Velocities are in km/s, densities in g/cm³ and moduli in GPa.
"""

import numpy as np

LITHOLOGIES = ("shale", "sand", "carbonate", "marl", "organic_shale", "coal", "cemented")
SHALE, SAND, CARBONATE, MARL, ORGANIC, COAL, CEMENTED = range(len(LITHOLOGIES))
BRINE_MODULUS, BRINE_DENSITY = 2.75, 1.03


def han(porosity, clay, depth):
    """Han (1986), water-saturated at 30 MPa."""
    return 5.55 - 6.96 * porosity - 2.18 * clay, 3.47 - 4.84 * porosity - 1.87 * clay


def eberhart_phillips(porosity, clay, depth):
    """Eberhart-Phillips, Han and Zoback (1989), at an effective pressure of 11 MPa a km."""
    kbar = 1.1e-4 * depth
    pressure = kbar - np.exp(-16.7 * kbar)
    vp = 5.77 - 6.94 * porosity - 1.73 * np.sqrt(clay) + 0.446 * pressure
    return vp, 3.70 - 4.94 * porosity - 1.57 * np.sqrt(clay) + 0.361 * pressure


def castagna(porosity, clay, depth):
    """Castagna, Batzle and Eastwood (1985), from logs of the Frio Formation."""
    return 5.81 - 9.42 * porosity - 2.21 * clay, 3.89 - 7.07 * porosity - 2.04 * clay


def raymer(porosity, clay, depth):
    """Raymer, Hunt and Gardner (1980), with Greenberg and Castagna's (1992) shear velocity."""
    vp = (1 - porosity) ** 2 * (5.6 - 2.2 * clay) + 1.6 * porosity
    return vp, (1 - clay) * (0.80416 * vp - 0.85588) + clay * _shale_vs(vp)


SANDSTONES = (han, eberhart_phillips, castagna, raymer)


def _shale_vs(vp):
    return 0.76969 * vp - 0.86735


def _limestone_vs(vp):
    return -0.05508 * vp**2 + 1.01677 * vp - 1.03049


def elastic(rng, lithology, porosity, clay, saturation, depth, gas, scatter):
    """Vp, Vs and density of one field, whose relations are drawn from `rng`.

    `scatter()` gives a new correlated standard normal field: what porosity and clay leave open.
    """
    sandstone = SANDSTONES[rng.integers(len(SANDSTONES))]
    softness = rng.uniform(0.88, 1.02)
    sand_vp, sand_vs = (softness * v for v in sandstone(porosity, clay.clip(0, 0.45), depth))
    shale_porosity = np.median(porosity[lithology == SHALE][::50])
    shale_vp = rng.uniform(1.65, 2.05) + rng.uniform(0.38, 0.52) * depth / 1000
    shale_vp = shale_vp * (1 - 1.5 * (porosity - shale_porosity) - 0.25 * (clay - 0.7))
    mud = ((clay - 0.25) / 0.35).clip(0, 1)
    vp = 1 / ((1 - mud) / sand_vp.clip(1.9) + mud / shale_vp)
    vs = 1 / ((1 - mud) / sand_vs.clip(0.7) + mud / _shale_vs(shale_vp))
    grains = 2.65 - rng.uniform(0.05, 0.22) * clay  # clay with its bound water

    # From stiff moulds to soft chalk: how fast velocity falls with porosity is the pore type.
    lime = np.isin(lithology, (CARBONATE, MARL, CEMENTED))
    own, shared = scatter(), scatter()
    decay = rng.uniform(1.5, 2.4) * np.exp(0.12 * own)
    lime_vp = 1 / ((1 - mud) * np.exp(decay * porosity + 0.9 * clay) / 5.9 + mud / shale_vp / 1.1)
    lime_vs = (1 - clay) * _limestone_vs(lime_vp) + clay * _shale_vs(lime_vp)
    vp, vs = np.where(lime, lime_vp, vp), np.where(lime, lime_vs, vs)
    grains = np.where(lime, 2.71 - 0.15 * clay, grains)
    density = grains * (1 - porosity) + BRINE_DENSITY * porosity

    kerogen = (lithology == ORGANIC) * rng.uniform(0.6, 1.2) * np.exp(0.25 * own)
    vp, vs, density = vp * (1 - 0.14 * kerogen), vs * (1 - 0.1 * kerogen), density - 0.2 * kerogen
    coal = lithology == COAL
    vp[coal], vs[coal], density[coal] = 2.35, 1.1, 1.55 + 0.08 * own[coal]

    size = rng.uniform(0.015, 0.035)
    vp = vp * np.exp(size * shared)
    vs = np.minimum(vs * np.exp(size * (1.2 * shared + 0.7 * own)), vp / 1.48)
    density = density * np.exp(0.006 * (shared - own))

    pay = saturation < 1
    mineral = np.where(lime, 70.0, 37.0)[pay] * (1 - 0.35 * clay[pay])
    rock = (values[pay] for values in (vp, vs, density, porosity, saturation))
    vp[pay], vs[pay], density[pay] = _substitute(rng, *rock, mineral, gas)
    return vp, vs, density


def _substitute(rng, vp, vs, density, porosity, saturation, mineral, gas):
    """Gassmann's relation from brine to a mixture after Brie et al. (1995)."""
    modulus, weight = rng.uniform(
        *(((0.04, 0.15), (0.1, 0.25)) if gas else ((0.5, 0.65), (1.2, 0.82)))
    )
    fluid = (BRINE_MODULUS - modulus) * saturation ** rng.uniform(2.5, 5) + modulus
    shear = density * vs**2
    wet = np.minimum(density * vp**2 - 4 / 3 * shear, 0.95 * mineral)
    dry = wet / (mineral - wet) - BRINE_MODULUS / (porosity * (mineral - BRINE_MODULUS))
    ratio = np.maximum(dry, 0.4 * wet / (mineral - wet)) + fluid / (porosity * (mineral - fluid))
    bulk = np.minimum(mineral * ratio / (1 + ratio), wet)
    density = density - porosity * (1 - saturation) * (BRINE_DENSITY - weight)
    return np.sqrt((bulk + 4 / 3 * shear) / density), np.sqrt(shear / density), density


def reflectivity(vp, vs, density, angle):
    """Zoeppritz's PP coefficient between neighbours on the last axis (Aki and Richards, 5.39)."""
    (a1, a2), (b1, b2), (r1, r2) = ((v[..., :-1], v[..., 1:]) for v in (vp, vs, density))
    p2 = (np.sin(np.radians(angle)) / a1) ** 2
    i1, i2, j1, j2 = (np.sqrt((1 / v**2 - p2).clip(0.1 / v**2)) for v in (a1, a2, b1, b2))
    d = 2 * (r2 * b2**2 - r1 * b1**2)
    a, b, c = r2 - r1 - d * p2, r2 - d * p2, r1 + d * p2
    e, f, g, h = b * i1 + c * i2, b * j1 + c * j2, a - d * i1 * j2, a - d * i2 * j1
    return ((b * i1 - c * i2) * f - (a + d * i1 * j2) * h * p2) / (e * f + g * h * p2)
