"""What a cube's numbers mean: their unit, and which of them stand for nothing."""

import logging
from typing import NamedTuple

import numpy as np

from rockcast.io.cube import Cube, spread
from rockcast.io.units import unit_scale
from rockcast.names import ATTRIBUTES, NULL, QUANTITIES

log = logging.getLogger(__name__)

HUGE = 1e20
"""No measurement is this large; 1e30 and the largest float are common nulls."""
SENTINELS = (-999.0, -999.99, -9999.0, -9999.25, -9999.99, -99999.0, -999999.0, -32767.0, -32768.0)


class Meaning(NamedTuple):
    """Stored values times `factor` are in our units. `nulls` are stored values, as float32."""

    factor: float
    nulls: tuple[float, ...]
    zero_traces_are_dead: bool

    def apply(self, values: np.ndarray) -> np.ndarray:
        """Convert [traces, samples] in place, with NaN for nulls."""
        missing = ~(np.abs(values) < HUGE)
        for null in self.nulls:
            missing |= values == null
        if self.zero_traces_are_dead:
            missing[((values == 0) | missing).all(axis=1)] = True
        values[missing] = np.nan
        if self.factor != 1:
            values *= np.float32(self.factor)
        return values


def quantity_of(name: str) -> str | None:
    """The quantity in a cube's name, such as `background_vp` or `p_impedance#2`."""
    stem = "_" + name.partition("#")[0].replace("velocity", "vp")
    return max((key for key in QUANTITIES if stem.endswith("_" + key)), key=len, default=None)


def sample(cube: Cube, rows: np.ndarray, traces: int = 200) -> np.ndarray:
    """Stored values of live traces from all over `rows`."""
    chosen = np.sort(rows[spread(len(rows), traces)])
    return cube.read(chosen[~cube.dead[chosen]])


def find_nulls(cube: Cube, values: np.ndarray, amplitudes: bool) -> tuple[float, ...]:
    """Declared nulls, and customary ones unless they could be amplitudes among `values`."""
    declared = [null for null in (cube.source.null, cube.null, NULL) if null is not None]
    customary = list(SENTINELS)
    if amplitudes:
        ordinary = (np.abs(values) < HUGE) & ~_among(values, declared + customary)
        peak = np.abs(values).max(initial=0, where=ordinary)
        customary = [null for null in customary if _stands_out(values, null, peak)]
    return _stored(declared + customary)


def _stored(nulls: list[float]) -> tuple[float, ...]:
    """Each as a float32 and as an IBM float, which is up to three bits coarser."""
    found: set[float] = set()
    for null in (null for null in nulls if abs(null) < HUGE):
        grain = 16.0 ** ((int(np.frexp(null)[1]) + 3) // 4 - 6)
        single = float(np.float32(null))
        found |= {single, *(cut(n / grain) * grain for cut in (int, round) for n in (null, single))}
    return tuple(sorted(found))


def _among(values: np.ndarray, nulls: list[float]) -> np.ndarray:
    return np.isin(values, np.array(_stored(nulls), np.float32))


def _stands_out(values: np.ndarray, null: float, peak: float) -> bool:
    if 0 < 3 * peak < -null:
        return True
    same = _among(values, [null])
    clipping = null in (-32767, -32768)
    return not clipping and bool((same[:, 3:] & same[:, 2:-1] & same[:, 1:-2] & same[:, :-3]).any())


def find_meaning(name: str, cube: Cube, rows: np.ndarray) -> Meaning:
    """Zero is no rock, but a fine amplitude; and a result may be zero along a whole trace."""
    quantity = quantity_of(name)
    result = name.startswith(("result#", "outside", "truth_", *QUANTITIES))
    if quantity is None:
        return Meaning(1.0, find_nulls(cube, sample(cube, rows), not result), not result)
    nulls = find_nulls(cube, np.empty(0), amplitudes=False)
    meaning = Meaning(1.0, (*nulls, 0.0) if quantity in ATTRIBUTES else nulls, False)
    for traces in (200, 5000):  # look harder at a cube that is nearly empty
        values = meaning.apply(sample(cube, rows, traces))
        values = values[np.isfinite(values)]
        if len(values):
            break
    factor = unit_scale(quantity, cube.source.units or cube.units, values, str(cube.path))
    _, unit, low, high = QUANTITIES[quantity]
    if not len(values):
        log.warning(f"{cube.path}: every trace that was sampled is null or dead.")
    elif not low <= (middle := float(np.median(values)) * factor) <= high:
        log.warning(
            f"{cube.path}: its values are near {middle:.4g} {unit}, where no rock's {quantity} "
            "lies. Check its `units` and `null`."
        )
    return meaning._replace(factor=factor)
