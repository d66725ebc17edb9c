"""What the ties came to: as plain data, and as warnings."""

import logging
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, Protocol

import numpy as np

from rockcast.field.block import Block
from rockcast.field.spec.seismic import Ricker
from rockcast.names import TARGETS
from rockcast.numerics import correlation, dominant_period
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.background.fit import cutoff_hz
from rockcast.seismic.background.model import Background
from rockcast.seismic.tie.errors import wavelet_errors
from rockcast.seismic.tie.pair import MAX_SHIFT, TYPICAL_SHIFT
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tie import Tie, requests
from rockcast.seismic.tie.tie import tie as estimate_tie
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.wavelet.fit import delay_and_phase

log = logging.getLogger(__name__)

VERSION = 1

_POOR = 0.5
"""A cross-validated correlation below this explains under a quarter of the seismic."""

_GOOD, _CLEARLY = 0.8, 0.15
"""A given wavelet that ties below the first is at fault if an estimated one gains the second."""

_DOUBTFUL = 2.0
"""Log odds below this, a probability under 88 %, leave the polarity in doubt."""


@dataclass(frozen=True)
class TiedSurvey(Protocol):
    acquisition: Acquisition
    background: Background
    wells: list[TiedWell]
    others: list[TiedWell]
    tie: Tie | None
    site: Site
    reasons: dict[str, str]


def summarise(seismic: TiedSurvey) -> dict[str, Any]:
    """The content of tie.json."""
    tie, background = seismic.tie, seismic.background
    source = "cubes" if background.given else "velocity" if background.slopes else "wells"
    return {
        "version": VERSION,
        "unit": _unit(seismic),
        "stacks": [_stack(seismic, i) for i in range(len(seismic.acquisition.angles))],
        "wavelet_trials": tie.trials if tie else {},
        "polarity_probability": float(1 / (1 + np.exp(-tie.log_odds))) if tie else None,
        "wavelet_errors": wavelet_errors(tie, seismic.acquisition)._asdict() if tie else None,
        "wells": {well.name: _well(seismic, i) for i, well in enumerate(seismic.wells)},
        "not_tied": dict(seismic.reasons),
        "nearby": {well.name: _offset(well) for well in seismic.others if well.located},
        "background": {
            "source": source,
            "cutoff_hz": cutoff_hz(seismic.site) if len(background.positions) else None,
            "horizons": len(seismic.background.structure.reference),
            "quantities": list(background.names),
        },
    }


def _offset(well: TiedWell) -> list[float]:
    """The least and the greatest distance of its logs from the nearest trace."""
    assert well.track is not None
    return [round(float(f(well.track.offset)), 1) for f in (np.min, np.max)]


def _unit(seismic: TiedSurvey) -> str:
    return "m" if seismic.acquisition.domain == "depth" else "ms"


def _stack(seismic: TiedSurvey, stack: int) -> dict[str, Any]:
    acquisition, tie = seismic.acquisition, seismic.tie
    taps = acquisition.wavelets[stack].double().cpu().numpy()
    cycles = 1 / dominant_period(taps)
    return {
        "angles": list(acquisition.angles[stack]),
        "wavelet": tie.kinds[stack] if tie else "file",
        "frequency_hz": 1000 * cycles / acquisition.interval / tie.ms_per_unit if tie else None,
        "polarity": int(tie.polarity[stack]) if tie else 1,
        "phase": delay_and_phase(taps * (tie.polarity[stack] if tie else 1))[1],
        "scale": float(np.abs(taps).max()),
        "noise": float(acquisition.noise[stack]),
        "noise_to_data": float(acquisition.noise[stack] / acquisition.amplitude[stack]),
    }


def _well(seismic: TiedSurvey, index: int) -> dict[str, Any]:
    tie, well = seismic.tie, seismic.wells[index]
    assert tie is not None and well.block is not None
    pair, stacks = tie.pairs[index], []
    synthetic, compared = pair.synthetic(tie.wavelets), pair.time[pair.live.any(0)]
    for stack, live in enumerate(pair.live):
        data, made = pair.data[stack, live], synthetic[stack, live]
        gain = data @ made / (made @ made or 1.0)
        stacks.append(
            {
                "angles": list(seismic.acquisition.angles[stack]),
                "shift": well.shift + tie.fits[stack].delay * seismic.acquisition.interval,
                "polarity": int(tie.polarity[stack]),
                "scale": float(gain * np.abs(tie.fits[stack].taps).max()),
                "noise": float(np.linalg.norm(data - made) / np.sqrt(max(len(data), 1))),
                "correlation": correlation(data, made),
                "cross_validated_correlation": correlation(data, tie.held_out[index][stack, live]),
            }
        )
    return {
        "inline": int(well.block.inline[0]),
        "crossline": int(well.block.crossline[0]),
        "window": compared[[0, -1]].tolist() if len(compared) else None,
        "offset_m": _offset(well),
        "shift": well.shift,
        **{key: fmean(s[key] for s in stacks) for key in stacks[0] if key.endswith("correlation")},
        "used_for_wavelets": tie.used[index],
        "tops": dict(well.logs.tops),
        "tops_after_shift": well.tops,
        "predicted_shear": well.predicted_shear,
        "stacks": stacks,
    }


def warn(seismic: TiedSurvey) -> None:
    """Say in plain words what a user should not overlook."""
    if seismic.tie and not _warn_of_wavelet(seismic, seismic.tie):
        _warn_of_polarity(seismic.tie)
        for index, well in enumerate(seismic.wells):
            _warn_of_well(well.name, _well(seismic, index), seismic.tie, _unit(seismic))
    window = seismic.site.window
    some = slice(None, None, max(1, len(window) // 101))
    level = seismic.background.structure.levels(
        window.time, window.inline[some], window.crossline[some]
    )
    low, high = seismic.background.covered
    beyond = (level < low) | (level > high)
    if window.window.time and any(isinstance(end, Path) for end in window.window.time):
        beyond &= np.isfinite(seismic.acquisition.stacks(Block.read(window, some))[:, 0].numpy())
    if (share := beyond.mean()) > 0.1:
        near = window.time[beyond.mean(0) <= 0.1]
        advice = f" Set seismic.window: [{near[0]:g}, {near[-1]:g}]." if len(near) > 1 else ""
        log.warning(
            f"{share:.0%} of the times to be inverted lie well above or below all logs. The "
            f"background there is a guess, and results are flagged in outside_training.{advice}"
        )
    else:
        _warn_of_unlogged(seismic)


def _warn_of_unlogged(seismic: TiedSurvey) -> None:
    curves = [w.curves[name] for w in seismic.wells for name in TARGETS if name in w.curves]
    logged = seismic.site.window.time[np.isfinite(curves).any(0)] if curves else np.zeros(0)
    if len(logged) and (share := 1 - len(logged) / len(seismic.site.window.time)) > 0.4:
        log.warning(
            f"The petrophysical logs span {logged[0]:g} to {logged[-1]:g}, and miss {share:.0%} of "
            "the window. Rock of another kind there, such as coal or organic shale, will be read "
            "as the nearest kind in the logs, which may be pay."
        )


def _warn_of_wavelet(seismic: TiedSurvey, given: Tie) -> bool:
    """Whether a poor tie is the fault of the user's wavelet: an estimated one does far better."""
    site, stacker = seismic.site, seismic.acquisition.stacker
    wanted = requests(site.field.spec.seismic, len(stacker.angles))[0]
    names = [
        str(one) if isinstance(one, Path) else f"The {one.ricker:g} Hz Ricker wavelet"
        for one in dict.fromkeys(wanted)
        if isinstance(one, Path | Ricker)
    ]
    moved = given.largest_shift > 2 * TYPICAL_SHIFT
    if not names or not (moved or given.correlation < _GOOD):
        return False
    wells = [site.move(well, 0.0) for well in given.wells]
    own = estimate_tie(site, stacker, wells, given.ms_per_unit, estimate=True)
    if own.correlation > max(_POOR, given.correlation + _CLEARLY):
        fault = (
            f"ties at {given.correlation:.2f}, where a wavelet estimated from the wells ties at "
            f"{own.correlation:.2f}"
        )
    elif moved and own.largest_shift < TYPICAL_SHIFT and own.correlation > _POOR:
        fault = f"moves the wells by {given.largest_shift:.0f} ms, and an estimated one does not"
    else:
        return False
    log.warning(
        f"{', '.join(names)}: {fault}. Check its sample interval, time zero and polarity, or "
        "remove `wavelet` from the field file to have it estimated."
    )
    return True


def _warn_of_polarity(tie: Tie) -> None:
    if np.ptp(tie.polarity):
        log.warning(
            f"The stacks differ in polarity ({', '.join(f'{p:+.0f}' for p in tie.polarity)}), "
            "which is unusual in one survey. Check their order, their angles and the shear logs."
        )
    if tie.log_odds < _DOUBTFUL:
        log.warning(
            "The polarity is in doubt: the opposite one, with the wells moved by about half a "
            "period, ties nearly as well. If you know it, give a wavelet file and its noise."
        )


def _warn_of_well(name: str, well: dict[str, Any], tie: Tie, unit: str) -> None:
    scores = [stack["cross_validated_correlation"] for stack in well["stacks"]]
    if well["cross_validated_correlation"] < _POOR:
        effect = "Results will stay close to the background."
        log.warning(
            f"Well {name} ties poorly: its cross-validated correlation is "
            f"{well['cross_validated_correlation']:.2f}. Check its location, checkshots and logs. "
            + (effect if well["used_for_wavelets"] else "It was left out of the wavelets.")
        )
    elif min(scores) < _POOR:
        log.warning(
            f"Well {name} ties stack {np.argmin(scores) + 1} poorly: its cross-validated "
            f"correlation is {min(scores):.2f}. That stack will count for little."
        )
    if abs(well["shift"]) * tie.ms_per_unit > 2 * TYPICAL_SHIFT:
        limit = f" ({MAX_SHIFT:g} ms is the most that is tried)"
        log.warning(
            f"Well {name} was moved by {well['shift']:+.0f} {unit} to fit the seismic{limit}. "
            "Check that both have the same datum."
        )
    cycles = np.ptp(well["window"] or [0]) / tie.period / tie.wells[0].logs.interval
    if cycles < 3:
        log.warning(
            f"Well {name} is tied over only {cycles:.1f} periods of the wavelet, so a good "
            "correlation may be chance. The noise is raised to allow for that."
        )
