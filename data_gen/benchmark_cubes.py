"""Attribute cubes of any size from the reference problem, as IBM-float SEG-Y with a field file.

python data_gen/benchmark_cubes.py FOLDER [--samples N] [--inputs p_impedance s_impedance ...]
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
import yaml

from rockcast.cli.config import configure
from rockcast.io.segy import headers as segy_headers
from rockcast.io.segy.samples import to_ibm
from rockcast.io.segy.write import write_segy
from rockcast.simulate.setup import set_up
from rockcast.simulate.simulator import Simulator

PAPER_SAMPLES = 248_840_442
TRACE_SAMPLES = 487  # divides the paper's count
CROSSLINES = 700
IMPEDANCES = ("p_impedance", "s_impedance")
DENSITY_NOISE = 0.03


def simulator(inputs: Sequence[str] = IMPEDANCES) -> Simulator:
    """The reference problem's, which may see density too."""
    reference = set_up(None, configure("experiment=reference")).simulator
    noise = {name: reference.noise.get(name, DENSITY_NOISE) for name in inputs}
    return replace(reference, inputs=tuple(inputs), noise=noise)


def build(folder: Path, samples: int, inputs: Sequence[str] = IMPEDANCES) -> Path:
    """Write the cubes and return the field file.

    Each trace is a random stretch of a long series of independent draws. Samples that are unlike
    their neighbours are the hardest case for a table: geology would be kinder to the caches.
    """
    folder.mkdir(parents=True, exist_ok=True)
    traces = max(round(samples / TRACE_SAMPLES), 1)
    source, generator = simulator(inputs), torch.Generator().manual_seed(0)
    batches = min(samples // 2**17 + 1, 32)
    series = torch.cat([source.draw(2**17, generator)[1] for _ in range(batches)]).numpy()
    starts = np.random.default_rng(0).integers(len(series) - TRACE_SAMPLES, size=traces)
    for name, values in zip(inputs, series.T, strict=True):
        words = to_ibm(values).astype(">u4")
        stretches = np.lib.stride_tricks.sliding_window_view(words, TRACE_SAMPLES)
        _write(folder / f"{name}.sgy", stretches, starts)
    field = {"seismic": {"attributes": {name: f"{name}.sgy" for name in inputs}}}
    (folder / "field.yaml").write_text(yaml.safe_dump(field, sort_keys=False))
    return folder / "field.yaml"


def _write(path: Path, stretches: np.ndarray, starts: np.ndarray) -> None:
    """File headers from a cube of one trace, then the traces in pieces."""
    write_segy(path, np.ones((1, TRACE_SAMPLES)), inline=1, crossline=1, interval=4, ibm=True)
    with path.open("rb+") as stream:
        stream.truncate(stream.seek(3600))
        for at in range(0, len(starts), 4096):
            numbers = np.arange(at, min(at + 4096, len(starts)))
            headers = segy_headers.new_headers(numbers, *(np.add(divmod(numbers, CROSSLINES), 1)))
            segy_headers.set_axis(headers, 0.0, 4.0, TRACE_SAMPLES)
            stream.write(np.hstack([headers, stretches[starts[numbers]].view(np.uint8)]).data)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--samples", type=int, default=PAPER_SAMPLES)
    parser.add_argument("--inputs", nargs="+", default=IMPEDANCES)
    print(build(**vars(parser.parse_args())))
