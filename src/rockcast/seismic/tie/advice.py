"""Warnings about a tie, each with its likely cause."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from rockcast.field.spec.seismic import Ricker
from rockcast.seismic.gathers import Stacker
from rockcast.seismic.tie import tie as ties
from rockcast.seismic.tie.pair import MAX_SHIFT, TYPICAL_SHIFT
from rockcast.seismic.tie.site import Site
from rockcast.seismic.tie.tie import Tie, requests

log = logging.getLogger(__name__)

_POOR = 0.5
"""A cross-validated correlation below this explains under a quarter of the seismic."""

_GOOD, _CLEARLY = 0.8, 0.15
"""A given wavelet that ties below the first is at fault if an estimated one gains the second."""

_DOUBTFUL = 2.0
"""Log odds below this, a probability under 88 %, leave the polarity in doubt."""


def warn_of_wavelet(site: Site, stacker: Stacker, given: Tie) -> bool:
    """Whether a poor tie is the fault of the user's wavelet: an estimated one does far better."""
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
    own = ties.tie(site, stacker, wells, given.ms_per_unit, estimate=True)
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


def warn_of_polarity(tie: Tie) -> None:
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


def warn_of_well(name: str, well: dict[str, Any], tie: Tie, unit: str) -> None:
    scores = [stack["cross_validated_correlation"] for stack in well["stacks"]]
    if well["cross_validated_correlation"] < _POOR:
        effect = "Results will stay close to the low-frequency model."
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
