"""The well tie: a shift for each well, and a wavelet for each stack that all wells share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.field.spec.seismic import Ricker, SeismicSpec, Wavelet
from rockcast.io.wavelets import read_wavelet
from rockcast.numerics import correlation, dominant_frequency, power_spectrum
from rockcast.seismic.gathers import Stacker
from rockcast.seismic.tie.pair import MAX_SHIFT, Pair, align
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.wavelet.choice import KINDS, AlignedWells, choose
from rockcast.seismic.wavelet.fit import (
    Family,
    Fit,
    delayed,
    file_family,
    independence,
    ricker_family,
    statistical_family,
)

_HALF_LENGTH = 100.0
"""Half the usual 200 ms length of an extracted wavelet; kept within 1 to 2.5 periods."""


@dataclass(frozen=True, eq=False)
class Tie:
    """The wells after their shifts, a wavelet for each stack, and how they fit.

    `held_out` has each well's cross-validated synthetic `[stacks, n]`, NaN where it is not
    compared. `used` says which wells shaped the wavelets. `trials` is the cross-validated
    correlation of each kind tried. `period` is the dominant one, in samples.
    """

    wells: list[TiedWell]
    pairs: list[Pair]
    used: list[bool]
    kinds: list[str]
    fits: list[Fit]
    held_out: list[np.ndarray]
    trials: dict[str, float]
    polarity: np.ndarray
    log_odds: float
    period: float
    ms_per_unit: float

    @property
    def wavelets(self) -> np.ndarray:
        return np.stack([fit.taps for fit in self.fits])

    @property
    def correlation(self) -> float:
        """The cross-validated correlation, averaged over wells and stacks."""
        wells = zip(self.pairs, self.held_out, strict=True)
        scores = [
            correlation(*both) for p, made in wells for both in zip(p.data, made, strict=True)
        ]
        return float(np.mean(scores))

    @property
    def largest_shift(self) -> float:
        """In ms."""
        return max(abs(well.shift) for well in self.wells) * self.ms_per_unit


def requests(spec: SeismicSpec, count: int) -> tuple[list[Wavelet | None], list[float | None]]:
    """The wavelet and the noise that the field file gives for each of `count` stacks."""
    if spec.gathers:
        return [spec.wavelet] * count, [spec.gathers.noise] * count
    return [s.wavelet or spec.wavelet for s in spec.stacks], [s.noise for s in spec.stacks]


def pair_up(
    site: Site, well: TiedWell, stacker: Stacker, half: int, period: float, ms_per_unit: float
) -> Pair:
    """A well beside the seismic, with room for wavelets of `2 half + 1` taps and for any shift."""
    margin = half + int(MAX_SHIFT / ms_per_unit / stacker.interval) + 1
    return Pair.of(well, stacker, site.span(well, ms_per_unit), margin, round(period / 3))


def stays(well: TiedWell, shift: float, ms_per_unit: float) -> bool:
    """Whether logs in time, or as coarse as the seismic, are too near it to gain by resampling."""
    logs = well.logs
    coarse = logs.by_time or logs.time[1] - logs.time[0] > 0.99 * logs.interval
    return coarse and abs(shift) <= max(4 / ms_per_unit, 1.25 * logs.interval)


def tie(
    site: Site, stacker: Stacker, wells: list[TiedWell], ms_per_unit: float, estimate: bool = False
) -> Tie:
    """Tie `wells`, each placed without a shift. To `estimate` is to ignore the user's wavelets."""
    step = stacker.interval
    spectra = _spectra(site, stacker, wells, ms_per_unit)
    period = 1 / float(np.mean([dominant_frequency(power) for power in spectra]))
    independent = float(np.mean([independence(power) for power in spectra]))
    wanted, noise = requests(site.field.spec.seismic, len(spectra))
    options = _families(
        [None] * len(wanted) if estimate else wanted, noise, spectra, period, step, ms_per_unit
    )
    starts = np.stack([families[len(families) // 2].start() for families in options])
    half, exact = starts.shape[1] // 2, all(families[0].exact for families in options)

    def moved(shifts: np.ndarray) -> tuple[list[TiedWell], list[Pair]]:
        placed = [site.move(well, s) for well, s in zip(wells, shifts.tolist(), strict=True)]
        return placed, [pair_up(site, well, stacker, half, period, ms_per_unit) for well in placed]

    _, unmoved = moved(np.zeros(len(wells)))
    found, polarity, log_odds = align(unmoved, starts, period, step * ms_per_unit, signed=exact)
    fixed = np.array([stays(w, s * step, ms_per_unit) for w, s in zip(wells, found, strict=True)])
    centre = float(np.median(found[fixed])) if fixed.any() and not exact else 0.0
    shifts = np.where(fixed, 0.0, found - centre) * step

    def fitted(shifts: np.ndarray, centre: float) -> Tie:
        placed, pairs = moved(shifts)
        used = _usable(pairs, delayed(starts, centre) * polarity[:, None])
        choice = choose(options, AlignedWells(pairs, used, polarity, centre, period, independent))
        return Tie(placed, pairs, used, *choice, polarity, log_odds, period, ms_per_unit)

    first = fitted(shifts, centre)
    if fixed.all():
        return first
    if len(wells) > 1:
        again = align(unmoved, first.wavelets, period, step * ms_per_unit, signed=True).shifts
        shifts = np.where(fixed, 0.0, again * step)
    # Aligning with a zero-phase wavelet mistakes phase for shift. A free wavelet tells them untied.
    if set(first.kinds) == {"least_squares"} and not fixed.any():
        centre = -float(np.mean([fit.delay for fit in first.fits]))
        return fitted(shifts - centre * step, centre)
    return fitted(shifts, centre) if len(wells) > 1 else first


def _spectra(
    site: Site, stacker: Stacker, wells: Sequence[TiedWell], ms_per_unit: float
) -> list[np.ndarray]:
    """Each stack's power spectrum around the wells, over their logs and a little more."""
    pieces = []
    for well in wells:
        logged = well.time[np.isfinite(well.elastic().vp.numpy())]
        low, high = (
            np.clip(logged[[0, -1]], *site.span(well, ms_per_unit))
            + np.array([-100, 100]) / ms_per_unit
        )
        zone = (well.time >= low) & (well.time <= high)
        stacks = stacker(site.around(well)).double().numpy()[..., zone]
        pieces.append(stacks * np.hanning(zone.sum() + 2)[1:-1] ** 0.25)
    lags = int(160 / ms_per_unit / stacker.interval) + 4
    return [
        power_spectrum([piece[:, stack] for piece in pieces], lags, 16 * lags)
        for stack in range(len(stacker.angles))
    ]


def _families(
    wanted: Sequence[Wavelet | None],
    noise: list[float | None],
    spectra: list[np.ndarray],
    period: float,
    step: float,
    ms_per_unit: float,
) -> list[list[Family]]:
    """For each stack, the one family asked for, or all of `KINDS`."""
    files = {w: read_wavelet(w, step) for w in wanted if isinstance(w, Path)}
    cycles = {w: w.ricker * step * ms_per_unit / 1000 for w in wanted if isinstance(w, Ricker)}
    if too_high := [w.ricker for w, frequency in cycles.items() if frequency >= 0.5]:
        raise InputError(
            f"A Ricker wavelet of {too_high[0]:g} Hz is beyond what the seismic's sampling holds. "
            "Choose a lower frequency."
        )
    length = int(np.ceil(np.clip(_HALF_LENGTH / ms_per_unit / step, period, 2.5 * period)))
    halves = [len(taps) // 2 for taps in files.values()] + [int(1.35 / f) for f in cycles.values()]
    half = max(halves + [length] * (len(halves) == 0 or any(w in (None, *KINDS) for w in wanted)))

    def family(kind: Wavelet, power: np.ndarray, level: float | None) -> Family:
        if isinstance(kind, Path):
            return file_family(files[kind], half, exact=level is not None)
        if isinstance(kind, Ricker):
            return ricker_family(cycles[kind], cycles[kind], half)
        if kind == "ricker":
            return ricker_family(
                0.55 * dominant_frequency(power), 1.3 * dominant_frequency(power), half
            )
        return statistical_family(power, length, half, free=kind == "least_squares")

    return [
        [family(kind, power, level) for kind in ([asked] if asked else KINDS)]
        for asked, power, level in zip(wanted, spectra, noise, strict=True)
    ]


def _usable(pairs: Sequence[Pair], wavelets: np.ndarray) -> list[bool]:
    """Which wells tie well enough, beside the best, to shape the wavelets."""
    scores = np.array([pair.correlate(wavelets, np.zeros(1)).mean() for pair in pairs])
    return ((scores >= min(0.5, 0.6 * scores.max())) | (scores == scores.max())).tolist()
