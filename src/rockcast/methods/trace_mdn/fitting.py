"""Fitting `method=trace_mdn`."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch

from rockcast.methods.avo.fitting import columns, fit_inversion
from rockcast.methods.study import Study
from rockcast.methods.trace_mdn.model import TraceMDN
from rockcast.methods.trace_mdn.simulator import trace_simulator
from rockcast.numerics import dominant_period, null_where
from rockcast.simulate.traces.sets import read_traces
from rockcast.simulate.traces.simulator import TraceSimulator
from rockcast.training.data import Batch, Draw, Resample, Simulations, stream
from rockcast.training.selection import fit_mixture

EXAMPLES = 1024
VALIDATION = 128
_CHUNK = 8  # batches drawn at once, all of one length


def fit(
    study: Study,
    *,
    steps: int,
    batch_size: int,
    learning_rate: float,
    candidates: Mapping[str, Sequence[int]],
    doubt: float,
    **shape: Any,
) -> TraceMDN:
    """Train on traces drawn as it goes, or on those that `generate` stored at `data.path`."""
    simulator = trace_simulator(study, doubt)
    inversion = fit_inversion(study, "impedance")
    draw, examples = _source(study, simulator)
    names = simulator.targets, simulator.smoothing.names
    shape["period"] = dominant_period(simulator.acquisition.wavelets)

    def build(**choice: Any) -> TraceMDN:
        network = TraceMDN(inversion, *names, **(shape | choice))
        network.adapt(*examples)
        return network

    validation = tuple(part[:VALIDATION] for part in examples)
    return fit_mixture(
        build,
        Simulations(draw, validation, batch_size, study.seed, _CHUNK),
        study.training,
        steps=steps,
        learning_rate=learning_rate,
        candidates=candidates,
        at_wells=lambda: _at_wells(study, build()),
    )


def _source(study: Study, simulator: TraceSimulator) -> tuple[Draw, Batch]:
    """What to train on, and examples that are not trained on."""
    if not (path := study.config.data.path):
        return simulator.mixed, simulator.draw(EXAMPLES, stream(study.seed, 0))
    stored = read_traces(path, simulator)
    held = min(len(stored.targets) // 10, EXAMPLES)
    return Resample(tuple(part[held:] for part in stored)), tuple(part[:held] for part in stored)


def _at_wells(study: Study, network: TraceMDN) -> Batch | None:
    """The recorded traces at the tied wells, with their logs where there are data."""
    parts = []
    for well in study.seismic.wells:
        assert well.block is not None
        stacks, background, conditions = network.arguments(well.block)
        data = (stacks.sum(1) + background.sum(1))[..., None]
        truth = null_where(columns(well.curves, network.targets).float(), data)
        if truth.isfinite().any():
            parts.append((truth, stacks, background, conditions))
    return tuple(map(torch.cat, zip(*parts, strict=True))) or None
