"""Units: their spellings, their factors to ours, and what magnitude alone can settle."""

import logging
import re
import unicodedata

import numpy as np

from rockcast.errors import InputError
from rockcast.names import QUANTITIES

log = logging.getLogger(__name__)

FOOT = 0.3048
_OVERSHOOT = 0.015

# For each dimension: the usual spelling, the factor to our unit, and other spellings.
_UNITS: dict[str, dict[str, tuple[float, str]]] = {
    "length": {
        "m": (1.0, "mmd mrkb mdrkb mkb mrt mbrt mdbrt mss mtvd mtvdss mmsl"),
        "ft": (FOOT, "ftus usft ftmd ftkb ftss"),
        "km": (1e3, ""),
        "cm": (1e-2, ""),
        "mm": (1e-3, ""),
        "in": (0.0254, "inch inches"),
        "0.1 in": (0.00254, "1in in/10 0.1inch"),
        "0.5 mm": (0.0005, ""),
    },
    "time": {"ms": (1.0, "millis millisecs"), "s": (1e3, ""), "us": (1e-3, "")},
    "angle": {"deg": (1.0, "degree degrees dega °"), "rad": (180 / np.pi, "radian radians")},
    "velocity": {
        "m/s": (1.0, "mps ms-1"),
        "km/s": (1e3, "kmps kms-1 m/ms mm/us"),
        "ft/s": (FOOT, "fps fts-1"),
        "kft/s": (1e3 * FOOT, "ft/ms"),
    },
    "slowness": {  # to s/m
        "us/ft": (1e-6 / FOOT, "uspf usf usft-1 uspft"),
        "us/m": (1e-6, "uspm usm usm-1"),
        "s/km": (1e-3, "ms/m"),
        "ms/ft": (1e-3 / FOOT, ""),
        "s/m": (1.0, ""),
        "s/ft": (1 / FOOT, ""),
    },
    "density": {
        "g/cm3": (1.0, "gcm3 gcm-3 g/c3 g/c g/cm g/ml t/m3 kg/l kg/dm3 sg"),
        "kg/m3": (1e-3, "k/m3 k/m kgm3 kgm-3 kg/m"),
        "lb/ft3": (0.01601846, "lbm/ft3 pcf"),
    },
    "impedance": {
        "(m/s)(g/cm3)": (1.0, "kpas/m"),
        "(km/s)(g/cm3)": (1e3, "mrayl mpas/m"),
        "kg/m2/s": (1e-3, "kg/m2s kg/sm2 kg/s/m2 kgm-2s-1 pas/m rayl rayls ns/m3"),
        "(ft/s)(g/cm3)": (FOOT, ""),
    },
    "fraction": {
        "v/v": (
            1.0,
            "frac fraction fract fr dec decimal decp v/vdecimal vol/vol m3/m3 ft3/ft3 cfcf",
        ),
        "%": (1e-2, "pu su percent pct perc pc vol% %vol v/v% percentage"),
    },
    "ratio": {"ratio": (1.0, "v/v")},
}
_BLANK = {"", "-", "--", "1", "?"}
_BLANK |= {"none", "unitless", "unknown", "dimensionless", "n/a", "na", "null"}
_WORDS = (
    (r"micro-?|μ", "u"),
    (r"milli(?=sec)", "m"),
    (r"kilo(?=met)", "k"),
    (r"sec(ond)?s?", "s"),
    (r"met(er|re)s?", "m"),
    (r"feet|foot|(?<![a-z])f(?![a-z])", "ft"),
    (r"(?<![a-z])(gm|gr|grams?)/", "g/"),
    (r"cc", "cm3"),
    (r" per ", "/"),
    (r"(?<!0)\.|[\s()\[\]{}*^·×_]", ""),
)

DIMENSION = {
    **dict.fromkeys(("porosity", "clay", "water_saturation"), "fraction"),
    **dict.fromkeys(("vp", "vs"), "velocity"),
    **dict.fromkeys(("p_impedance", "s_impedance"), "impedance"),
    "density": "density",
    "vp_vs": "ratio",
}

# Where the bulk of a log or a cube lies: narrower than what one sample may be.
_TYPICAL = {
    "porosity": (0.0, 0.6),
    "clay": (0.0, 1.2),
    "water_saturation": (0.0, 1.2),
    "vp": (1450.0, 7000.0),
    "vs": (150.0, 4200.0),
    "density": (1.2, 3.3),
    "p_impedance": (1500.0, 19000.0),
    "s_impedance": (200.0, 11500.0),
    "vp_vs": (1.2, 10.0),
}
_GUESSES = {
    "velocity": ("m/s", "km/s", "ft/s"),
    "slowness": ("us/ft", "us/m"),
    "density": ("g/cm3", "kg/m3"),
    "impedance": tuple(_UNITS["impedance"]),
    "fraction": ("v/v", "%"),
    "ratio": ("ratio",),
}


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().replace("−", "-").strip()
    for pattern, replacement in _WORDS:
        text = re.sub(pattern, replacement, text)
    return text


def _spellings() -> dict[str, dict[str, float]]:
    table = {
        dimension: {
            spelling: factor
            for unit, (factor, others) in units.items()
            for spelling in (_plain(unit), *others.split())
        }
        for dimension, units in _UNITS.items()
    }
    for speed, a in table["velocity"].items():
        for density, b in table["density"].items():
            for product in (speed + density, density + speed, f"{speed}x{density}"):
                table["impedance"].setdefault(product, a * b)
    return table


_FACTORS = _spellings()


def is_blank(unit: str | None) -> bool:
    """Whether `unit` says nothing, as "unitless" and "UNKNOWN" do."""
    return unit is None or _plain(unit) in _BLANK


def factor(dimension: str, unit: str) -> float | None:
    """The multiplier from `unit` to ours, or None if it is not a unit of `dimension`.

    Dimensions: length, time, angle, velocity, slowness, density, impedance, fraction, ratio.
    """
    return _FACTORS[dimension].get(_plain(unit))


def is_unit(text: str) -> bool:
    """Whether `text` is a unit of any dimension that we read."""
    return any(factor(dimension, text) for dimension in _UNITS)


def choices(dimension: str) -> str:
    """The usual spellings, for messages."""
    return ", ".join(_UNITS[dimension])


def convert(quantity: str, values: np.ndarray, unit: str) -> np.ndarray:
    """`values` in our unit. A velocity may be given as a slowness."""
    dimension = DIMENSION[quantity]
    if scale := factor(dimension, unit):
        return values * scale
    if dimension == "velocity" and (scale := factor("slowness", unit)):
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / (values * scale)
    raise InputError(f"'{unit}' is not a unit of {quantity}. Choose from: {choices(dimension)}.")


def fits(quantity: str, values: np.ndarray, unit: str, tail: float = 50) -> bool:
    """Whether the positive `values`, less `tail` percent at each end, are usual in `unit`."""
    live = values[np.isfinite(values) & (values > 0)]
    if not live.size:
        return True
    low, high = _TYPICAL[quantity]
    ends = convert(quantity, np.percentile(live, [tail, 100 - tail]), unit)
    return bool(low <= ends.min() and ends.max() <= high)


def plausible_units(quantity: str, values: np.ndarray, slowness: bool = False) -> list[str]:
    """The common units in which `values` would be usual for `quantity`, ours first."""
    dimension = "slowness" if slowness else DIMENSION[quantity]
    found = [unit for unit in _GUESSES[dimension] if fits(quantity, values, unit)]
    if dimension == "fraction":
        share = int(np.sum(values > 1.5)) / max(1, int(np.sum(values > 0)))
        if found and (share < 0.5 if found == ["%"] else share > 0.25):
            return ["v/v", "%"]
        return found[:1]
    return [unit for unit in found if fits(quantity, values, unit, tail=10)] or found


def unsettled(quantity: str, values: np.ndarray, found: list[str]) -> str:
    """A sentence on why magnitude does not give the unit."""
    middle = np.median(values[np.isfinite(values) & (values > 0)])
    verdict = f"could be {' or '.join(found)}" if found else "fit no usual unit"
    return f"values near {middle:.4g} {verdict} for {quantity}."


def unit_scale(quantity: str, unit: str | None, sample: np.ndarray, where: str) -> float:
    """The multiplier that takes a cube to our unit: from `unit`, or else from a `sample` of it.

    Most impedances and S velocities are also possible in feet: metres stand wherever they fit.
    """
    dimension = DIMENSION[quantity]
    remedy = f"Give the cube as {{path: ..., units: ...}} with one of: {choices(dimension)}."
    if unit is None or is_blank(unit):
        found = plausible_units(quantity, sample)
        metric = quantity in ("vs", "p_impedance", "s_impedance")
        if not found or (len(found) > 1 and np.any(sample > 0) and not metric):
            raise InputError(f"{where}: {unsettled(quantity, sample, found)} {remedy}")
        unit = found[0]
        if unit.startswith(("ft/s", "(ft/s")):
            log.warning(f"{where}: its values are too high for metres, so {unit} is assumed.")
    scale = factor(dimension, unit)
    if scale is None:
        raise InputError(f"{where}: '{unit}' is not a unit of {quantity}. {remedy}")
    return scale


def physical(quantity: str, values: np.ndarray) -> np.ndarray:
    """`values` with NaN where no rock could have them.

    Filtered fractions overshoot 0 and 1 a little. Those are clipped, since dropping them would
    drop the cleanest sands and the water leg.
    """
    _, _, low, high = QUANTITIES[quantity]
    below, above = (_OVERSHOOT if bound in (0, 1) and low == 0 else 0 for bound in (low, high))
    inside = (values >= low - below) & (values <= high + above)
    return np.where(inside, np.clip(values, low, high), np.nan)
