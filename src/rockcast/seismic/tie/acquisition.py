"""An `Acquisition` from a tie, or from what the user gave."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from rockcast.errors import InputError
from rockcast.field.block import Block
from rockcast.io.wavelets import read_wavelet
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.gathers import Stacker
from rockcast.seismic.tie.noise import measure_noise
from rockcast.seismic.tie.pair import Pair
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.stacks import stackers
from rockcast.seismic.tie.tie import Tie, pair_up, requests


def from_tie(site: Site, tie: Tie, base: Stacker, monitor: Stacker | None) -> Acquisition:
    """The tie's wavelets, with their cross-validated misfit as the noise."""
    used = [i for i, use in enumerate(tie.used) if use]
    misfits = [tie.pairs[i].data - tie.held_out[i] for i in used]
    amplitude = _amplitude(tie.pairs)
    noise = measure_noise(misfits, amplitude, _given_noise(site, base), tie.period)
    return Acquisition(base, tie.wavelets, *noise, amplitude, monitor)


def as_given(
    site: Site, base: Stacker, monitor: Stacker | None, reasons: Mapping[str, str]
) -> Acquisition:
    """Without a tied well, every stack needs a wavelet file and a noise level."""
    paths, levels = requests(site.field.spec.seismic, len(base.angles))
    files = [path for path in paths if isinstance(path, Path)]
    if len(files) < len(paths) or None in levels:
        causes = "".join(f" Well {name}: {why.rstrip('.')}." for name, why in reasons.items())
        raise InputError(
            f"{site.field.spec.path}: no well can be tied to the seismic.{causes} A well needs "
            "sonic and density logs, checkshots and a location; without one, give every stack a "
            "wavelet file and its noise."
        )
    taps = [read_wavelet(path, base.interval) for path in files]
    longest = max(map(len, taps))
    wavelets = np.stack([np.pad(one, (longest - len(one)) // 2) for one in taps])
    some = np.unique(np.linspace(0, len(site.window) - 1, 50).astype(int))
    amplitude = base(Block.read(site.window, some)).double().square().nanmean((0, 2)).sqrt().numpy()
    noise = measure_noise([], amplitude, _given_noise(site, base), 1.0)
    return Acquisition(base, wavelets, *noise, amplitude, monitor)


def by_angle(site: Site, stacked: Acquisition, tie: Tie | None) -> Acquisition:
    """Every angle as a stack. Its wavelet is interpolated: one trace could not show its own."""
    base, monitor = stackers(site, tie.wells if tie else [], every_angle=True)
    if tie is None:
        return as_given(site, base, monitor, {})
    middles, wanted = np.mean(stacked.angles, 1), np.mean(base.angles, 1)
    order = middles.argsort()
    wavelets = np.stack(
        [np.interp(wanted, middles[order], tap[order]) for tap in tie.wavelets.T], 1
    )
    wells = [well for well, use in zip(tie.wells, tie.used, strict=True) if use]
    sizes = wavelets.shape[1] // 2, tie.period, tie.ms_per_unit
    pairs = [pair_up(site, well, base, *sizes) for well in wells]
    seen = np.any([(pair.live & (pair.data != 0)).any(1) for pair in pairs], axis=0)
    if not seen.all():  # angles that are muted or missing at every well
        angles = [pair for pair, keep in zip(base.angles, seen, strict=True) if keep]
        base, monitor = base.over(angles), monitor and monitor.over(angles)
        wavelets, pairs = wavelets[seen], [pair_up(site, well, base, *sizes) for well in wells]
    misfits = [np.where(p.live, p.data - p.synthetic(wavelets), np.nan) for p in pairs]
    amplitude = _amplitude(pairs)
    noise = measure_noise(misfits, amplitude, _given_noise(site, base), tie.period)
    return Acquisition(base, wavelets, *noise, amplitude, monitor)


def _amplitude(pairs: Sequence[Pair]) -> np.ndarray:
    data = np.concatenate([np.where(pair.live, pair.data, np.nan) for pair in pairs], 1)
    return np.sqrt(np.nanmean(data**2, 1))


def _given_noise(site: Site, stacker: Stacker) -> list[float | None]:
    """The user's noise levels. That of gathers is for one trace, and stacking lowers it."""
    levels = requests(site.field.spec.seismic, len(stacker.angles))[1]
    if stacker.axis is None or levels[0] is None:
        return levels
    low, high = np.array(stacker.angles).T[..., None]
    fold = ((stacker.axis >= low) & (stacker.axis <= high)).sum(1)
    if stacker.profile is not None:
        block = Block.read(site.window, np.array([len(site.window) // 2]))
        theta = stacker.incidence(block, block.data[stacker.cubes[0]])[0].numpy()
        fold = ((theta >= low[..., None]) & (theta <= high[..., None])).sum(1).mean(1)
    return (levels[0] / np.sqrt(np.maximum(fold, 1))).tolist()
