"""Speed of Bayesian AVO inversion beside PyLops' pre-stack inversion, in memory. Synthetic."""

import tempfile
from pathlib import Path

import numpy as np
import torch
from pylops.avo.prestack import PrestackInversion

from benchmarks.common import best_of, check, fit, study
from rockcast.config import Settings
from rockcast.experiments import demo
from rockcast.field.block import Block
from rockcast.inference.threads import thread_pool
from rockcast.methods.base import Method

ANGLES = (10, 20, 30)
TRACES, SAMPLES = 8000, 250


def rate(method: Method, traces: int, samples: int) -> float:
    """Samples a second to mean and std of three terms, in the engine's blocks and threads."""
    size = max(method.block_samples // samples, 1)
    data = {name: torch.randn(size, samples) for name in method.inputs}
    places = np.add(np.divmod(np.arange(size), demo.CROSSLINES), [[1001], [2001]])
    blocks = [Block(data, 1600 + demo.INTERVAL * np.arange(samples), *places, *places)]
    blocks *= traces // size

    def run(block: Block) -> None:
        posterior = method.predict(block)
        posterior.mean(), posterior.std()

    with thread_pool(Settings().threads) as pool:
        return len(blocks) * size * samples / best_of(lambda: list(pool.map(run, blocks)))


def pylops_rate(wavelet: np.ndarray) -> float:
    """Its fastest way: one dense system for all traces. It gives no uncertainty."""
    data = np.random.default_rng(0).standard_normal((SAMPLES, len(ANGLES), TRACES), np.float32)
    start = np.zeros((SAMPLES, 3, TRACES), np.float32)
    options = {"m0": start, "explicit": True, "epsI": 1e-3, "simultaneous": False}
    return data[:, 0].size / best_of(
        lambda: PrestackInversion(data, np.array(ANGLES), wavelet, **options)
    )


def main(folder: Path) -> None:
    field = demo.build(folder, 0).with_name("stacks.yaml")
    method = fit(study(folder, field), "bayesian_avo")
    ours = rate(method, TRACES, SAMPLES)
    theirs = pylops_rate(method.inversion.acquisition.wavelets[0].numpy())
    check("bayesian_avo, M samples/s", ours / 1e6, 5)
    check("PyLops, M samples/s", theirs / 1e6)
    check("Ratio", ours / theirs, 1)
    check("Cost of ten times the traces", 10 * ours / rate(method, 10 * TRACES, SAMPLES), most=13)
    check("Cost of ten times the length", 10 * ours / rate(method, TRACES, 10 * SAMPLES), most=13)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, torch.no_grad():
        main(Path(scratch))
