"""Stored sets of simulated traces: NumPy archives that any program can read."""

from pathlib import Path

import numpy as np
import torch
from tqdm import tqdm

from rockcast.errors import InputError
from rockcast.simulate.sets import REMEDY, check_size, opened, save
from rockcast.simulate.traces.simulator import Traces, TraceSimulator

_CHUNK = 512
_FEWEST = 20


def write_traces(path: Path, simulator: TraceSimulator, samples: int, seed: int) -> None:
    """Store whole traces of about that many `samples` in all, as the fields of `Traces`."""
    count = max(-(-check_size(samples) // simulator.samples), _FEWEST)
    generator = torch.Generator().manual_seed(seed)
    starts = tqdm(range(0, count, _CHUNK), "Generating", delay=2, disable=None)
    parts = [simulator.draw(min(_CHUNK, count - start), generator) for start in starts]
    arrays = (torch.cat(part).numpy() for part in zip(*parts, strict=True))
    values = {f"{name}_values": array for name, array in zip(Traces._fields, arrays, strict=True)}
    save(path, **values, **_description(simulator))


def read_traces(path: Path, simulator: TraceSimulator) -> Traces:
    """A stored set, checked to be of the survey and the targets that `simulator` is."""
    with opened(path) as archive:
        if "stacks_values" not in archive:
            raise InputError(f"{path}: holds attributes, not traces. {REMEDY}")
        for key, wanted in _description(simulator).items():
            if not np.array_equal(archive[key], wanted):
                raise InputError(f"{path}: its {key} are not those of this field. {REMEDY}")
        arrays = (archive[f"{name}_values"].astype(np.float32) for name in Traces._fields)
        traces = Traces(*map(torch.from_numpy, arrays))
        count, samples, _ = traces.targets.shape
    shapes = [
        (count, samples, len(simulator.targets)),
        (count, len(simulator.acquisition.angles), samples),
        (count, len(simulator.smoothing.names), samples),
        (count, 2),
    ]
    whole = all(part.isfinite().all() for part in traces)
    if count < _FEWEST or [part.shape for part in traces] != shapes or not whole:
        raise InputError(f"{path}: its arrays are too short, have NaN or do not match. {REMEDY}")
    return traces


def _description(simulator: TraceSimulator) -> dict[str, np.ndarray]:
    return {
        "targets": np.array(simulator.targets),
        "backgrounds": np.array(simulator.smoothing.names),
        "angles": np.array(simulator.acquisition.angles),
        "intervals": np.array([simulator.acquisition.interval]),
    }
