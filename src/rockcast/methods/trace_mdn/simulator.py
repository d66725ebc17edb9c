"""The simulator of traces for a study."""

import numpy as np

from rockcast.calibration.prior import learn_prior
from rockcast.calibration.samples import gather
from rockcast.methods.avo.terms import Terms
from rockcast.methods.base import NotApplicable
from rockcast.methods.study import Study
from rockcast.names import TARGETS
from rockcast.numerics import dominant_period
from rockcast.simulate.traces.background import Smoothing
from rockcast.simulate.traces.pseudo_wells import FEWEST, PseudoWells, logs_in_time
from rockcast.simulate.traces.simulator import TraceSimulator, WaveletUncertainty

_PERIODS = 8  # of the wavelet, in a training trace


def trace_simulator(study: Study, doubt: float = 1.0) -> TraceSimulator:
    """From the calibration, the ties and the background; `doubt` scales the wavelets' errors."""
    seismic, field = study.seismic, study.wells()
    wells = [*seismic.wells, *seismic.others]
    complete = sum(int(np.isfinite(table).all(1).sum()) for table in logs_in_time(wells))
    samples = gather(field.wells, field.upscale)
    if not field.targets or samples is None or complete < FEWEST:
        raise NotApplicable(
            f"Simulating traces needs {FEWEST} seismic samples' worth of porosity, clay or "
            f"saturation logs in the window, and the wells have {complete}. Widen their interval: "
            "or seismic.window, or choose method=bayesian_avo for elastic cubes."
        )
    acquisition, background, setup = seismic.acquisition, seismic.background, study.setup
    seen = setup.calibration.prior if setup.calibration else learn_prior(samples)
    terms = Terms(shear=Terms().known(background.names))
    known = set(background.names) & set(seismic.statistics.names)
    names = [*terms.names, *(name for name in TARGETS if name in known)]
    return TraceSimulator(
        field.targets,
        PseudoWells.fit(wells, setup.simulator, seen, acquisition.interval),
        acquisition,
        Smoothing.fit(seismic, names),
        WaveletUncertainty.of(acquisition, doubt),
        min(
            len(seismic.time),
            int(np.clip(_PERIODS * dominant_period(acquisition.wavelets), 96, 256)),
        ),
        background.typical_error,
    )
