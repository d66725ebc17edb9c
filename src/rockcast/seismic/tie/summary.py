"""What the ties came to: as plain data, and as warnings."""

import logging
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from rockcast.numerics import correlation, dominant_period
from rockcast.seismic.acquisition import Acquisition
from rockcast.seismic.background.fit import cutoff_hz
from rockcast.seismic.background.model import Background
from rockcast.seismic.tie.advice import warn_of_polarity, warn_of_wavelet, warn_of_well
from rockcast.seismic.tie.errors import wavelet_errors
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tie import Tie
from rockcast.seismic.tie.tied_well import TiedWell
from rockcast.seismic.wavelet.fit import delay_and_phase

log = logging.getLogger(__name__)

VERSION = 1


@dataclass(frozen=True, eq=False)
class TiedSurvey:
    """`wells` are tied, and cut to the window. `others` could not be tied, for the `reasons` given
    by name; those with a place count in the `background`. `tie` is None if no well is tied."""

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
    pair = tie.pairs[index]
    stacks: list[dict[str, Any]] = []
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
    if seismic.tie and not warn_of_wavelet(seismic.site, seismic.acquisition.stacker, seismic.tie):
        warn_of_polarity(seismic.tie)
        for index, well in enumerate(seismic.wells):
            warn_of_well(well.name, _well(seismic, index), seismic.tie, _unit(seismic))
    window = seismic.site.window
    some = slice(None, None, max(1, len(window) // 101))
    level = seismic.background.structure.levels(
        window.time, window.inline[some], window.crossline[some]
    )
    low, high = seismic.background.covered
    beyond = (level < low) | (level > high)
    (first, end), sample = window.limits(some).T[..., None], np.arange(len(window.time))
    beyond &= (sample >= first) & (sample < end)
    if (share := beyond.mean()) > 0.1:
        near = window.time[beyond.mean(0) <= 0.1]
        advice = f" Set seismic.window: [{near[0]:g}, {near[-1]:g}]." if len(near) > 1 else ""
        log.warning(
            f"{share:.0%} of the times to be inverted lie well above or below all logs. The "
            "low-frequency model there is a guess, and results are flagged in outside_training."
            + advice
        )
        return
    curves = [values for well in seismic.wells for values in well.curves.values()]
    logged = window.time[np.isfinite(curves).any(0)] if curves else np.zeros(0)
    if len(logged) > 1 and (share := 1 - len(logged) / len(window.time)) > 0.4:
        log.warning(
            f"No well has logs over {share:.0%} of the window. Rock of another kind there, such as "
            "coal or organic shale, will be read as the nearest kind in the logs, which may be "
            f"pay. To leave it out, set seismic.window: [{logged[0]:g}, {logged[-1]:g}]."
        )
