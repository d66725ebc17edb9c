"""The simulator of traces for a study."""

from dataclasses import replace

import numpy as np
import torch

from rockcast.calibration.lithology import CARBONATE, SAND, SHALE, UNQUANTIFIED
from rockcast.calibration.prior import learn_prior
from rockcast.calibration.samples import gather
from rockcast.field.block import Block
from rockcast.field.zones import Zones
from rockcast.methods.avo.terms import Terms
from rockcast.methods.base import NotApplicable
from rockcast.methods.study import Study
from rockcast.names import LITHOLOGIES, TARGETS
from rockcast.numerics import dominant_period
from rockcast.seismic.background.fit import lateral_reach
from rockcast.seismic.background.model import well_weights
from rockcast.seismic.prepare import Seismic
from rockcast.simulate.traces.background import Smoothing
from rockcast.simulate.traces.beds import Beds
from rockcast.simulate.traces.fluids import Fluids
from rockcast.simulate.traces.layering import Layering
from rockcast.simulate.traces.pseudo_wells import PseudoWells
from rockcast.simulate.traces.recording import Recording, WaveletUncertainty
from rockcast.simulate.traces.simulator import Sites, TraceSimulator
from rockcast.simulate.traces.stratigraphy import Stratigraphy

FEWEST = 16
"""Samples of the wells in time, below which they show no layering."""
_PERIODS = 8  # of the wavelet, in a training trace
_SITES = 1009  # a prime, so that the sites do not line up along a crossline
_NEAR_WELLS = 60
_BEYOND = 60.0  # ms above and below the window from which beds may stray into it


def trace_simulator(study: Study, doubt: float = 1.0) -> TraceSimulator:
    """From the calibration, the ties and the background; `doubt` scales the wavelets' errors."""
    seismic, field = study.seismic, study.wells()
    acquisition, background, structure = seismic.acquisition, seismic.background, seismic.structure
    # Wells with a position come first, in the order of their kriging weights.
    columns = sorted(seismic.columns.wells, key=lambda column: column.position is None)
    positions = np.array([c.position for c in columns if c.position is not None]).reshape(-1, 2)
    sites, ms, step = _sites(seismic), seismic.ms_per_unit, acquisition.interval
    places = sites.block.inline, sites.block.crossline
    ends = sites.block.time[np.c_[sites.first, sites.first + sites.live - 1]]
    levels = structure.levels(ends, *places)
    span = levels.min() - _BEYOND / ms, levels.max() + _BEYOND / ms
    samples = gather(field.wells, field.upscale)
    beds = Beds.of(columns, field.targets, structure.reference, span) if columns else None
    logged = 0 if beds is None else (~beds.imputed & np.isin(TARGETS, field.targets)).any(1).sum()
    if beds is None or samples is None or logged < FEWEST:
        raise NotApplicable(
            f"Simulating traces needs {FEWEST} seismic samples' worth of porosity, clay or "
            f"saturation logs in the window, and the wells have {logged}. Widen their interval: "
            "or seismic.window, or choose method=bayesian_avo for elastic cubes."
        )
    if "water_saturation" not in field.targets:  # then only this label keeps such rock out of pay
        unknown = beds.imputed[:, 0] & (beds.lithology == CARBONATE)
        beds = replace(beds, lithology=np.where(unknown, UNQUANTIFIED, beds.lithology))

    setup = study.setup
    seen = setup.calibration.prior if setup.calibration else learn_prior(samples)
    picks = structure.picks(*places)
    tops, bases = np.r_[ends[:, :1].T, picks], np.r_[picks, ends[:, 1:].T]
    spans = np.c_[tops.min(1), bases.max(1)].clip(ends.min(), ends.max())
    zones = Zones.of(field)
    contacts, dry = zones.contacts(field), [not spec.hydrocarbon for spec in zones.specs]
    if len(zones) < len(spans):  # the horizons of a window divide no zones
        contacts, dry = contacts * len(spans), dry * len(spans)
    layering = Layering.fit(beds, len(columns), structure.reference, step, ms)
    fluids = Fluids.fit(layering, seen, spans, contacts, dry, ms)
    reach, error = lateral_reach(positions), seismic.columns.pick_error
    terms = Terms(shear=Terms().known(background.names))
    known = set(background.names) & set(seismic.statistics.names)
    kinds = set(beds.lithology.tolist())
    return TraceSimulator(
        field.targets,
        (*terms.names, *(name for name in TARGETS if name in known)),
        tuple(LITHOLOGIES[k] for k in sorted(kinds)) if kinds - {SAND, SHALE} else (),
        PseudoWells.fit(layering, fluids, setup.simulator, seen),
        Recording(acquisition, WaveletUncertainty.of(seismic, doubt), len(seismic.wells)),
        background,
        Smoothing.fit(seismic) if background.given else None,
        Stratigraphy.fit(layering, fluids, structure, positions, reach, error),
        sites,
        min(
            len(seismic.time),
            int(np.clip(_PERIODS * dominant_period(acquisition.wavelets), 96, 256)),
        ),
        error,
        _spacing(positions, reach),
    )


def _sites(seismic: Seismic) -> Sites:
    """Live traces from all over the window, and from around the wells. Only velocity is kept."""
    window, near = seismic.site.window, []
    for well in seismic.wells:
        assert well.block is not None
        across = (window.inline - well.block.inline) / window.steps[0]
        away = np.hypot(across, (window.crossline - well.block.crossline) / window.steps[1])
        near.append(np.argsort(away, kind="stable")[: 1 + _NEAR_WELLS // len(seismic.wells)])
    spread = np.linspace(0, len(window) - 1, min(_SITES, len(window))).astype(int)
    traces = np.unique(np.concatenate([spread, *near]))
    lives, speeds = [], []
    for part in np.array_split(traces, -(-len(traces) // 128)):  # gathers may be large
        block = Block.read(window, part)
        lives.append(seismic.acquisition.stacks(block).isfinite().all(1).numpy())
        speeds += [block.data["velocity"]] if seismic.background.slopes else []
    live = np.concatenate(lives)
    live |= not live.any()
    some = np.flatnonzero(live.any(1))
    places = (
        values[traces[some]] for values in (window.inline, window.crossline, window.x, window.y)
    )
    data = {"velocity": torch.cat(speeds)[some]} if speeds else {}
    first, last = live[some].argmax(1), live.shape[1] - live[some, ::-1].argmax(1)
    return Sites(Block(data, window.time, *places), first, last - first)


def _spacing(positions: np.ndarray, reach: float) -> float:
    """The mean kriging variance at a well that is left out, but at least a half; 1 for one well."""
    if len(positions) < 2:
        return 1.0
    variances = [
        float(well_weights(np.delete(positions, i, 0), positions[[i]], reach)[1])
        for i in range(len(positions))
    ]
    return max(float(np.mean(variances)), 0.5)
